/* How many steps an allocation must spend past its samples, to put every strong witness out of reach.
 *
 * Without noise, a witness is a choice of bins, and earns the total of their tops whatever the allocation is.
 * Say that its bins cost 96 of a capacity of 100. It is out of reach only if the allocation goes 5 steps into
 * those same bins, all told. So each witness is a row of a covering problem, with a share for each bin. */
#ifndef ALLOT_BLOCKING_H
#define ALLOT_BLOCKING_H

#include "knapsack/fractional_cover.h"
#include "solvers/search.h"

/* What an allocation may do with a sample and the bin above it. Samples are numbered through all workloads.
 */
typedef enum {
  RULED_OUT, /* It takes another sample. */
  BARE,      /* It may take the sample, but no step more. */
  OPEN,      /* It may take the sample, and go into the bin or not. */
  EXTENDED,  /* It takes the sample, and at least one step more. */
} Role;

/* What is kept beside each row of the cover. */
typedef struct {
  double total; /* What the witness earns. */
  int64_t need;
} Threat;

typedef struct {
  const allot_samples *samples;
  FractionalCover cover;
  LIST(Threat) threats;
  uint32_t *share_of; /* For each sample. NONE until a witness takes the bin above it. */
  Knapsack sack;
} Blocking;

void blocking_init(Blocking *blocking, Job *job, const allot_samples *samples);
/* No allocation that keeps to the roles blocks the known witnesses that earn `strong` or more with fewer
 * steps. Any number above the spare steps means that none can. */
int64_t blocking_steps(Blocking *blocking, const Role *roles, double strong);
/* Looks for witnesses that earn `strong` or more and that the shares just found leave within reach. Returns
 * true if it added any. */
bool blocking_find_witnesses(Blocking *blocking, double strong);
/* The open bin that the shares lean on most, or NONE if they lean on none. */
uint32_t blocking_main_bin(const Blocking *blocking, const Role *roles);

#endif
