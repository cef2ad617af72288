/* The public calls that store samples over several resources, and read off what follows from them directly.
 */
#include "resources/surfaces.h"

#include "resources/corners.h"

#include <math.h>
#include <stdlib.h>

static bool are_steps(const int64_t *steps, size_t resources, int64_t lowest) {
  for (size_t r = 0; r < resources; r++)
    if (steps[r] < lowest || steps[r] > ALLOT_MAX_STEPS) return false;
  return true;
}

allot_status allot_surfaces_new(size_t workloads, size_t resources, const int64_t *capacity,
                                allot_surfaces **surfaces) {
  *surfaces = NULL;
  if (workloads == 0 || workloads > INT32_MAX) return ALLOT_BAD_WORKLOAD;
  if (resources == 0 || resources > MAX_RESOURCES) return ALLOT_BAD_RESOURCES;
  if (!are_steps(capacity, resources, 0)) return ALLOT_BAD_AMOUNT;
  allot_surfaces *set = calloc(1, sizeof *set + workloads * sizeof(Surface));
  if (!set) return ALLOT_NO_MEMORY;
  set->count = workloads;
  set->resources = resources;
  set->capacity = amount_read(capacity, resources);
  Surface blank = {.resources = resources};
  for (size_t r = 0; r < resources; r++) {
    blank.min.of[r] = ALLOT_NO_LIMIT;
    blank.max.of[r] = ALLOT_MAX_STEPS;
  }
  for (size_t i = 0; i < workloads; i++) set->at[i] = blank;
  *surfaces = set;
  return ALLOT_OK;
}

allot_status allot_surfaces_copy(const allot_surfaces *surfaces, allot_surfaces **copy) {
  allot_status status = allot_surfaces_new(surfaces->count, surfaces->resources, surfaces->capacity.of, copy);
  if (status != ALLOT_OK) return status;
  for (size_t i = 0; i < surfaces->count; i++) {
    if (surface_copy(&surfaces->at[i], &(*copy)->at[i])) continue;
    allot_surfaces_free(*copy);
    *copy = NULL;
    return ALLOT_NO_MEMORY;
  }
  return ALLOT_OK;
}

void allot_surfaces_free(allot_surfaces *surfaces) {
  if (!surfaces) return;
  for (size_t i = 0; i < surfaces->count; i++) surface_free(&surfaces->at[i]);
  free(surfaces);
}

size_t allot_surfaces_workloads(const allot_surfaces *surfaces) {
  return surfaces->count;
}

size_t allot_surfaces_resources(const allot_surfaces *surfaces) {
  return surfaces->resources;
}

allot_status allot_surfaces_set_capacity(allot_surfaces *surfaces, const int64_t *capacity) {
  if (!are_steps(capacity, surfaces->resources, 0)) return ALLOT_BAD_AMOUNT;
  surfaces->capacity = amount_read(capacity, surfaces->resources);
  return ALLOT_OK;
}

allot_status allot_surfaces_limit(allot_surfaces *surfaces, size_t workload, const int64_t *min,
                                  const int64_t *max) {
  if (workload >= surfaces->count) return ALLOT_BAD_WORKLOAD;
  Surface *surface = &surfaces->at[workload];
  size_t resources = surfaces->resources;
  if (surface->samples.count + surface->failures.count > 0) return ALLOT_ALREADY_SAMPLED;
  if (!are_steps(min, resources, ALLOT_NO_LIMIT) || !are_steps(max, resources, ALLOT_NO_LIMIT))
    return ALLOT_BAD_AMOUNT;
  Amount most = amount_read(max, resources);
  for (size_t r = 0; r < resources; r++)
    if (max[r] == ALLOT_NO_LIMIT) most.of[r] = ALLOT_MAX_STEPS;
  if (!amount_within(amount_read(min, resources), most)) return ALLOT_BAD_AMOUNT;
  surface->min = amount_read(min, resources);
  surface->max = most;
  surface->lowest = amount_join(surface->min, (Amount){{0}});
  surface->corners_hold = false;
  return ALLOT_OK;
}

static allot_status check_amount(const allot_surfaces *surfaces, size_t workload, const int64_t *steps) {
  if (workload >= surfaces->count) return ALLOT_BAD_WORKLOAD;
  if (!are_steps(steps, surfaces->resources, 0)) return ALLOT_BAD_AMOUNT;
  const Surface *surface = &surfaces->at[workload];
  Amount amount = amount_read(steps, surfaces->resources);
  return amount_within(surface->min, amount) && amount_within(amount, surface->max) ? ALLOT_OK
                                                                                    : ALLOT_BAD_AMOUNT;
}

