/* What one workload's samples say about its utility curve. */
#ifndef ALLOT_CURVE_H
#define ALLOT_CURVE_H

#include "allot.h"

/* The `room` of a sample that must not be handed out. */
#define DIP (-1)

typedef struct {
  int64_t amount;
  double low, high; /* As recorded. The rest is derived. */
  double lower, upper;
  int64_t room; /* How many more steps may be handed out before the next sample, or DIP. */
  /* Concave curves only: the steepest that one can leave this sample, and the flattest that it can arrive. */
  double slope_after, slope_before;
} Point;

typedef struct {
  Point *points; /* By rising amount. */
  size_t count, room;
  int64_t *avoided; /* By rising amount. */
  size_t avoided_count;
  size_t dips;
  bool declared_concave, concave;
  bool stale; /* The derived fields await curve_refresh. */
} Curve;

void curve_refresh(Curve *curve);

/* The rest need a fresh curve, and amounts within its samples. */

static inline int64_t curve_min(const Curve *curve) {
  return curve->points[0].amount;
}

static inline int64_t curve_max(const Curve *curve) {
  return curve->points[curve->count - 1].amount;
}

/* The last sample at or below the amount. */
const Point *curve_support(const Curve *curve, int64_t amount);
/* The next sample that is no dip, or NULL. */
const Point *curve_next(const Curve *curve, const Point *sample);
double curve_lower(const Curve *curve, int64_t amount);
double curve_upper(const Curve *curve, int64_t amount);
/* The most that the workload could gain at `rival` over `amount`. Some curve that fits attains it. */
double curve_regret(const Curve *curve, int64_t amount, int64_t rival);
/* The largest amount at or below this one that may be handed out. */
int64_t curve_hand_out(const Curve *curve, int64_t amount);

/* concave.c. Tightens the monotone bounds, or leaves them and returns false if no concave curve fits. */
bool concave_tighten(Curve *curve);
/* The bounds strictly between a sample and the next. */
double concave_lower(const Point *below, int64_t amount);
double concave_upper(const Point *below, int64_t amount);
/* The last step of that bin before the upper bound bends. */
int64_t concave_bend(const Point *below);
/* Where in that bin, its top included, the upper bound less the price of the steps is highest. */
int64_t concave_peak(const Point *below, double price);
double concave_regret(const Curve *curve, int64_t amount, int64_t rival);

#endif
