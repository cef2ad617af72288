/* Solves each draw's knapsack, and measures what an allocation loses against it. */
#include "estimate/draws.h"

#include "resources/packing.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>

/* The work of one draw's knapsack. If it runs out, the draw's best value is its bound, which errs on the safe
 * side. */
enum { DRAW_EFFORT = 1000000 };
/* Most of that work would go into the last digits, so a draw is solved to within this share of the mean loss.
 */
#define PRECISION 0.1
/* With up to this many items that saves nothing, and a draw is solved exactly. */
enum { FEW_ITEMS = 64 };
/* Allocations are tried on the mean curves, and on those less these multiples of their standard deviations.
 */
static const double CAUTIONS[] = {0.25, 0.6, 1.5};
/* The one that loses least in this share of the draws, the worst for it, is picked. */
#define WORST_SHARE 0.15

typedef struct {
  const allot_draws *draws;
  Knapsack sack;
  Packing packing;       /* In its place, with several resources. */
  LIST(size_t) knots;    /* Of the packing's parcels. */
  bool hands_out;        /* It picks the split to report, and not a rival. */
  bool ignores_limits;   /* No allocation meets them. */
  const double **curves; /* For each workload, a utility at each knot. */
  double total_loss;     /* Of the draws that have been solved, which sets the precision of the next. */
  size_t solved;
} Chooser;

static Chooser new_chooser(Job *job, const allot_draws *draws) {
  return (Chooser){.draws = draws,
                   .sack = {.job = job, .effort = DRAW_EFFORT},
                   .packing = {.job = job, .resources = draws->resources},
                   .curves = NEW(job, const double *, draws->workloads)};
}

/* Room for a curve of each workload, which the chooser then solves. */
static double **give_own_curves(Job *job, Chooser *chooser) {
  const allot_draws *draws = chooser->draws;
  double **curves = NEW(job, double *, draws->workloads);
  for (size_t i = 0; i < draws->workloads; i++) {
    curves[i] = NEW(job, double, draws->models[i].knot_count);
    chooser->curves[i] = curves[i];
  }
  return curves;
}

static void select_draw(Chooser *chooser, size_t draw) {
  for (size_t i = 0; i < chooser->draws->workloads; i++)
    chooser->curves[i] = utilities_in(&chooser->draws->models[i], draw);
}

static double value_of(const Chooser *chooser, const int64_t *allocation) {
  double value = 0;
  for (size_t i = 0; i < chooser->draws->workloads; i++)
    value += utility_at(&chooser->draws->models[i], chooser->curves[i], allocation[i]);
  return value;
}

static bool heeds_limit(const Chooser *chooser, size_t workload) {
  return chooser->draws->models[workload].limited && !chooser->ignores_limits;
}

static bool is_allowed(const Chooser *chooser, size_t workload, size_t knot) {
  const Model *model = &chooser->draws->models[workload];
  if (!heeds_limit(chooser, workload)) return true;
  return chooser->hands_out ? model->knots[knot].sure : chooser->curves[workload][knot] >= model->required;
}

/* The knots seldom fill the capacity, so the rest goes where the curves rise fastest. */
static void spend_surplus(const Chooser *chooser, int64_t *allocation) {
  const allot_draws *draws = chooser->draws;
  int64_t surplus = draws->capacity;
  for (size_t i = 0; i < draws->workloads; i++) surplus -= allocation[i];
  while (surplus > 0) {
    double steepest = 0;
    size_t taker = 0;
    int64_t room = 0;
    for (size_t i = 0; i < draws->workloads; i++) {
      const Model *model = &draws->models[i];
      size_t k = knot_below(model, allocation[i]);
      if (k + 1 == model->knot_count || !model->knots[k + 1].usable) continue;
      int64_t width = model->knots[k + 1].amount - model->knots[k].amount;
      double slope = (chooser->curves[i][k + 1] - chooser->curves[i][k]) / (double)width;
      int64_t rest = model->knots[k + 1].amount - allocation[i];
      /* Only the knots are known to be sure. */
      bool keeps_to_knots = chooser->hands_out && heeds_limit(chooser, i);
      if (slope <= steepest || !is_allowed(chooser, i, k + 1) || (keeps_to_knots && rest > surplus)) continue;
      steepest = slope;
      taker = i;
      room = least(rest, surplus);
    }
    if (room == 0) return;
    allocation[taker] += room;
    surplus -= room;
  }
}

/* A rival may try an amount with no answer below it, but that could crash, so it is not handed out. As a last
 * resort an amount that has failed once is. */
static bool is_offered(const Chooser *chooser, const Model *model, size_t knot, bool is_last_resort) {
  if (chooser->hands_out && !model->terrain->safe[knot]) return false;
  return model->knots[knot].usable || is_last_resort;
}

