/* A beam search that widens until it loses nothing.
 *
 * A pass takes the shelves in turn, and extends each load by each offer. Loads that leave the same room
 * merge, so there are never more of them than a table over the capacities has cells, and seldom nearly as
 * many. A load's promise is its gain plus the least of the bounds that a few dozen prices, the probes, give
 * for the other shelves. A load that promises no more than the best solution goes. If too many remain, only
 * the most promising stay, and the best promise dropped is a bound on all that the pass missed.
 *
 * Each better solution also rules out offers: those whose shortfall exceeds its gap to the relaxation. */
#include "resources/packing_parts.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
  /* The first pass is made whatever the effort. */
  FIRST_BEAM = 4,
  BEAM_GROWTH = 6,
  /* These hold a solve to about 100 MB. */
  MAX_BEAM = 1 << 18,
  MAX_LINKS = 1 << 22,
  /* Room for the probes that are placed at the start, at most 92, and for those that are learnt. */
  MAX_PROBES = 128,
  /* A pass checks its course each time that this part of the remaining shelves is done, until few are left.
   */
  COURSE_PARTS = 5,
  FEW_SHELVES = 8,
  /* The loads are thinned whenever they fill the beam this many times over. */
  OVERFILL = 2,
  /* The hash table has at least this many slots for each load. */
  SLOTS_PER_LOAD = 2,
  /* The work counted for trying an offer on a load, and for keeping the result. */
  WORK_PER_TRY = 4,
  WORK_PER_LOAD = 40,
  WORK_BETWEEN_POLLS = 100000,
  /* Roundings in a bound, apart from one for each shelf. */
  EXTRA_ROUNDINGS = 8,
  /* The rounding of a solution's gain is taken to be this many times its own, to cover that of the bounds. */
  ROUNDING_ALLOWANCE = 4,
};

/* How far the probes lie from the relaxation's prices, as shares of them. */
static const double PROBE_DISTANCES[] = {0.25, 0.06, 1, 0.015, 8};
/* A resource that is nearly free is probed as if it had this share of the whole price. */
static const double LEAST_PRICE_SHARE = 0.05;

/* A probe is learnt if it takes this share of the gap from the leading load's promise. */
static const double LEAST_LESSON = 0.05;

typedef struct {
  Packing *packing;
  PackingScratch *scratch;
  uint64_t work_limit, next_poll;
  size_t beam;
  bool checks_course, is_cautious;
  size_t slot_mask;
  size_t sharpest; /* The probe that last ruled out a load, and is likely to rule out the next. */
  double ceiling;  /* The relaxation's bound. */
  double cut;      /* A load on this shelf must promise more. */
  double dropped;  /* The best promise that this pass gave up for want of room. */
} Search;

static double relative_error(const Packing *packing) {
  return (double)(packing->groups.count + EXTRA_ROUNDINGS) * DBL_EPSILON;
}

void packing_consider(Packing *packing) {
  PackingScratch *scratch = packing->scratch;
  double gain = 0;
  double magnitude = 0;
  for (size_t i = 0; i < packing->groups.count; i++) {
    gain += packing->parcels.at[scratch->trial.at[i]].gain;
    magnitude += fabs(packing->parcels.at[scratch->trial.at[i]].gain);
  }
  if (gain <= packing->gain) return;
  packing->found = true;
  packing->gain = gain;
  scratch->rounding = ROUNDING_ALLOWANCE * relative_error(packing) * magnitude;
  packing->choices.count = packing->groups.count;
  for (size_t i = 0; i < packing->groups.count; i++) packing->choices.at[i] = scratch->trial.at[i];
}

/* Only a gain above this is worth finding. Before there is a solution, every solution is above it. */
static double threshold(const Packing *packing) {
  const PackingScratch *scratch = packing->scratch;
  if (packing->found) return packing->gain + greater(packing->precision, scratch->rounding);
  double magnitude = 0;
  for (size_t k = 0; k < packing->parcels.count; k++)
    magnitude = greater(magnitude, fabs(packing->parcels.at[k].gain));
  return scratch->lowest - relative_error(packing) * (double)packing->groups.count * magnitude - DBL_MIN;
}

static int by_shortfall(const void *left, const void *right) {
  const Offer *a = left;
  const Offer *b = right;
  return a->shortfall != b->shortfall ? COMPARE(a->shortfall, b->shortfall) : COMPARE(a->parcel, b->parcel);
}

static int stiffest_first(const void *left, const void *right) {
  const Shelf *a = left;
  const Shelf *b = right;
  return a->stiffness != b->stiffness ? COMPARE(b->stiffness, a->stiffness) : COMPARE(a->group, b->group);
}

