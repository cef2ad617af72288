/* A ramp is a stretch where a bound climbs at the curve's slope. A knapsack takes it as a flight of stairs.
 */
#ifndef ALLOT_RAMP_H
#define ALLOT_RAMP_H

#include "base/job.h"

#include <math.h>

/* A ramp is cut into at most so many stairs, so one with no more steps than this is taken exactly. */
enum { RAMP_STAIRS = 16 };

/* The steps that a rise takes at the slope, within a bin of that width. */
static inline int64_t ramp_steps(double rise, double slope, int64_t width) {
  return (int64_t)lesser(ceil(greater(rise, 0) / slope), (double)width);
}

static inline int64_t stair_width(int64_t steps) {
  return steps <= RAMP_STAIRS ? 1 : (steps + RAMP_STAIRS - 1) / RAMP_STAIRS;
}

#endif
