/* Keeps a set of draws up to date with the answers. */
#include "estimate/draws.h"

#include "curves/samples.h"

#include <math.h>
#include <stdlib.h>

enum { MAX_DRAWS = 100000, MAX_SITES = 10000 };

/* A workload is drawn afresh when the others' answers have moved its noise, or the shared miss, by these
 * factors. */
#define NOISE_MOVED 1.2
#define MISS_MOVED 1.5

allot_status allot_draws_new(size_t workloads, size_t count, uint64_t seed, allot_draws **draws) {
  *draws = NULL;
  if (workloads == 0 || workloads > INT32_MAX) return ALLOT_BAD_WORKLOAD;
  if (count == 0 || count > MAX_DRAWS) return ALLOT_BAD_OPTION;
  allot_draws *made = calloc(1, sizeof *made + workloads * sizeof(Model));
  if (!made) return ALLOT_NO_MEMORY;
  made->workloads = workloads;
  made->count = count;
  made->seed = seed;
  made->best = calloc(count * workloads, sizeof *made->best);
  made->best_values = calloc(count, sizeof *made->best_values);
  if (!made->best || !made->best_values) {
    allot_draws_free(made);
    return ALLOT_NO_MEMORY;
  }
  *draws = made;
  return ALLOT_OK;
}

void allot_draws_free(allot_draws *draws) {
  if (!draws) return;
  for (Model *model = draws->models; model < draws->models + draws->workloads; model++) {
    forget_covariances(model);
    free_terrain(model->terrain);
    free(model->levels);
    free(model->failures);
    free(model->conversions);
    free(model->knots);
    free(model->utilities);
  }
  free(draws->best);
  free(draws->best_values);
  free(draws);
}

/* Telling */

static bool is_utility(double number) {
  return fabs(number) <= ALLOT_MAX_UTILITY;
}

static allot_status check_evidence(const allot_evidence *evidence) {
  if (!(evidence->most_noise >= 0)) return ALLOT_BAD_OPTION;
  for (size_t k = 0; k < evidence->answer_count; k++)
    if (!is_utility(evidence->answers[k].answer)) return ALLOT_BAD_UTILITY;
  for (size_t k = 0; k < evidence->conversion_count; k++) {
    const allot_conversion *point = &evidence->conversions[k];
    if (!is_utility(point->answer) || !is_utility(point->utility)) return ALLOT_BAD_UTILITY;
    if (k > 0 && (point->answer < point[-1].answer || point->utility < point[-1].utility))
      return ALLOT_BAD_UTILITY;
  }
  return ALLOT_OK;
}

typedef struct {
  Model *model;
  const Curve *curve;
  int64_t reach;
  const allot_evidence *evidence;
} Telling;

static void tell(Job *job, void *context) {
  const Telling *telling = context;
  const Curve *curve = telling->curve;
  bool samples_are_true = telling->evidence->bounded || telling->evidence->most_noise == 0;
  telling->model->declared_shape = samples_are_true ? curve->shape->id : curve->declared;
  telling->model->declared_slope = samples_are_true ? curve->slope : curve->declared_slope;
  summarize_answers(job, telling->model, curve->points, curve->count, telling->evidence);
  place_knots(job, telling->model, telling->curve, telling->reach);
  weigh_noise(job, telling->model);
  telling->model->told = true;
}

allot_status allot_draws_tell(allot_draws *draws, allot_samples *samples, size_t workload,
                              const allot_evidence *evidence) {
  if (workload >= draws->workloads || samples->count != draws->workloads) return ALLOT_BAD_WORKLOAD;
  if (draws->resources > 0) return ALLOT_BAD_OPTION;
  allot_status status = check_evidence(evidence);
  if (status == ALLOT_OK) status = samples_prepare(samples, NULL);
  if (status != ALLOT_OK) return status;
  Model *model = &draws->models[workload];
  model->told = false;
  model->drawn = false;
  draws->updated = false;
  draws->capacity = samples->capacity;
  return job_run(NULL, tell,
                 &(Telling){model, &samples->curves[workload], samples_reach(samples, workload), evidence});
}