/* The shelves with close alternatives come last, where they can fill whatever room is left. */
static void sort_shelves(const Packing *packing) {
  PackingScratch *scratch = packing->scratch;
  for (Shelf *shelf = scratch->shelves.at; shelf < scratch->shelves.at + scratch->shelves.count; shelf++) {
    const Offer *best = packing_best_offer(packing, shelf, packing->prices);
    double top = best->gain - price_of(packing->prices, best->cost);
    Offer *offers = &scratch->offers.at[shelf->first];
    size_t count = shelf->end - shelf->first;
    for (size_t k = 0; k < count; k++)
      offers[k].shortfall = top - (offers[k].gain - price_of(packing->prices, offers[k].cost));
    qsort(offers, count, sizeof *offers, by_shortfall);
    packing->job->work += WORK_PER_LOAD * count;
    shelf->stiffness = count > 1 ? offers[1].shortfall : INFINITY;
  }
  qsort(scratch->shelves.at, scratch->shelves.count, sizeof(Shelf), stiffest_first);
}

/* Adds a probe at each distance, with the prices in one set of resources raised and in another lowered. */
static void add_probes(const Packing *packing, unsigned raised, unsigned lowered) {
  PackingScratch *scratch = packing->scratch;
  double whole = price_of(packing->prices, scratch->spare);
  if (whole == 0) whole = scratch->highest - scratch->lowest;
  for (size_t d = 0; d < sizeof PROBE_DISTANCES / sizeof *PROBE_DISTANCES; d++) {
    Prices probe = scratch->probes.at[0];
    for (size_t r = 0; r < packing->resources; r++) {
      double least_price = LEAST_PRICE_SHARE * whole / greater(1, (double)scratch->spare[r]);
      if (raised >> r & 1U) probe.of[r] += PROBE_DISTANCES[d] * greater(probe.of[r], least_price);
      if (lowered >> r & 1U) probe.of[r] /= 1 + PROBE_DISTANCES[d];
    }
    *APPEND(packing->job, scratch->probes) = probe;
  }
}

static void place_probes(const Packing *packing) {
  PackingScratch *scratch = packing->scratch;
  scratch->probes.count = 0;
  memcpy(APPEND(packing->job, scratch->probes)->of, packing->prices, sizeof packing->prices);
  *APPEND(packing->job, scratch->probes) = (Prices){{0}};
  unsigned all = (1U << packing->resources) - 1;
  add_probes(packing, all, 0);
  add_probes(packing, 0, all);
  if (packing->resources == 1) return;
  for (unsigned one = 1; one < all; one <<= 1U) {
    add_probes(packing, one, 0);
    add_probes(packing, 0, one);
    add_probes(packing, one, all ^ one);
    if (packing->resources > 2) add_probes(packing, all ^ one, one);
  }
}

/* A cautious pass holds back an average shelf's room, for the last shelves, whose offers cannot be blended.
 */
static int64_t held_back(const Search *search, size_t resource) {
  return search->is_cautious ? search->scratch->spare[resource] / (int64_t)search->scratch->shelves.count : 0;
}

/* Sets one probe's tails, each raised by the most that rounding can take from a promise. */
static void sum_tails(const Search *search, size_t probe) {
  const Packing *packing = search->packing;
  PackingScratch *scratch = packing->scratch;
  const double *prices = scratch->probes.at[probe].of;
  double *tails = &scratch->tails.at[probe];
  double total = 0;
  for (size_t r = 0; r < packing->resources; r++) total -= prices[r] * (double)held_back(search, r);
  double magnitude = price_of(prices, scratch->spare);
  tails[scratch->shelves.count * MAX_PROBES] = 0;
  for (size_t i = scratch->shelves.count; i-- > 0;) {
    const Offer *best = packing_best_offer(packing, &scratch->shelves.at[i], prices);
    double profit = best->gain - price_of(prices, best->cost);
    total += profit;
    magnitude += fabs(profit);
    tails[i * MAX_PROBES] = total;
  }
  for (size_t i = 0; i <= scratch->shelves.count; i++)
    tails[i * MAX_PROBES] += relative_error(packing) * magnitude;
}

