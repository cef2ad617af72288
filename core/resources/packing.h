/* The multiple-choice knapsack with a row for each resource: one parcel from each group, for the most gain
 * within every capacity. Parcels come in any order and may be dominated, and nothing need fit. */
#ifndef ALLOT_PACKING_H
#define ALLOT_PACKING_H

#include "base/job.h"

enum { MAX_RESOURCES = 4 };

typedef struct {
  int64_t cost[MAX_RESOURCES]; /* From 0 to 2^50 steps. Unused resources are 0. */
  double gain;                 /* Finite. */
} Parcel;

/* Set `job`, `resources`, `effort` and `precision`, and leave the rest zero. */
typedef struct {
  Job *job;
  size_t resources;
  uint64_t effort;  /* The work that one solve may spend on closing the gap, or UNLIMITED. */
  double precision; /* Stop once the bound is within this of the gain; 0 for exact. */
  LIST(Parcel) parcels;
  LIST(size_t) groups; /* Where each group starts in `parcels`. */

  LIST(size_t) choices;         /* If found: for each group, an index into `parcels`, as added. */
  bool found;                   /* A solution fits. */
  bool impossible;              /* Proven that none does. At a work limit, neither may hold. */
  double gain;                  /* Of the choices, or -infinity. */
  double bound;                 /* Nothing that fits gains more. Equal to `gain` when solved. */
  double prices[MAX_RESOURCES]; /* Of a step of each resource, in the relaxation. */

  struct PackingScratch *scratch; /* Kept between solves. */
} Packing;

void packing_clear(Packing *packing);
void packing_add_group(Packing *packing);
/* Adds to the last group. */
void packing_add(Packing *packing, Parcel parcel);
void packing_solve(Packing *packing, const int64_t capacity[MAX_RESOURCES]);

#endif
