/* A dynamic program over Pareto states. It starts from the relaxation's items, the base, and frees one group
 * after another, nearest to the price first, until no state can beat the best solution.
 *
 * A state is a choice of items in the groups freed so far, with the other whole groups at their base. It may
 * cost too much for now, since a later group can give steps back. The divisible groups are never freed: they
 * take whatever steps a state leaves. Between two groups, these hold:
 *
 * 1. The states rise strictly in both cost and gain, so none dominates another.
 * 2. A state's trail lists its changes to the base, and their costs add up to its own.
 * 3. The best state fits, and earns `best` once the divisible groups have the rest.
 * 4. If any solution beats `best` by more than rounding, then an optimal one completes one of the states.
 *
 * Thinning the states gives up the fourth, so the bound is fixed before that. Debug builds assert the rest.
 */
#include "knapsack/knapsack.h"

#include "knapsack/glpk.h"
#include "knapsack/relaxation.h"

#include <assert.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
  /* These bound the memory of a hard instance to about 150 MB. */
  MAX_STATES = 1 << 19,
  MAX_TRAIL = 1 << 22,
  /* Each item adds this to the effort, so that a large but easy instance is still solved. */
  EFFORT_PER_ITEM = 100,
  /* The work counted for sorting one candidate. */
  WORK_PER_CANDIDATE = 16,
  /* The candidates are ranked again when the gap has shrunk by this factor, which rules many of them out. */
  RERANK_FACTOR = 4,
  /* With no more states than this, a group is freed too quickly to be worth cancelling. */
  UNINTERRUPTED_STATES = 4096,
  /* Once the effort has run out, the beam holds the fewest states, and up to so many more as it can afford.
   */
  FEWEST_BEAM_STATES = 8,
  MAX_EXTRA_BEAM_STATES = 4096,
  /* The work that one state of the beam is expected to take for each item. */
  WORK_PER_BEAM_STATE = 8,
  /* A beam may grow by this factor before it is thinned again. */
  BEAM_OVERSHOOT = 2,
  /* In place of a beam's width: every state is kept. */
  NO_BEAM = 0,
};

typedef struct {
  Knapsack *sack;
  int64_t spare;   /* Steps above the first items. */
  int64_t left;    /* Of those, the ones that the base items of the whole groups leave. */
  double ceiling;  /* What the relaxation earns. */
  double rounding; /* Gains closer than this count as equal. */
  double best;     /* Like the ceiling and every state's gain, counted from the base items. */
  State best_state;
  uint64_t work_limit;
  /* What the groups not yet freed can do: gain `rise` a step by growing, or lose `fall` a step by shrinking.
   * Between `ramp_least` and `ramp_most` steps left, the divisible groups do better than either. */
  double rise, fall;
  Item ramp_least, ramp_most;
} Solver;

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

static bool solution_fits(const Knapsack *sack, int64_t capacity) {
  for (size_t i = 0; i < sack->groups.count; i++) capacity -= sack->costs.at[i];
  return capacity >= 0;
}
#endif

void knapsack_clear(Knapsack *sack) {
  sack->items.count = 0;
  sack->groups.count = 0;
  sack->hulls_ready = false;
}

void knapsack_add_group(Knapsack *sack, bool divisible) {
  *APPEND(sack->job, sack->groups) =
      (Group){.first = sack->items.count, .end = sack->items.count, .divisible = divisible};
}

static void set_slopes(Solver *solver, double rise, double fall) {
  const Knapsack *sack = solver->sack;
  int64_t fewest = ramp_demand(sack, fall);
  int64_t most = ramp_demand(sack, rise);
  solver->rise = rise;
  solver->fall = fall;
  solver->ramp_least = (Item){fewest, ramp_gain(sack, fewest)};
  solver->ramp_most = (Item){most, ramp_gain(sack, most)};
}

