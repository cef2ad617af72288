/* Holds draws to a declared slope. */
#include "estimate/model.h"

#include <math.h>

/* Answers contradict a slope when it cannot join two levels, even so many standard errors nearer each. */
#define CONTRADICTING_ERRORS 3.5

bool fits_declared_slope(const Model *model, const Sketch *sketch) {
  if (model->bounded || model->most_noise == 0) return true; /* The samples have been tested already. */
  double reachable = INFINITY;
  for (size_t j = 0; j < model->level_count; j++) {
    double centre = utility_of(model, model->levels[j].centre);
    double margin = CONTRADICTING_ERRORS * sqrt(sketch->variances[j]) + MODEL_ROUNDING * fabs(centre);
    if (j > 0) reachable += model->declared_slope * bin_width(model, j - 1);
    if (centre - margin > reachable) return false;
    reachable = lesser(reachable, centre + margin);
  }
  return true;
}

/* Both of these take the mean of two curves that keep to the slope: the highest one below the given curve,
 * and the lowest one above it. Where the given curve keeps to the slope, all three are the same. */

void limit_levels(const Model *model, Sketch *sketch, double *utilities) {
  if (model->slope == INFINITY) return;
  double *below = sketch->slopes;
  below[0] = utilities[0];
  for (size_t j = 1; j < model->level_count; j++)
    below[j] = lesser(utilities[j], below[j - 1] + model->slope * bin_width(model, j - 1));
  double above = -INFINITY;
  for (size_t j = model->level_count; j-- > 0;) {
    above = greater(above, utilities[j]);
    utilities[j] = (below[j] + above) / 2;
    if (j > 0) above -= model->slope * bin_width(model, j - 1);
  }
}

static double climb(const Model *model, size_t from, size_t to) {
  return model->slope * (double)(model->knots[to].amount - model->knots[from].amount);
}

/* The knots are first brought within reach of the bin's ends, so that those stay as they are. */
static void limit_bin(const Model *model, Sketch *sketch, size_t low, size_t high, double *utilities) {
  double *below = sketch->slopes;
  below[low] = utilities[low];
  for (size_t k = low + 1; k < high; k++) {
    utilities[k] =
        clamp(utilities[k], utilities[high] - climb(model, k, high), utilities[low] + climb(model, low, k));
    below[k] = lesser(utilities[k], below[k - 1] + climb(model, k - 1, k));
  }
  double above = utilities[high];
  for (size_t k = high - 1; k > low; k--) {
    above = greater(utilities[k], above - climb(model, k, k + 1));
    utilities[k] = (below[k] + above) / 2;
  }
}

void limit_knots(const Model *model, Sketch *sketch, double *utilities) {
  if (model->slope == INFINITY) return;
  const Level *last = &model->levels[model->level_count - 1];
  for (const Level *level = model->levels; level < last; level++)
    limit_bin(model, sketch, level->knot, level[1].knot, utilities);
  for (size_t k = last->knot + 1; k < model->knot_count; k++)
    utilities[k] = lesser(utilities[k], utilities[k - 1] + climb(model, k - 1, k));
}