/* Sets each shelf's `least_after` and `most_after`. Both stop just past the spare capacity. */
static void sum_costs(PackingScratch *scratch, size_t resource) {
  int64_t too_much = scratch->spare[resource] + 1;
  int64_t least_total = 0;
  int64_t most_total = 0;
  for (size_t i = scratch->shelves.count; i-- > 0;) {
    Shelf *shelf = &scratch->shelves.at[i];
    shelf->least_after[resource] = least_total;
    shelf->most_after[resource] = most_total;
    int64_t cheapest = too_much;
    int64_t dearest = 0;
    for (size_t k = shelf->first; k < shelf->end; k++) {
      int64_t cost = scratch->offers.at[k].cost[resource];
      cheapest = least(cheapest, cost);
      if (cost > dearest) dearest = cost;
    }
    least_total = least(too_much, least_total + cheapest);
    most_total = least(too_much, most_total + dearest);
  }
}

/* Drops the offers that no better solution holds, and sums up those that remain. */
static void narrow_shelves(const Search *search) {
  PackingScratch *scratch = search->scratch;
  double gap = search->ceiling - threshold(search->packing);
  for (Shelf *shelf = scratch->shelves.at; shelf < scratch->shelves.at + scratch->shelves.count; shelf++)
    while (shelf->end > shelf->first + 1 && scratch->offers.at[shelf->end - 1].shortfall > gap) shelf->end--;
  for (size_t probe = 0; probe < scratch->probes.count; probe++) sum_tails(search, probe);
  for (size_t r = 0; r < search->packing->resources; r++) sum_costs(scratch, r);
}

/* The slot of the load that leaves this much, or the empty slot where it belongs. */
static uint32_t *find_slot(const Search *search, const int64_t left[MAX_RESOURCES]) {
  static const uint64_t GOLDEN_RATIO = 0x9E3779B97F4A7C15U;
  const PackingScratch *scratch = search->scratch;
  uint64_t hash = 0;
  for (size_t r = 0; r < search->packing->resources; r++) {
    hash = (hash + (uint64_t)left[r]) * GOLDEN_RATIO;
    hash ^= hash >> 32U;
  }
  for (;; hash++) {
    uint32_t *slot = &scratch->slots.at[hash & search->slot_mask];
    if (!*slot || memcmp(scratch->next.at[*slot - 1].left, left, MAX_RESOURCES * sizeof *left) == 0)
      return slot;
  }
}

/* Builds the hash table anew, with room for this many loads. */
static void index_loads(Search *search, size_t room) {
  PackingScratch *scratch = search->scratch;
  size_t size = SLOTS_PER_LOAD;
  while (size < SLOTS_PER_LOAD * room) size *= 2;
  RESERVE(search->packing->job, scratch->slots, size);
  memset(scratch->slots.at, 0, size * sizeof *scratch->slots.at);
  search->slot_mask = size - 1;
  for (size_t k = 0; k < scratch->next.count; k++)
    *find_slot(search, scratch->next.at[k].left) = (uint32_t)k + 1;
}

/* The value that has `rank` others before it in falling order. Reorders the values. */
static double select_rank(double *values, size_t count, size_t rank) {
  size_t low = 0;
  size_t high = count;
  for (;;) {
    double middle = values[low + (high - low) / 2];
    size_t above = low; /* Those in [low, above) are higher than it, and those in [below, high) lower. */
    size_t below = high;
    for (size_t k = low; k < below;) {
      double value = values[k];
      if (value < middle) {
        values[k] = values[--below];
        values[below] = value;
      } else if (value > middle) {
        values[k++] = values[above];
        values[above++] = value;
      } else {
        k++;
      }
    }
    if (rank >= above && rank < below) return middle;
    if (rank < above) high = above;
    if (rank >= below) low = below;
  }
}

/* Keeps the most promising of the next loads, as many as the beam holds. */
static void thin_loads(Search *search) {
  PackingScratch *scratch = search->scratch;
  Loads *next = &scratch->next;
  RESERVE(search->packing->job, scratch->promises, next->count);
  double *promises = scratch->promises.at;
  for (size_t k = 0; k < next->count; k++) promises[k] = next->at[k].gain + next->at[k].rest;
  double cut = select_rank(promises, next->count, search->beam);
  size_t ties = search->beam;
  for (size_t k = 0; k < next->count; k++) ties -= promises[k] > cut;
  size_t kept = 0;
  for (size_t k = 0; k < next->count; k++) {
    double promise = next->at[k].gain + next->at[k].rest;
    if (promise < cut || (promise == cut && ties == 0)) continue;
    if (promise == cut) ties--;
    next->at[kept++] = next->at[k];
  }
  next->count = kept;
  search->cut = greater(search->cut, cut);
  search->dropped = greater(search->dropped, cut);
}

