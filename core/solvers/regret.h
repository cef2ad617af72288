/* The knapsacks that samples give rise to, and max regret, which is one of them. */
#ifndef ALLOT_REGRET_H
#define ALLOT_REGRET_H

#include "curves/samples.h"
#include "knapsack/knapsack.h"

/* The effort for a regret that is reported, and for any knapsack on the way to it. */
enum { FULL_EFFORT = 100000000, SEARCH_EFFORT = 1000000 };

/* Each adds one workload's group. */

/* What a witness can gain over `amount`. */
void add_witness_group(Knapsack *sack, const allot_samples *samples, size_t workload, int64_t amount);
/* What an allocation is sure to earn. */
void add_value_group(Knapsack *sack, const allot_samples *samples, size_t workload);
/* What a witness earns in each bin if the samples lie at their lower bounds, as they always may. */
void add_bin_group(Knapsack *sack, const allot_samples *samples, size_t workload);

/* Fills in everything about result->allocation but the floor. */
void measure_regret(Knapsack *sack, const allot_samples *samples, allot_result *result);

#endif
