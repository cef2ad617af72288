/* The data of the two problems in this folder. knapsack.c and cover.c solve them, with the help of
 * states.c, relaxation.c and glpk.c, which know only this file. */
#ifndef ALLOT_PROBLEMS_H
#define ALLOT_PROBLEMS_H

#include "base/job.h"

/* The knapsack: see knapsack.h. */

typedef struct {
  int64_t cost;
  double gain;
} Item;

typedef struct {
  size_t first, end; /* Its items, by rising cost and gain. */
  size_t base;       /* The item that the relaxation takes. */
  double least_loss; /* None of its other items loses less against the base, at the price. */
  bool divisible;    /* It may stop anywhere on the concave hull of its items. */
} Group;

/* An edge of a group's upper concave hull. */
typedef struct {
  double slope;
  int64_t width;
  uint32_t group;
  uint32_t to; /* The item at its upper end. */
} Segment;

/* A solution in the making, measured from the base items. */
typedef struct {
  int64_t cost;
  double gain;
  uint32_t trail; /* The last change made to the base items, or NONE. */
  uint32_t item;  /* The choice in the group being merged, or NONE for its base. */
} State;
typedef LIST(State) StateList;

/* A group's move off its base item. Changes form a tree, since states share their earlier ones. */
typedef struct {
  uint32_t previous, group, item;
} Change;

/* A group with an item that could still improve on the best solution. */
typedef struct {
  double distance;   /* Of its nearest slope from the price. */
  double rise, fall; /* The best slope up and the mildest slope down, over it and the ones after it. */
  uint32_t group;
} Candidate;

#define NONE UINT32_MAX

typedef struct {
  Job *job;
  uint64_t effort;  /* The work that one solve may take, beyond a share for each item. */
  double precision; /* A solution that no other beats by more than this will do. 0 for every proof. */
  LIST(Item) items;
  LIST(Group) groups;

  /* The solution. */
  LIST(int64_t) costs; /* The choice in each group. */
  double gain;         /* What it earns. */
  double bound;        /* What no solution exceeds: the gain, unless the effort ran out. */
  double price;        /* What one more step earns in the relaxation. */

  /* Scratch, kept from one solve to the next. */
  bool hulls_ready;
  LIST(Segment) segments;
  LIST(Segment) ramp_segments; /* Those of the divisible groups, steepest first. */
  LIST(Item) ramp;             /* Their running totals. */
  LIST(Candidate) candidates;
  LIST(Change) trail;
  StateList states, merged, moved;
} Knapsack;

/* The cover: see cover.h. */

typedef struct {
  size_t first, end; /* Its workloads, in `members`. */
  int64_t need;
} CoverRow;

typedef struct {
  Job *job;
  size_t count; /* Of workloads. */
  int64_t surplus;
  int64_t *limit; /* The most that each may get. */
  int64_t *extra; /* The solution. */
  size_t *demand; /* In how many rows each is. */
  LIST(CoverRow) rows;
  LIST(size_t) members; /* Rising within a row. */
  LIST(int) columns;    /* Scratch for GLPK, like the next. */
  LIST(double) ones;
} Cover;

typedef enum { COVER_FOUND, COVER_IMPOSSIBLE, COVER_UNKNOWN } CoverOutcome;

#endif