/* False if it finds no allocation. */
static bool pack(Chooser *chooser, bool is_last_resort) {
  const allot_draws *draws = chooser->draws;
  Packing *packing = &chooser->packing;
  packing_clear(packing);
  chooser->knots.count = 0;
  for (size_t i = 0; i < draws->workloads; i++) {
    const Model *model = &draws->models[i];
    size_t offered_before = chooser->knots.count;
    packing_add_group(packing);
    for (size_t k = 0; k < model->knot_count; k++) {
      if (!is_offered(chooser, model, k, is_last_resort) || !is_allowed(chooser, i, k)) continue;
      Parcel parcel = {.gain = chooser->curves[i][k]};
      for (size_t r = 0; r < draws->resources; r++) parcel.cost[r] = model->terrain->sites[k].amount[r];
      packing_add(packing, parcel);
      *APPEND(packing->job, chooser->knots) = k;
    }
    if (chooser->knots.count == offered_before) return false;
  }
  packing->effort = is_last_resort ? UNLIMITED : DRAW_EFFORT;
  packing->precision = is_last_resort ? ALLOT_MAX_UTILITY : chooser->sack.precision;
  packing_solve(packing, draws->capacities);
  return packing->found;
}

static double choose_sites(Chooser *chooser, int64_t *allocation) {
  const Packing *packing = &chooser->packing;
  bool found = pack(chooser, false) || pack(chooser, true);
  stop_if_cancelled(packing->job);
  if (!found) return -INFINITY;
  for (size_t i = 0; i < chooser->draws->workloads; i++)
    allocation[i] = (int64_t)chooser->knots.at[packing->choices.at[i]];
  double value = value_of(chooser, allocation);
  return packing->bound > packing->gain ? greater(value, packing->bound) : value;
}

/* The least amount that meets the limit on the way up to a knot that does. A rival needs no more. */
static int64_t first_meeting(const Chooser *chooser, size_t workload, size_t knot) {
  const Model *model = &chooser->draws->models[workload];
  const double *curve = chooser->curves[workload];
  int64_t amount = model->knots[knot].amount;
  if (chooser->hands_out || knot == 0 || is_allowed(chooser, workload, knot - 1)) return amount;
  double spare_share = (curve[knot] - model->required) / (curve[knot] - curve[knot - 1]);
  return amount - (int64_t)(spare_share * (double)(amount - model->knots[knot - 1].amount));
}

/* Adds a workload's group, and returns its least amount, or more than the capacity if it has none. */
static int64_t offer_knots(Chooser *chooser, size_t workload) {
  const Model *model = &chooser->draws->models[workload];
  const double *curve = chooser->curves[workload];
  int64_t lowest = chooser->draws->capacity + 1;
  knapsack_add_group(&chooser->sack, false);
  for (size_t k = 0; k < model->knot_count; k++) {
    if (!model->knots[k].usable || !is_allowed(chooser, workload, k)) continue;
    int64_t first = first_meeting(chooser, workload, k);
    if (first < model->knots[k].amount)
      knapsack_add_item(&chooser->sack, first, utility_at(model, curve, first));
    knapsack_add_item(&chooser->sack, model->knots[k].amount, curve[k]);
    lowest = least(lowest, first);
  }
  return lowest;
}

/* Returns -INFINITY if no allocation fits. */
static double choose_allowed(Chooser *chooser, int64_t *allocation) {
  const allot_draws *draws = chooser->draws;
  Knapsack *sack = &chooser->sack;
  stop_if_cancelled(sack->job);
  if (draws->resources > 0) return choose_sites(chooser, allocation);
  knapsack_clear(sack);
  int64_t spare = draws->capacity;
  for (size_t i = 0; i < draws->workloads; i++) {
    spare -= offer_knots(chooser, i);
    if (spare < 0) return -INFINITY;
  }
  knapsack_solve(sack, draws->capacity);
  for (size_t i = 0; i < draws->workloads; i++) allocation[i] = sack->costs.at[i];
  spend_surplus(chooser, allocation);
  double value = value_of(chooser, allocation);
  return sack->bound > sack->gain ? greater(value, sack->bound) : value;
}

/* Finds the best allocation on the chooser's curves, and returns what it earns. If none meets the limits, it
 * finds the best without them, and returns -INFINITY. */
static double choose(Chooser *chooser, int64_t *allocation) {
  chooser->ignores_limits = false;
  double value = choose_allowed(chooser, allocation);
  if (!isinf(value)) return value;
  chooser->ignores_limits = true;
  if (isinf(choose_allowed(chooser, allocation))) job_fail(chooser->sack.job, ALLOT_OVER_CAPACITY);
  return value;
}

/* Solves the draw that the chooser holds, and returns its best value. `own` is what a good allocation earns
 * there. */
static double solve_draw(Chooser *chooser, double own, int64_t *best) {
  double value = choose(chooser, best);
  chooser->total_loss += greater(0, value - own);
  chooser->solved++;
  if (chooser->sack.items.count + chooser->knots.count <= FEW_ITEMS) return value;
  /* One more in the divisor, since the first few losses may be far above their mean. */
  chooser->sack.precision = PRECISION * chooser->total_loss / (double)(chooser->solved + 1);
  return value;
}

