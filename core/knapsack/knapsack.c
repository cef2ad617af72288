/* A dynamic program over Pareto states. It starts from the relaxation's items, and frees one group after
 * another, nearest to the price first, until no state can beat the best solution. */
#include "knapsack/knapsack.h"

#include "knapsack/glpk.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

/* These bound the memory of a hard instance to about 150 MB. */
enum { MAX_STATES = 1 << 19, MAX_TRAIL = 1 << 22, EFFORT_PER_ITEM = 100 };

typedef struct {
  Knapsack *sack;
  int64_t spare; /* Steps above the first items. */
  int64_t left;  /* Of those, the ones that the base items of the whole groups leave. */
  double ceiling, rounding;
  double best; /* Like the ceiling and every state's gain, counted from the base items. */
  State best_state;
  uint64_t work_limit;
  /* What the groups not yet freed can do: gain `rise` a step by growing, or lose `fall` a step by shrinking.
   * Between `ramp_least` and `ramp_most` steps left, the divisible groups do better than either. */
  double rise, fall;
  Item ramp_least, ramp_most;
} Program;

void knapsack_clear(Knapsack *sack) {
  sack->items.count = sack->groups.count = 0;
  sack->hulls_ready = false;
}

void knapsack_add_group(Knapsack *sack, bool divisible) {
  *APPEND(sack->job, sack->groups) =
      (Group){.first = sack->items.count, .end = sack->items.count, .divisible = divisible};
}

static void set_slopes(Program *program, double rise, double fall) {
  const Knapsack *sack = program->sack;
  int64_t fewest = ramp_demand(sack, fall), most = ramp_demand(sack, rise);
  program->rise = rise;
  program->fall = fall;
  program->ramp_least = (Item){fewest, ramp_gain(sack, fewest)};
  program->ramp_most = (Item){most, ramp_gain(sack, most)};
}

/* The most that any completion of the state can earn. */
static double promise(const Program *program, int64_t cost, double gain) {
  int64_t left = program->left - cost;
  if (left >= program->ramp_most.cost)
    return gain + program->ramp_most.gain + program->rise * (double)(left - program->ramp_most.cost);
  if (left >= program->ramp_least.cost) return gain + ramp_gain(program->sack, left);
  if (left < -program->spare) return -INFINITY; /* Beyond repair, and soon beyond 64 bits. */
  return gain + program->ramp_least.gain - program->fall * (double)(program->ramp_least.cost - left);
}

static double gap(const Program *program) {
  return program->ceiling - program->best - program->rounding;
}

static bool is_worth_trying(const Program *program, const Item *base, const Item *other) {
  double loss = program->sack->price * (double)(other->cost - base->cost) - (other->gain - base->gain);
  return other != base && loss < gap(program);
}

static int nearest_first(const void *left, const void *right) {
  const Candidate *a = left, *b = right;
  return a->distance != b->distance ? COMPARE(a->distance, b->distance) : COMPARE(a->group, b->group);
}

/* Keeps the candidates from `start` on that still have an item worth trying, in the order to free them. */
static void rank_candidates(Program *program, size_t start) {
  Knapsack *sack = program->sack;
  Candidate *candidates = sack->candidates.at;
  size_t count = 0;
  for (size_t k = start; k < sack->candidates.count; k++) {
    Candidate next = {.rise = 0, .fall = INFINITY, .group = candidates[k].group};
    const Group *group = &sack->groups.at[next.group];
    const Item *base = &sack->items.at[group->base];
    for (const Item *other = &sack->items.at[group->first]; other < sack->items.at + group->end; other++) {
      if (!is_worth_trying(program, base, other)) continue;
      double slope = (other->gain - base->gain) / (double)(other->cost - base->cost);
      if (other > base) next.rise = greater(next.rise, slope);
      if (other < base) next.fall = lesser(next.fall, slope);
    }
    sack->job->work += group->end - group->first + 16;
    next.distance = lesser(sack->price - next.rise, next.fall - sack->price);
    if (next.rise > 0 || next.fall < INFINITY) candidates[count++] = next;
  }
  sack->candidates.count = count;
  if (count) qsort(candidates, count, sizeof *candidates, nearest_first);
  candidates[count] = (Candidate){.rise = 0, .fall = INFINITY};
  for (size_t k = count; k-- > 0;) {
    candidates[k].rise = greater(candidates[k].rise, candidates[k + 1].rise);
    candidates[k].fall = lesser(candidates[k].fall, candidates[k + 1].fall);
  }
}

