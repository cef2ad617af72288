/* A dynamic program over Pareto states. It starts from the relaxation's items, the base, and frees one group
 * after another, nearest to the price first, until no state can beat the best solution. See states.h.
 *
 * The states multiply with the gap between the relaxation and the best solution, and the first solutions are
 * poor. So a pass aims just under the relaxation, as if it had such a solution already, which leaves it few
 * items to try. If it finds nothing above its aim, then nothing is there, and the next pass aims lower. */
#include "knapsack/knapsack.h"

#include "knapsack/glpk.h"
#include "knapsack/relaxation.h"
#include "knapsack/states.h"

#include <assert.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

enum {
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
  /* A knapsack with fewer items takes one pass, without an aim. */
  FEWEST_ITEMS_TO_AIM = 200,
  /* The first aim leaves about so many items worth trying, beside the ties. */
  FIRST_PASS_ITEMS = 16,
  /* Each pass aims this many times as far under the relaxation as the one before. */
  WIDENING = 2,
};

/* An item whose loss is below this share of the gap is a tie, and says nothing of where to aim. */
#define TIE 1e-9
/* A pass that took less than this times the work of the last has met little that is new, so the widening
 * grows. */
#define STALLED 1.25
/* An aim saves too little if the best solution is within this times its distance from the relaxation. */
#define NEARLY_THERE 1.5

#ifndef NDEBUG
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
      Item move = move_between(base, other);
      double slope = move.gain / (double)move.cost;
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

static void grant_effort(Solver *solver) {
  const Knapsack *sack = solver->sack;
  solver->work_limit = sack->job->work + sack->effort + EFFORT_PER_ITEM * sack->items.count;
}

static size_t affordable_beam(const Knapsack *sack) {
  int64_t extra = (int64_t)(sack->effort / sack->items.count / WORK_PER_BEAM_STATE);
  return FEWEST_BEAM_STATES + (size_t)least(MAX_EXTRA_BEAM_STATES, extra);
}

/* Starts a pass, with the groups that have an item worth trying as the candidates. */
static void list_candidates(Solver *solver) {
  Knapsack *sack = solver->sack;
  double gap = solver_gap(solver);
  sack->candidates.count = 0;
  for (size_t i = 0; i < sack->groups.count; i++)
    if (sack->groups.at[i].least_loss < gap) APPEND(sack->job, sack->candidates)->group = (uint32_t)i;
  RESERVE(sack->job, sack->candidates, sack->candidates.count + 1);
  sack->job->work += sack->groups.count;
}

/* Fixes the bound, with the candidates from this one on yet to be freed. As much effort again then goes into
 * a good solution, from a few of the states. */
static void fall_back_on_beam(Solver *solver, const Candidate *next, size_t beam) {
  states_set_slopes(solver, next->rise, next->fall);
  solver->bound = lesser(solver->bound, greater(states_promise(solver), solver->aim) + solver->rounding);
  solver->aim = -INFINITY;
  solver->beam = beam;
  states_thin(solver, &solver->sack->states);
  grant_effort(solver);
}

/* One pass: finds the best solution above the bar, unless it falls back on a beam. Returns false if the
 * beam's effort runs out too. */
static bool search_states(Solver *solver) {
  Knapsack *sack = solver->sack;
  double ranked_gap = INFINITY;
  size_t freed = 0; /* Of the candidates, since they were last ranked. */
  states_restart(solver);
  list_candidates(solver);
  while (sack->states.count > 0 && solver_gap(solver) > 0) {
    if (solver_gap(solver) < ranked_gap / RERANK_FACTOR) {
      ranked_gap = solver_gap(solver);
      rank_candidates(solver, freed);
      freed = 0;
    }
    if (freed == sack->candidates.count) break;
    const Candidate *next = &sack->candidates.at[freed];
    states_set_slopes(solver, next[1].rise, next[1].fall);
    bool cancelled = sack->states.count > UNINTERRUPTED_STATES && job_cancelled(sack->job);
    if (!cancelled && states_free_group(solver, next->group)) {
      /* The usual case. */
      freed++;
    } else if (solver->beam == NO_BEAM) {
      /* Stopped for the first time: try the same group again with a few states. */
      fall_back_on_beam(solver, next, cancelled ? FEWEST_BEAM_STATES : affordable_beam(sack));
    } else {
      /* Stopped again: the best solution so far has to do. */
      return false;
    }
  }
  return true;
}

