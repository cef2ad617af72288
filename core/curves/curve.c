#include "curves/curve.h"

#include "base/job.h"

#include <math.h>

/* A model's own rounding is no dip. */
static bool is_dip(double best, double high) {
  return best - high > 1e-12 * fabs(best);
}

static void level(Curve *curve) {
  double best_low = curve->points[0].low, best_high = curve->points[0].high;
  curve->dips = 0;
  for (size_t j = 0; j < curve->count; j++) {
    Point *here = &curve->points[j];
    bool dip = is_dip(best_low, here->high);
    best_low = greater(best_low, here->low);
    best_high = greater(best_high, here->high);
    here->lower = best_low;
    /* A dip's own upper end would squeeze the bounds of the better samples below it. */
    here->upper = dip ? best_high : greater(here->high, best_low);
    here->room = dip ? DIP : 0;
    curve->dips += dip;
  }
  for (size_t j = curve->count - 1; j-- > 0;)
    curve->points[j].upper = lesser(curve->points[j].upper, curve->points[j + 1].upper);
}

static void measure_room(Curve *curve) {
  size_t avoided = 0;
  for (size_t j = 0; j + 1 < curve->count; j++) {
    Point *here = &curve->points[j];
    /* The fall into a dip may begin anywhere in the bin before it. */
    if (here->room == DIP || here[1].room == DIP) continue;
    int64_t end = here[1].amount;
    while (avoided < curve->avoided_count && curve->avoided[avoided] <= here->amount) avoided++;
    if (avoided < curve->avoided_count) end = least(end, curve->avoided[avoided]);
    here->room = end - 1 - here->amount;
  }
}

void curve_refresh(Curve *curve) {
  if (!curve->stale) return;
  curve->stale = false;
  curve->concave = curve->declared_concave;
  if (curve->count == 0) return;
  level(curve);
  curve->concave = curve->declared_concave && curve->dips == 0 && concave_tighten(curve);
  measure_room(curve);
}

const Point *curve_support(const Curve *curve, int64_t amount) {
  const Point *base = curve->points;
  for (size_t count = curve->count; count > 1; count -= count / 2)
    if (base[count / 2].amount <= amount) base += count / 2;
  return base;
}

const Point *curve_next(const Curve *curve, const Point *sample) {
  while (++sample < curve->points + curve->count)
    if (sample->room != DIP) return sample;
  return NULL;
}

double curve_lower(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  return curve->concave && below->amount < amount ? concave_lower(below, amount) : below->lower;
}

double curve_upper(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  if (below->amount == amount) return below->upper;
  return curve->concave ? concave_upper(below, amount) : below[1].upper;
}

double curve_regret(const Curve *curve, int64_t amount, int64_t rival) {
  if (curve->concave) return concave_regret(curve, amount, rival);
  double gain = curve_upper(curve, rival) - curve_lower(curve, amount);
  return rival > amount ? gain : lesser(gain, 0);
}

int64_t curve_hand_out(const Curve *curve, int64_t amount) {
  const Point *below = curve_support(curve, amount);
  if (curve->concave) {
    for (size_t k = curve->avoided_count; k-- > 0;)
      if (curve->avoided[k] == amount && amount > below->amount) amount--;
    return amount;
  }
  while (below->room == DIP) below--;
  return least(amount, below->amount + below->room);
}
