#include "solvers/search.h"

#include <float.h>
#include <math.h>
#include <string.h>

static allot_result new_result(Job *job, size_t count) {
  return (allot_result){
      .allocation = NEW(job, int64_t, count), .witness = NEW(job, int64_t, count), .regret = INFINITY};
}

void search_init(Search *search, Job *job, const allot_samples *samples) {
  *search = (Search){.job = job, .samples = samples, .count = samples->count, .goal = INFINITY};
  search->sack = (Knapsack){.job = job, .effort = SEARCH_EFFORT};
  search->best = new_result(job, samples->count);
  search->trial = new_result(job, samples->count);
  search->sure = NEW(job, double, samples->count);
  cover_init(&search->cover, job, samples->count);
  for (size_t i = 0; i < samples->count; i++) {
    const Curve *curve = &samples->curves[i];
    double size = greater(fabs(curve->points[0].lower), fabs(curve_upper(curve, samples_reach(samples, i))));
    search->rounding += 4 * DBL_EPSILON * size;
  }
}

void search_try(Search *search) {
  allot_result *trial = &search->trial, *best = &search->best;
  for (size_t i = 0; i < search->count; i++)
    trial->allocation[i] = curve_hand_out(&search->samples->curves[i], trial->allocation[i]);
  measure_regret(&search->sack, search->samples, trial);
  bool tied = fabs(trial->regret - best->regret) <= search->rounding;
  if (tied ? trial->value <= best->value : trial->regret > best->regret) return;
  int64_t *allocation = memcpy(best->allocation, trial->allocation, search->count * sizeof *allocation);
  int64_t *witness = memcpy(best->witness, trial->witness, search->count * sizeof *witness);
  *best = *trial;
  best->allocation = allocation;
  best->witness = witness;
}
