#include "resources/contest.h"

#include "resources/corners.h"

#include <assert.h>
#include <math.h>

/* The share of the utilities' size that adding them up may lose. */
#define SUM_ROUNDING 1e-13

static Entry new_entry(Job *job, size_t count) {
  return (Entry){
      .allocation = NEW(job, Amount, count), .witness = NEW(job, Amount, count), .regret = INFINITY};
}

void contest_init(Contest *contest, Job *job, const allot_surfaces *surfaces) {
  *contest = (Contest){.job = job, .surfaces = surfaces, .count = surfaces->count};
  contest->packing = (Packing){.job = job, .resources = surfaces->resources, .effort = BRIEF_PACKING};
  contest->best = new_entry(job, surfaces->count);
  contest->trial = new_entry(job, surfaces->count);
}

bool contest_over(const Contest *contest) {
  return contest->best.regret <= greater(contest->goal, contest->floor + contest->rounding) ||
         job_spent(contest->job);
}

void contest_copy(const Contest *contest, Entry *to, const Entry *from) {
  Entry copy = *from;
  copy.allocation = memcpy(to->allocation, from->allocation, contest->count * sizeof(Amount));
  copy.witness = memcpy(to->witness, from->witness, contest->count * sizeof(Amount));
  *to = copy;
}

/* Solves the packing, and writes its choices if it finds any. */
static bool pack(Contest *contest, Amount *amounts) {
  packing_solve(&contest->packing, contest->surfaces->capacity.of);
  if (!contest->packing.found) return false;
  for (size_t i = 0; i < contest->count; i++) amounts[i] = packing_choice(&contest->packing, i);
  return true;
}

void contest_measure(Contest *contest, Entry *entry) {
  const Surface *surfaces = contest->surfaces->at;
  Packing *packing = &contest->packing;
  packing_clear(packing);
  for (size_t i = 0; i < contest->count; i++)
    corners_offer(packing, &surfaces[i], entry->allocation[i], contest->surfaces->capacity);
  bool found = pack(contest, entry->witness);
  assert(!packing->impossible); /* The corners below the allocation fit. */

  double gain = 0, size = 0;
  entry->value = 0;
  for (size_t i = 0; i < contest->count; i++) {
    double lower = surface_lower(&surfaces[i], entry->allocation[i]);
    entry->value += lower;
    size += fabs(lower);
    if (found) gain += surface_regret(&surfaces[i], entry->allocation[i], entry->witness[i]);
  }
  if (gain <= 0) memcpy(entry->witness, entry->allocation, contest->count * sizeof(Amount));
  entry->witness_regret = greater(gain, 0);
  entry->at_work_limit = packing->bound > greater(packing->gain, 0);
  entry->regret =
      entry->at_work_limit ? greater(packing->bound, entry->witness_regret) : entry->witness_regret;
  memcpy(entry->prices, packing->prices, sizeof entry->prices);
  contest->rounding = SUM_ROUNDING * (size + entry->witness_regret);
}

void contest_try(Contest *contest) {
  contest_measure(contest, &contest->trial);
  bool first = contest->best.regret == INFINITY;
  if (first || contest->trial.regret < contest->best.regret - contest->rounding)
    contest_copy(contest, &contest->best, &contest->trial);
}

/* A packing in which smaller is better gets more work only if it has neither found a split nor ruled all out.
 */
static bool pack_cheapest(Contest *contest) {
  Packing *packing = &contest->packing;
  uint64_t effort = packing->effort;
  /* A solve that is stopped must still give a split, so this is not interrupted. */
  allot_options options = contest->job->options;
  contest->job->options.should_stop = NULL;
  packing->effort = BRIEF_PACKING;
  bool found = pack(contest, contest->trial.allocation);
  if (!found && !packing->impossible) {
    packing->effort = THOROUGH_PACKING;
    packing->precision = MAX_RESOURCES; /* No split that fits is larger, so the first will do. */
    found = pack(contest, contest->trial.allocation);
    packing->precision = 0;
  }
  packing->effort = effort;
  contest->job->options = options;
  return found;
}

static void offer_by_size(Contest *contest, Amount amount) {
  Amount capacity = contest->surfaces->capacity;
  if (amount_within(amount, capacity))
    packing_offer(&contest->packing, amount, -amount_size(amount, capacity));
}

bool choose_cheapest_samples(Contest *contest) {
  packing_clear(&contest->packing);
  for (size_t i = 0; i < contest->count; i++) {
    const Surface *surface = &contest->surfaces->at[i];
    packing_add_group(&contest->packing);
    for (size_t j = 0; j < surface->samples.count; j++)
      if (!surface->samples.at[j].dip) offer_by_size(contest, surface->samples.at[j].amount);
  }
  return pack_cheapest(contest);
}

bool choose_cheapest_corners(Contest *contest) {
  packing_clear(&contest->packing);
  for (size_t i = 0; i < contest->count; i++) {
    const Surface *surface = &contest->surfaces->at[i];
    packing_add_group(&contest->packing);
    for (size_t k = 0; k < surface->corners.count; k++)
      if (amount_within(surface->corners.at[k].amount, surface->max))
        offer_by_size(contest, surface->corners.at[k].amount);
  }
  return pack_cheapest(contest);
}

bool choose_best_corners(Contest *contest) {
  packing_clear(&contest->packing);
  for (size_t i = 0; i < contest->count; i++) {
    const Surface *surface = &contest->surfaces->at[i];
    packing_add_group(&contest->packing);
    for (size_t k = 0; k < surface->corners.count; k++) {
      Corner corner = surface->corners.at[k];
      if (corner.upper < INFINITY) packing_offer(&contest->packing, corner.amount, corner.upper);
    }
  }
  return pack(contest, contest->trial.allocation);
}

bool choose_best_value(Contest *contest) {
  Packing *packing = &contest->packing;
  packing_clear(packing);
  for (size_t i = 0; i < contest->count; i++) {
    const Surface *surface = &contest->surfaces->at[i];
    packing_add_group(packing);
    for (size_t j = 0; j < surface->samples.count; j++) {
      const Sample *sample = &surface->samples.at[j];
      if (sample->low == sample->best_low) packing_offer(packing, sample->amount, sample->low);
    }
  }
  if (pack(contest, contest->trial.allocation)) return true;
  return !packing->impossible && choose_cheapest_samples(contest);
}