static allot_status check_supported(const allot_surfaces *surfaces, size_t workload, const int64_t *steps) {
  allot_status status = check_amount(surfaces, workload, steps);
  if (status != ALLOT_OK) return status;
  return surface_support(&surfaces->at[workload], amount_read(steps, surfaces->resources)) ? ALLOT_OK
                                                                                           : ALLOT_BAD_AMOUNT;
}

static allot_status store(allot_surfaces *surfaces, size_t workload, const int64_t *amount, double low,
                          double high, bool may_replace) {
  allot_status status = check_amount(surfaces, workload, amount);
  if (status != ALLOT_OK) return status;
  if (!(-ALLOT_MAX_UTILITY <= low && low <= high && high <= ALLOT_MAX_UTILITY)) return ALLOT_BAD_UTILITY;
  return surface_store(&surfaces->at[workload], amount_read(amount, surfaces->resources), low, high,
                       may_replace);
}

allot_status allot_surfaces_add(allot_surfaces *surfaces, size_t workload, const int64_t *amount, double low,
                                double high) {
  return store(surfaces, workload, amount, low, high, false);
}

allot_status allot_surfaces_revise(allot_surfaces *surfaces, size_t workload, const int64_t *amount,
                                   double low, double high) {
  return store(surfaces, workload, amount, low, high, true);
}

allot_status allot_surfaces_avoid(allot_surfaces *surfaces, size_t workload, const int64_t *amount) {
  allot_status status = check_amount(surfaces, workload, amount);
  if (status != ALLOT_OK) return status;
  return surface_avoid(&surfaces->at[workload], amount_read(amount, surfaces->resources));
}

allot_status allot_surfaces_describe(const allot_surfaces *surfaces, size_t workload,
                                     allot_workload_info *info) {
  if (workload >= surfaces->count) return ALLOT_BAD_WORKLOAD;
  const Surface *surface = &surfaces->at[workload];
  *info =
      (allot_workload_info){.samples = surface->samples.count, .shape = ALLOT_MONOTONE, .slope = INFINITY};
  for (size_t j = 0; j < surface->samples.count; j++)
    if (surface->samples.at[j].dip) info->dips++;
  return ALLOT_OK;
}

static allot_spot spot_at(const Surface *surface, Amount amount) {
  allot_spot spot = {
      .lower = surface_lower(surface, amount), .upper = INFINITY, .crash = surface_crashes(surface, amount)};
  amount_write(amount, spot.amount, MAX_RESOURCES);
  const Sample *ceiling = surface_ceiling(surface, amount);
  if (ceiling) {
    spot.upper = ceiling->cap;
    amount_write(ceiling->amount, spot.ceiling, MAX_RESOURCES);
  }
  for (size_t j = 0; j < surface->samples.count; j++)
    if (surface->samples.at[j].dip && amount_equal(surface->samples.at[j].amount, amount)) spot.dip = true;
  return spot;
}

allot_status allot_surfaces_sample(const allot_surfaces *surfaces, size_t workload, size_t index,
                                   allot_spot *spot) {
  if (workload >= surfaces->count) return ALLOT_BAD_WORKLOAD;
  const Surface *surface = &surfaces->at[workload];
  if (index >= surface->samples.count) return ALLOT_BAD_AMOUNT;
  *spot = spot_at(surface, surface->samples.at[index].amount);
  return ALLOT_OK;
}

allot_status allot_surfaces_probe(const allot_surfaces *surfaces, size_t workload, const int64_t *amount,
                                  allot_spot *spot) {
  if (workload >= surfaces->count) return ALLOT_BAD_WORKLOAD;
  if (!are_steps(amount, surfaces->resources, 0)) return ALLOT_BAD_AMOUNT;
  *spot = spot_at(&surfaces->at[workload], amount_read(amount, surfaces->resources));
  return ALLOT_OK;
}

allot_status allot_surfaces_corners(allot_surfaces *surfaces, size_t workload, allot_corner **corners,
                                    size_t *count) {
  *corners = NULL;
  *count = 0;
  if (workload >= surfaces->count) return ALLOT_BAD_WORKLOAD;
  Surface *surface = &surfaces->at[workload];
  if (!corners_refresh(surface)) return ALLOT_NO_MEMORY;
  *corners = calloc(surface->corners.count, sizeof **corners);
  if (!*corners) return ALLOT_NO_MEMORY;
  for (size_t k = 0; k < surface->corners.count; k++) {
    if (surface->corners.at[k].upper == INFINITY) continue;
    allot_corner *corner = &(*corners)[(*count)++];
    amount_write(surface->corners.at[k].amount, corner->amount, MAX_RESOURCES);
    corner->gain = surface->corners.at[k].upper;
  }
  return ALLOT_OK;
}