/* The most that any completion of the state can earn. */
static double promise(const Solver *solver, int64_t cost, double gain) {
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

static double gap(const Solver *solver) {
  return solver->ceiling - solver->best - solver->rounding;
}

/* A solution with the other item falls short of the ceiling by at least its loss at the price. */
static bool is_worth_trying(const Solver *solver, const Item *base, const Item *other) {
  double loss = solver->sack->price * (double)(other->cost - base->cost) - (other->gain - base->gain);
  return other != base && loss < gap(solver);
}

static int nearest_first(const void *left, const void *right) {
  const Candidate *a = left, *b = right;
  return a->distance != b->distance ? COMPARE(a->distance, b->distance) : COMPARE(a->group, b->group);
}

/* Keeps the candidates from `start` on that still have an item worth trying, in the order to free them. */
static void rank_candidates(Solver *solver, size_t start) {
  Knapsack *sack = solver->sack;
  Candidate *candidates = sack->candidates.at;
  size_t count = 0;
  for (size_t k = start; k < sack->candidates.count; k++) {
    Candidate next = {.rise = 0, .fall = INFINITY, .group = candidates[k].group};
    const Group *group = &sack->groups.at[next.group];
    const Item *base = &sack->items.at[group->base];
    for (const Item *other = &sack->items.at[group->first]; other < sack->items.at + group->end; other++) {
      if (!is_worth_trying(solver, base, other)) continue;
      double slope = (other->gain - base->gain) / (double)(other->cost - base->cost);
      if (other > base) next.rise = greater(next.rise, slope);
      if (other < base) next.fall = lesser(next.fall, slope);
    }
    sack->job->work += group->end - group->first + WORK_PER_CANDIDATE;
    next.distance = lesser(sack->price - next.rise, next.fall - sack->price);
    if (next.rise > 0 || next.fall < INFINITY) {
      candidates[count] = next;
      count++;
    }
  }
  sack->candidates.count = count;
  if (count) qsort(candidates, count, sizeof *candidates, nearest_first);
  /* Each takes on the slopes of those after it. After the last, nothing can grow or shrink. */
  candidates[count] = (Candidate){.rise = 0, .fall = INFINITY};
  for (size_t k = count; k > 0; k--) {
    candidates[k - 1].rise = greater(candidates[k - 1].rise, candidates[k].rise);
    candidates[k - 1].fall = lesser(candidates[k - 1].fall, candidates[k].fall);
  }
}

/* Keeps about so many states: the most promising of each equal stretch of cost. */
static void thin_states(const Solver *solver, StateList *list, size_t most) {
  if (list->count <= most) return;
  State *states = list->at;
  int64_t first = states[0].cost;
  int64_t stretch = (states[list->count - 1].cost - first) / (int64_t)most + 1;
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

static void swap_lists(StateList *a, StateList *b) {
  StateList kept = *a;
  *a = *b;
  *b = kept;
}

static void keep_if_best(Solver *solver, State state) {
  if (state.cost > solver->left) return;
  double gain = state.gain + ramp_gain(solver->sack, solver->left - state.cost);
  if (gain > solver->best) {
    solver->best = gain;
    solver->best_state = state;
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

/* Merges the states, each moved to the item, into `merged`, and keeps the undominated ones with promise. */
static void merge_item(Solver *solver, Item move, uint32_t item) {
  Knapsack *sack = solver->sack;
  RESERVE(sack->job, sack->scratch_states, sack->states.count + sack->merged.count);
  const State *old = sack->merged.at;
  const State *old_end = old + sack->merged.count;
  Frontier frontier = {.end = sack->scratch_states.at, .highest_gain = -INFINITY};
  for (size_t k = 0; k < sack->states.count; k++) {
    const State *from = &sack->states.at[k];
    State moved = {from->cost + move.cost, from->gain + move.gain, from->trail, item};
    if (promise(solver, moved.cost, moved.gain) <= solver->best + solver->rounding) continue;
    keep_if_best(solver, moved);
    for (; old < old_end && comes_first(old, &moved); old++) append_unless_dominated(&frontier, old);
    append_unless_dominated(&frontier, &moved);
  }
  sack->job->work += sack->states.count;
  if (frontier.end == sack->scratch_states.at) return; /* No moved state had promise, so `merged` stands. */
  /* The old states rise in gain, so only the first few of the rest can be dominated. */
  while (old < old_end && old->gain <= frontier.highest_gain) old++;
  size_t rest = (size_t)(old_end - old);
  if (rest > 0) memcpy(frontier.end, old, rest * sizeof *old);
  sack->job->work += sack->merged.count;
  sack->scratch_states.count = (size_t)(frontier.end - sack->scratch_states.at) + rest;
  swap_lists(&sack->merged, &sack->scratch_states);
}

/* Moves the state's choice in the group onto its trail. */
static void extend_trail(Knapsack *sack, State *state, uint32_t group) {
  if (state->item == NONE) return;
  *APPEND(sack->job, sack->trail) = (Change){state->trail, group, state->item};
  state->trail = (uint32_t)sack->trail.count - 1;
  state->item = NONE;
}

/* Lets every state choose in this group, and keeps about `beam` of them. Returns false, with the states as
 * they were, when the effort or the memory runs out. */
static bool free_group(Solver *solver, uint32_t index, size_t beam) {
  Knapsack *sack = solver->sack;
  const Group *group = &sack->groups.at[index];
  const Item *base = &sack->items.at[group->base];
  bool within_limits = true;
  sack->merged.count = 0;
  merge_item(solver, (Item){0, 0}, NONE); /* Staying at the base. */
  for (size_t k = group->first; k < group->end && within_limits; k++) {
    const Item *other = &sack->items.at[k];
    if (!is_worth_trying(solver, base, other)) continue;
    merge_item(solver, (Item){other->cost - base->cost, other->gain - base->gain}, (uint32_t)k);
    if (beam != NO_BEAM && sack->merged.count > BEAM_OVERSHOOT * beam)
      thin_states(solver, &sack->merged, beam);
    within_limits = sack->merged.count <= MAX_STATES && sack->job->work <= solver->work_limit;
  }
  extend_trail(sack, &solver->best_state, index);
  assert(best_state_earns_best(solver));
  if (!within_limits || sack->trail.count + sack->merged.count > MAX_TRAIL) return false;

  swap_lists(&sack->states, &sack->merged);
  StateList freed = sack->states;
  for (State *next = freed.at; next < freed.at + freed.count; next++) extend_trail(sack, next, index);
  assert(states_rise(&freed));
  assert(freed.count == 0 || matches_trail(sack, &freed.at[freed.count - 1])); /* All would be too slow. */
  return true;
}

/* The most that any state can still earn, with the candidates from this one on yet to be freed. */
static double highest_promise(Solver *solver, const Candidate *next) {
  const StateList *states = &solver->sack->states;
  double highest = -INFINITY;
  set_slopes(solver, next->rise, next->fall);
  for (size_t s = 0; s < states->count; s++)
    highest = greater(highest, promise(solver, states->at[s].cost, states->at[s].gain));
  return highest + solver->rounding;
}

static void grant_effort(Solver *solver) {
  const Knapsack *sack = solver->sack;
  solver->work_limit = sack->job->work + sack->effort + EFFORT_PER_ITEM * sack->items.count;
}

static size_t affordable_beam(const Knapsack *sack) {
  int64_t extra = (int64_t)(sack->effort / sack->items.count / WORK_PER_BEAM_STATE);
  return FEWEST_BEAM_STATES + (size_t)least(MAX_EXTRA_BEAM_STATES, extra);
}

/* Returns a bound on every solution. It is the best one unless the effort runs out. The bound is then fixed,
 * and as much effort again goes into a good solution, from a few of the states. */
static double search_states(Solver *solver) {
  Knapsack *sack = solver->sack;
  double ranked_gap = INFINITY;
  double bound = -INFINITY;
  size_t beam = NO_BEAM;
  size_t freed = 0; /* Of the candidates, since they were last ranked. */
  while (sack->states.count > 0 && gap(solver) > 0) {
    if (gap(solver) < ranked_gap / RERANK_FACTOR) {
      ranked_gap = gap(solver);
      rank_candidates(solver, freed);
      freed = 0;
    }
    if (freed == sack->candidates.count) break;
    const Candidate *next = &sack->candidates.at[freed];
    set_slopes(solver, next[1].rise, next[1].fall);
    bool cancelled = sack->states.count > UNINTERRUPTED_STATES && job_cancelled(sack->job);
    if (!cancelled && free_group(solver, next->group, beam)) {
      /* The usual case. */
      freed++;
    } else if (beam == NO_BEAM) {
      /* Stopped for the first time: fix the bound, and try the same group again with a few states. */
      bound = highest_promise(solver, next);
      beam = cancelled ? FEWEST_BEAM_STATES : affordable_beam(sack);
      thin_states(solver, &sack->states, beam);
      grant_effort(solver);
    } else {
      /* Stopped again: the best solution so far has to do. */
      break;
    }
  }
  return greater(bound, solver->best);
}

/* Starts from GLPK's solution. Its tolerances can leave it a hair short, which the search then finds. */
static void start_from_glpk(Solver *solver) {
  Knapsack *sack = solver->sack;
  State solution = {.trail = NONE, .item = NONE};
  if (!glpk_knapsack(sack, solver->spare)) return;
  for (size_t i = 0; i < sack->groups.count; i++) {
    const Group *group = &sack->groups.at[i];
    if (group->divisible) continue;
    size_t k = group->first;
    while (sack->items.at[k].cost < sack->costs.at[i]) k++;
    *APPEND(sack->job, sack->trail) = (Change){solution.trail, (uint32_t)i, (uint32_t)k};
    solution.trail = (uint32_t)sack->trail.count - 1;
    solution.cost += sack->items.at[k].cost - sack->items.at[group->base].cost;
    solution.gain += sack->items.at[k].gain - sack->items.at[group->base].gain;
  }
  double gain = solution.gain + ramp_gain(sack, solver->left - solution.cost);
  if (gain < solver->best) return;
  solver->best = gain;
  solver->best_state = solution;
}

/* Makes every whole group a candidate, and counts the steps that the base leaves. Returns the base's gain. */
static long double start_from_base(Solver *solver) {
  Knapsack *sack = solver->sack;
  RESERVE(sack->job, sack->candidates, sack->groups.count + 1);
  sack->candidates.count = 0;
  long double base_gain = 0;
  solver->left = solver->spare;
  for (size_t i = 0; i < sack->groups.count; i++) {
    Group *group = &sack->groups.at[i];
    if (group->divisible) {
      group->base = group->first; /* The ramp counts all that it takes above that. */
    } else {
      sack->candidates.at[sack->candidates.count].group = (uint32_t)i;
      sack->candidates.count++;
    }
    base_gain += sack->items.at[group->base].gain;
    solver->left -= sack->items.at[group->base].cost - sack->items.at[group->first].cost;
  }
  return base_gain;
}

/* Writes the best state out as a cost for each group. */
static void write_costs(const Solver *solver) {
  Knapsack *sack = solver->sack;
  for (size_t i = 0; i < sack->groups.count; i++)
    sack->costs.at[i] = sack->items.at[sack->groups.at[i].base].cost;
  for (uint32_t k = solver->best_state.trail; k != NONE; k = sack->trail.at[k].previous)
    sack->costs.at[sack->trail.at[k].group] = sack->items.at[sack->trail.at[k].item].cost;
  ramp_spend(sack, solver->left - solver->best_state.cost);
}

void knapsack_solve(Knapsack *sack, int64_t capacity) {
  Job *job = sack->job;
  const State base = {.trail = NONE, .item = NONE};
  Solver solver = {.sack = sack, .spare = capacity, .best_state = base};
  for (size_t i = 0; i < sack->groups.count; i++)
    solver.spare -= sack->items.at[sack->groups.at[i].first].cost;
  assert(solver.spare >= 0);
  relax(sack, solver.spare);

  RESERVE(job, sack->costs, sack->groups.count);
  sack->trail.count = 0;
  sack->states.count = 0;
  long double base_gain = start_from_base(&solver);
  set_slopes(&solver, sack->price, sack->price);
  solver.best = ramp_gain(sack, solver.left);
  solver.ceiling = promise(&solver, 0, 0);
  solver.rounding = greater(2 * DBL_EPSILON * solver.ceiling, sack->precision);
  if (job->options.engine == ALLOT_GLPK) start_from_glpk(&solver);

  grant_effort(&solver);
  *APPEND(job, sack->states) = base;
  double bound = search_states(&solver);
  sack->bound = (double)(base_gain + bound);
  sack->gain = (double)(base_gain + solver.best);
  write_costs(&solver);

  assert(matches_trail(sack, &solver.best_state));
  assert(best_state_earns_best(&solver));
  assert(solution_fits(sack, capacity));
}
