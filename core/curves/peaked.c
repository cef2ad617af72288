/* The peaked shape: the utility rises strictly to a top, which may be flat, and then never rises again.
 *
 * A sample is surely before the top if a later one is better, and surely past its start if an earlier one is
 * as good. With samples worth 1, 4, 6, 5 and 2, those are the first two and the last two. The bins among
 * the former are bounded as on a rising curve, and those among the latter as on a falling one. The two bins
 * beside the 6 are open: they may hide a peak of any height. Noise leaves more samples, and bins, in doubt.
 *
 * The solvers need finite gains, so here an open bin counts as no higher than its ends. The public calls
 * answer INFINITY wherever that would show. */
#include "curves/shape.h"

#include <math.h>

/* The first sample that an earlier one is as good as, or the count. */
static size_t find_fall(const Curve *curve) {
  double best_low = -INFINITY;
  size_t j = 0;
  for (; j < curve->count && curve->points[j].high > best_low; j++)
    best_low = greater(best_low, curve->points[j].low);
  return j;
}

/* The first sample, before the fall, that neither it nor any later one is surely bettered. */
static size_t find_summit(const Curve *curve, size_t fall) {
  double best_low = -INFINITY;
  size_t j = fall;
  for (; j > 0 && curve->points[j - 1].high >= best_low; j--)
    best_low = greater(best_low, curve->points[j - 1].low);
  return j;
}

static bool rises_after(const Curve *curve, size_t fall) {
  double least_high = INFINITY;
  for (size_t j = fall; j < curve->count; j++) {
    const Point *here = &curve->points[j];
    if (here->low - least_high > MODEL_ROUNDING * fabs(here->low)) return true;
    least_high = lesser(least_high, here->high);
  }
  return false;
}

/* A sample is at least as good as the worse of any two on either side of it. */
static void raise_lowers(Curve *curve) {
  double best_low = -INFINITY;
  for (size_t j = 0; j < curve->count; j++) {
    best_low = greater(best_low, curve->points[j].low);
    curve->points[j].lower = best_low;
  }
  best_low = -INFINITY;
  for (size_t j = curve->count; j-- > 0;) {
    best_low = greater(best_low, curve->points[j].low);
    curve->points[j].lower = lesser(curve->points[j].lower, best_low);
  }
}

static bool peaked_tighten(Curve *curve) {
  size_t fall = find_fall(curve);
  if (rises_after(curve, fall)) return false;
  size_t summit = find_summit(curve, fall);
  Point *points = curve->points;
  raise_lowers(curve);
  for (size_t j = 0; j < curve->count; j++) {
    points[j].upper = greater(points[j].high, points[j].lower);
    if (j > fall) points[j].upper = lesser(points[j].upper, points[j - 1].upper);
    points[j].dip = j >= fall;
    bool has_inside = j + 1 < curve->count && points[j + 1].amount > points[j].amount + 1;
    points[j].open = has_inside && j + 1 >= summit && j < fall;
  }
  for (size_t j = summit; j > 0; j--) points[j - 1].upper = lesser(points[j - 1].upper, points[j].upper);
  curve->dips = 0;
  curve->rises_to = summit > 0 ? points[summit - 1].amount + 1 : curve_min(curve);
  curve->falls_from = fall < curve->count ? points[fall].amount - 1 : curve_max(curve);
  return true;
}

static double peaked_lower(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  return below->amount == amount ? below->lower : lesser(below->lower, below[1].lower);
}

static double peaked_upper(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  return below->amount == amount ? below->upper : greater(below->upper, below[1].upper);
}

/* A rival gains nothing by going further downhill than the allocation. */
static double peaked_regret(const Curve *curve, int64_t amount, int64_t rival) {
  if (rival == amount) return 0;
  double gain = peaked_upper(curve, rival) - peaked_lower(curve, amount);
  bool is_downhill = rival < amount ? amount <= curve->rises_to : amount >= curve->falls_from;
  return is_downhill ? lesser(gain, 0) : gain;
}

/* The gain changes only at a sample or the allocation, and one step past either. */
static int64_t next_change(const Curve *curve, int64_t amount, int64_t rival) {
  const Point *below = curve_support(curve, rival);
  if (rival == below->amount || rival == amount) return rival + 1;
  return rival < amount ? least(amount, below[1].amount) : below[1].amount;
}

static void peaked_add_choices(Knapsack *sack, const Curve *curve, int64_t amount, int64_t reach) {
  double best_gain = -INFINITY;
  for (int64_t rival = curve_min(curve); rival <= reach; rival = next_change(curve, amount, rival)) {
    double gain = peaked_regret(curve, amount, rival);
    if (gain <= best_gain) continue;
    knapsack_add_item(sack, rival, gain);
    best_gain = gain;
  }
}

static int64_t peaked_bin_peak(const Point *below, double price) {
  return monotone_shape.bin_peak(below, price);
}

static int64_t peaked_hand_out(const Curve *curve, int64_t amount) {
  return monotone_shape.hand_out(curve, amount);
}

const Shape peaked_shape = {
    .id = ALLOT_PEAKED,
    .divisible = false,
    .regret_work = 8,
    .tighten = peaked_tighten,
    .lower = peaked_lower,
    .upper = peaked_upper,
    .regret = peaked_regret,
    .add_choices = peaked_add_choices,
    .bin_peak = peaked_bin_peak,
    .hand_out = peaked_hand_out,
};
