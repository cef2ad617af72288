/* The inside of a sample set, and the sums over its workloads that solvers need. */
#ifndef ALLOT_SAMPLES_H
#define ALLOT_SAMPLES_H

#include "curves/curve.h"

struct allot_samples {
  int64_t capacity;
  int64_t spare;      /* What the minimums leave. Set by samples_prepare, like the next three. */
  bool any_divisible; /* Some workload has a divisible shape. */
  bool any_ramps;     /* Some workload has a shape with ramps. */
  size_t size;        /* The number of samples. */
  size_t count;
  Curve curves[];
};

/* The workload's curve, refreshed, or NULL if there is no such workload. */
const Curve *samples_curve(allot_samples *samples, size_t workload);
/* Refreshes every curve and checks that some allocation exists, and that this one, unless NULL, is one. */
allot_status samples_prepare(allot_samples *samples, const int64_t *allocation);

static inline bool samples_are_staircases(const allot_samples *samples) {
  return !samples->any_divisible && !samples->any_ramps;
}

/* The most that a workload can get while the others keep their minimums. */
int64_t samples_reach(const allot_samples *samples, size_t workload);
/* Whether some split reaches an amount that has no upper bound. */
bool samples_hide_peak(const allot_samples *samples);
int64_t samples_surplus(const allot_samples *samples, const int64_t *allocation);
double samples_value(const allot_samples *samples, const int64_t *allocation);
double samples_regret(const allot_samples *samples, const int64_t *allocation, const int64_t *rival);

#endif
