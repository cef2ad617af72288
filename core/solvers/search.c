#include "solvers/search.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* A workload's share of a regret may be off by so many rounding errors of its largest utility. */
enum { ROUNDINGS_PER_WORKLOAD = 4 };
/* The goal rises from the floor to the best regret in this many passes over a tree. */
enum { PASSES = 4 };

static allot_result new_result(Job *job, size_t count) {
  return (allot_result){
      .allocation = NEW(job, int64_t, count), .witness = NEW(job, int64_t, count), .regret = INFINITY};
}

void search_init(Search *search, Job *job, const allot_samples *samples) {
  *search = (Search){.job = job, .samples = samples, .count = samples->count, .goal = INFINITY};
  search->sack = (Knapsack){.job = job};
  search->best = new_result(job, samples->count);
  search->trial = new_result(job, samples->count);
  search->sure = NEW(job, double, samples->count);
  cover_init(&search->cover, job, samples->count);
  for (size_t i = 0; i < samples->count; i++) {
    const Curve *curve = &samples->curves[i];
    double size = greater(fabs(curve->points[0].lower), fabs(curve_upper(curve, samples_reach(samples, i))));
    search->rounding += ROUNDINGS_PER_WORKLOAD * DBL_EPSILON * size;
  }
}

Knapsack *search_knapsack(Search *search, uint64_t effort) {
  knapsack_clear(&search->sack);
  search->sack.effort = effort;
  return &search->sack;
}

/* Less regret is better, and at the same regret more value. */
static bool trial_is_better(const Search *search) {
  bool tied = fabs(search->trial.regret - search->best.regret) <= search->rounding;
  if (tied) return search->trial.value > search->best.value;
  return search->trial.regret <= search->best.regret;
}

/* The best result keeps its own arrays, since the next trial overwrites the trial's. */
static void keep_trial(Search *search) {
  allot_result kept = search->trial;
  kept.allocation = search->best.allocation;
  kept.witness = search->best.witness;
  memcpy(kept.allocation, search->trial.allocation, search->count * sizeof *kept.allocation);
  memcpy(kept.witness, search->trial.witness, search->count * sizeof *kept.witness);
  search->best = kept;
}

void search_try(Search *search) {
  allot_result *trial = &search->trial;
  for (size_t i = 0; i < search->count; i++)
    trial->allocation[i] = curve_hand_out(&search->samples->curves[i], trial->allocation[i]);
  measure_regret(search_knapsack(search, SEARCH_EFFORT), search->samples, trial);
  if (trial_is_better(search)) keep_trial(search);
}

void search_in_passes(Search *search, bool (*explore)(void *tree), void *tree) {
  double final_goal = search->goal;
  for (int passes = PASSES; passes > 0 && !search_over(search); passes--) {
    double goal = lesser(final_goal, search->best.regret);
    search->goal = passes == 1 ? goal : search->floor + (goal - search->floor) / passes;
    if (explore(tree)) search->floor = greater(search->floor, lesser(search->goal, search->best.regret));
  }
  search->goal = final_goal;
}
