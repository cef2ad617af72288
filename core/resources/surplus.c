/* Spending the surplus. A larger amount never has more regret, and a witness that gains by passing a
 * workload's amount must pay for every step that is added to it. */
#include "resources/contest.h"

#include <stdlib.h>

/* A workload at which the witness gains. */
typedef struct Claim {
  size_t workload;
  double gain;
  Amount wanted; /* What it would take to reach the witness's ceiling, in the resources where the witness is
                    ahead. */
} Claim;

static int by_falling_gain(const void *a, const void *b) {
  const Claim *first = a, *second = b;
  if (first->gain != second->gain) return COMPARE(second->gain, first->gain);
  return COMPARE(first->workload, second->workload);
}

static size_t list_claims(Contest *contest) {
  if (!contest->claims) contest->claims = NEW(contest->job, Claim, contest->count);
  size_t count = 0;
  for (size_t i = 0; i < contest->count; i++) {
    const Surface *surface = &contest->surfaces->at[i];
    Amount own = contest->trial.allocation[i], rival = contest->trial.witness[i];
    Claim claim = {.workload = i, .gain = surface_regret(surface, own, rival)};
    if (claim.gain <= 0) continue;
    Amount ceiling = surface_ceiling(surface, rival)->amount;
    for (size_t r = 0; r < MAX_RESOURCES; r++)
      if (rival.of[r] > own.of[r]) claim.wanted.of[r] = ceiling.of[r] - own.of[r];
    contest->claims[count++] = claim;
  }
  qsort(contest->claims, count, sizeof(Claim), by_falling_gain);
  return count;
}

/* Grants the claims, from the largest gain down, up to one part in `parts` of the surplus. */
static bool grant_claims(Contest *contest, int64_t parts) {
  Amount *allocation = contest->trial.allocation;
  Amount budget = contest->surfaces->capacity;
  for (size_t i = 0; i < contest->count; i++) budget = amount_minus(budget, allocation[i]);
  for (size_t r = 0; r < MAX_RESOURCES; r++) budget.of[r] = (budget.of[r] + parts - 1) / parts;

  bool granted = false;
  size_t count = list_claims(contest);
  for (const Claim *claim = contest->claims; claim < contest->claims + count; claim++) {
    for (size_t r = 0; r < MAX_RESOURCES; r++) {
      int64_t steps = least(claim->wanted.of[r], budget.of[r]);
      Amount raised = allocation[claim->workload];
      raised.of[r] += steps;
      if (steps == 0 || !surface_is_safe(&contest->surfaces->at[claim->workload], raised)) continue;
      allocation[claim->workload] = raised;
      budget.of[r] -= steps;
      granted = true;
    }
  }
  return granted;
}

void spend_surplus(Contest *contest, size_t rounds) {
  for (size_t left = rounds; left > 0 && !contest_over(contest); left--) {
    if (!grant_claims(contest, (int64_t)left)) return;
    contest_try(contest);
  }
}
