/* A floor from one number: the cost c of an allocation's supporting pointwise allocation.
 *
 * Any choice of bins that costs at most c stays affordable however the surplus is spent, since a witness
 * can match that surplus step for step. So max regret is at least G(c) - V(c), where G is the best total of
 * bins and V the best value at that cost. Both rise with c, so bisection finds the least difference. */
#include "solvers/search.h"

#include <math.h>
#include <stdlib.h>

enum {
  /* The costs are cut into at most so many stretches, at two knapsacks a cut. */
  MAX_STRETCHES = 200,
  /* The allocations of at most so many of them are then measured. */
  MAX_TRIES = 12,
};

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

/* No allocation with a cost in the stretch has less max regret. */
static double floor_of(const Stretch *stretch) {
  return stretch->gain - stretch->value;
}

static bool repeats_earlier_value(const Stretch *stretches, size_t k) {
  for (size_t earlier = 0; earlier < k; earlier++)
    if (stretches[earlier].value == stretches[k].value) return true;
  return false;
}

static void try_promising(Search *search, Knapsack *values, Stretch *stretches, size_t count) {
  qsort(stretches, count, sizeof *stretches, most_promising_first);
  size_t tries = 0;
  for (size_t k = 0; k < count && tries < MAX_TRIES && !search_over(search); k++) {
    if (stretches[k].estimate >= search_bar(search) || repeats_earlier_value(stretches, k)) continue;
    tries++;
    knapsack_solve(values, stretches[k].high);
    extend_pointwise(search, values->costs.at, QUICK_ROUNDS);
  }
}

void sweep_costs(Search *search) {
  Job *job = search->job;
  const allot_samples *samples = search->samples;
  Knapsack values = {.job = job, .effort = FLOOR_EFFORT};
  Knapsack *bins = search_knapsack(search, FLOOR_EFFORT);
  double shortfall = 0; /* Of the values' items, below V. */
  for (size_t i = 0; i < search->count; i++) {
    shortfall += add_value_group(&values, samples, i);
    add_bin_group(bins, samples, i);
  }
  knapsack_solve(&values, samples->capacity);
  double sure_gain = values.gain; /* A witness can always take the samples themselves. */
  Stretch *stretches = NEW(job, Stretch, MAX_STRETCHES);
  stretches[0] = (Stretch){samples->capacity - samples->spare, samples->capacity, sure_gain,
                           values.bound + shortfall, INFINITY};

  size_t count = 1;
  for (;;) {
    Stretch *weakest = stretches;
    for (Stretch *next = stretches; next < stretches + count; next++)
      if (floor_of(next) < floor_of(weakest)) weakest = next;
    search->floor = greater(search->floor, floor_of(weakest));
    if (weakest->low == weakest->high || count == MAX_STRETCHES || search->floor >= search_bar(search) ||
        job_spent(job))
      break;

    int64_t middle = weakest->low + (weakest->high - weakest->low) / 2;
    knapsack_solve(&values, middle);
    knapsack_solve(bins, middle + 1);
    double gain = greater(bins->gain, weakest->gain);
    stretches[count] =
        (Stretch){weakest->low, middle, weakest->gain, values.bound + shortfall, gain - values.gain};
    count++;
    weakest->low = middle + 1;
    weakest->gain = gain;
  }
  try_promising(search, &values, stretches, count);
}
