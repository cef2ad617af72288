/* The knapsacks that samples give rise to, and max regret, which is one of them. */
#ifndef ALLOT_REGRET_H
#define ALLOT_REGRET_H

#include "curves/samples.h"
#include "knapsack/knapsack.h"

/* The effort that one knapsack may take. */
enum {
  FULL_EFFORT = 100000000,              /* For a regret that is reported. */
  BEST_VALUE_EFFORT = FULL_EFFORT / 2,  /* For the allocation that a search starts from. */
  SEARCH_EFFORT = 1000000,              /* For each allocation that a search tries. */
  FLOOR_EFFORT = SEARCH_EFFORT / 4,     /* For each of the hundreds behind a floor. */
  MARGINAL_EFFORT = SEARCH_EFFORT / 10, /* For each of the values that only guide a strategy. */
};

/* Each adds one workload's group. */

/* What a witness can gain over `amount`. */
void add_witness_group(Knapsack *sack, const allot_samples *samples, size_t workload, int64_t amount);
/* What an allocation is sure to earn. Returns how far the items may fall short of that, on a long ramp. */
double add_value_group(Knapsack *sack, const allot_samples *samples, size_t workload);
/* What a witness earns in each bin if the samples lie at their lower bounds, as they always may. */
void add_bin_group(Knapsack *sack, const allot_samples *samples, size_t workload);

/* Fills in everything about result->allocation but the floor. */
void measure_regret(Knapsack *sack, const allot_samples *samples, allot_result *result);

#endif
