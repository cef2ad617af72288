/* The concave shape: more never hurts, and each step adds no more than the one before.
 *
 * Such a curve lies above the chord between two samples, and below that chord's extension beyond them.
 * With samples worth 0 at 0, 6 at 10 and 8 at 20, the utility at 12 is at least 6.4, on the second chord.
 * It is at most 7.2, on the first chord extended.
 *
 * Once a curve is tightened, these hold, and debug builds assert them:
 *   1. No sample is a dip.
 *   2. The samples' `lower` values rise and are concave, up to rounding.
 *   3. At each sample, `lower` is at most `upper`.
 *   4. No `slope_after` or `slope_before` is negative.
 * Within a bin, the upper bound is the lesser of two lines: one leaves the sample below at its `slope_after`,
 * and one arrives at the sample above at its `slope_before`. So it bends at most once. */
#include "curves/shape.h"

#include <assert.h>
#include <float.h>
#include <math.h>

/* The share of the gap between the bounds that counts toward a bin's peak. It only breaks ties. */
#define DOUBT_WEIGHT 1e-6

/* Counts of work: one call of concave_regret, and finding one of the witness's items. */
enum { REGRET_WORK = 24, CHOICE_WORK = 16 };

typedef enum { LEFT = -1, RIGHT = 1 } Side;

static double slope_to(const Point *from, int64_t amount, double utility) {
  return (utility - from->lower) / (double)(amount - from->amount);
}

/* Raises `lower` to the concave hull. */
static void raise_to_hull(Curve *curve) {
  Point *points = curve->points;
  for (size_t j = 1; j < curve->count; j++) {
    const Point *corner = &points[j - 1];
    while (corner > points) {
      const Point *before = &points[corner->previous_corner];
      double slope_in = slope_to(before, corner->amount, corner->lower);
      double slope_out = slope_to(corner, points[j].amount, points[j].lower);
      if (slope_in > slope_out) break;
      corner = before;
    }
    points[j].previous_corner = (size_t)(corner - points);
  }
  Point *corner = &points[curve->count - 1];
  while (corner > points) {
    Point *before = &points[corner->previous_corner];
    double slope = slope_to(before, corner->amount, corner->lower);
    for (Point *between = before + 1; between < corner; between++)
      between->lower = before->lower + slope * (double)(between->amount - before->amount);
    corner = before;
  }
}

/* Where a line from (amount, utility) touches the lower bound, among `count` samples to one side of it. */
static const Point *tangent(const Point *first, size_t count, int64_t amount, double utility, Side side) {
  double sign = (double)side;
  while (count > 1) {
    const Point *middle = first + count / 2;
    bool further = sign * slope_to(middle, amount, utility) > sign * slope_to(middle - 1, amount, utility);
    if (further) {
      first = middle;
      count -= count / 2;
    } else {
      count /= 2;
    }
  }
  return first;
}

/* A short chord that is extended far magnifies its rounding, so it leans to the safe side. */
static double chord_slope(const Point *far, const Point *near) {
  double rounding = 2 * DBL_EPSILON * (fabs(far->lower) + fabs(near->upper));
  return greater(0, slope_to(far, near->amount, near->upper + rounding));
}

/* Lowers `upper` to the extended chords, first those from the left and then those from the right. */
static void extend_chords(Curve *curve) {
  Point *points = curve->points;
  size_t last = curve->count - 1;
  points[0].slope_after = curve->slope;
  for (size_t j = 1; j <= last; j++) {
    Point *here = &points[j];
    double extended = here[-1].upper + here[-1].slope_after * (double)(here->amount - here[-1].amount);
    here->upper = greater(here->lower, lesser(here->upper, extended));
    here->slope_after =
        lesser(curve->slope, chord_slope(tangent(points, j, here->amount, here->upper, LEFT), here));
  }
  points[last].slope_before = 0;
  for (size_t j = last; j-- > 0;) {
    Point *here = &points[j];
    double extended = here[1].upper - here[1].slope_before * (double)(here[1].amount - here->amount);
    here->upper = greater(here->lower, lesser(here->upper, extended));
    here->slope_before = chord_slope(tangent(here + 1, last - j, here->amount, here->upper, RIGHT), here);
  }
}

/* The bounds in the bin above a sample. */

static double bin_lower(const Point *below, int64_t amount) {
  return below->lower + slope_to(below, below[1].amount, below[1].lower) * (double)(amount - below->amount);
}

static double bin_upper(const Point *below, int64_t amount) {
  double from_left = below->upper + below->slope_after * (double)(amount - below->amount);
  double from_right = below[1].upper - below[1].slope_before * (double)(below[1].amount - amount);
  return greater(bin_lower(below, amount), lesser(from_left, from_right));
}

/* The last step of the bin before its upper bound bends. */
static int64_t bin_bend(const Point *below) {
  double width = (double)(below[1].amount - below->amount);
  double closing = below->slope_after - below[1].slope_before;
  double apart = below[1].upper - below[1].slope_before * width - below->upper;
  bool lines_cross = closing > 0 && apart > 0;
  if (!lines_cross) return below->amount;
  return below->amount + (int64_t)lesser(apart / closing, width - 1);
}

