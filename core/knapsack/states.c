#include "knapsack/states.h"

#include "knapsack/relaxation.h"

#include <assert.h>
#include <float.h>
#include <math.h>
#include <string.h>

enum {
  /* These bound the memory of a hard instance to about 150 MB. */
  MAX_STATES = 1 << 19,
  MAX_TRAIL = 1 << 22,
  /* A beam may grow by this factor before it is thinned again. */
  BEAM_OVERSHOOT = 2,
  /* So few states are quicker to try than to search for those within reach. */
  FEW_STATES = 16,
  /* The work counted for one item, beside that for its states. */
  WORK_PER_MOVE = 4,
};

/* More steps than lie between the costs of any two states. */
#define FAR (4 * ALLOT_MAX_STEPS)

#ifndef NDEBUG
static bool states_rise(const StateList *states) {
  for (size_t k = 1; k < states->count; k++) {
    const State *state = &states->at[k];
    if (state->cost <= state[-1].cost || state->gain <= state[-1].gain) return false;
  }
  return true;
}

static bool matches_trail(const Knapsack *sack, const State *state) {
  int64_t cost = 0;
  for (uint32_t k = state->trail; k != NONE; k = sack->trail.at[k].previous) {
    const Change *change = &sack->trail.at[k];
    cost += sack->items.at[change->item].cost - sack->items.at[sack->groups.at[change->group].base].cost;
  }
  return state->item == NONE && cost == state->cost;
}

static bool best_state_earns_best(const Solver *solver) {
  int64_t left = solver->left - solver->best_state.cost;
  if (left < 0) return false;
  double ramp = ramp_gain(solver->sack, left);
  double gain = solver->best_state.gain;
  return fabs(gain + ramp - solver->best) <= 4 * DBL_EPSILON * (fabs(gain) + ramp) + DBL_MIN;
}
#endif

void states_restart(Solver *solver) {
  Knapsack *sack = solver->sack;
  sack->states.count = 0;
  *APPEND(sack->job, sack->states) = (State){.trail = NONE, .item = NONE};
}

void states_set_slopes(Solver *solver, double rise, double fall) {
  const Knapsack *sack = solver->sack;
  int64_t fewest = ramp_demand(sack, fall);
  int64_t most = ramp_demand(sack, rise);
  solver->rise = rise;
  solver->fall = fall;
  solver->ramp_least = (Item){fewest, ramp_gain(sack, fewest)};
  solver->ramp_most = (Item){most, ramp_gain(sack, most)};
}

/* The most that any completion of the state can earn. */
static inline double promise(const Solver *solver, int64_t cost, double gain) {
  int64_t left = solver->left - cost;
  /* Steps to spare: the groups not yet freed grow into what the divisible ones leave. */
  if (left >= solver->ramp_most.cost)
    return gain + solver->ramp_most.gain + solver->rise * (double)(left - solver->ramp_most.cost);
  /* The divisible groups make the best use of exactly what is left. */
  if (left >= solver->ramp_least.cost) return gain + ramp_gain(solver->sack, left);
  /* Overdrawn beyond repair, and soon beyond 64 bits. */
  if (left < -solver->spare) return -INFINITY;
  /* Short of steps: the groups not yet freed shrink to give them back. */
  return gain + solver->ramp_least.gain - solver->fall * (double)(solver->ramp_least.cost - left);
}

double states_promise(const Solver *solver) {
  const StateList *states = &solver->sack->states;
  double highest = -INFINITY;
  for (size_t k = 0; k < states->count; k++)
    highest = greater(highest, promise(solver, states->at[k].cost, states->at[k].gain));
  return highest;
}

