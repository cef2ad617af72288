/* Sample sets: storing samples, and reading off what follows from them directly. */
#include "curves/samples.h"

#include "base/job.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The array of points grows by half, and by this many more. */
enum { MIN_GROWTH = 4 };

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
  for (size_t i = 0; i < workloads; i++) (*samples)->curves[i].declared_slope = INFINITY;
  return ALLOT_OK;
}

static void *duplicate(const void *memory, size_t size) {
  if (size == 0) return NULL;
  void *copy = malloc(size);
  if (copy) memcpy(copy, memory, size);
  return copy;
}

allot_status allot_samples_copy(const allot_samples *samples, allot_samples **copy) {
  allot_status status = allot_samples_new(samples->count, samples->capacity, copy);
  if (status != ALLOT_OK) return status;
  for (size_t i = 0; i < samples->count; i++) {
    Curve *curve = &(*copy)->curves[i];
    *curve = samples->curves[i];
    curve->allocated = curve->count;
    curve->points = duplicate(curve->points, curve->count * sizeof *curve->points);
    curve->avoided = duplicate(curve->avoided, curve->avoided_count * sizeof *curve->avoided);
    if ((curve->count && !curve->points) || (curve->avoided_count && !curve->avoided)) {
      allot_samples_free(*copy);
      *copy = NULL;
      return ALLOT_NO_MEMORY;
    }
  }
  return ALLOT_OK;
}

void allot_samples_free(allot_samples *samples) {
  if (!samples) return;
  for (size_t i = 0; i < samples->count; i++) {
    free(samples->curves[i].points);
    free(samples->curves[i].avoided);
  }
  free(samples);
}

size_t allot_workload_count(const allot_samples *samples) {
  return samples->count;
}

size_t allot_samples_bytes(const allot_samples *samples) {
  size_t bytes = sizeof *samples + samples->count * sizeof(Curve);
  for (size_t i = 0; i < samples->count; i++) bytes += samples->curves[i].allocated * sizeof(Point);
  return bytes;
}

allot_status allot_set_capacity(allot_samples *samples, int64_t capacity) {
  if (!is_amount(capacity)) return ALLOT_BAD_AMOUNT;
  samples->capacity = capacity;
  return ALLOT_OK;
}

allot_status allot_reserve(allot_samples *samples, size_t workload, size_t count) {
  if (workload >= samples->count) return ALLOT_BAD_WORKLOAD;
  Curve *curve = &samples->curves[workload];
  if (count <= curve->allocated) return ALLOT_OK;
  Point *points = count <= SIZE_MAX / sizeof *points ? realloc(curve->points, count * sizeof *points) : NULL;
  if (!points) return ALLOT_NO_MEMORY;
  curve->points = points;
  curve->allocated = count;
  return ALLOT_OK;
}

static allot_status store(allot_samples *samples, size_t workload, int64_t amount, double low, double high,
                          bool may_replace) {
  if (workload >= samples->count) return ALLOT_BAD_WORKLOAD;
  if (!is_amount(amount)) return ALLOT_BAD_AMOUNT;
  if (!(-ALLOT_MAX_UTILITY <= low && low <= high && high <= ALLOT_MAX_UTILITY)) return ALLOT_BAD_UTILITY;
  Curve *curve = &samples->curves[workload];
  size_t place = 0;
  if (curve->count && amount >= curve_min(curve)) {
    const Point *below = curve_support(curve, amount);
    place = (size_t)(below - curve->points) + 1;
    if (below->amount == amount) {
      if (!may_replace) return ALLOT_ALREADY_SAMPLED;
      curve->points[place - 1] = (Point){.amount = amount, .low = low, .high = high};
      curve->fresh = false;
      return ALLOT_OK;
    }
  }
  if (curve->count == curve->allocated) {
    allot_status status = allot_reserve(samples, workload, curve->count + curve->count / 2 + MIN_GROWTH);
    if (status != ALLOT_OK) return status;
  }
  memmove(curve->points + place + 1, curve->points + place, (curve->count - place) * sizeof(Point));
  curve->points[place] = (Point){.amount = amount, .low = low, .high = high};
  curve->count++;
  curve->fresh = false;
  return ALLOT_OK;
}

allot_status allot_add(allot_samples *samples, size_t workload, int64_t amount, double low, double high) {
  return store(samples, workload, amount, low, high, false);
}

allot_status allot_revise(allot_samples *samples, size_t workload, int64_t amount, double low, double high) {
  return store(samples, workload, amount, low, high, true);
}

allot_status allot_forget(allot_samples *samples, size_t workload) {
  if (workload >= samples->count) return ALLOT_BAD_WORKLOAD;
  Curve *curve = &samples->curves[workload];
  curve->count = 0;
  curve->avoided_count = 0;
  curve->dips = 0;
  curve->fresh = false;
  return ALLOT_OK;
}

