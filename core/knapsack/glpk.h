/* The integer programs that GLPK solves. Every solution is checked again in whole numbers. */
#ifndef ALLOT_PROGRAMS_H
#define ALLOT_PROGRAMS_H

#include "knapsack/cover.h"
#include "knapsack/knapsack.h"

/* Sets `costs` for the whole groups, with `spare` steps above the first items. False if GLPK found nothing.
 */
bool glpk_knapsack(Knapsack *sack, int64_t spare);
/* Sets `extra` so that it meets every row. */
CoverOutcome glpk_cover(Cover *cover);

#endif