void states_thin(const Solver *solver, StateList *list) {
  if (list->count <= solver->beam) return;
  State *states = list->at;
  int64_t first = states[0].cost;
  int64_t stretch = (states[list->count - 1].cost - first) / (int64_t)solver->beam + 1;
  size_t kept = 0;
  for (size_t k = 1; k < list->count; k++) {
    bool starts_stretch = (states[k].cost - first) / stretch != (states[kept].cost - first) / stretch;
    if (starts_stretch) {
      kept++;
      states[kept] = states[k];
    } else if (promise(solver, states[k].cost, states[k].gain) >
               promise(solver, states[kept].cost, states[kept].gain)) {
      states[kept] = states[k];
    }
  }
  list->count = kept + 1;
}

/* How many of the states cost less than this. */
static size_t count_cheaper(const StateList *states, int64_t cost) {
  if (states->count == 0) return 0;
  size_t k = 0;
  for (size_t count = states->count; count > 1; count -= count / 2)
    k += states->at[k + count / 2].cost < cost ? count / 2 : 0;
  return states->at[k].cost < cost ? k + 1 : k;
}

/* After so many steps, each with this loss, the margin is gone. */
static int64_t steps_to_lose(double margin, double loss) {
  return margin < loss * (double)FAR ? (int64_t)(margin / loss) + 1 : FAR;
}

typedef struct {
  size_t first, end;
} Span;

/* The states that may have promise after the move. Each step that a state leaves unused or overdraws must be
 * made up at a slope worse than the price, so only those near the capacity can. */
static Span states_within_reach(const Solver *solver, Item move) {
  const Knapsack *sack = solver->sack;
  const StateList *states = &sack->states;
  if (states->count <= FEW_STATES) return (Span){0, states->count};
  double margin = greater(0, solver_gap(solver) + solver->rounding - move_loss(sack, move));
  int64_t roomy = solver->left - move.cost - solver->ramp_most.cost;
  int64_t tight = solver->left - move.cost - solver->ramp_least.cost;
  size_t end = count_cheaper(states, tight + steps_to_lose(margin, solver->fall - sack->price) + 1);
  if (solver->rise > 0)
    return (Span){count_cheaper(states, roomy - steps_to_lose(margin, sack->price - solver->rise)), end};
  /* Nothing can use spare steps, so the last state that leaves any beats those before it. */
  size_t with_room = count_cheaper(states, roomy + 1);
  return (Span){with_room > 0 ? with_room - 1 : 0, end};
}

/* Fills `moved` with the states that have promise once they take the item. */
static void move_states(const Solver *solver, Item move, uint32_t item) {
  Knapsack *sack = solver->sack;
  Span span = states_within_reach(solver, move);
  RESERVE(sack->job, sack->moved, sack->states.count);
  const Solver fixed = *solver; /* A copy can stay in registers while the states are written. */
  const State *states = sack->states.at;
  State *moved = sack->moved.at;
  double bar = solver_bar(solver);
  size_t count = 0;
  for (size_t k = span.first; k < span.end; k++) {
    State next = {states[k].cost + move.cost, states[k].gain + move.gain, states[k].trail, item};
    /* Whether it has promise is hard to predict, so it is written either way. */
    moved[count] = next;
    count += promise(&fixed, next.cost, next.gain) > bar;
  }
  sack->moved.count = count;
  sack->job->work += span.end - span.first + WORK_PER_MOVE;
}

static void keep_best_moved(Solver *solver) {
  const Knapsack *sack = solver->sack;
  size_t fitting = count_cheaper(&sack->moved, solver->left + 1);
  if (fitting == 0) return;
  /* Unless divisible groups take what is left, the last one that fits earns most. */
  size_t first = sack->ramp_segments.count > 0 ? 0 : fitting - 1;
  for (const State *state = &sack->moved.at[first]; state < sack->moved.at + fitting; state++) {
    double gain = state->gain + ramp_gain(sack, solver->left - state->cost);
    if (gain > solver->best) {
      solver->best = gain;
      solver->best_state = *state;
    }
  }
}

/* The order of a merge: by rising cost, and at the same cost the higher gain first. */
static bool comes_first(const State *a, const State *b) {
  return a->cost < b->cost || (a->cost == b->cost && a->gain >= b->gain);
}