/* Sets the load's `rest`. False as soon as a probe shows that it misses the cut. */
static bool appraise(Search *search, const double *tails, Load *load) {
  const PackingScratch *scratch = search->scratch;
  load->rest = INFINITY;
  for (size_t probe = 0; probe < scratch->probes.count; probe++) {
    load->rest = lesser(load->rest, tails[probe] + price_of(scratch->probes.at[probe].of, load->left));
    if (load->gain + load->rest <= search->cut) {
      search->sharpest = probe;
      search->packing->job->work += probe;
      return false;
    }
  }
  search->packing->job->work += scratch->probes.count;
  return true;
}

static void admit(Search *search, const double *tails, Load *load) {
  PackingScratch *scratch = search->scratch;
  double rest = tails[search->sharpest] + price_of(scratch->probes.at[search->sharpest].of, load->left);
  if (load->gain + rest <= search->cut) return;
  uint32_t *slot = find_slot(search, load->left);
  if (*slot) {
    Load *rival = &scratch->next.at[*slot - 1];
    load->rest = rival->rest;
    if (load->gain > rival->gain) *rival = *load;
    return;
  }
  if (!appraise(search, tails, load)) return;
  search->packing->job->work += WORK_PER_LOAD;
  *APPEND(search->packing->job, scratch->next) = *load;
  size_t count = scratch->next.count;
  *slot = (uint32_t)count;
  if (count == OVERFILL * search->beam) {
    thin_loads(search);
    index_loads(search, count);
  } else if (SLOTS_PER_LOAD * count > search->slot_mask) {
    index_loads(search, 2 * count);
  }
}

/* Tries the offers of the shelf at this depth on a load, from the least shortfall up. */
static void extend(Search *search, size_t depth, const Load *load) {
  PackingScratch *scratch = search->scratch;
  const Shelf *shelf = &scratch->shelves.at[depth];
  const double *tails = &scratch->tails.at[depth * MAX_PROBES];
  double promise = load->gain + tails[0] + price_of(search->packing->prices, load->left);
  uint32_t link = (uint32_t)scratch->links.count;
  *APPEND(search->packing->job, scratch->links) = (LoadLink){load->before, load->offer};
  size_t k = shelf->first;
  for (; k < shelf->end && promise - scratch->offers.at[k].shortfall > search->cut; k++) {
    const Offer *offer = &scratch->offers.at[k];
    Load longer = {.gain = load->gain + offer->gain, .before = link, .offer = (uint32_t)(k - shelf->first)};
    bool fits = true;
    for (size_t r = 0; r < search->packing->resources; r++) {
      int64_t left = load->left[r] - offer->cost[r];
      fits = fits && left >= shelf->least_after[r];
      longer.left[r] =
          least(left, shelf->most_after[r]); /* Room that nothing can use tells no loads apart. */
    }
    if (fits) admit(search, tails + MAX_PROBES, &longer);
  }
  search->packing->job->work += WORK_PER_TRY * (k - shelf->first + 1);
}

static bool must_stop(Search *search) {
  const Job *job = search->packing->job;
  if (job->work >= search->work_limit) return true;
  if (job->work < search->next_poll) return false;
  search->next_poll = job->work + WORK_BETWEEN_POLLS;
  return job_cancelled(job);
}

static void consider_load(const Search *search, const Load *load) {
  PackingScratch *scratch = search->scratch;
  LoadLink link = {load->before, load->offer};
  for (size_t depth = scratch->shelves.count; depth-- > 0;) {
    const Shelf *shelf = &scratch->shelves.at[depth];
    scratch->trial.at[shelf->group] = scratch->offers.at[shelf->first + link.offer].parcel;
    link = scratch->links.at[link.before];
  }
  packing_consider(search->packing);
}

/* Among workloads that are alike, the loads can drift in a direction that no probe guards. The relaxation of
 * the leading load's remaining shelves shows this, and its prices are the missing probe. */
static void check_course(const Search *search, size_t depth) {
  PackingScratch *scratch = search->scratch;
  if (scratch->loads.count == 0 || scratch->probes.count == MAX_PROBES) return;
  const Load *leader = scratch->loads.at;
  for (const Load *load = leader; load < scratch->loads.at + scratch->loads.count; load++)
    if (load->gain + load->rest > leader->gain + leader->rest) leader = load;
  Prices probe = scratch->probes.at[0];
  int64_t room[MAX_RESOURCES];
  for (size_t r = 0; r < MAX_RESOURCES; r++)
    room[r] = leader->left[r] - least(leader->left[r], held_back(search, r));
  double rest = packing_find_prices(search->packing, depth, room, probe.of);
  /* Until there is a solution, the gap is taken to be what one shelf can lose. */
  double gap = search->ceiling - threshold(search->packing);
  if (!search->packing->found) gap /= (double)scratch->shelves.count;
  if (leader->rest - rest <= LEAST_LESSON * gap) return;
  *APPEND(search->packing->job, scratch->probes) = probe;
  sum_tails(search, scratch->probes.count - 1);
}

