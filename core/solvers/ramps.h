/* What the solvers do about a shape with ramps. */
#ifndef ALLOT_RAMPS_H
#define ALLOT_RAMPS_H

#include "solvers/regret.h"

/* Adds points of the lower bound to the last group. Returns the most that an amount which may be handed out
 * earns over the item at or below it. */
double add_lower_stairs(Knapsack *sack, const Curve *curve, int64_t reach);
/* Lowers a regret that stairs gave, and improves its witness, where the ramps' hulls allow. */
void relax_witness(Knapsack *sack, const allot_samples *samples, allot_result *result);
/* Takes the solved knapsack of the value groups, and finds an allocation between its stairs that earns more,
 * if it can. The job owns the array. */
const int64_t *refine_best_value(Knapsack *sack, const allot_samples *samples);

#endif
