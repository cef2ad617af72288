/* The corners of a workload's upper bound: all that a witness needs to choose from. */
#ifndef ALLOT_CORNERS_H
#define ALLOT_CORNERS_H

#include "resources/surface.h"

/* Brings the corners up to date. False if there is no memory; it may then be called again. */
bool corners_refresh(Surface *surface);
/* Adds a group with what a witness may choose within `reach`, and gain over a workload that has `amount`. */
void corners_offer(Packing *packing, const Surface *surface, Amount amount, Amount reach);

#endif
