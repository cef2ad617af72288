/* One workload's samples, and the fields that its shape derives from them. */
#ifndef ALLOT_POINTS_H
#define ALLOT_POINTS_H

#include "allot.h"

/* Utilities that differ by less than this share of their size differ only by a model's own rounding. */
#define MODEL_ROUNDING 1e-12

typedef struct {
  int64_t amount;
  double low, high; /* As recorded. The rest is derived. */
  double lower, upper;
  int64_t headroom; /* How many more steps may be handed out before the next sample. */
  bool dip;         /* It is worse than a smaller amount, and must not be handed out. */
  bool open;        /* The amounts between it and the next sample have no upper bound. */
  /* Private to concave.c and sloped.c. */
  union {
    size_t previous_corner; /* While the hull is built. */
    struct {
      double slope_after;  /* The steepest that a curve can leave this sample. */
      double slope_before; /* The flattest that it can arrive. */
    };
  };
} Point;

typedef struct {
  Point *points; /* By rising amount. */
  size_t count, allocated;
  int64_t *avoided; /* By rising amount. */
  size_t avoided_count;
  allot_shape declared;
  double declared_slope;        /* The most that one step adds, or INFINITY. */
  bool fresh;                   /* The derived fields, here and in the points, are up to date. */
  size_t dips;                  /* Those that contradict the shape, which the samples past a peak do not. */
  int64_t rises_to, falls_from; /* Private to peaked.c: the top starts between these. */
  const struct Shape *shape;    /* The one in force. */
  double slope; /* The one in force: INFINITY if none is declared, or the samples contradict it. */
} Curve;

/* These need a curve with samples, and an amount within them. */

static inline int64_t curve_min(const Curve *curve) {
  return curve->points[0].amount;
}

static inline int64_t curve_max(const Curve *curve) {
  return curve->points[curve->count - 1].amount;
}

/* The last sample at or below the amount. */
static inline const Point *curve_support(const Curve *curve, int64_t amount) {
  const Point *base = curve->points;
  for (size_t count = curve->count; count > 1; count -= count / 2)
    if (base[count / 2].amount <= amount) base += count / 2;
  return base;
}

#endif
