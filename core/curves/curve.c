#include "curves/curve.h"

static const Shape *const shapes[] = {
    [ALLOT_MONOTONE] = &monotone_shape,
    [ALLOT_CONCAVE] = &concave_shape,
};
_Static_assert(sizeof shapes / sizeof shapes[0] == ALLOT_SHAPE_COUNT, "each of ALLOT_SHAPES needs an entry");

static void measure_headroom(Curve *curve) {
  size_t avoided = 0;
  for (size_t j = 0; j < curve->count; j++) {
    Point *here = &curve->points[j];
    here->headroom = 0;
    /* The fall into a dip may begin anywhere in the bin before it. */
    if (j + 1 == curve->count || here->dip || here[1].dip) continue;
    int64_t end = here[1].amount;
    while (avoided < curve->avoided_count && curve->avoided[avoided] <= here->amount) avoided++;
    if (avoided < curve->avoided_count) end = least(end, curve->avoided[avoided]);
    here->headroom = end - 1 - here->amount;
  }
}

void curve_refresh(Curve *curve) {
  if (curve->fresh) return;
  curve->fresh = true;
  curve->shape = shapes[curve->declared];
  if (curve->count == 0) return;
  if (!curve->shape->tighten(curve)) {
    curve->shape = &monotone_shape;
    curve->shape->tighten(curve);
  }
  measure_headroom(curve);
}

const Point *curve_next(const Curve *curve, const Point *sample) {
  for (const Point *next = sample + 1; next < curve->points + curve->count; next++)
    if (!next->dip) return next;
  return NULL;
}
