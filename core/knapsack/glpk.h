/* The integer programs that GLPK solves. Every solution is checked again in whole numbers. */
#ifndef ALLOT_GLPK_H
#define ALLOT_GLPK_H

#include "knapsack/problems.h"

/* Sets the whole groups' `costs`, with `spare` steps above the first items. False if it found none. */
bool glpk_knapsack(Knapsack *sack, int64_t spare);
/* Sets `extra` so that it meets every row. */
CoverOutcome glpk_cover(Cover *cover);

#endif
