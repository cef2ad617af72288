/* A solve has three stages: drop what cannot fit, price the resources (packing_prices.c), and search
 * (packing_search.c). GLPK, if it is the engine, gives the search its first solution. The bound always comes
 * from the search, so that GLPK's tolerances cannot make it too low. */
#include "resources/packing_parts.h"

#include <assert.h>
#include <math.h>

void packing_clear(Packing *packing) {
  packing->parcels.count = 0;
  packing->groups.count = 0;
}

void packing_add_group(Packing *packing) {
  *APPEND(packing->job, packing->groups) = packing->parcels.count;
}

void packing_add(Packing *packing, Parcel parcel) {
  assert(packing->groups.count > 0 && isfinite(parcel.gain));
  *APPEND(packing->job, packing->parcels) = parcel;
}

/* Makes a shelf of a group, and takes its least cost from the spare capacity. False if that runs out. */
static bool stock_shelf(Packing *packing, size_t group) {
  PackingScratch *scratch = packing->scratch;
  size_t first = packing->groups.at[group];
  size_t end = group + 1 < packing->groups.count ? packing->groups.at[group + 1] : packing->parcels.count;
  if (first == end) return false;
  *APPEND(packing->job, scratch->shelves) = (Shelf){.group = group, .first = first, .end = end};
  const Parcel *parcels = packing->parcels.at;
  Offer *offers = scratch->offers.at;
  for (size_t k = first; k < end; k++) offers[k] = (Offer){.gain = parcels[k].gain, .parcel = k};
  for (size_t r = 0; r < packing->resources; r++) {
    int64_t cheapest = INT64_MAX;
    for (size_t k = first; k < end; k++) cheapest = least(cheapest, parcels[k].cost[r]);
    if (cheapest > scratch->spare[r]) return false;
    scratch->spare[r] -= cheapest;
    for (size_t k = first; k < end; k++) offers[k].cost[r] = parcels[k].cost[r] - cheapest;
  }
  return true;
}

/* Drops the offers that exceed the spare capacity by themselves. False if none is left. */
static bool drop_oversized(PackingScratch *scratch, Shelf *shelf) {
  shelf->lowest = INFINITY;
  shelf->highest = -INFINITY;
  size_t kept = shelf->first;
  for (size_t k = shelf->first; k < shelf->end; k++) {
    Offer offer = scratch->offers.at[k];
    bool fits = true;
    for (size_t r = 0; r < MAX_RESOURCES; r++) fits = fits && offer.cost[r] <= scratch->spare[r];
    if (!fits) continue;
    scratch->offers.at[kept++] = offer;
    shelf->lowest = lesser(shelf->lowest, offer.gain);
    shelf->highest = greater(shelf->highest, offer.gain);
  }
  shelf->end = kept;
  scratch->lowest += shelf->lowest;
  scratch->highest += shelf->highest;
  return kept > shelf->first;
}

/* False if plainly nothing fits. */
static bool stock_shelves(Packing *packing, const int64_t capacity[MAX_RESOURCES]) {
  PackingScratch *scratch = packing->scratch;
  RESERVE(packing->job, scratch->offers, packing->parcels.count);
  packing->job->work += packing->parcels.count;
  scratch->shelves.count = 0;
  scratch->lowest = 0;
  scratch->highest = 0;
  for (size_t r = 0; r < MAX_RESOURCES; r++) {
    scratch->spare[r] = r < packing->resources ? capacity[r] : 0;
    if (scratch->spare[r] < 0) return false;
  }
  for (size_t i = 0; i < packing->groups.count; i++)
    if (!stock_shelf(packing, i)) return false;
  for (size_t i = 0; i < packing->groups.count; i++)
    if (!drop_oversized(scratch, &scratch->shelves.at[i])) return false;
  return true;
}

void packing_solve(Packing *packing, const int64_t capacity[MAX_RESOURCES]) {
  Job *job = packing->job;
  assert(packing->resources >= 1 && packing->resources <= MAX_RESOURCES);
  bool by_glpk = job->options.engine == ALLOT_GLPK;
  for (size_t r = 0; r < packing->resources; r++)
    if (by_glpk && capacity[r] > ALLOT_GLPK_MAX_STEPS) job_fail(job, ALLOT_TOO_LARGE_FOR_GLPK);
  if (!packing->scratch) packing->scratch = NEW(job, PackingScratch, 1);
  RESERVE(job, packing->choices, packing->groups.count);
  RESERVE(job, packing->scratch->trial, packing->groups.count);
  packing->choices.count = 0;
  packing->found = false;
  packing->gain = -INFINITY;
  packing->bound = -INFINITY;
  packing->impossible = !stock_shelves(packing, capacity);
  if (packing->impossible) return;
  if (packing->groups.count == 0) {
    packing_consider(packing);
    packing->bound = packing->gain;
    return;
  }
  /* The prices of the last solve are often close. */
  packing_find_prices(packing, 0, packing->scratch->spare, packing->prices);
  if (by_glpk && packing_ask_glpk(packing)) packing_consider(packing);
  packing_search(packing);
}
