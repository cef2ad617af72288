/* The monotone shape: more never hurts. In the bin between two samples, the utility is at least that of the
 * sample below, and at most that of the sample above. A sample that says otherwise is a dip. */
#include "curves/shape.h"

#include <math.h>

static bool is_dip(double best, double high) {
  return best - high > MODEL_ROUNDING * fabs(best);
}

static bool monotone_tighten(Curve *curve) {
  double best_low = curve->points[0].low, best_high = curve->points[0].high;
  curve->dips = 0;
  for (size_t j = 0; j < curve->count; j++) {
    Point *here = &curve->points[j];
    here->dip = is_dip(best_low, here->high);
    if (here->dip) curve->dips++;
    best_low = greater(best_low, here->low);
    best_high = greater(best_high, here->high);
    here->lower = best_low;
    /* A dip's own upper end would squeeze the bounds of the better samples below it. */
    here->upper = here->dip ? best_high : greater(here->high, best_low);
  }
  for (size_t j = curve->count - 1; j > 0; j--)
    curve->points[j - 1].upper = lesser(curve->points[j - 1].upper, curve->points[j].upper);
  return true;
}

static double monotone_lower(const Curve *curve, int64_t amount) {
  return curve_support(curve, amount)->lower;
}

static double monotone_upper(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  return below->amount == amount ? below->upper : below[1].upper;
}

static double monotone_regret(const Curve *curve, int64_t amount, int64_t rival) {
  return cap_gain(monotone_upper(curve, rival) - monotone_lower(curve, amount), amount, rival);
}

/* One item for each sample's utility, at the least amount that could earn it. With samples worth 3 at 10
 * and 8 at 20, the curve may jump to 8 at once, so a witness claims 8 for 11 steps. If the allocation is 14,
 * the jump is only a gain when it comes after 14, so the witness needs 15. */
static void monotone_add_choices(Knapsack *sack, const Curve *curve, int64_t amount, int64_t reach) {
  const Point *own = curve_support(curve, amount);
  for (const Point *top = curve->points; top < curve->points + curve->count; top++) {
    int64_t cost = top->amount;
    if (top == own + 1)
      cost = amount + 1;
    else if (top > curve->points)
      cost = top[-1].amount + 1;
    if (cost > reach) break;
    knapsack_add_item(sack, cost, cap_gain(top->upper - own->lower, amount, cost));
  }
}

/* The upper bound is level across a bin, so the first step is the cheapest way to it. */
static int64_t monotone_bin_peak(const Point *below, double price) {
  (void)price;
  return below->amount + 1;
}

static int64_t monotone_hand_out(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  while (below->dip) below--;
  return least(amount, below->amount + below->headroom);
}

const Shape monotone_shape = {
    .id = ALLOT_MONOTONE,
    .divisible = false,
    .regret_work = 6,
    .tighten = monotone_tighten,
    .lower = monotone_lower,
    .upper = monotone_upper,
    .regret = monotone_regret,
    .add_choices = monotone_add_choices,
    .bin_peak = monotone_bin_peak,
    .hand_out = monotone_hand_out,
};
