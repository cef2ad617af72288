/* Solvers that make one guess. */
#include "solvers/ramps.h"
#include "solvers/search.h"

#include <string.h>

void solve_best_value(Search *search) {
  Knapsack *sack = search_knapsack(search, BEST_VALUE_EFFORT);
  double shortfall = 0;
  for (size_t i = 0; i < search->count; i++) shortfall += add_value_group(sack, search->samples, i);
  knapsack_solve(sack, search->samples->capacity);
  const int64_t *best = shortfall > 0 ? refine_best_value(sack, search->samples) : sack->costs.at;
  int64_t *allocation = NEW(search->job, int64_t, search->count);
  memcpy(allocation, best, search->count * sizeof *allocation);
  extend_pointwise(search, allocation, QUICK_ROUNDS);
}

/* The best allocation if every curve were at its upper bound. */
void solve_optimistic(Search *search) {
  Knapsack *sack = search_knapsack(search, SEARCH_EFFORT);
  for (size_t i = 0; i < search->count; i++)
    add_witness_group(sack, search->samples, i, curve_min(&search->samples->curves[i]));
  knapsack_solve(sack, search->samples->capacity);
  memcpy(search->trial.allocation, sack->costs.at, search->count * sizeof *sack->costs.at);
  search_try(search);
}

/* A workload's step up to its next sample. */
typedef struct {
  double slope;
  size_t workload;
  int64_t to;
} Move;

/* A binary heap: the move at k precedes those at 2k + 1 and 2k + 2. */
typedef LIST(Move) Heap;

static bool precedes(Move a, Move b) {
  return a.slope != b.slope ? a.slope > b.slope : a.workload < b.workload;
}

static void offer_move(Search *search, Heap *moves, size_t workload) {
  const Curve *curve = &search->samples->curves[workload];
  const Point *from = curve_support(curve, search->trial.allocation[workload]);
  const Point *to = curve_next(curve, from);
  if (!to) return;
  Move offered = {(to->lower - from->lower) / (double)(to->amount - from->amount), workload, to->amount};
  size_t k = moves->count;
  moves->count++;
  while (k > 0) {
    size_t parent = (k - 1) / 2;
    if (!precedes(offered, moves->at[parent])) break;
    moves->at[k] = moves->at[parent];
    k = parent;
  }
  moves->at[k] = offered;
}

static Move take_best_move(Heap *moves) {
  Move best = moves->at[0];
  moves->count--;
  Move last = moves->at[moves->count];
  size_t k = 0;
  while (2 * k + 1 < moves->count) {
    size_t child = 2 * k + 1;
    if (child + 1 < moves->count && precedes(moves->at[child + 1], moves->at[child])) child++;
    if (!precedes(moves->at[child], last)) break;
    moves->at[k] = moves->at[child];
    k = child;
  }
  moves->at[k] = last;
  return best;
}

/* Takes the affordable move with the most utility for each step, until none is left. */
void solve_greedy(Search *search) {
  int64_t *allocation = search->trial.allocation;
  int64_t left = search->samples->spare;
  Heap moves = {.at = NEW(search->job, Move, search->count)};
  for (size_t i = 0; i < search->count; i++) {
    allocation[i] = curve_min(&search->samples->curves[i]);
    offer_move(search, &moves, i);
  }
  while (moves.count > 0) {
    Move best = take_best_move(&moves);
    if (best.to - allocation[best.workload] > left) continue;
    left -= best.to - allocation[best.workload];
    allocation[best.workload] = best.to;
    offer_move(search, &moves, best.workload);
  }
  search_try(search);
}
