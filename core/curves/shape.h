/* A shape is what may be assumed of a curve between its samples. All that depends on it is in this table.
 * To add one, name it in ALLOT_SHAPES, fill in a Shape in a file of its own, and list that in curve.c. */
#ifndef ALLOT_SHAPE_H
#define ALLOT_SHAPE_H

#include "curves/points.h"
#include "curves/ramp.h"
#include "knapsack/knapsack.h"

typedef struct Shape {
  allot_shape id;
  /* Both bounds are concave, so a knapsack may stop between two items. Otherwise they are staircases. */
  bool divisible;
  /* Its bounds are no staircases, but climb at the curve's slope. Its choices are then a staircase above the
   * gain, or in a divisible group points whose hull is above it. See solvers/ramps.c. */
  bool ramps;
  uint64_t regret_work; /* What one call of `regret` counts as. */

  /* Derives each sample's `lower`, `upper` and `dip`. Returns false if the samples contradict the shape. */
  bool (*tighten)(Curve *curve);

  /* The rest need a curve that this shape has tightened, and amounts within its samples. */

  /* The bounds on the utility at an amount. */
  double (*lower)(const Curve *curve, int64_t amount);
  double (*upper)(const Curve *curve, int64_t amount);
  /* The most that the workload could gain at `rival` over `amount`. Some curve that fits attains it. */
  double (*regret)(const Curve *curve, int64_t amount, int64_t rival);
  /* Adds the witness's items to the knapsack's last group: rivals up to `reach`, and their gains over
   * `amount`. */
  void (*add_choices)(Knapsack *sack, const Curve *curve, int64_t amount, int64_t reach);
  /* Where in the bin above a sample, its top included, the upper bound less the price of the steps is
   * highest. */
  int64_t (*bin_peak)(const Point *below, double price);
  /* The largest amount at or below this one that may be handed out. */
  int64_t (*hand_out)(const Curve *curve, int64_t amount);
} Shape;

/* No samples contradict this one, so it takes over from a shape that they do. */
extern const Shape monotone_shape;
extern const Shape concave_shape;
extern const Shape peaked_shape;
/* Stands in for the monotone shape while a slope is in force. */
extern const Shape sloped_shape;

/* Narrows the monotone bounds of samples without dips to what the slope in force allows. */
void tighten_to_slope(Curve *curve);

/* Its bounds change only at samples, which the proofs of the exact solvers need. */
static inline bool is_staircase(const Curve *curve) {
  return !curve->shape->divisible && !curve->shape->ramps;
}

/* More never hurts, so a rival that takes no more than the allocation gains nothing over it. */
static inline double cap_gain(double gain, int64_t amount, int64_t rival) {
  return rival > amount ? gain : lesser(gain, 0);
}

#endif
