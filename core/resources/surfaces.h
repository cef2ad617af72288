/* The surfaces of all workloads, and the capacity that they share. */
#ifndef ALLOT_SURFACES_H
#define ALLOT_SURFACES_H

#include "resources/surface.h"

struct allot_surfaces {
  size_t count, resources;
  Amount capacity;
  Surface at[];
};

/* A workload's amount in an allocation of the public calls. */
static inline Amount surfaces_amount(const allot_surfaces *surfaces, const int64_t *allocation,
                                     size_t workload) {
  return amount_read(allocation + workload * surfaces->resources, surfaces->resources);
}

void surfaces_write(const allot_surfaces *surfaces, const Amount *amounts, int64_t *allocation);
/* Brings all corners up to date, and checks the allocation unless it is NULL. */
allot_status surfaces_prepare(allot_surfaces *surfaces, const int64_t *allocation);

#endif
