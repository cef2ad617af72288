#include "resources/surface.h"

#include "curves/points.h"

#include <math.h>
#include <stdlib.h>

/* A list grows by half, and by this many more. */
enum { MIN_GROWTH = 4 };

void *surface_grow(void *memory, size_t *allocated, size_t needed, size_t size) {
  if (needed <= *allocated) return memory;
  size_t count = needed + needed / 2 + MIN_GROWTH;
  void *moved = realloc(memory, count * size);
  if (!moved) return memory;
  *allocated = count;
  return moved;
}

static void *duplicate(const void *memory, size_t count, size_t size, size_t *allocated) {
  void *copy = count > 0 ? malloc(count * size) : NULL;
  if (copy) memcpy(copy, memory, count * size);
  *allocated = copy ? count : 0;
  return copy;
}

/* Gives a list that shares another's memory its own. False if there is no memory. */
#define DETACH(list)                                                                                         \
  ((list).at = duplicate((list).at, (list).count, sizeof *(list).at, &(list).allocated),                     \
   (list).allocated >= (list).count)

bool surface_copy(const Surface *surface, Surface *copy) {
  *copy = *surface;
  bool has_samples = DETACH(copy->samples);
  bool has_failures = DETACH(copy->failures);
  bool has_corners = DETACH(copy->corners);
  return has_samples && has_failures && has_corners;
}

void surface_free(Surface *surface) {
  free(surface->samples.at);
  free(surface->failures.at);
  free(surface->corners.at);
}

/* Call it before the amount is stored. */
static void lower_limits(Surface *surface, Amount tried) {
  bool first = surface->samples.count + surface->failures.count == 0;
  for (size_t r = 0; r < surface->resources; r++) {
    if (surface->min.of[r] != ALLOT_NO_LIMIT) continue;
    if (!first && tried.of[r] >= surface->lowest.of[r]) continue;
    surface->lowest.of[r] = tried.of[r];
    surface->corners_hold = false;
  }
}

static void take_in(Sample *sample, const Sample *below) {
  sample->best_low = greater(sample->best_low, below->low);
  sample->best_high = greater(sample->best_high, below->high);
}

static void settle_cap(Surface *surface, Sample *sample) {
  sample->dip = sample->best_low - sample->high > MODEL_ROUNDING * fabs(sample->best_low);
  /* A dip's own upper end would squeeze the bounds of the better samples below it. */
  double cap = sample->dip ? sample->best_high : greater(sample->high, sample->best_low);
  bool is_cut = (size_t)(sample - surface->samples.at) < surface->samples_cut;
  if (is_cut && cap != sample->cap) surface->corners_hold = false;
  sample->cap = cap;
}

static void derive(Surface *surface, Sample *sample) {
  sample->best_low = sample->low;
  sample->best_high = sample->high;
  for (size_t j = 0; j < surface->samples.count; j++)
    if (amount_within(surface->samples.at[j].amount, sample->amount))
      take_in(sample, &surface->samples.at[j]);
  settle_cap(surface, sample);
}

static void revise(Surface *surface, Sample *sample, double low, double high) {
  Sample old = *sample;
  sample->low = low;
  sample->high = high;
  for (size_t j = 0; j < surface->samples.count; j++) {
    Sample *above = &surface->samples.at[j];
    if (!amount_within(sample->amount, above->amount)) continue;
    if (above->best_low == old.low || above->best_high == old.high) {
      derive(surface, above);
    } else {
      take_in(above, sample);
      settle_cap(surface, above);
    }
  }
}

static void append(Surface *surface, Amount amount, double low, double high) {
  lower_limits(surface, amount);
  Sample *sample = &surface->samples.at[surface->samples.count++];
  *sample = (Sample){.amount = amount, .low = low, .high = high};
  derive(surface, sample);
  for (Sample *above = surface->samples.at; above < sample; above++) {
    if (!amount_within(amount, above->amount)) continue;
    take_in(above, sample);
    settle_cap(surface, above);
  }
  for (size_t j = 0; j < surface->failures.count; j++) {
    Failure *failure = &surface->failures.at[j];
    if (!failure->crash || !amount_within(amount, failure->amount)) continue;
    failure->crash = false;
    surface->corners_hold = false;
  }
}

