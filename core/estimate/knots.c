/* The amounts at which a draw holds a utility: the measured ones, and a few in each bin. */
#include "estimate/model.h"

#include <stdlib.h>

enum {
  MOST_PIECES = 8,   /* Into which a bin is cut. */
  FEWEST_PIECES = 2, /* When there are many bins. */
  USUAL_KNOTS = 64,  /* Bins get fewer pieces so that a workload has about this many. */
  /* A wide bin may do all its rising at once, as a cache earns most of its hits from its first few entries.
   * So its knots start as close as the bin below it is wide, and each is this many times further out. */
  GRADING = 3,
};

typedef LIST(int64_t) Amounts;

static int compare_amounts(const void *left, const void *right) {
  return COMPARE(*(const int64_t *)left, *(const int64_t *)right);
}

static Amounts list_amounts(Job *job, const Curve *curve, int64_t reach) {
  Amounts amounts = {0};
  int64_t pieces = least(MOST_PIECES, FEWEST_PIECES + USUAL_KNOTS / (int64_t)curve->count);
  for (size_t j = 0; j + 1 < curve->count; j++) {
    int64_t low = curve->points[j].amount;
    int64_t high = curve->points[j + 1].amount;
    *APPEND(job, amounts) = high;
    int64_t width = least(high, reach) - low;
    if (width <= 0) continue;
    for (int64_t k = 1; k <= pieces; k++) *APPEND(job, amounts) = low + width * k / pieces;
    int64_t nearest = j == 0 ? 1 : low - curve->points[j - 1].amount;
    for (int64_t offset = nearest; offset < width / pieces; offset *= GRADING)
      *APPEND(job, amounts) = low + offset;
  }
  *APPEND(job, amounts) = curve_min(curve);
  for (size_t k = 0; k < curve->avoided_count; k++) {
    int64_t avoided = curve->avoided[k];
    if (avoided > curve_min(curve) && avoided < curve_max(curve)) *APPEND(job, amounts) = avoided;
  }
  qsort(amounts.at, amounts.count, sizeof *amounts.at, compare_amounts);
  return amounts;
}

void forget_covariances(Model *model) {
  for (size_t k = 0; k < model->knot_count; k++) {
    free(model->knots[k].covariances);
    model->knots[k].covariances = NULL;
  }
}

void place_knots(Job *job, Model *model, const Curve *curve, int64_t reach) {
  Amounts amounts = list_amounts(job, curve, reach);
  forget_covariances(model);
  model->knots = model_replace(job, model->knots, amounts.count, sizeof *model->knots);
  model->knot_count = 0;
  for (size_t k = 0; k < amounts.count; k++) {
    if (k > 0 && amounts.at[k] == amounts.at[k - 1]) continue;
    model->knots[model->knot_count++] = (Knot){.amount = amounts.at[k], .usable = amounts.at[k] <= reach};
  }
  /* The minimum stays usable, since a workload must get something. */
  for (size_t k = 0; k < curve->avoided_count; k++) {
    int64_t avoided = curve->avoided[k];
    if (avoided > curve_min(curve) && avoided <= curve_max(curve))
      model->knots[knot_below(model, avoided)].usable = false;
  }
  for (size_t j = 0; j < model->level_count; j++)
    model->levels[j].knot = knot_below(model, model->levels[j].amount);
  for (size_t j = 0; j < model->failure_count; j++)
    model->failures[j].knot = knot_below(model, model->failures[j].amount);
}

size_t knot_below(const Model *model, int64_t amount) {
  size_t below = 0, above = model->knot_count;
  while (above - below > 1) {
    size_t middle = below + (above - below) / 2;
    if (model->knots[middle].amount <= amount)
      below = middle;
    else
      above = middle;
  }
  return below;
}

double utility_at(const Model *model, const double *utilities, int64_t amount) {
  size_t k = knot_below(model, amount);
  const Knot *below = &model->knots[k];
  if (below->amount == amount) return utilities[k];
  double along = (double)(amount - below->amount) / (double)(below[1].amount - below->amount);
  return utilities[k] + along * (utilities[k + 1] - utilities[k]);
}
