/* What one workload's samples say about its utility curve, whatever its shape. */
#ifndef ALLOT_CURVE_H
#define ALLOT_CURVE_H

#include "curves/shape.h"

/* Settles which shape is in force, and brings the derived fields up to date. */
void curve_refresh(Curve *curve);

/* The rest need a fresh curve. */

/* The next sample that is no dip, or NULL. */
const Point *curve_next(const Curve *curve, const Point *sample);

/* Whether the amount lies inside a bin that has no upper bound. */
static inline bool curve_is_open_at(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  return below->open && below->amount < amount;
}

/* shape.h describes these. */

static inline double curve_lower(const Curve *curve, int64_t amount) {
  return curve->shape->lower(curve, amount);
}

static inline double curve_upper(const Curve *curve, int64_t amount) {
  return curve->shape->upper(curve, amount);
}

static inline double curve_regret(const Curve *curve, int64_t amount, int64_t rival) {
  return curve->shape->regret(curve, amount, rival);
}

static inline int64_t curve_hand_out(const Curve *curve, int64_t amount) {
  return curve->shape->hand_out(curve, amount);
}

#endif
