/* One workload's samples over several resources, and the bounds that follow because more never hurts. */
#ifndef ALLOT_SURFACE_H
#define ALLOT_SURFACE_H

#include "resources/amount.h"

typedef struct {
  Amount amount;
  double low, high; /* As recorded. The rest is derived from the samples at or below it. */
  double best_low, best_high;
  double cap; /* Nothing at or below it earns more. */
  bool dip;   /* It is worse than a smaller amount, counts as worth that one, and must not be handed out. */
} Sample;

typedef struct {
  Amount amount;
  bool crash; /* No sample is at or below it. */
} Failure;

typedef struct {
  Amount amount;
  double upper; /* Infinite where no sample is at or above it. */
} Corner;

/* The lists outlive every job, so they grow by SURFACE_RESERVE. */
typedef struct {
  size_t resources;
  Amount min, max; /* As declared, where `min` may hold ALLOT_NO_LIMIT. */
  Amount lowest;   /* The min, or else the least that was tried. */
  LIST(Sample) samples;
  LIST(Failure) failures;
  LIST(Corner) corners;
  size_t samples_cut, failures_cut; /* How many of each the corners account for. */
  bool corners_hold;                /* False once something that they account for has changed. */
} Surface;

/* Gives the memory with space for `needed` elements. On failure it gives it back with `allocated` unchanged.
 */
void *surface_grow(void *memory, size_t *allocated, size_t needed, size_t size);
/* False if there is no memory. */
#define SURFACE_RESERVE(list, needed)                                                                        \
  ((list).at = surface_grow((list).at, &(list).allocated, needed, sizeof *(list).at),                        \
   (list).allocated >= (needed))

/* A failed copy must still be freed. */
bool surface_copy(const Surface *surface, Surface *copy);
void surface_free(Surface *surface);

allot_status surface_store(Surface *surface, Amount amount, double low, double high, bool may_replace);
allot_status surface_avoid(Surface *surface, Amount amount);

/* The sample that sets the lower bound at an amount, which is never a dip; or NULL. */
const Sample *surface_support(const Surface *surface, Amount amount);
/* The nearest sample that sets the upper bound, or NULL. */
const Sample *surface_ceiling(const Surface *surface, Amount amount);
double surface_lower(const Surface *surface, Amount amount);
double surface_upper(const Surface *surface, Amount amount);
bool surface_crashes(const Surface *surface, Amount amount);
/* The most that the rival could earn over an amount that has a support. */
double surface_regret(const Surface *surface, Amount amount, Amount rival);

/* Whether an amount keeps clear of dips and failures, and lies between samples. */
bool surface_is_safe(const Surface *surface, Amount amount);
/* The amount if it is safe, or else its support. */
Amount surface_hand_out(const Surface *surface, Amount amount);

#endif