allot_status surface_store(Surface *surface, Amount amount, double low, double high, bool may_replace) {
  for (size_t j = 0; j < surface->samples.count; j++) {
    if (!amount_equal(surface->samples.at[j].amount, amount)) continue;
    if (!may_replace) return ALLOT_ALREADY_SAMPLED;
    revise(surface, &surface->samples.at[j], low, high);
    return ALLOT_OK;
  }
  if (!SURFACE_RESERVE(surface->samples, surface->samples.count + 1)) return ALLOT_NO_MEMORY;
  append(surface, amount, low, high);
  return ALLOT_OK;
}

allot_status surface_avoid(Surface *surface, Amount amount) {
  for (size_t j = 0; j < surface->failures.count; j++)
    if (amount_equal(surface->failures.at[j].amount, amount)) return ALLOT_OK;
  if (!SURFACE_RESERVE(surface->failures, surface->failures.count + 1)) return ALLOT_NO_MEMORY;
  lower_limits(surface, amount);
  surface->failures.at[surface->failures.count++] =
      (Failure){amount, .crash = !surface_support(surface, amount)};
  return ALLOT_OK;
}

const Sample *surface_support(const Surface *surface, Amount amount) {
  const Sample *best = NULL;
  for (size_t j = 0; j < surface->samples.count; j++) {
    const Sample *sample = &surface->samples.at[j];
    if (!amount_within(sample->amount, amount)) continue;
    if (!best || sample->low > best->low ||
        (sample->low == best->low && amount_within(best->amount, sample->amount)))
      best = sample;
  }
  return best;
}

/* How many amounts lie in the box between two. */
static double cells_between(Amount low, Amount high) {
  double cells = 1;
  for (size_t r = 0; r < MAX_RESOURCES; r++) cells *= (double)(high.of[r] - low.of[r] + 1);
  return cells;
}

const Sample *surface_ceiling(const Surface *surface, Amount amount) {
  const Sample *best = NULL;
  for (size_t j = 0; j < surface->samples.count; j++) {
    const Sample *sample = &surface->samples.at[j];
    if (!amount_within(amount, sample->amount) || (best && sample->cap > best->cap)) continue;
    if (!best || sample->cap < best->cap ||
        cells_between(amount, sample->amount) < cells_between(amount, best->amount))
      best = sample;
  }
  return best;
}

double surface_lower(const Surface *surface, Amount amount) {
  const Sample *support = surface_support(surface, amount);
  return support ? support->low : -INFINITY;
}

double surface_upper(const Surface *surface, Amount amount) {
  const Sample *ceiling = surface_ceiling(surface, amount);
  return ceiling ? ceiling->cap : INFINITY;
}

bool surface_crashes(const Surface *surface, Amount amount) {
  for (size_t j = 0; j < surface->failures.count; j++)
    if (surface->failures.at[j].crash && amount_within(amount, surface->failures.at[j].amount)) return true;
  return false;
}

double surface_regret(const Surface *surface, Amount amount, Amount rival) {
  double gain = surface_upper(surface, rival) - surface_lower(surface, amount);
  return amount_within(rival, amount) ? lesser(gain, 0) : gain;
}

static bool has_good_sample(const Surface *surface, Amount low, Amount high) {
  for (size_t j = 0; j < surface->samples.count; j++) {
    const Sample *sample = &surface->samples.at[j];
    if (!sample->dip && amount_within(low, sample->amount) && amount_within(sample->amount, high))
      return true;
  }
  return false;
}

bool surface_is_safe(const Surface *surface, Amount amount) {
  for (size_t j = 0; j < surface->failures.count; j++) {
    Amount failed = surface->failures.at[j].amount;
    if (amount_within(failed, amount) && !has_good_sample(surface, failed, amount)) return false;
  }
  for (size_t j = 0; j < surface->samples.count; j++) {
    if (!surface->samples.at[j].dip) continue;
    Amount dip = surface->samples.at[j].amount;
    if (amount_within(dip, amount) && !has_good_sample(surface, dip, amount)) return false;
    /* The fall into a dip may begin anywhere after the last good sample before it. */
    if (amount_within(amount, dip) && !has_good_sample(surface, amount, dip)) return false;
  }
  return surface_support(surface, amount) && surface_ceiling(surface, amount);
}

Amount surface_hand_out(const Surface *surface, Amount amount) {
  return surface_is_safe(surface, amount) ? amount : surface_support(surface, amount)->amount;
}