static allot_status check_sites(const allot_draws *draws, const allot_sites *sites) {
  if (sites->resources == 0 || sites->resources > ALLOT_MAX_RESOURCES) return ALLOT_BAD_OPTION;
  for (size_t i = 0; i < draws->workloads && draws->resources != sites->resources; i++)
    if (draws->models[i].told) return ALLOT_BAD_OPTION;
  if (sites->count == 0 || sites->count > MAX_SITES) return ALLOT_BAD_OPTION;
  for (size_t r = 0; r < sites->resources; r++)
    if (sites->capacity[r] < 0 || sites->capacity[r] > ALLOT_MAX_STEPS) return ALLOT_BAD_AMOUNT;
  for (const allot_site *site = sites->at; site < sites->at + sites->count; site++) {
    if (!(site->lower <= ALLOT_MAX_UTILITY && site->upper >= -ALLOT_MAX_UTILITY)) return ALLOT_BAD_UTILITY;
    for (size_t r = 0; r < sites->resources; r++)
      if (site->amount[r] < 0 || site->amount[r] > ALLOT_MAX_STEPS) return ALLOT_BAD_AMOUNT;
  }
  return ALLOT_OK;
}

typedef struct {
  Model *model;
  const allot_sites *sites;
  const allot_evidence *evidence;
} SiteTelling;

static void tell_sites(Job *job, void *context) {
  const SiteTelling *telling = context;
  tell_terrain(job, telling->model, telling->sites, telling->evidence);
  weigh_noise(job, telling->model);
  telling->model->told = true;
}

allot_status allot_draws_tell_sites(allot_draws *draws, const allot_sites *sites, size_t workload,
                                    const allot_evidence *evidence) {
  if (workload >= draws->workloads) return ALLOT_BAD_WORKLOAD;
  if (evidence->answer_count == 0) return ALLOT_NO_SAMPLES;
  allot_status status = check_evidence(evidence);
  if (status == ALLOT_OK) status = check_sites(draws, sites);
  if (status != ALLOT_OK) return status;
  Model *model = &draws->models[workload];
  model->told = false;
  model->drawn = false;
  draws->updated = false;
  draws->resources = sites->resources;
  for (size_t r = 0; r < sites->resources; r++) draws->capacities[r] = sites->capacity[r];
  return job_run(NULL, tell_sites, &(SiteTelling){model, sites, evidence});
}

allot_status allot_draws_require(allot_draws *draws, size_t workload, double utility, double share) {
  if (workload >= draws->workloads) return ALLOT_BAD_WORKLOAD;
  if (!is_utility(utility)) return ALLOT_BAD_UTILITY;
  if (!(share > 0 && share <= 1)) return ALLOT_BAD_OPTION;
  Model *model = &draws->models[workload];
  model->limited = true;
  model->required = utility;
  model->sure_share = share;
  model->drawn = false;
  draws->updated = false;
  return ALLOT_OK;
}

/* Updating */

Sketch sketch_for(Job *job, const allot_draws *draws) {
  size_t knots = 0;
  for (size_t i = 0; i < draws->workloads; i++)
    if (draws->models[i].knot_count > knots) knots = draws->models[i].knot_count;
  return new_sketch(job, knots);
}

/* The finalizer of SplitMix64. */
static uint64_t mix(uint64_t bits) {
  bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
  return bits ^ (bits >> 31U);
}

void seed_sketch(Sketch *sketch, const allot_draws *draws, uint64_t purpose, uint64_t variant) {
  gsl_rng_set(&sketch->random, (uint32_t)mix(mix(mix(draws->seed) + purpose) + variant));
}

void stop_if_cancelled(Job *job) {
  if (job_cancelled(job)) job_fail(job, ALLOT_CANCELLED);
}

static void summarize_draws(Model *model, size_t count) {
  for (size_t k = 0; k < model->knot_count; k++) {
    /* Measured from the first draw, so that a utility that never varies has no variance at all. */
    double origin = model->utilities[k], total = 0, squares = 0;
    for (size_t d = 0; d < count; d++) {
      double offset = utilities_in(model, d)[k] - origin;
      total += offset;
      squares += square(offset);
    }
    double shift = total / (double)count;
    model->knots[k].mean = origin + shift;
    model->knots[k].variance = greater(0, squares / (double)count - square(shift));
  }
}

static bool meets_limit_surely(const Model *model, size_t knot, size_t count) {
  size_t meeting = 0;
  for (size_t d = 0; d < count; d++)
    if (utilities_in(model, d)[knot] >= model->required) meeting++;
  return (double)meeting / (double)count >= model->sure_share;
}

/* A cliff may hide anywhere in a bin, so a knot also needs a sure answer at or below it. */
static void mark_sure_knots(Model *model, size_t count) {
  for (size_t k = 0; k < model->knot_count; k++) model->knots[k].sure = false;
  for (size_t j = 0; j < model->level_count; j++) {
    size_t footing = model->levels[j].knot;
    if (model->knots[footing].sure || !meets_limit_surely(model, footing, count)) continue;
    for (size_t k = 0; k < model->knot_count; k++) {
      bool is_above = model->terrain ? lies_within(model->terrain, footing, k) : footing <= k;
      if (is_above && !model->knots[k].sure) model->knots[k].sure = meets_limit_surely(model, k, count);
    }
  }
}