/* The end of a list of states that is being written in that order. */
typedef struct {
  State *end;
  double highest_gain;
} Frontier;

static void append_unless_dominated(Frontier *frontier, const State *state) {
  if (state->gain > frontier->highest_gain) {
    frontier->highest_gain = state->gain;
    *frontier->end = *state;
    frontier->end++;
  }
}

/* Merges `moved`, which is not empty, into `merged`, and keeps the undominated states. */
static void merge_moved(Knapsack *sack) {
  /* Those that cost less than every moved state stay where they are. The others make way for all of those. */
  size_t staying = count_cheaper(&sack->merged, sack->moved.at[0].cost);
  size_t displaced = sack->merged.count - staying;
  RESERVE(sack->job, sack->merged, sack->merged.count + sack->moved.count);
  State *old = sack->merged.at + staying + sack->moved.count;
  const State *old_end = old + displaced;
  memmove(old, sack->merged.at + staying, displaced * sizeof *old);

  Frontier frontier = {.end = sack->merged.at + staying, .highest_gain = -INFINITY};
  if (staying > 0) frontier.highest_gain = sack->merged.at[staying - 1].gain;
  const State *moved_end = sack->moved.at + sack->moved.count;
  for (const State *moved = sack->moved.at; moved < moved_end; moved++) {
    for (; old < old_end && comes_first(old, moved); old++) append_unless_dominated(&frontier, old);
    append_unless_dominated(&frontier, moved);
  }
  /* The old states rise in gain, so only the first few of the rest can be dominated. */
  while (old < old_end && old->gain <= frontier.highest_gain) old++;
  size_t rest = (size_t)(old_end - old);
  memmove(frontier.end, old, rest * sizeof *old);
  sack->merged.count = (size_t)(frontier.end - sack->merged.at) + rest;
  sack->job->work += displaced;
}

static void merge_item(Solver *solver, Item move, uint32_t item) {
  move_states(solver, move, item);
  if (solver->sack->moved.count == 0) return;
  keep_best_moved(solver);
  merge_moved(solver->sack);
}

/* Moves the state's choice in the group onto its trail. */
static void extend_trail(Knapsack *sack, State *state, uint32_t group) {
  if (state->item == NONE) return;
  *APPEND(sack->job, sack->trail) = (Change){state->trail, group, state->item};
  state->trail = (uint32_t)sack->trail.count - 1;
  state->item = NONE;
}

bool states_free_group(Solver *solver, uint32_t index) {
  Knapsack *sack = solver->sack;
  const Group *group = &sack->groups.at[index];
  const Item *base = &sack->items.at[group->base];
  bool within_limits = true;
  sack->merged.count = 0;
  merge_item(solver, (Item){0, 0}, NONE); /* Staying at the base. */
  for (size_t k = group->first; k < group->end && within_limits; k++) {
    const Item *other = &sack->items.at[k];
    if (!is_worth_trying(solver, base, other)) continue;
    merge_item(solver, move_between(base, other), (uint32_t)k);
    if (solver->beam != NO_BEAM && sack->merged.count > BEAM_OVERSHOOT * solver->beam)
      states_thin(solver, &sack->merged);
    within_limits = sack->merged.count <= MAX_STATES && sack->job->work <= solver->work_limit;
  }
  extend_trail(sack, &solver->best_state, index);
  assert(matches_trail(sack, &solver->best_state));
  assert(best_state_earns_best(solver));
  if (!within_limits || sack->trail.count + sack->merged.count > MAX_TRAIL) return false;

  StateList freed = sack->merged;
  sack->merged = sack->states;
  sack->states = freed;
  for (State *next = freed.at; next < freed.at + freed.count; next++) extend_trail(sack, next, index);
  assert(states_rise(&freed));
  assert(freed.count == 0 || matches_trail(sack, &freed.at[freed.count - 1])); /* All would be too slow. */
  return true;
}
