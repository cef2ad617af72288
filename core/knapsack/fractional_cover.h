/* The covering problem in fractions: the least total of some bounded shares, such that each of some sets of
 * them adds up to its need. Bounds and needs may change between two solves, and each starts where the last
 * ended. */
#ifndef ALLOT_FRACTIONAL_COVER_H
#define ALLOT_FRACTIONAL_COVER_H

#include "base/job.h"

typedef struct {
  double need;       /* 0 switches it off. */
  size_t count;      /* Of its members. */
  uint32_t *members; /* The shares that it adds up. */
  uint64_t
      last_used; /* The pivot at which it was added or last became slack, or UNLIMITED while it is tight. */
} FractionalRow;

typedef struct {
  Job *job;
  size_t count; /* Of shares. */
  size_t max_count;
  double *least, *most; /* Their bounds. */
  double *shares;       /* The solution. */
  double *loads;        /* What a step of each share is worth to the rows. Below 1, the solution spares it. */
  LIST(FractionalRow) rows;
  size_t width; /* The most members of a row. */

  /* The simplex method's own. */
  size_t *tight;        /* The `count` constraints that fix the solution. */
  double *weights;      /* Theirs in the dual solution. */
  LIST(double) inverse; /* Of their matrix: what each share gains when the need of each rises by one. */
  double *direction;    /* What each weight loses when the entering constraint's rises by one. */
  uint64_t pivots;
} FractionalCover;

/* Makes room for so many shares, and rows of up to `width` members. */
void fractional_cover_init(FractionalCover *cover, Job *job, size_t max_count, size_t width);
/* Returns the index of a new share, which is in no row and has both bounds at 0. */
uint32_t fractional_cover_add_share(FractionalCover *cover);
/* An empty row to fill in. Once there are many, it takes the place of the one that has been slack longest. */
FractionalRow *fractional_cover_add_row(FractionalCover *cover);
/* Returns a total that no cover is below, whatever the rounding. If there is no cover, it aims above
 * `enough`. */
double fractional_cover_solve(FractionalCover *cover, double enough);

#endif