typedef struct {
  const Surface *surface;
  Amount amount, reach;
  allot_corner **corners;
  size_t *count;
} Listing;

static void list_choices(Job *job, void *context) {
  const Listing *listing = context;
  Packing packing = {.job = job, .resources = listing->surface->resources};
  corners_offer(&packing, listing->surface, listing->amount, listing->reach);
  allot_corner *corners = calloc(packing.parcels.count + 1, sizeof *corners);
  if (!corners) job_fail(job, ALLOT_NO_MEMORY);
  for (size_t k = 0; k < packing.parcels.count; k++) {
    memcpy(corners[k].amount, packing.parcels.at[k].cost, sizeof corners[k].amount);
    corners[k].gain = packing.parcels.at[k].gain;
  }
  *listing->corners = corners;
  *listing->count = packing.parcels.count;
}

allot_status allot_surfaces_choices(allot_surfaces *surfaces, size_t workload, const int64_t *amount,
                                    allot_corner **corners, size_t *count) {
  *corners = NULL;
  *count = 0;
  allot_status status = check_supported(surfaces, workload, amount);
  if (status != ALLOT_OK) return status;
  if (!corners_refresh(&surfaces->at[workload])) return ALLOT_NO_MEMORY;
  Listing listing = {&surfaces->at[workload], amount_read(amount, surfaces->resources), surfaces->capacity,
                     corners, count};
  return job_run(NULL, list_choices, &listing);
}

typedef allot_status Check(const allot_surfaces *surfaces, size_t workload, const int64_t *steps);

static allot_status check_allocation(const allot_surfaces *surfaces, const int64_t *allocation,
                                     Check *check) {
  Amount total = {{0}};
  for (size_t i = 0; i < surfaces->count; i++) {
    allot_status status = check(surfaces, i, allocation + i * surfaces->resources);
    if (status != ALLOT_OK) return status;
    total = amount_plus(total, surfaces_amount(surfaces, allocation, i));
    if (!amount_within(total, surfaces->capacity)) return ALLOT_OVER_CAPACITY;
  }
  return ALLOT_OK;
}

allot_status surfaces_prepare(allot_surfaces *surfaces, const int64_t *allocation) {
  for (size_t i = 0; i < surfaces->count; i++)
    if (!corners_refresh(&surfaces->at[i])) return ALLOT_NO_MEMORY;
  return allocation ? check_allocation(surfaces, allocation, check_supported) : ALLOT_OK;
}

void surfaces_write(const allot_surfaces *surfaces, const Amount *amounts, int64_t *allocation) {
  for (size_t i = 0; i < surfaces->count; i++)
    amount_write(amounts[i], allocation + i * surfaces->resources, surfaces->resources);
}

allot_status allot_surfaces_hand_out(allot_surfaces *surfaces, int64_t *allocation) {
  allot_status status = check_allocation(surfaces, allocation, check_supported);
  if (status != ALLOT_OK) return status;
  for (size_t i = 0; i < surfaces->count; i++) {
    Amount amount = surface_hand_out(&surfaces->at[i], surfaces_amount(surfaces, allocation, i));
    amount_write(amount, allocation + i * surfaces->resources, surfaces->resources);
  }
  return ALLOT_OK;
}

allot_status allot_surfaces_pairwise_regret(allot_surfaces *surfaces, const int64_t *allocation,
                                            const int64_t *rival, double *regret) {
  allot_status status = check_allocation(surfaces, allocation, check_supported);
  if (status == ALLOT_OK) status = check_allocation(surfaces, rival, check_amount);
  if (status != ALLOT_OK) return status;
  *regret = 0;
  for (size_t i = 0; i < surfaces->count; i++) {
    Amount theirs = surfaces_amount(surfaces, rival, i);
    if (surface_crashes(&surfaces->at[i], theirs)) {
      *regret = -INFINITY;
      break;
    }
    *regret += surface_regret(&surfaces->at[i], surfaces_amount(surfaces, allocation, i), theirs);
  }
  return ALLOT_OK;
}
