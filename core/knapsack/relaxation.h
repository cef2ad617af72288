/* The knapsack's linear relaxation: concave hulls, walked by slope down to the price.
 * The ramp is the hulls of all the divisible groups, merged into one concave curve. */
#ifndef ALLOT_RELAXATION_H
#define ALLOT_RELAXATION_H

#include "knapsack/problems.h"

/* Sets the price and each group's base item for `spare` steps above the first items. */
void relax(Knapsack *sack, int64_t spare);
/* What the divisible groups gain together from so many steps above their first items. */
double ramp_gain(const Knapsack *sack, int64_t steps);
/* How many steps they take at more than this price. */
int64_t ramp_demand(const Knapsack *sack, double price);
/* Shares the steps out among their `costs`. */
void ramp_spend(Knapsack *sack, int64_t steps);

#endif
