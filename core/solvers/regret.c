#include "solvers/regret.h"

#include "solvers/ramps.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

void add_witness_group(Knapsack *sack, const allot_samples *samples, size_t workload, int64_t amount) {
  const Curve *curve = &samples->curves[workload];
  knapsack_add_group(sack, curve->shape->divisible);
  curve->shape->add_choices(sack, curve, amount, samples_reach(samples, workload));
  sack->job->work += curve->count;
}

double add_value_group(Knapsack *sack, const allot_samples *samples, size_t workload) {
  const Curve *curve = &samples->curves[workload];
  int64_t reach = curve->shape->divisible ? curve_max(curve) : samples_reach(samples, workload);
  knapsack_add_group(sack, curve->shape->divisible);
  if (curve->shape->ramps) return add_lower_stairs(sack, curve, reach);
  for (const Point *next = curve->points; next < curve->points + curve->count && next->amount <= reach;
       next++)
    knapsack_add_item(sack, next->amount, next->lower);
  return 0;
}

void add_bin_group(Knapsack *sack, const allot_samples *samples, size_t workload) {
  const Curve *curve = &samples->curves[workload];
  if (!is_staircase(curve)) {
    add_value_group(sack, samples, workload);
    return;
  }
  /* With samples worth 0, 5 and 8 at 0, 10 and 20 steps, the curve may jump to 5 at the first step and to 8
   * at the eleventh. So the items are 0 for no steps, 5 for 1 step, and 8 for 11. */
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
  result->witness_regret = greater(gain, 0);
  result->regret = result->witness_regret;
  if (result->at_work_limit || !samples_are_staircases(samples))
    result->regret = greater(result->regret, sack->bound);
  if (samples->any_ramps && result->regret > result->witness_regret) relax_witness(sack, samples, result);

  /* The witness fits and earns its regret, and the knapsack counted the same gain as the curves do. */
  assert(samples_surplus(samples, result->witness) >= 0);
  assert(greater(samples_regret(samples, result->allocation, result->witness), 0) == result->witness_regret);
  assert(!samples_are_staircases(samples) ||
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
