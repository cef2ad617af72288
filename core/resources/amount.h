/* An amount of several resources, in steps. Resources that are not in use are 0. */
#ifndef ALLOT_AMOUNT_H
#define ALLOT_AMOUNT_H

#include "resources/packing.h"

#include <string.h>

_Static_assert(MAX_RESOURCES == ALLOT_MAX_RESOURCES, "a parcel has a cost for each resource");

typedef struct {
  int64_t of[MAX_RESOURCES];
} Amount;

static inline Amount amount_read(const int64_t *steps, size_t resources) {
  Amount amount = {{0}};
  memcpy(amount.of, steps, resources * sizeof *steps);
  return amount;
}

static inline void amount_write(Amount amount, int64_t *steps, size_t resources) {
  memcpy(steps, amount.of, resources * sizeof *steps);
}

/* Whether `a` is at or below `b` in every resource. */
static inline bool amount_within(Amount a, Amount b) {
  int64_t signs = 0;
  for (size_t r = 0; r < MAX_RESOURCES; r++) signs |= b.of[r] - a.of[r];
  return signs >= 0;
}

static inline bool amount_equal(Amount a, Amount b) {
  return memcmp(a.of, b.of, sizeof a.of) == 0;
}

/* The least amount that is at or above both. */
static inline Amount amount_join(Amount a, Amount b) {
  for (size_t r = 0; r < MAX_RESOURCES; r++)
    if (b.of[r] > a.of[r]) a.of[r] = b.of[r];
  return a;
}

static inline Amount amount_plus(Amount a, Amount b) {
  for (size_t r = 0; r < MAX_RESOURCES; r++) a.of[r] += b.of[r];
  return a;
}

static inline Amount amount_minus(Amount a, Amount b) {
  for (size_t r = 0; r < MAX_RESOURCES; r++) a.of[r] -= b.of[r];
  return a;
}

/* The sum of an amount's shares of a whole, which makes the resources comparable. */
static inline double amount_size(Amount amount, Amount whole) {
  double size = 0;
  for (size_t r = 0; r < MAX_RESOURCES; r++) size += (double)amount.of[r] / greater((double)whole.of[r], 1);
  return size;
}

static inline void packing_offer(Packing *packing, Amount cost, double gain) {
  Parcel parcel = {.gain = gain};
  amount_write(cost, parcel.cost, MAX_RESOURCES);
  packing_add(packing, parcel);
}

/* What a solved packing chose for a group. */
static inline Amount packing_choice(const Packing *packing, size_t group) {
  return amount_read(packing->parcels.at[packing->choices.at[group]].cost, MAX_RESOURCES);
}

#endif