static void redraw(Job *job, allot_draws *draws, size_t workload, Sketch *sketch, double miss) {
  Model *model = &draws->models[workload];
  model->drawn = false;
  forget_covariances(model);
  model->utilities =
      model_replace(job, model->utilities, draws->count * model->knot_count, sizeof *model->utilities);
  if (model->terrain)
    prepare_terrain(job, model);
  else
    prepare_to_draw(model, sketch, miss);
  seed_sketch(sketch, draws, workload, model->answer_count);
  for (size_t d = 0; d < draws->count; d++) draw_curve(model, sketch, utilities_in(model, d));
  summarize_draws(model, draws->count);
  if (model->limited) mark_sure_knots(model, draws->count);
  model->drawn_noise = model->noise;
  model->drawn_miss = miss;
  model->drawn = true;
}

static bool has_moved(double now, double before, double factor) {
  return now > before * factor || before > now * factor;
}

static bool needs_redrawing(const Model *model, double miss) {
  return !model->drawn || has_moved(model->noise, model->drawn_noise, NOISE_MOVED) ||
         has_moved(miss, model->drawn_miss, MISS_MOVED);
}

typedef struct {
  allot_draws *draws;
  int64_t *allocation;
} Update;

static void update(Job *job, void *context) {
  const Update *request = context;
  allot_draws *draws = request->draws;
  Sketch sketch = sketch_for(job, draws);
  learn_noise(draws->models, draws->workloads);
  for (size_t i = 0; i < draws->workloads; i++) {
    Model *model = &draws->models[i];
    if (!model->drawn && !model->terrain) survey(model, &sketch);
  }
  double miss = shared_miss(draws->models, draws->workloads);
  for (size_t i = 0; i < draws->workloads; i++) {
    stop_if_cancelled(job);
    if (needs_redrawing(&draws->models[i], miss)) redraw(job, draws, i, &sketch, miss);
  }
  solve_draws(job, draws, request->allocation);
  draws->updated = true;
}

allot_status allot_draws_update(allot_draws *draws, const allot_options *options, int64_t *allocation) {
  int64_t spare = draws->capacity;
  draws->updated = false;
  for (size_t i = 0; i < draws->workloads; i++) {
    if (!draws->models[i].told) return ALLOT_NO_SAMPLES;
    spare -= draws->models[i].knots[0].amount;
    if (spare < 0) return ALLOT_OVER_CAPACITY;
  }
  return job_run(options, update, &(Update){draws, allocation});
}

/* Reading */

allot_status check_amount(const allot_draws *draws, size_t workload, int64_t amount) {
  if (!draws->updated) return ALLOT_STALE_DRAWS;
  if (workload >= draws->workloads) return ALLOT_BAD_WORKLOAD;
  const Model *model = &draws->models[workload];
  if (amount < model->knots[0].amount || amount > model->knots[model->knot_count - 1].amount)
    return ALLOT_BAD_AMOUNT;
  return ALLOT_OK;
}

allot_status allot_draws_best(allot_draws *draws, size_t draw, int64_t *allocation) {
  if (!draws->updated) return ALLOT_STALE_DRAWS;
  if (draw >= draws->count) return ALLOT_BAD_OPTION;
  for (size_t i = 0; i < draws->workloads; i++) allocation[i] = draws->best[draw * draws->workloads + i];
  return ALLOT_OK;
}

allot_status allot_draws_utilities(allot_draws *draws, size_t workload, int64_t amount, double *utilities) {
  allot_status status = check_amount(draws, workload, amount);
  if (status != ALLOT_OK) return status;
  const Model *model = &draws->models[workload];
  for (size_t d = 0; d < draws->count; d++) utilities[d] = utility_at(model, utilities_in(model, d), amount);
  return ALLOT_OK;
}

allot_status allot_draws_describe(allot_draws *draws, size_t workload, allot_draws_info *info) {
  if (!draws->updated) return ALLOT_STALE_DRAWS;
  if (workload >= draws->workloads) return ALLOT_BAD_WORKLOAD;
  const Model *model = &draws->models[workload];
  *info = (allot_draws_info){model->noise,      model->drift, model->repeats,
                             model->knot_count, model->shape, model->slope};
  return ALLOT_OK;
}
