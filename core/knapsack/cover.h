/* Sharing out a surplus so that each of some sets of workloads gets at least so much of it. */
#ifndef ALLOT_COVER_H
#define ALLOT_COVER_H

#include "base/job.h"

typedef struct {
  size_t first, end; /* Its workloads, in `members`. */
  int64_t need;
} CoverRow;

typedef struct {
  Job *job;
  size_t count; /* Of workloads. */
  int64_t surplus;
  int64_t *room;  /* The most that each may get. */
  int64_t *extra; /* The solution. */
  size_t *demand; /* In how many rows each is. */
  LIST(CoverRow) rows;
  LIST(size_t) members; /* Rising within a row. */
  LIST(int) columns;    /* Scratch for GLPK, like the next. */
  LIST(double) ones;
} Cover;

typedef enum { COVER_FOUND, COVER_IMPOSSIBLE, COVER_UNKNOWN } CoverOutcome;

void cover_init(Cover *cover, Job *job, size_t count);
void cover_clear(Cover *cover);
/* Makes a row of the members appended since the last one. Returns false if that plainly cannot be met. */
bool cover_add_row(Cover *cover, int64_t need);
/* Meets every row, and then spends the rest of the surplus as far as the room allows. */
CoverOutcome cover_solve(Cover *cover);

#endif
