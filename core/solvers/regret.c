#include "solvers/regret.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

static void add_monotone_choices(Knapsack *sack, const Curve *curve, int64_t amount, int64_t reach) {
  const Point *own = curve_support(curve, amount);
  for (const Point *top = curve->points; top < curve->points + curve->count; top++) {
    /* The utility at a sample is known, so a witness must pass it by one step to claim the bin above.
     * In the allocation's own bin, it must pass the allocation. */
    int64_t cost = top == curve->points ? top->amount : top == own + 1 ? amount + 1 : top[-1].amount + 1;
    if (cost > reach) break;
    double gain = top->upper - own->lower;
    knapsack_add_item(sack, cost, top > own ? gain : lesser(gain, 0));
  }
}

/* The first amount whose upper bound reaches the utility, which that of `last` does. */
static int64_t first_reaching(const Curve *curve, double utility, int64_t last) {
  int64_t first = curve_min(curve);
  while (first < last) {
    int64_t middle = first + (last - first) / 2;
    if (curve_upper(curve, middle) < utility)
      first = middle + 1;
    else
      last = middle;
  }
  return first;
}

/* The gain is piecewise linear in the rival amount, so the steps beside its bends span its hull. */
static void add_concave_choices(Knapsack *sack, const Curve *curve, int64_t amount, int64_t reach) {
  double sure = curve_lower(curve, amount);
  int64_t level = first_reaching(curve, sure, amount);
  for (int64_t rival = curve_min(curve);;) {
    double gain = curve_upper(curve, rival) - sure;
    knapsack_add_item(sack, rival, rival > amount ? gain : lesser(gain, 0));
    if (rival == reach) return;
    const Point *below = curve_support(curve, rival);
    int64_t bends[] = {below->amount, concave_bend(below), below[1].amount - 1, level - 1, amount},
            next = reach;
    for (size_t k = 0; k < sizeof bends / sizeof *bends; k++)
      if (bends[k] >= rival) next = least(next, bends[k] + (bends[k] == rival));
    rival = next;
    sack->job->work += 16;
  }
}

void add_witness_group(Knapsack *sack, const allot_samples *samples, size_t workload, int64_t amount) {
  const Curve *curve = &samples->curves[workload];
  knapsack_add_group(sack, curve->concave);
  (curve->concave ? add_concave_choices : add_monotone_choices)(sack, curve, amount,
                                                                samples_reach(samples, workload));
  sack->job->work += curve->count;
}

void add_value_group(Knapsack *sack, const allot_samples *samples, size_t workload) {
  const Curve *curve = &samples->curves[workload];
  int64_t reach = curve->concave ? curve_max(curve) : samples_reach(samples, workload);
  knapsack_add_group(sack, curve->concave);
  for (const Point *next = curve->points; next < curve->points + curve->count && next->amount <= reach;
       next++)
    knapsack_add_item(sack, next->amount, next->lower);
}

void add_bin_group(Knapsack *sack, const allot_samples *samples, size_t workload) {
  const Curve *curve = &samples->curves[workload];
  if (curve->concave) {
    add_value_group(sack, samples, workload);
    return;
  }
  knapsack_add_group(sack, false);
  knapsack_add_item(sack, curve_min(curve), curve->points[0].lower);
  for (size_t j = 1; j < curve->count && curve->points[j - 1].amount < samples_reach(samples, workload); j++)
    knapsack_add_item(sack, curve->points[j - 1].amount + 1, curve->points[j].lower);
}

static void state_witness_knapsack(Knapsack *sack, const allot_samples *samples, const int64_t *allocation) {
  knapsack_clear(sack);
  for (size_t i = 0; i < samples->count; i++) add_witness_group(sack, samples, i, allocation[i]);
}

void measure_regret(Knapsack *sack, const allot_samples *samples, allot_result *result) {
  state_witness_knapsack(sack, samples, result->allocation);
  knapsack_solve(sack, samples->capacity);
  double gain = samples_regret(samples, result->allocation, sack->costs.at);
  const int64_t *witness = gain > 0 ? sack->costs.at : result->allocation;
  for (size_t i = 0; i < samples->count; i++) result->witness[i] = witness[i];

  result->value = samples_value(samples, result->allocation);
  result->price = sack->price;
  result->at_work_limit = sack->bound > sack->gain;
  result->regret = result->witness_regret = greater(gain, 0);
  if (result->at_work_limit || samples->any_concave) result->regret = greater(result->regret, sack->bound);

  assert(samples_surplus(samples, result->witness) >= 0);
  assert(samples->any_concave ||
         fabs(gain - sack->gain) <=
             1e-9 * (fabs(gain) + sack->price * (double)samples->spare + fabs(result->value)));
}

typedef struct {
  const allot_samples *samples;
  const int64_t *allocation;
  allot_choice *choices;
  size_t count;
} Listing;

static void list_choices(Job *job, void *context) {
  Listing *listing = context;
  Knapsack sack = {.job = job};
  state_witness_knapsack(&sack, listing->samples, listing->allocation);
  listing->choices = calloc(sack.items.count + 1, sizeof *listing->choices);
  if (!listing->choices) job_fail(job, ALLOT_NO_MEMORY);
  listing->count = sack.items.count;
  for (size_t i = 0; i < sack.groups.count; i++)
    for (size_t k = sack.groups.at[i].first; k < sack.groups.at[i].end; k++)
      listing->choices[k] =
          (allot_choice){i, sack.items.at[k].cost, sack.items.at[k].gain, sack.groups.at[i].divisible};
}

allot_status allot_witness_choices(allot_samples *samples, const int64_t *allocation, allot_choice **choices,
                                   size_t *count) {
  Listing listing = {.samples = samples, .allocation = allocation};
  allot_status status = samples_prepare(samples, allocation);
  if (status == ALLOT_OK) status = job_run(NULL, list_choices, &listing);
  *choices = listing.choices;
  *count = listing.count;
  return status;
}