static void judge(Chooser *chooser, const int64_t *allocation, double *values, double *losses) {
  for (size_t d = 0; d < chooser->draws->count; d++) {
    select_draw(chooser, d);
    values[d] = value_of(chooser, allocation);
    losses[d] = greater(0, chooser->draws->best_values[d] - values[d]);
  }
}

/* Sorts the losses. */
static double total_of_worst(double *losses, size_t count) {
  double total = 0;
  gsl_sort(losses, 1, count);
  for (size_t d = (size_t)((1 - WORST_SHARE) * (double)count); d < count; d++) total += losses[d];
  return total;
}

static void fill_cautious_curves(const allot_draws *draws, double caution, double **curves) {
  for (size_t i = 0; i < draws->workloads; i++) {
    const Knot *knots = draws->models[i].knots;
    for (size_t k = 0; k < draws->models[i].knot_count; k++)
      curves[i][k] = knots[k].mean - caution * sqrt(knots[k].variance);
  }
}

void solve_draws(Job *job, allot_draws *draws, int64_t *allocation) {
  Chooser on_means = new_chooser(job, draws), on_draws = new_chooser(job, draws);
  on_means.hands_out = true;
  double **curves = give_own_curves(job, &on_means);
  fill_cautious_curves(draws, 0, curves);
  choose(&on_means, allocation);
  for (size_t d = 0; d < draws->count; d++) {
    select_draw(&on_draws, d);
    draws->best_values[d] =
        solve_draw(&on_draws, value_of(&on_draws, allocation), draws->best + d * draws->workloads);
  }

  double *values = NEW(job, double, draws->count), *losses = NEW(job, double, draws->count);
  int64_t *trial = NEW(job, int64_t, draws->workloads);
  judge(&on_draws, allocation, values, losses);
  double least_loss = total_of_worst(losses, draws->count);
  on_means.sack.precision = on_draws.sack.precision;
  for (size_t c = 0; c < sizeof CAUTIONS / sizeof *CAUTIONS; c++) {
    fill_cautious_curves(draws, CAUTIONS[c], curves);
    choose(&on_means, trial);
    judge(&on_draws, trial, values, losses);
    double loss = total_of_worst(losses, draws->count);
    if (loss >= least_loss) continue;
    least_loss = loss;
    for (size_t i = 0; i < draws->workloads; i++) allocation[i] = trial[i];
  }
}

typedef struct {
  const allot_draws *draws;
  const int64_t *allocation;
  size_t count;
  double *values, *losses;
} Request;

static void judge_on_kept_draws(Job *job, void *context) {
  const Request *request = context;
  Chooser chooser = new_chooser(job, request->draws);
  judge(&chooser, request->allocation, request->values, request->losses);
}

static void judge_on_new_draws(Job *job, void *context) {
  const Request *request = context;
  const allot_draws *draws = request->draws;
  Chooser chooser = new_chooser(job, draws);
  double **curves = give_own_curves(job, &chooser);
  int64_t *best = NEW(job, int64_t, draws->workloads);
  Sketch sketch = sketch_for(job, draws);
  seed_sketch(&sketch, draws, draws->workloads, 0); /* No workload has this index. */
  for (size_t d = 0; d < request->count; d++) {
    for (size_t i = 0; i < draws->workloads; i++) draw_curve(&draws->models[i], &sketch, curves[i]);
    request->values[d] = value_of(&chooser, request->allocation);
    request->losses[d] = greater(0, solve_draw(&chooser, request->values[d], best) - request->values[d]);
  }
}

static allot_status submit(Request request, const allot_options *options, void (*action)(Job *, void *)) {
  const allot_draws *draws = request.draws;
  int64_t used[ALLOT_MAX_RESOURCES] = {0};
  for (size_t i = 0; i < draws->workloads; i++) {
    int64_t amount = request.allocation[i];
    allot_status status = check_amount(draws, i, amount);
    if (status != ALLOT_OK) return status;
    if (draws->resources == 0) {
      used[0] += amount;
      if (used[0] > draws->capacity) return ALLOT_OVER_CAPACITY;
    }
    for (size_t r = 0; r < draws->resources; r++) {
      used[r] += draws->models[i].terrain->sites[amount].amount[r];
      if (used[r] > draws->capacities[r]) return ALLOT_OVER_CAPACITY;
    }
  }
  return job_run(options, action, &request);
}

allot_status allot_draws_judge(allot_draws *draws, const int64_t *allocation, double *values,
                               double *losses) {
  return submit((Request){draws, allocation, draws->count, values, losses}, NULL, judge_on_kept_draws);
}

allot_status allot_draws_audit(allot_draws *draws, const allot_options *options, const int64_t *allocation,
                               size_t count, double *values, double *losses) {
  return submit((Request){draws, allocation, count, values, losses}, options, judge_on_new_draws);
}