/* Puts the loss among the lowest, which rise, in place of the last. */
static void insert_loss(double lowest[FIRST_PASS_ITEMS], double loss) {
  size_t k = FIRST_PASS_ITEMS - 1;
  for (; k > 0 && lowest[k - 1] > loss; k--) lowest[k] = lowest[k - 1];
  lowest[k] = loss;
}

/* Sets each group's least loss. Returns how far under the relaxation the first pass should aim. */
static double survey_losses(const Solver *solver) {
  Knapsack *sack = solver->sack;
  double tie = TIE * solver_gap(solver);
  double lowest[FIRST_PASS_ITEMS];
  for (size_t k = 0; k < FIRST_PASS_ITEMS; k++) lowest[k] = INFINITY;
  bool aiming = sack->items.count >= FEWEST_ITEMS_TO_AIM;
  for (Group *group = sack->groups.at; group < sack->groups.at + sack->groups.count; group++) {
    group->least_loss = group->divisible ? INFINITY : 0;
    if (group->divisible || !aiming) continue;
    const Item *base = &sack->items.at[group->base];
    double least_loss = INFINITY;
    for (const Item *other = &sack->items.at[group->first]; other < sack->items.at + group->end; other++) {
      double loss = other == base ? INFINITY : move_loss(sack, move_between(base, other));
      least_loss = lesser(least_loss, loss);
      if (loss < lowest[FIRST_PASS_ITEMS - 1] && loss > tie) insert_loss(lowest, loss);
    }
    group->least_loss = least_loss;
    sack->job->work += group->end - group->first;
  }
  return lowest[FIRST_PASS_ITEMS - 1];
}

/* Lowers the aim until a pass meets it. The best solution is then optimal, unless there is a beam. */
static void run_passes(Solver *solver) {
  const Job *job = solver->sack->job;
  if (solver_gap(solver) <= 0) return;
  double shortfall = survey_losses(solver);
  double widening = WIDENING;
  uint64_t last_work = 0;
  for (;;) {
    bool aiming = solver->beam == NO_BEAM && shortfall * NEARLY_THERE < solver->ceiling - solver->best;
    double aim = aiming ? solver->ceiling - shortfall : -INFINITY;
    uint64_t started = job->work;
    solver->aim = aim;
    if (!search_states(solver) || solver->best + solver->rounding >= aim) return;
    if (solver->beam == NO_BEAM) solver->bound = aim + solver->rounding;
    uint64_t work = job->work - started;
    if ((double)work < STALLED * (double)last_work) widening *= WIDENING;
    last_work = work;
    shortfall *= widening;
  }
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

/* Counts the steps that the base leaves, and returns its gain. */
static long double start_from_base(Solver *solver) {
  Knapsack *sack = solver->sack;
  long double base_gain = 0;
  solver->left = solver->spare;
  for (Group *group = sack->groups.at; group < sack->groups.at + sack->groups.count; group++) {
    if (group->divisible) group->base = group->first; /* The ramp counts all that it takes above that. */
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
  Solver solver = {.sack = sack, .spare = capacity, .aim = -INFINITY, .bound = INFINITY, .beam = NO_BEAM};
  for (size_t i = 0; i < sack->groups.count; i++)
    solver.spare -= sack->items.at[sack->groups.at[i].first].cost;
  assert(solver.spare >= 0);
  relax(sack, solver.spare);

  RESERVE(job, sack->costs, sack->groups.count);
  sack->trail.count = 0;
  long double base_gain = start_from_base(&solver);
  states_restart(&solver);
  states_set_slopes(&solver, sack->price, sack->price);
  solver.best_state = sack->states.at[0];
  solver.best = ramp_gain(sack, solver.left);
  solver.ceiling = states_promise(&solver);
  solver.rounding = greater(2 * DBL_EPSILON * solver.ceiling, sack->precision);
  if (job->options.engine == ALLOT_GLPK) start_from_glpk(&solver);

  grant_effort(&solver);
  run_passes(&solver);
  double bound = solver.beam == NO_BEAM ? solver.best : greater(solver.bound, solver.best);
  sack->bound = (double)(base_gain + bound);
  sack->gain = (double)(base_gain + solver.best);
  write_costs(&solver);
  assert(solution_fits(sack, capacity));
}
