/* Sample sets: storing samples, and reading off what follows from them directly. */
#include "curves/samples.h"

#include "base/job.h"

#include <stdlib.h>
#include <string.h>

static bool is_amount(int64_t amount) {
  return amount >= 0 && amount <= ALLOT_MAX_STEPS;
}

static bool is_within(const Curve *curve, int64_t amount) {
  return amount >= curve_min(curve) && amount <= curve_max(curve);
}

allot_status allot_samples_new(size_t workloads, int64_t capacity, allot_samples **samples) {
  *samples = NULL;
  if (workloads == 0 || workloads > INT32_MAX) return ALLOT_BAD_WORKLOAD;
  if (!is_amount(capacity)) return ALLOT_BAD_AMOUNT;
  *samples = calloc(1, sizeof **samples + workloads * sizeof(Curve));
  if (!*samples) return ALLOT_NO_MEMORY;
  (*samples)->capacity = capacity;
  (*samples)->count = workloads;
  return ALLOT_OK;
}

static void *duplicate(const void *memory, size_t size) {
  void *copy = size ? malloc(size) : NULL;
  return copy ? memcpy(copy, memory, size) : NULL;
}

allot_status allot_samples_copy(const allot_samples *samples, allot_samples **copy) {
  allot_status status = allot_samples_new(samples->count, samples->capacity, copy);
  for (size_t i = 0; status == ALLOT_OK && i < samples->count; i++) {
    Curve *curve = &(*copy)->curves[i];
    *curve = samples->curves[i];
    curve->room = curve->count;
    curve->points = duplicate(curve->points, curve->count * sizeof *curve->points);
    curve->avoided = duplicate(curve->avoided, curve->avoided_count * sizeof *curve->avoided);
    if ((curve->count && !curve->points) || (curve->avoided_count && !curve->avoided)) {
      allot_samples_free(*copy);
      *copy = NULL;
      status = ALLOT_NO_MEMORY;
    }
  }
  return status;
}

void allot_samples_free(allot_samples *samples) {
  for (size_t i = 0; samples && i < samples->count; i++) {
    free(samples->curves[i].points);
    free(samples->curves[i].avoided);
  }
  free(samples);
}

size_t allot_workload_count(const allot_samples *samples) {
  return samples->count;
}

allot_status allot_add(allot_samples *samples, size_t workload, int64_t amount, double low, double high) {
  if (workload >= samples->count) return ALLOT_BAD_WORKLOAD;
  if (!is_amount(amount)) return ALLOT_BAD_AMOUNT;
  if (!(-ALLOT_MAX_UTILITY <= low && low <= high && high <= ALLOT_MAX_UTILITY)) return ALLOT_BAD_UTILITY;
  Curve *curve = &samples->curves[workload];
  size_t place = 0;
  if (curve->count && amount >= curve_min(curve)) {
    const Point *below = curve_support(curve, amount);
    if (below->amount == amount) return ALLOT_ALREADY_SAMPLED;
    place = (size_t)(below - curve->points) + 1;
  }
  if (curve->count == curve->room) {
    size_t room = curve->room + curve->room / 2 + 4;
    Point *points = realloc(curve->points, room * sizeof *points);
    if (!points) return ALLOT_NO_MEMORY;
    curve->points = points;
    curve->room = room;
  }
  memmove(curve->points + place + 1, curve->points + place, (curve->count - place) * sizeof(Point));
  curve->points[place] = (Point){.amount = amount, .low = low, .high = high};
  curve->count++;
  curve->stale = true;
  return ALLOT_OK;
}

allot_status allot_avoid(allot_samples *samples, size_t workload, int64_t amount) {
  if (workload >= samples->count) return ALLOT_BAD_WORKLOAD;
  if (!is_amount(amount)) return ALLOT_BAD_AMOUNT;
  Curve *curve = &samples->curves[workload];
  int64_t *avoided = realloc(curve->avoided, (curve->avoided_count + 1) * sizeof *avoided);
  if (!avoided) return ALLOT_NO_MEMORY;
  size_t place = curve->avoided_count++;
  for (; place > 0 && avoided[place - 1] > amount; place--) avoided[place] = avoided[place - 1];
  avoided[place] = amount;
  curve->avoided = avoided;
  curve->stale = true;
  return ALLOT_OK;
}

allot_status allot_declare_shape(allot_samples *samples, size_t workload, allot_shape shape) {
  if (workload >= samples->count) return ALLOT_BAD_WORKLOAD;
  if ((unsigned)shape >= ALLOT_SHAPE_COUNT) return ALLOT_BAD_OPTION;
  samples->curves[workload].declared_concave = shape == ALLOT_CONCAVE;
  samples->curves[workload].stale = true;
  return ALLOT_OK;
}

static const Curve *fresh_curve(allot_samples *samples, size_t workload) {
  if (workload >= samples->count) return NULL;
  curve_refresh(&samples->curves[workload]);
  return &samples->curves[workload];
}

