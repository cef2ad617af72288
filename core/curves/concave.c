/* The bounds on a curve that is declared concave: chords below it, and extended chords above it. */
#include "base/job.h"
#include "curves/curve.h"

#include <float.h>
#include <math.h>

static double slope_to(const Point *from, int64_t amount, double utility) {
  return (utility - from->lower) / (double)(amount - from->amount);
}

/* Raises `lower` to the concave hull. Meanwhile `room` links each corner to the one before. */
static void raise_to_hull(Curve *curve) {
  Point *points = curve->points;
  for (size_t j = 1; j < curve->count; j++) {
    const Point *corner = &points[j - 1];
    while (corner > points && slope_to(&points[corner->room], corner->amount, corner->lower) <=
                                  slope_to(corner, points[j].amount, points[j].lower))
      corner = &points[corner->room];
    points[j].room = corner - points;
  }
  for (Point *corner = &points[curve->count - 1]; corner > points;) {
    Point *before = &points[corner->room];
    double slope = slope_to(before, corner->amount, corner->lower);
    for (Point *between = before + 1; between < corner; between++)
      between->lower = before->lower + slope * (double)(between->amount - before->amount);
    corner = before;
  }
  for (size_t j = 0; j < curve->count; j++) points[j].room = 0;
}

/* Where a line from (amount, utility) touches the lower bound, among `count` samples to one side of it.
 * `side` is -1 for samples to the left and 1 for samples to the right. */
static const Point *tangent(const Point *first, size_t count, int64_t amount, double utility, double side) {
  while (count > 1) {
    const Point *middle = first + count / 2;
    bool further = side * slope_to(middle, amount, utility) > side * slope_to(middle - 1, amount, utility);
    first = further ? middle : first;
    count = further ? count - count / 2 : count / 2;
  }
  return first;
}

/* A short chord that is extended far magnifies its rounding, so it leans to the safe side. */
static double chord_slope(const Point *far, const Point *near) {
  double rounding = 2 * DBL_EPSILON * (fabs(far->lower) + fabs(near->upper));
  return greater(0, slope_to(far, near->amount, near->upper + rounding));
}

static void extend_chords(Curve *curve) {
  Point *points = curve->points;
  size_t last = curve->count - 1;
  points[0].slope_after = INFINITY;
  for (size_t j = 1; j <= last; j++) {
    Point *here = &points[j];
    double reach = here[-1].upper + here[-1].slope_after * (double)(here->amount - here[-1].amount);
    here->upper = greater(here->lower, lesser(here->upper, reach));
    here->slope_after = chord_slope(tangent(points, j, here->amount, here->upper, -1), here);
  }
  points[last].slope_before = 0;
  for (size_t j = last; j-- > 0;) {
    Point *here = &points[j];
    double reach = here[1].upper - here[1].slope_before * (double)(here[1].amount - here->amount);
    here->upper = greater(here->lower, lesser(here->upper, reach));
    here->slope_before = chord_slope(tangent(here + 1, last - j, here->amount, here->upper, 1), here);
  }
}

bool concave_tighten(Curve *curve) {
  Point *points = curve->points;
  double rounding = 1e-12 * (fabs(points[0].lower) + fabs(points[curve->count - 1].lower));
  raise_to_hull(curve);
  bool fits = true;
  for (size_t j = 0; j < curve->count; j++) fits = fits && points[j].lower <= points[j].upper + rounding;
  if (fits) {
    extend_chords(curve);
    return true;
  }
  for (size_t j = 1; j < curve->count; j++) points[j].lower = greater(points[j - 1].lower, points[j].low);
  return false;
}

double concave_lower(const Point *below, int64_t amount) {
  return below->lower + slope_to(below, below[1].amount, below[1].lower) * (double)(amount - below->amount);
}

double concave_upper(const Point *below, int64_t amount) {
  double from_left = below->upper + below->slope_after * (double)(amount - below->amount);
  double from_right = below[1].upper - below[1].slope_before * (double)(below[1].amount - amount);
  return greater(concave_lower(below, amount), lesser(from_left, from_right));
}

int64_t concave_bend(const Point *below) {
  double width = (double)(below[1].amount - below->amount);
  double closing = below->slope_after - below[1].slope_before;
  double apart = below[1].upper - below[1].slope_before * width - below->upper;
  return below->amount + (closing > 0 && apart > 0 ? (int64_t)lesser(apart / closing, width - 1) : 0);
}

int64_t concave_peak(const Point *below, double price) {
  int64_t bend = concave_bend(below), top = below[1].amount, peak = top;
  int64_t corners[] = {below->amount + 1, bend, bend + 1, top - 1};
  double best = below[1].upper;
  for (size_t k = 0; k < sizeof corners / sizeof *corners; k++) {
    if (corners[k] <= below->amount || corners[k] >= top) continue;
    /* The price is often the very slope of a chord, and such a tie goes to the less certain end. */
    double upper = concave_upper(below, corners[k]), doubt = upper - concave_lower(below, corners[k]);
    double net = upper + price * (double)(top - corners[k]) + 1e-6 * doubt;
    if (net > best) peak = corners[k];
    best = greater(best, net);
  }
  return peak;
}

/* The worst curve is the lowest concave one that reaches the upper bound at the rival amount. */
double concave_regret(const Curve *curve, int64_t amount, int64_t rival) {
  if (amount == rival) return 0;
  double peak = curve_upper(curve, rival), utility = curve_lower(curve, amount);
  const Point *below = curve_support(curve, rival), *end = curve->points + curve->count;
  const Point *touch =
      amount < rival
          ? tangent(curve->points, (size_t)(below - curve->points) + (below->amount < rival), rival, peak, -1)
          : tangent(below + 1, (size_t)(end - below - 1), rival, peak, 1);
  if (amount < rival ? amount > touch->amount : amount < touch->amount)
    utility = greater(utility, peak + slope_to(touch, rival, peak) * (double)(amount - rival));
  return amount < rival ? peak - utility : lesser(0, peak - utility);
}
