#include "curves/curve.h"

#include <math.h>

static const Shape *const shapes[] = {
    [ALLOT_MONOTONE] = &monotone_shape,
    [ALLOT_CONCAVE] = &concave_shape,
    [ALLOT_PEAKED] = &peaked_shape,
};
_Static_assert(sizeof shapes / sizeof shapes[0] == ALLOT_SHAPE_COUNT, "each of ALLOT_SHAPES needs an entry");

static void measure_headroom(Curve *curve) {
  size_t avoided = 0;
  for (size_t j = 0; j < curve->count; j++) {
    Point *here = &curve->points[j];
    here->headroom = 0;
    /* The fall into a dip may begin anywhere in the bin before it. */
    if (j + 1 == curve->count || here->dip || here[1].dip || here->open) continue;
    int64_t end = here[1].amount;
    while (avoided < curve->avoided_count && curve->avoided[avoided] <= here->amount) avoided++;
    if (avoided < curve->avoided_count) end = least(end, curve->avoided[avoided]);
    here->headroom = end - 1 - here->amount;
  }
}

/* Whether every sample is within reach of all those below it. */
static bool keeps_declared_slope(const Curve *curve) {
  if (curve->declared_slope == INFINITY) return true;
  double reachable = curve->points[0].high, size = fabs(reachable);
  for (const Point *here = curve->points + 1; here < curve->points + curve->count; here++) {
    reachable += curve->declared_slope * (double)(here->amount - here[-1].amount);
    size = greater(size, fabs(here->low));
    if (here->low - reachable > MODEL_ROUNDING * size) return false;
    reachable = lesser(reachable, here->high);
  }
  return true;
}

void curve_refresh(Curve *curve) {
  if (curve->fresh) return;
  curve->fresh = true;
  curve->shape = shapes[curve->declared];
  curve->slope = curve->declared_slope;
  if (curve->count == 0) return;
  for (size_t j = 0; j < curve->count; j++) curve->points[j].open = false;
  if (!keeps_declared_slope(curve)) curve->slope = INFINITY;
  if (!curve->shape->tighten(curve)) {
    curve->shape = &monotone_shape;
    curve->shape->tighten(curve);
  }
  if (curve->shape == &monotone_shape && curve->slope < INFINITY) {
    if (sloped_shape.tighten(curve))
      curve->shape = &sloped_shape;
    else
      curve->slope = INFINITY;
  }
  measure_headroom(curve);
}

const Point *curve_next(const Curve *curve, const Point *sample) {
  for (const Point *next = sample + 1; next < curve->points + curve->count; next++)
    if (!next->dip) return next;
  return NULL;
}