allot_status allot_describe_workload(allot_samples *samples, size_t workload, allot_workload_info *info) {
  const Curve *curve = fresh_curve(samples, workload);
  if (!curve) return ALLOT_BAD_WORKLOAD;
  *info = (allot_workload_info){curve->count, curve->dips, curve->concave ? ALLOT_CONCAVE : ALLOT_MONOTONE};
  return ALLOT_OK;
}

allot_status allot_describe_sample(allot_samples *samples, size_t workload, size_t index,
                                   allot_sample_info *info) {
  const Curve *curve = fresh_curve(samples, workload);
  if (!curve) return ALLOT_BAD_WORKLOAD;
  if (index >= curve->count) return ALLOT_NO_SAMPLES;
  const Point *sample = &curve->points[index];
  *info = (allot_sample_info){sample->amount, sample->lower, sample->upper, sample->room == DIP};
  return ALLOT_OK;
}

allot_status allot_bounds(allot_samples *samples, size_t workload, int64_t amount, double bounds[2]) {
  const Curve *curve = fresh_curve(samples, workload);
  if (!curve) return ALLOT_BAD_WORKLOAD;
  if (curve->count == 0) return ALLOT_NO_SAMPLES;
  if (!is_within(curve, amount)) return ALLOT_BAD_AMOUNT;
  bounds[0] = curve_lower(curve, amount);
  bounds[1] = curve_upper(curve, amount);
  return ALLOT_OK;
}

allot_status allot_bin_peak(allot_samples *samples, size_t workload, size_t index, double price,
                            int64_t *amount) {
  const Curve *curve = fresh_curve(samples, workload);
  if (!curve) return ALLOT_BAD_WORKLOAD;
  if (curve->count == 0 || index >= curve->count - 1) return ALLOT_NO_SAMPLES;
  const Point *below = &curve->points[index];
  *amount = curve->concave ? concave_peak(below, price) : below->amount + 1;
  return ALLOT_OK;
}

allot_status samples_prepare(allot_samples *samples, const int64_t *allocation) {
  int64_t surplus = samples->spare = samples->capacity;
  samples->any_concave = false;
  samples->size = 0;
  for (size_t i = 0; i < samples->count; i++) {
    const Curve *curve = fresh_curve(samples, i);
    if (curve->count == 0) return ALLOT_NO_SAMPLES;
    if (allocation && !is_within(curve, allocation[i])) return ALLOT_BAD_AMOUNT;
    samples->any_concave |= curve->concave;
    samples->size += curve->count;
    samples->spare -= curve_min(curve);
    surplus -= allocation ? allocation[i] : curve_min(curve);
    if (surplus < 0) return ALLOT_OVER_CAPACITY; /* At once, before a sum can overflow. */
  }
  return ALLOT_OK;
}

int64_t samples_reach(const allot_samples *samples, size_t workload) {
  const Curve *curve = &samples->curves[workload];
  return least(curve_max(curve), curve_min(curve) + samples->spare);
}

int64_t samples_surplus(const allot_samples *samples, const int64_t *allocation) {
  int64_t surplus = samples->capacity;
  for (size_t i = 0; i < samples->count; i++) surplus -= allocation[i];
  return surplus;
}

double samples_value(const allot_samples *samples, const int64_t *allocation) {
  double value = 0;
  for (size_t i = 0; i < samples->count; i++) value += curve_lower(&samples->curves[i], allocation[i]);
  return value;
}

double samples_regret(const allot_samples *samples, const int64_t *allocation, const int64_t *rival) {
  /* Wide, because large gains and losses cancel here. */
  long double regret = 0;
  for (size_t i = 0; i < samples->count; i++)
    regret += curve_regret(&samples->curves[i], allocation[i], rival[i]);
  return (double)regret;
}

allot_status allot_pairwise_regret(allot_samples *samples, const int64_t *allocation, const int64_t *rival,
                                   double *regret) {
  allot_status status = samples_prepare(samples, allocation);
  if (status == ALLOT_OK) status = samples_prepare(samples, rival);
  if (status == ALLOT_OK) *regret = samples_regret(samples, allocation, rival);
  return status;
}

allot_status allot_spa(allot_samples *samples, int64_t *allocation) {
  allot_status status = samples_prepare(samples, allocation);
  for (size_t i = 0; status == ALLOT_OK && i < samples->count; i++)
    allocation[i] = curve_support(&samples->curves[i], allocation[i])->amount;
  return status;
}

allot_status allot_hand_out(allot_samples *samples, int64_t *allocation) {
  allot_status status = samples_prepare(samples, allocation);
  for (size_t i = 0; status == ALLOT_OK && i < samples->count; i++)
    allocation[i] = curve_hand_out(&samples->curves[i], allocation[i]);
  return status;
}