/* Keeps about so many states: the most promising of each equal stretch of cost. */
static void thin_states(const Program *program, StateList *list, size_t most) {
  if (list->count <= most) return;
  State *states = list->at;
  int64_t first = states[0].cost, stretch = (states[list->count - 1].cost - first) / (int64_t)most + 1;
  size_t kept = 0;
  for (size_t k = 1; k < list->count; k++) {
    bool apart = (states[k].cost - first) / stretch != (states[kept].cost - first) / stretch;
    if (apart || promise(program, states[k].cost, states[k].gain) >
                     promise(program, states[kept].cost, states[kept].gain))
      states[kept += apart] = states[k];
  }
  list->count = kept + 1;
}

/* Merges the states, each moved to the item, into `merged`, and keeps the undominated ones with promise. */
static void merge_item(Program *program, Item move, uint32_t index) {
  Knapsack *sack = program->sack;
  RESERVE(sack->job, sack->spare_states, sack->states.count + sack->merged.count);
  const State *old = sack->merged.at, *old_end = old + sack->merged.count;
  State *out = sack->spare_states.at;
  double highest = -INFINITY;
  for (size_t k = 0; k < sack->states.count; k++) {
    const State *from = &sack->states.at[k];
    State moved = {from->cost + move.cost, from->gain + move.gain, from->trail, index};
    if (promise(program, moved.cost, moved.gain) <= program->best + program->rounding) continue;
    double gain =
        moved.cost <= program->left ? moved.gain + ramp_gain(sack, program->left - moved.cost) : -INFINITY;
    if (gain > program->best) {
      program->best = gain;
      program->best_state = moved;
    }
    for (; old < old_end && (old->cost < moved.cost || (old->cost == moved.cost && old->gain >= moved.gain));
         old++)
      if (old->gain > highest) highest = (*out++ = *old).gain;
    if (moved.gain > highest) highest = (*out++ = moved).gain;
  }
  sack->job->work += sack->states.count;
  if (out == sack->spare_states.at) return;
  for (; old < old_end; old++)
    if (old->gain > highest) *out++ = *old;
  sack->job->work += sack->merged.count;
  StateList filled = sack->spare_states;
  filled.count = (size_t)(out - filled.at);
  sack->spare_states = sack->merged;
  sack->merged = filled;
}

static void extend_trail(Knapsack *sack, State *state, uint32_t group) {
  if (state->item == NONE) return;
  *APPEND(sack->job, sack->trail) = (Change){state->trail, group, state->item};
  *state = (State){state->cost, state->gain, (uint32_t)sack->trail.count - 1, NONE};
}

/* Keeps at most about `beam` states, unless that is 0. Returns false, with the states as they were, when the
 * effort runs out. */
static bool free_group(Program *program, uint32_t index, size_t beam) {
  Knapsack *sack = program->sack;
  const Group *group = &sack->groups.at[index];
  const Item *base = &sack->items.at[group->base];
  bool within_limits = true;
  sack->merged.count = 0;
  merge_item(program, (Item){0, 0}, NONE);
  for (size_t k = group->first; k < group->end && within_limits; k++) {
    const Item *other = &sack->items.at[k];
    if (!is_worth_trying(program, base, other)) continue;
    merge_item(program, (Item){other->cost - base->cost, other->gain - base->gain}, (uint32_t)k);
    if (beam && sack->merged.count > 2 * beam) thin_states(program, &sack->merged, beam);
    within_limits = sack->merged.count <= MAX_STATES && sack->job->work <= program->work_limit;
  }
  extend_trail(sack, &program->best_state, index);
  if (!within_limits || sack->trail.count + sack->merged.count > MAX_TRAIL) return false;

  StateList freed = sack->merged;
  sack->merged = sack->states;
  sack->states = freed;
  for (State *next = freed.at; next < freed.at + freed.count; next++) extend_trail(sack, next, index);
  return true;
}

