/* A floor from a mixture of witnesses. No allocation's max regret is below its mean regret against them,
 * and that mean is a sum over workloads, so its minimum is one more knapsack. The mixture comes from
 * fictitious play: each side answers the other's whole history. */
#include "solvers/search.h"

#include <string.h>

/* One side's total payoff against the other's history, at each amount where it bends or steps. */
typedef LIST(Item) Tally;

/* Adds an amount, with the payoff that the tally already implies there. */
static void add_amount(Job *job, Tally *tally, int64_t amount, bool linear) {
  size_t k = tally->count;
  while (tally->at[k - 1].cost > amount) k--;
  Item before = tally->at[k - 1];
  Item added = {amount, before.gain};
  if (before.cost == amount) return;
  if (linear)
    added.gain += (tally->at[k].gain - before.gain) * (double)(amount - before.cost) /
                  (double)(tally->at[k].cost - before.cost);
  RESERVE(job, *tally, tally->count + 1);
  memmove(tally->at + k + 1, tally->at + k, (tally->count - k) * sizeof added);
  tally->count++;
  tally->at[k] = added;
}

static void record_witness(Job *job, Tally *losses, const Curve *curve, int64_t witness) {
  if (!curve->shape->ramps) add_amount(job, losses, witness, curve->shape->divisible);
  for (Item *next = losses->at; next < losses->at + losses->count; next++)
    next->gain -= curve_regret(curve, next->cost, witness);
  job->work += losses->count * curve->shape->regret_work;
}

static void record_allocation(Job *job, Tally *gains, const Curve *curve, int64_t amount) {
  if (!curve->shape->ramps && amount < curve_max(curve)) add_amount(job, gains, amount + 1, false);
  for (Item *next = gains->at; next < gains->at + gains->count; next++)
    next->gain += curve_regret(curve, amount, next->cost);
  job->work += gains->count * curve->shape->regret_work;
}

static void add_tally_group(Knapsack *sack, const Tally *tally, bool divisible) {
  knapsack_add_group(sack, divisible);
  for (size_t k = 0; k < tally->count; k++) knapsack_add_item(sack, tally->at[k].cost, tally->at[k].gain);
}

/* With ramps a payoff may change at any step, so the tally is kept at fixed stairs through every bin. */
static void start_stairs(Job *job, Tally *tally, const Curve *curve) {
  for (const Point *below = curve->points; below->amount < curve_max(curve); below++) {
    int64_t width = stair_width(below[1].amount - below->amount);
    for (int64_t amount = below->amount; amount < below[1].amount; amount += width)
      *APPEND(job, *tally) = (Item){amount, 0};
  }
  *APPEND(job, *tally) = (Item){curve_max(curve), 0};
}

static void start_tallies(Job *job, Tally *losses, Tally *gains, const Curve *curve) {
  if (curve->shape->ramps) {
    start_stairs(job, losses, curve);
    start_stairs(job, gains, curve);
    return;
  }
  const Point *points = curve->points;
  for (size_t j = 0; j < curve->count; j++) {
    *APPEND(job, *losses) = (Item){points[j].amount, 0};
    int64_t bin_start = j == 0 ? points[0].amount : points[j - 1].amount + 1;
    *APPEND(job, *gains) = (Item){bin_start, 0};
  }
}

/* The floor needs payoffs that are never too low. They rise with the amount, so on ramps each stair's payoff
 * is offered from the first step above the stair before it. */
static void add_losses_group(Knapsack *sack, const Tally *losses, const Curve *curve) {
  if (!curve->shape->ramps) {
    add_tally_group(sack, losses, curve->shape->divisible);
    return;
  }
  knapsack_add_group(sack, false);
  knapsack_add_item(sack, losses->at[0].cost, losses->at[0].gain);
  for (size_t k = 1; k < losses->count; k++)
    knapsack_add_item(sack, losses->at[k - 1].cost + 1, losses->at[k].gain);
}

/* `witnesses` receives one for each round, unless it is NULL. */
void play_mixture(Search *search, size_t rounds, int64_t *witnesses) {
  Job *job = search->job;
  const allot_samples *samples = search->samples;
  Tally *losses = NEW(job, Tally, search->count);
  Tally *gains = NEW(job, Tally, search->count);
  for (size_t i = 0; i < search->count; i++) start_tallies(job, &losses[i], &gains[i], &samples->curves[i]);
  Knapsack allocator = {.job = job, .effort = FLOOR_EFFORT};
  const int64_t *allocation = search->best.allocation;
  for (size_t round = 0; round < rounds && (witnesses || !search_over(search)); round++) {
    Knapsack *adversary = search_knapsack(search, FLOOR_EFFORT);
    for (size_t i = 0; i < search->count; i++) {
      const Curve *curve = &samples->curves[i];
      if (curve->shape->divisible) {
        add_witness_group(adversary, samples, i, allocation[i]); /* Any witness keeps the floor valid. */
        for (size_t k = adversary->groups.at[i].first; k < adversary->items.count; k++)
          adversary->items.at[k].gain *= (double)(round + 1);
      } else {
        record_allocation(job, &gains[i], curve, allocation[i]);
        add_tally_group(adversary, &gains[i], false);
      }
    }
    knapsack_solve(adversary, samples->capacity);
    if (witnesses)
      memcpy(witnesses + round * search->count, adversary->costs.at, search->count * sizeof *witnesses);

    knapsack_clear(&allocator);
    for (size_t i = 0; i < search->count; i++) {
      record_witness(job, &losses[i], &samples->curves[i], adversary->costs.at[i]);
      add_losses_group(&allocator, &losses[i], &samples->curves[i]);
    }
    knapsack_solve(&allocator, samples->capacity);
    search->floor = greater(search->floor, -allocator.bound / (double)(round + 1));
    allocation = allocator.costs.at;
    if (samples_are_staircases(samples) || witnesses) continue;
    /* No other search moves workloads that are no staircases off the allocation with the best value. */
    memcpy(search->trial.allocation, allocation, search->count * sizeof *allocation);
    search_try(search);
  }
}
