/* A floor from one number: the cost c of an allocation's supporting pointwise allocation.
 *
 * Any choice of bins that costs at most c stays affordable however the surplus is spent, since a witness
 * can match that surplus step for step. So max regret is at least G(c) - V(c), where G is the best total of
 * bins and V the best value at that cost. Both rise with c, so bisection finds the least difference. */
#include "solvers/search.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_STRETCHES = 200, MAX_TRIES = 12 };

typedef struct {
  int64_t low, high; /* Costs. */
  double gain;       /* G(low), or less. */
  double value;      /* V(high), or more. */
  double estimate;   /* Of the regret of the allocation that earns V(high). */
} Stretch;

static int most_promising_first(const void *left, const void *right) {
  const Stretch *a = left, *b = right;
  return a->estimate != b->estimate ? COMPARE(a->estimate, b->estimate) : COMPARE(a->high, b->high);
}

static void try_promising(Search *search, Knapsack *values, Stretch *stretches, size_t count) {
  qsort(stretches, count, sizeof *stretches, most_promising_first);
  for (size_t k = 0, tries = 0; k < count && tries < MAX_TRIES && !search_over(search); k++) {
    bool seen = stretches[k].estimate >= search_bar(search);
    for (size_t earlier = 0; earlier < k; earlier++) seen |= stretches[earlier].value == stretches[k].value;
    if (seen) continue;
    tries++;
    knapsack_solve(values, stretches[k].high);
    extend_pointwise(search, values->costs.at, QUICK_ROUNDS);
  }
}

void sweep_costs(Search *search) {
  Job *job = search->job;
  const allot_samples *samples = search->samples;
  Knapsack values = {.job = job, .effort = SEARCH_EFFORT / 4}, bins = values;
  for (size_t i = 0; i < search->count; i++) {
    add_value_group(&values, samples, i);
    add_bin_group(&bins, samples, i);
  }
  knapsack_solve(&values, samples->capacity);
  double sure_gain = values.gain; /* A witness can always take the samples themselves. */
  Stretch *stretches = NEW(job, Stretch, MAX_STRETCHES);
  stretches[0] =
      (Stretch){samples->capacity - samples->spare, samples->capacity, sure_gain, values.bound, INFINITY};

  size_t count = 1;
  for (;;) {
    Stretch *weakest = stretches;
    for (Stretch *next = stretches; next < stretches + count; next++)
      if (next->gain - next->value < weakest->gain - weakest->value) weakest = next;
    search->floor = greater(search->floor, weakest->gain - weakest->value);
    if (weakest->low == weakest->high || count == MAX_STRETCHES || search->floor >= search_bar(search) ||
        job_spent(job))
      break;

    int64_t middle = weakest->low + (weakest->high - weakest->low) / 2;
    knapsack_solve(&values, middle);
    knapsack_solve(&bins, middle + 1);
    double gain = greater(bins.gain, weakest->gain);
    stretches[count++] = (Stretch){weakest->low, middle, weakest->gain, values.bound, gain - values.gain};
    weakest->low = middle + 1;
    weakest->gain = gain;
  }
  try_promising(search, &values, stretches, count);
}