/* The most that any state can still earn, with the candidates from this one on yet to be freed. */
static double highest_promise(Program *program, const Candidate *next) {
  const StateList *states = &program->sack->states;
  double highest = -INFINITY;
  set_slopes(program, next->rise, next->fall);
  for (size_t s = 0; s < states->count; s++)
    highest = greater(highest, promise(program, states->at[s].cost, states->at[s].gain));
  return highest + program->rounding;
}

/* Returns a bound on every solution. It is the best one unless the effort runs out. The bound is then fixed,
 * and as much effort again goes into a good solution, from a few of the states. */
static double search_states(Program *program) {
  enum { UNINTERRUPTED_STATES = 4096, FEWEST_STATES = 8 };
  Knapsack *sack = program->sack;
  double ranked_gap = INFINITY, bound = -INFINITY;
  size_t beam = 0;
  for (size_t k = 0; sack->states.count > 0 && gap(program) > 0;) {
    if (gap(program) < ranked_gap / 4) {
      ranked_gap = gap(program);
      rank_candidates(program, k);
      k = 0;
    }
    if (k == sack->candidates.count) break;
    const Candidate *next = &sack->candidates.at[k];
    set_slopes(program, next[1].rise, next[1].fall);
    bool cancelled = sack->states.count > UNINTERRUPTED_STATES && job_cancelled(sack->job);
    if (!cancelled && free_group(program, next->group, beam)) {
      k++;
      continue;
    }
    if (beam) break;
    bound = highest_promise(program, next);
    beam = cancelled ? FEWEST_STATES
                     : (size_t)least(UNINTERRUPTED_STATES, (int64_t)(sack->effort / sack->items.count / 8)) +
                           FEWEST_STATES;
    thin_states(program, &sack->states, beam);
    program->work_limit = sack->job->work + sack->effort + EFFORT_PER_ITEM * sack->items.count;
  }
  return greater(bound, program->best);
}

/* Starts from GLPK's solution. Its tolerances can leave it a hair short, which the program then finds. */
static void start_from_glpk(Program *program) {
  Knapsack *sack = program->sack;
  State solution = {.trail = NONE, .item = NONE};
  if (!glpk_knapsack(sack, program->spare)) return;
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
  double gain = solution.gain + ramp_gain(sack, program->left - solution.cost);
  if (gain < program->best) return;
  program->best = gain;
  program->best_state = solution;
}

void knapsack_solve(Knapsack *sack, int64_t capacity) {
  Job *job = sack->job;
  Program program = {.sack = sack, .spare = capacity, .best_state = {.trail = NONE, .item = NONE}};
  for (size_t i = 0; i < sack->groups.count; i++)
    program.spare -= sack->items.at[sack->groups.at[i].first].cost;
  relax(sack, program.spare);

  RESERVE(job, sack->costs, sack->groups.count);
  RESERVE(job, sack->candidates, sack->groups.count + 1);
  sack->candidates.count = sack->trail.count = sack->states.count = 0;
  long double base_gain = 0;
  program.left = program.spare;
  for (size_t i = 0; i < sack->groups.count; i++) {
    Group *group = &sack->groups.at[i];
    if (group->divisible)
      group->base = group->first;
    else
      sack->candidates.at[sack->candidates.count++].group = (uint32_t)i;
    base_gain += sack->items.at[group->base].gain;
    program.left -= sack->items.at[group->base].cost - sack->items.at[group->first].cost;
  }
  set_slopes(&program, sack->price, sack->price);
  program.best = ramp_gain(sack, program.left);
  program.ceiling = promise(&program, 0, 0);
  program.rounding = 2 * DBL_EPSILON * program.ceiling;
  if (job->options.engine == ALLOT_GLPK) start_from_glpk(&program);

  program.work_limit = job->work + sack->effort + EFFORT_PER_ITEM * sack->items.count;
  *APPEND(job, sack->states) = (State){.trail = NONE, .item = NONE};
  sack->bound = (double)(base_gain + search_states(&program));
  sack->gain = (double)(base_gain + program.best);

  for (size_t i = 0; i < sack->groups.count; i++)
    sack->costs.at[i] = sack->items.at[sack->groups.at[i].base].cost;
  for (uint32_t k = program.best_state.trail; k != NONE; k = sack->trail.at[k].previous)
    sack->costs.at[sack->trail.at[k].group] = sack->items.at[sack->trail.at[k].item].cost;
  ramp_spend(sack, program.left - program.best_state.cost);
}
