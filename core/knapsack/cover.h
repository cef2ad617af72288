/* Sharing out a surplus so that each of some sets of workloads gets at least so much of it. */
#ifndef ALLOT_COVER_H
#define ALLOT_COVER_H

#include "knapsack/problems.h"

void cover_init(Cover *cover, Job *job, size_t count);
void cover_clear(Cover *cover);
/* Makes a row of the members appended since the last one. Returns false if that plainly cannot be met. */
bool cover_add_row(Cover *cover, int64_t need);
/* Meets every row, and then spends the rest of the surplus as far as the limits allow. */
CoverOutcome cover_solve(Cover *cover);

#endif
