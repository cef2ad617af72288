/* What workloads would buy if each step had a price, choosing among their samples at the upper bounds. */
#include "curves/samples.h"

#include "base/job.h"

#include <math.h>

/* The search for the price starts at this share of the steepest slope, which is about a double's precision.
 */
#define LOWEST_PRICE_SHARE 1e-15
/* This many halvings of that range, on a log scale, find the price to about one part in 10,000. */
enum { PRICE_HALVINGS = 18 };

static double surplus_at(const Point *sample, double price) {
  return sample->upper - price * (double)sample->amount;
}

/* Of samples that are as good, the lowest. */
static const Point *best_buy(const Curve *curve, double price) {
  const Point *best = curve->points;
  double most = surplus_at(best, price);
  for (const Point *next = best + 1; next < curve->points + curve->count; next++) {
    double surplus = surplus_at(next, price);
    if (surplus > most) {
      most = surplus;
      best = next;
    }
  }
  return best;
}

allot_status allot_demand(allot_samples *samples, size_t workload, double price, int64_t *amount,
                          double *surplus) {
  const Curve *curve = samples_curve(samples, workload);
  if (!curve) return ALLOT_BAD_WORKLOAD;
  if (curve->count == 0) return ALLOT_NO_SAMPLES;
  const Point *best = best_buy(curve, price);
  *amount = best->amount;
  *surplus = surplus_at(best, price);
  return ALLOT_OK;
}

static double steepest_slope(const allot_samples *samples) {
  double steepest = 0;
  for (size_t i = 0; i < samples->count; i++) {
    const Curve *curve = &samples->curves[i];
    for (const Point *top = curve->points + 1; top < curve->points + curve->count; top++)
      steepest = greater(steepest, (top->upper - top[-1].upper) / (double)(top->amount - top[-1].amount));
  }
  return steepest;
}

static bool demand_fits(const allot_samples *samples, double price) {
  int64_t left = samples->capacity;
  for (size_t i = 0; i < samples->count && left >= 0; i++)
    left -= best_buy(&samples->curves[i], price)->amount;
  return left >= 0;
}

allot_status allot_clearing_price(allot_samples *samples, double *price) {
  allot_status status = samples_prepare(samples, NULL);
  if (status != ALLOT_OK) return status;
  double high = demand_fits(samples, 0) ? 0 : steepest_slope(samples);
  double low = high * LOWEST_PRICE_SHARE;
  for (int k = 0; k < PRICE_HALVINGS; k++) {
    double middle = sqrt(low) * sqrt(high);
    if (demand_fits(samples, middle))
      high = middle;
    else
      low = middle;
  }
  *price = high;
  return ALLOT_OK;
}