static void assert_invariants(const Curve *curve, double rounding) {
#ifdef NDEBUG
  (void)curve;
  (void)rounding;
#else
  double slack = rounding + DBL_MIN; /* The slopes between tiny utilities underflow. */
  for (size_t j = 0; j < curve->count; j++) {
    const Point *here = &curve->points[j];
    assert(!here->dip);
    assert(here->lower <= here->upper);
    assert(here->slope_after >= 0 && here->slope_before >= 0);
    if (j == 0) continue;
    assert(here[-1].lower <= here->lower + slack);
    if (j + 1 == curve->count) continue;
    const Point chord[] = {here[-1], here[1]};
    assert(bin_lower(chord, here->amount) <= here->lower + slack);
  }
#endif
}

/* The samples contradict the shape if one is a dip, or lies below the chord between two others. */
static bool concave_tighten(Curve *curve) {
  monotone_shape.tighten(curve);
  if (curve->dips > 0) return false;
  tighten_to_slope(curve);
  const Point *points = curve->points;
  double rounding = MODEL_ROUNDING * (fabs(points[0].lower) + fabs(points[curve->count - 1].lower));
  raise_to_hull(curve);
  for (size_t j = 0; j < curve->count; j++)
    if (points[j].lower > points[j].upper + rounding) return false;
  extend_chords(curve);
  assert_invariants(curve, rounding);
  return true;
}

static double concave_lower(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  return below->amount == amount ? below->lower : bin_lower(below, amount);
}

static double concave_upper(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  return below->amount == amount ? below->upper : bin_upper(below, amount);
}

/* The worst curve is the lowest concave one that reaches the upper bound at the rival amount. It follows the
 * lower bound, except along the tangent from there. */
static double concave_regret(const Curve *curve, int64_t amount, int64_t rival) {
  if (amount == rival) return 0;
  double peak = concave_upper(curve, rival);
  double utility = concave_lower(curve, amount);
  const Point *below = curve_support(curve, rival);
  size_t place = (size_t)(below - curve->points);
  const Point *touch = NULL;
  bool on_tangent = false;
  if (amount < rival) {
    size_t count_left = below->amount < rival ? place + 1 : place;
    touch = tangent(curve->points, count_left, rival, peak, LEFT);
    on_tangent = amount > touch->amount;
  } else {
    touch = tangent(below + 1, curve->count - place - 1, rival, peak, RIGHT);
    on_tangent = amount < touch->amount;
  }
  if (on_tangent) utility = greater(utility, peak + slope_to(touch, rival, peak) * (double)(amount - rival));
  if (rival > amount) utility = greater(utility, peak - curve->slope * (double)(rival - amount));
  return cap_gain(peak - utility, amount, rival);
}

/* The first amount whose upper bound reaches the utility, which that of `last` does. */
static int64_t first_reaching(const Curve *curve, double utility, int64_t last) {
  int64_t first = curve_min(curve);
  while (first < last) {
    int64_t middle = first + (last - first) / 2;
    if (concave_upper(curve, middle) < utility)
      first = middle + 1;
    else
      last = middle;
  }
  return first;
}

/* The gain is piecewise linear in the rival amount, so the steps on both sides of its bends span its hull. */
static void concave_add_choices(Knapsack *sack, const Curve *curve, int64_t amount, int64_t reach) {
  double sure = concave_lower(curve, amount);
  int64_t break_even = first_reaching(curve, sure, amount);
  int64_t rival = curve_min(curve);
  for (;;) {
    knapsack_add_item(sack, rival, cap_gain(concave_upper(curve, rival) - sure, amount, rival));
    if (rival == reach) return;
    const Point *below = curve_support(curve, rival);
    const int64_t bends[] = {below->amount, bin_bend(below), below[1].amount - 1, break_even - 1, amount};
    int64_t next = reach;
    for (size_t k = 0; k < sizeof bends / sizeof *bends; k++) {
      if (bends[k] == rival) next = rival + 1;
      if (bends[k] > rival) next = least(next, bends[k]);
    }
    rival = next;
    sack->job->work += CHOICE_WORK;
  }
}

static int64_t concave_bin_peak(const Point *below, double price) {
  int64_t bend = bin_bend(below);
  int64_t top = below[1].amount;
  const int64_t corners[] = {below->amount + 1, bend, bend + 1, top - 1};
  int64_t peak = top;
  double best = below[1].upper;
  for (size_t k = 0; k < sizeof corners / sizeof *corners; k++) {
    if (corners[k] <= below->amount || corners[k] >= top) continue;
    /* The price is often the very slope of a chord, and such a tie goes to the less certain end. */
    double upper = bin_upper(below, corners[k]);
    double doubt = upper - bin_lower(below, corners[k]);
    double net = upper + price * (double)(top - corners[k]) + DOUBT_WEIGHT * doubt;
    if (net > best) {
      peak = corners[k];
      best = net;
    }
  }
  return peak;
}

/* The chord vouches for every amount in a bin, so only the avoided amounts themselves are passed over. */
static int64_t concave_hand_out(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  for (size_t k = curve->avoided_count; k > 0; k--)
    if (curve->avoided[k - 1] == amount && amount > below->amount) amount--;
  return amount;
}

const Shape concave_shape = {
    .id = ALLOT_CONCAVE,
    .divisible = true,
    .regret_work = REGRET_WORK,
    .tighten = concave_tighten,
    .lower = concave_lower,
    .upper = concave_upper,
    .regret = concave_regret,
    .add_choices = concave_add_choices,
    .bin_peak = concave_bin_peak,
    .hand_out = concave_hand_out,
};
