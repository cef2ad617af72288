/* The monotone shape under a slope: more never hurts, and no step adds more than the slope.
 *
 * With samples worth 0 at 0 and 6 at 10, and a slope of 2, the upper bound climbs at once and reaches 6 at 3.
 * The lower bound stays at 0 until 7, and then climbs. Those climbs are the bin's ramps. */
#include "curves/shape.h"

#include <math.h>

/* Counts of work: one call of sloped_regret, and finding one of the witness's stairs. */
enum { REGRET_WORK = 8, STAIR_WORK = 16 };

void tighten_to_slope(Curve *curve) {
  if (curve->slope == INFINITY) return;
  Point *points = curve->points;
  for (size_t j = curve->count - 1; j > 0; j--) {
    double climb = curve->slope * (double)(points[j].amount - points[j - 1].amount);
    points[j - 1].lower = greater(points[j - 1].lower, lesser(points[j].lower - climb, points[j - 1].upper));
  }
  for (size_t j = 1; j < curve->count; j++) {
    double climb = curve->slope * (double)(points[j].amount - points[j - 1].amount);
    points[j].upper = lesser(points[j].upper, greater(points[j - 1].upper + climb, points[j].lower));
  }
}

/* A dip's bounds are not its own, so no ramp can start from them. */
static bool sloped_tighten(Curve *curve) {
  monotone_shape.tighten(curve);
  if (curve->dips > 0) return false;
  tighten_to_slope(curve);
  for (size_t j = 0; j < curve->count; j++) curve->points[j].slope_after = curve->slope;
  return true;
}

static double bin_upper(const Point *below, int64_t amount) {
  if (amount == below[1].amount) return below[1].upper;
  return lesser(below[1].upper, below->upper + below->slope_after * (double)(amount - below->amount));
}

static double sloped_upper(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  return below->amount == amount ? below->upper : bin_upper(below, amount);
}

static double sloped_lower(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  if (below->amount == amount) return below->lower;
  return greater(below->lower, below[1].lower - curve->slope * (double)(below[1].amount - amount));
}

/* What the slope alone allows a rival to gain. */
static double steepest_gain(const Curve *curve, int64_t amount, int64_t rival) {
  return rival > amount ? curve->slope * (double)(rival - amount) : 0;
}

static double sloped_regret(const Curve *curve, int64_t amount, int64_t rival) {
  return lesser(sloped_upper(curve, rival) - sloped_lower(curve, amount),
                steepest_gain(curve, amount, rival));
}

/* The steps that the upper bound takes to reach the top of the bin above a sample. */
static int64_t upper_ramp(const Point *below) {
  return ramp_steps(below[1].upper - below->upper, below->slope_after, below[1].amount - below->amount);
}

/* The last rival of the stair that starts at `first`. Stairs narrow towards the allocation, where a step that
 * the witness got for nothing would count most. One that starts on level ground runs to the end of it. */
static int64_t stair_end(const Curve *curve, int64_t amount, double sure, int64_t first) {
  if (first == curve_min(curve)) return first;
  const Point *below = curve_support(curve, first - 1);
  int64_t width = stair_width(first > amount ? first - amount : amount - first);
  bool slope_binds = bin_upper(below, first) - sure >= steepest_gain(curve, amount, first);
  if (slope_binds) return first <= amount ? amount : first + width - 1;
  int64_t ramp = upper_ramp(below);
  int64_t end = first + least(width, stair_width(ramp)) - 1;
  return end >= below->amount + ramp ? below[1].amount : end;
}

/* Items whose hull is nowhere below the gain on a stair, which at best climbs at once to its top. */
static void add_climb(Knapsack *sack, Item foot, Item top, double slope) {
  int64_t climbed = (int64_t)lesser(greater(top.gain - foot.gain, 0) / slope, (double)(top.cost - foot.cost));
  knapsack_add_item(sack, foot.cost, foot.gain);
  knapsack_add_item(sack, foot.cost + climbed, lesser(top.gain, foot.gain + slope * (double)climbed));
  knapsack_add_item(sack, least(top.cost, foot.cost + climbed + 1), top.gain);
}

/* A staircase above the gain: the witness pays for a stair's first step, and earns what its last one does. */
static void sloped_add_choices(Knapsack *sack, const Curve *curve, int64_t amount, int64_t reach) {
  bool divisible = sack->groups.at[sack->groups.count - 1].divisible;
  double sure = sloped_lower(curve, amount);
  for (int64_t first = curve_min(curve); first <= reach;) {
    int64_t end = least(reach, stair_end(curve, amount, sure, first));
    Item top = {end, sloped_regret(curve, amount, end)};
    if (divisible)
      add_climb(sack, (Item){first, sloped_regret(curve, amount, first)}, top, curve->slope);
    else
      knapsack_add_item(sack, first, top.gain);
    first = end + 1;
    sack->job->work += STAIR_WORK;
  }
}

/* A ramp is worth climbing if its steps add more than they cost. Its last step may add less. */
static int64_t sloped_bin_peak(const Point *below, double price) {
  int64_t ramp = upper_ramp(below);
  if (ramp <= 1 || below->slope_after <= price) return below->amount + 1;
  int64_t top = below->amount + ramp;
  return bin_upper(below, top) - bin_upper(below, top - 1) > price ? top : top - 1;
}

static int64_t sloped_hand_out(const Curve *curve, int64_t amount) {
  return monotone_shape.hand_out(curve, amount);
}

const Shape sloped_shape = {
    .id = ALLOT_MONOTONE,
    .divisible = false,
    .ramps = true,
    .regret_work = REGRET_WORK,
    .tighten = sloped_tighten,
    .lower = sloped_lower,
    .upper = sloped_upper,
    .regret = sloped_regret,
    .add_choices = sloped_add_choices,
    .bin_peak = sloped_bin_peak,
    .hand_out = sloped_hand_out,
};