allot_status allot_avoid(allot_samples *samples, size_t workload, int64_t amount) {
  if (workload >= samples->count) return ALLOT_BAD_WORKLOAD;
  if (!is_amount(amount)) return ALLOT_BAD_AMOUNT;
  Curve *curve = &samples->curves[workload];
  int64_t *avoided = realloc(curve->avoided, (curve->avoided_count + 1) * sizeof *avoided);
  if (!avoided) return ALLOT_NO_MEMORY;
  size_t place = curve->avoided_count;
  while (place > 0 && avoided[place - 1] > amount) {
    avoided[place] = avoided[place - 1];
    place--;
  }
  avoided[place] = amount;
  curve->avoided = avoided;
  curve->avoided_count++;
  curve->fresh = false;
  return ALLOT_OK;
}

allot_status allot_declare_shape(allot_samples *samples, size_t workload, allot_shape shape) {
  if (workload >= samples->count) return ALLOT_BAD_WORKLOAD;
  if ((unsigned)shape >= ALLOT_SHAPE_COUNT) return ALLOT_BAD_OPTION;
  samples->curves[workload].declared = shape;
  samples->curves[workload].fresh = false;
  return ALLOT_OK;
}

allot_status allot_declare_slope(allot_samples *samples, size_t workload, double slope) {
  if (workload >= samples->count) return ALLOT_BAD_WORKLOAD;
  if (!(slope > 0)) return ALLOT_BAD_OPTION;
  samples->curves[workload].declared_slope = slope;
  samples->curves[workload].fresh = false;
  return ALLOT_OK;
}

const Curve *samples_curve(allot_samples *samples, size_t workload) {
  if (workload >= samples->count) return NULL;
  curve_refresh(&samples->curves[workload]);
  return &samples->curves[workload];
}

allot_status allot_describe_workload(allot_samples *samples, size_t workload, allot_workload_info *info) {
  const Curve *curve = samples_curve(samples, workload);
  if (!curve) return ALLOT_BAD_WORKLOAD;
  *info = (allot_workload_info){curve->count, curve->dips, curve->shape->id, curve->slope};
  return ALLOT_OK;
}

allot_status allot_describe_sample(allot_samples *samples, size_t workload, size_t index,
                                   allot_sample_info *info) {
  const Curve *curve = samples_curve(samples, workload);
  if (!curve) return ALLOT_BAD_WORKLOAD;
  if (index >= curve->count) return ALLOT_NO_SAMPLES;
  const Point *sample = &curve->points[index];
  *info = (allot_sample_info){sample->amount, sample->lower, sample->upper, sample->dip && curve->dips > 0,
                              sample->open};
  return ALLOT_OK;
}

allot_status allot_bounds(allot_samples *samples, size_t workload, int64_t amount, double bounds[2]) {
  const Curve *curve = samples_curve(samples, workload);
  if (!curve) return ALLOT_BAD_WORKLOAD;
  if (curve->count == 0) return ALLOT_NO_SAMPLES;
  if (!is_within(curve, amount)) return ALLOT_BAD_AMOUNT;
  bounds[0] = curve_lower(curve, amount);
  bounds[1] = curve_is_open_at(curve, amount) ? INFINITY : curve_upper(curve, amount);
  return ALLOT_OK;
}

allot_status samples_prepare(allot_samples *samples, const int64_t *allocation) {
  int64_t surplus = samples->capacity;
  samples->spare = samples->capacity;
  samples->any_divisible = false;
  samples->any_ramps = false;
  samples->size = 0;
  for (size_t i = 0; i < samples->count; i++) {
    const Curve *curve = samples_curve(samples, i);
    if (curve->count == 0) return ALLOT_NO_SAMPLES;
    if (allocation && !is_within(curve, allocation[i])) return ALLOT_BAD_AMOUNT;
    if (curve->shape->divisible) samples->any_divisible = true;
    if (curve->shape->ramps) samples->any_ramps = true;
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

bool samples_hide_peak(const allot_samples *samples) {
  for (size_t i = 0; i < samples->count; i++) {
    const Curve *curve = &samples->curves[i];
    if (curve->shape->id != ALLOT_PEAKED) continue;
    for (size_t j = 0; j < curve->count && curve->points[j].amount < samples_reach(samples, i); j++)
      if (curve->points[j].open) return true;
  }
  return false;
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
  if (status != ALLOT_OK) return status;
  *regret = samples_regret(samples, allocation, rival);
  for (size_t i = 0; i < samples->count; i++)
    if (rival[i] != allocation[i] && curve_is_open_at(&samples->curves[i], rival[i])) *regret = INFINITY;
  return ALLOT_OK;
}

allot_status allot_spa(allot_samples *samples, int64_t *allocation) {
  allot_status status = samples_prepare(samples, allocation);
  if (status != ALLOT_OK) return status;
  for (size_t i = 0; i < samples->count; i++)
    allocation[i] = curve_support(&samples->curves[i], allocation[i])->amount;
  return ALLOT_OK;
}

allot_status allot_hand_out(allot_samples *samples, int64_t *allocation) {
  allot_status status = samples_prepare(samples, allocation);
  if (status != ALLOT_OK) return status;
  for (size_t i = 0; i < samples->count; i++)
    allocation[i] = curve_hand_out(&samples->curves[i], allocation[i]);
  return ALLOT_OK;
}