/* Seeks a gain above `worth_finding`. False if it was stopped, and so proves nothing. */
static bool make_pass(Search *search, double worth_finding) {
  PackingScratch *scratch = search->scratch;
  Load empty = {0};
  memcpy(empty.left, scratch->spare, sizeof empty.left);
  scratch->links.count = 0;
  scratch->loads.count = 0;
  *APPEND(search->packing->job, scratch->loads) = empty;
  search->dropped = -INFINITY;
  size_t checked = scratch->shelves.count; /* The shelves that remained at the last check of the course. */
  for (size_t depth = 0; depth < scratch->shelves.count; depth++) {
    size_t remaining = scratch->shelves.count - depth;
    if (search->checks_course && remaining > FEW_SHELVES && remaining <= checked - checked / COURSE_PARTS) {
      check_course(search, depth);
      checked = remaining;
    }
    search->cut = worth_finding;
    scratch->next.count = 0;
    index_loads(search, scratch->loads.count);
    for (size_t k = 0; k < scratch->loads.count; k++) {
      if (must_stop(search)) return false;
      extend(search, depth, &scratch->loads.at[k]);
    }
    if (scratch->next.count > search->beam) thin_loads(search);
    Loads used = scratch->loads;
    scratch->loads = scratch->next;
    scratch->next = used;
  }
  /* After the last shelf no room is of use, so all loads have merged. */
  if (scratch->loads.count > 0) consider_load(search, &scratch->loads.at[0]);
  return true;
}

/* In a tight packing the most promising loads leave too little for the last shelves, and none gets through.
 * This pass holds some room back. Its promises are therefore too low, and prove nothing. */
static void make_cautious_pass(const Search *search) {
  Search cautious = *search;
  cautious.is_cautious = true;
  cautious.checks_course = true;
  narrow_shelves(&cautious);
  make_pass(&cautious, -INFINITY);
}

/* Lowers the bound, given one on the solutions that beat the threshold. True if there are none. */
static bool settle(Packing *packing, double bound) {
  double worth_finding = threshold(packing);
  packing->bound = lesser(packing->bound, greater(bound, worth_finding));
  if (packing->bound > worth_finding) return false;
  packing->impossible = !packing->found;
  if (packing->impossible || packing->bound <= packing->gain + packing->scratch->rounding)
    packing->bound = packing->gain;
  return true;
}

void packing_search(Packing *packing) {
  Job *job = packing->job;
  PackingScratch *scratch = packing->scratch;
  sort_shelves(packing);
  place_probes(packing);
  RESERVE(job, scratch->tails, (scratch->shelves.count + 1) * MAX_PROBES);
  Search search = {.packing = packing, .scratch = scratch, .work_limit = UNLIMITED, .beam = FIRST_BEAM};
  sum_tails(&search, 0);
  search.ceiling = scratch->tails.at[0] + price_of(packing->prices, scratch->spare);
  search.next_poll = job->work + WORK_BETWEEN_POLLS;
  packing->bound = search.ceiling;
  if (settle(packing, search.ceiling)) return;
  size_t widest = (size_t)least(MAX_BEAM, (int64_t)(MAX_LINKS / scratch->shelves.count));
  narrow_shelves(&search);
  if (!make_pass(&search, threshold(packing)) || settle(packing, search.dropped)) return;
  if (!packing->found) make_cautious_pass(&search);
  if (packing->effort < UNLIMITED - job->work) search.work_limit = job->work + packing->effort;
  search.checks_course = true;
  size_t known_probes = scratch->probes.count;
  while (search.beam < widest && !must_stop(&search)) {
    /* A pass that learnt a probe is repeated before a wider one is tried. */
    if (scratch->probes.count == known_probes)
      search.beam = (size_t)least((int64_t)widest, (int64_t)search.beam * BEAM_GROWTH);
    known_probes = scratch->probes.count;
    narrow_shelves(&search);
    if (!make_pass(&search, threshold(packing)) || settle(packing, search.dropped)) return;
    if (!packing->found) make_cautious_pass(&search);
  }
}
