/* The bins between neighbouring samples, and which of them suits a witness best. */
#include "curves/samples.h"

#include "base/job.h"

#include <math.h>

static allot_status find_curve_with_bin(allot_samples *samples, size_t workload, size_t index,
                                        const Curve **curve) {
  *curve = samples_curve(samples, workload);
  if (!*curve) return ALLOT_BAD_WORKLOAD;
  if ((*curve)->count == 0 || index >= (*curve)->count - 1) return ALLOT_NO_SAMPLES;
  return ALLOT_OK;
}

/* Past a peak, the better end of a bin is the low one. */
static void order_by_utility(Point *worse, Point *better) {
  const Point low = *worse, high = *better;
  worse->lower = lesser(low.lower, high.lower);
  worse->upper = lesser(low.upper, high.upper);
  better->lower = greater(low.lower, high.lower);
  better->upper = greater(low.upper, high.upper);
}

allot_status allot_describe_bin(allot_samples *samples, size_t workload, size_t index, allot_bin_info *info) {
  const Curve *curve = NULL;
  allot_status status = find_curve_with_bin(samples, workload, index, &curve);
  if (status != ALLOT_OK) return status;
  Point below = curve->points[index], above = curve->points[index + 1];
  if (curve->shape->id == ALLOT_PEAKED) order_by_utility(&below, &above);
  info->low = below.amount;
  info->high = above.amount;
  info->lower = below.lower;
  info->upper = below.open ? INFINITY : above.upper;
  info->rise = (above.upper - below.upper + above.lower - below.lower) / 2;
  double between_ramps = below.upper + curve->slope * (double)(above.amount - below.amount) - above.lower;
  info->gap = lesser(info->upper - info->lower, greater(0, between_ramps));
  return ALLOT_OK;
}

allot_status allot_count_below(allot_samples *samples, size_t workload, int64_t amount, size_t *count) {
  const Curve *curve = samples_curve(samples, workload);
  if (!curve) return ALLOT_BAD_WORKLOAD;
  *count = 0;
  if (curve->count > 0 && amount > curve_min(curve))
    *count = (size_t)(curve_support(curve, amount - 1) - curve->points) + 1;
  return ALLOT_OK;
}

static int64_t peak_above(const Curve *curve, const Point *below, double price, int64_t own) {
  /* Up to the allocation's own amount, a witness gains nothing. */
  if (is_staircase(curve) && below->amount <= own && own < below[1].amount) return own + 1;
  return curve->shape->bin_peak(below, price);
}

allot_status allot_bin_peak(allot_samples *samples, size_t workload, size_t index, double price, int64_t own,
                            int64_t *amount) {
  const Curve *curve = NULL;
  allot_status status = find_curve_with_bin(samples, workload, index, &curve);
  if (status == ALLOT_OK) *amount = peak_above(curve, &curve->points[index], price, own);
  return status;
}

allot_status allot_best_bin(allot_samples *samples, size_t workload, double price, int64_t own,
                            size_t *index) {
  const Curve *curve = NULL;
  allot_status status = find_curve_with_bin(samples, workload, 0, &curve);
  if (status != ALLOT_OK) return status;
  double best_net = -INFINITY;
  *index = 0;
  for (size_t j = 0; j + 1 < curve->count; j++) {
    const Point *below = &curve->points[j];
    int64_t peak = peak_above(curve, below, price, own);
    double upper = is_staircase(curve) ? greater(below->upper, below[1].upper) : curve_upper(curve, peak);
    double net = upper - price * (double)peak;
    if (net > best_net) {
      best_net = net;
      *index = j;
    }
  }
  return ALLOT_OK;
}
