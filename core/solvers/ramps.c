/* What the solvers do about ramps, which a knapsack takes only as stairs.
 *
 * Stairs are exact on a short ramp. On a long one they are a little off, always to the safe side. The hull of
 * a ramp's group is off in other places, and exact where the curve is straight, so it is a second opinion. */
#include "solvers/ramps.h"

#include <string.h>

double add_lower_stairs(Knapsack *sack, const Curve *curve, int64_t reach) {
  double shortfall = 0;
  knapsack_add_item(sack, curve_min(curve), curve->points[0].lower);
  for (const Point *below = curve->points; below->amount < reach; below++) {
    int64_t top = below[1].amount;
    int64_t ramp = ramp_steps(below[1].lower - below->lower, curve->slope, top - below->amount);
    int64_t width = stair_width(ramp);
    int64_t last = least(reach, below->amount + below->headroom);
    if (last > top - ramp) {
      for (int64_t amount = top - ramp + width; amount < last; amount += width)
        knapsack_add_item(sack, amount, curve_lower(curve, amount));
      knapsack_add_item(sack, last, curve_lower(curve, last));
      shortfall = greater(shortfall, curve->slope * (double)(width - 1));
    }
    if (top <= reach) knapsack_add_item(sack, top, below[1].lower);
  }
  return shortfall;
}

void relax_witness(Knapsack *sack, const allot_samples *samples, allot_result *result) {
  knapsack_clear(sack);
  for (size_t i = 0; i < samples->count; i++) {
    const Curve *curve = &samples->curves[i];
    knapsack_add_group(sack, !is_staircase(curve));
    curve->shape->add_choices(sack, curve, result->allocation[i], samples_reach(samples, i));
  }
  knapsack_solve(sack, samples->capacity);
  double gain = samples_regret(samples, result->allocation, sack->costs.at);
  if (gain > result->witness_regret) {
    memcpy(result->witness, sack->costs.at, samples->count * sizeof *result->witness);
    result->witness_regret = gain;
  }
  result->regret = greater(result->witness_regret, lesser(result->regret, sack->bound));
}

/* Gives what is left to the workload that is sure to gain most by it. */
static void spend_leftover(const allot_samples *samples, int64_t *allocation) {
  int64_t left = samples_surplus(samples, allocation), best_amount = allocation[0];
  size_t best = 0;
  double best_gain = 0;
  for (size_t i = 0; i < samples->count; i++) {
    const Curve *curve = &samples->curves[i];
    int64_t raised = curve_hand_out(curve, least(curve_max(curve), allocation[i] + left));
    double gain = curve_lower(curve, raised) - curve_lower(curve, allocation[i]);
    if (gain <= best_gain) continue;
    best = i;
    best_amount = raised;
    best_gain = gain;
  }
  allocation[best] = best_amount;
}

/* The knapsack's solution, as it would be handed out. */
static int64_t *read_allocation(const Knapsack *sack, const allot_samples *samples) {
  int64_t *allocation = NEW(sack->job, int64_t, samples->count);
  for (size_t i = 0; i < samples->count; i++)
    allocation[i] = curve_hand_out(&samples->curves[i], sack->costs.at[i]);
  spend_leftover(samples, allocation);
  return allocation;
}

const int64_t *refine_best_value(Knapsack *sack, const allot_samples *samples) {
  const int64_t *on_stairs = read_allocation(sack, samples);
  knapsack_clear(sack);
  for (size_t i = 0; i < samples->count; i++) {
    add_value_group(sack, samples, i);
    if (samples->curves[i].shape->ramps) sack->groups.at[i].divisible = true;
  }
  knapsack_solve(sack, samples->capacity);
  const int64_t *on_hulls = read_allocation(sack, samples);
  return samples_value(samples, on_hulls) > samples_value(samples, on_stairs) ? on_hulls : on_stairs;
}
