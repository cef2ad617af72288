/* The public calls that solve over several resources, and how each spends its work. */
#include "resources/contest.h"

#include <math.h>

/* Counts of work. */
enum {
  SEARCH_WORK = 200000000, /* What a full solve spends on closing the gap to the floor. */
  TARGET_WORK = 4000000    /* For a quick solve that has missed its target. */
};

/* How many witnesses share the surplus, unless the solve is quick. */
enum { SURPLUS_ROUNDS = 8 };

/* A quick solve searches only from a regret of at most this many times its target. */
#define NEAR_TARGET 1.5

/* Each of these serves one public call, and leaves its answer in contest->best. */
typedef void Method(Contest *contest, const int64_t *given);

static uint64_t reported_effort(const Contest *contest) {
  return contest->job->options.quick ? BRIEF_PACKING : THOROUGH_PACKING;
}

static void run_audit(Contest *contest, const int64_t *given) {
  for (size_t i = 0; i < contest->count; i++)
    contest->best.allocation[i] = surfaces_amount(contest->surfaces, given, i);
  contest->packing.effort = reported_effort(contest);
  contest_measure(contest, &contest->best);
}

static void start_from_best_value(Contest *contest) {
  contest->packing.effort = reported_effort(contest);
  if (!choose_best_value(contest)) job_fail(contest->job, ALLOT_NO_SPLIT);
  contest->packing.effort = BRIEF_PACKING;
  contest_try(contest);
}

/* The search's brief packings may have left the regret too high. */
static void measure_again(Contest *contest, uint64_t effort) {
  if (!contest->best.at_work_limit || job_cancelled(contest->job)) return;
  contest_copy(contest, &contest->trial, &contest->best);
  contest->packing.effort = effort;
  contest_measure(contest, &contest->trial);
  if (contest->trial.regret <= contest->best.regret + contest->rounding)
    contest_copy(contest, &contest->best, &contest->trial);
}

static void run_best_value(Contest *contest, const int64_t *given) {
  (void)given;
  start_from_best_value(contest);
  if (!contest->job->options.quick) measure_again(contest, THOROUGH_PACKING);
}

static void run_most_value(Contest *contest, const int64_t *given) {
  (void)given;
  Packing *packing = &contest->packing;
  Entry *best = &contest->best;
  packing->effort = reported_effort(contest);
  bool found = choose_best_corners(contest);
  for (size_t i = 0; i < contest->count; i++) {
    best->allocation[i] = found ? contest->trial.allocation[i] : contest->surfaces->at[i].lowest;
    best->witness[i] = best->allocation[i];
  }
  best->value = packing->impossible ? -INFINITY : packing->bound;
  best->regret = 0;
  best->at_work_limit = best->value > packing->gain;
  memcpy(best->prices, packing->prices, sizeof best->prices);
}

/* GLPK's work is not counted, so the mixture's hundreds of packings are left to our own engine. */
static void close_gap(Contest *contest, uint64_t work) {
  Job *job = contest->job;
  allot_engine engine = job->options.engine;
  job->options.engine = ALLOT_KNAPSACK;
  job->work_limit = job->work + work;
  play_witnesses(contest);
  job->work_limit = UNLIMITED;
  job->options.engine = engine;
}

/* Only the slack of a brief packing may stand between the regret and the target, and that is cheaper to
 * remove than a query is to ask. */
static void reach_target(Contest *contest) {
  const Entry *best = &contest->best;
  if (best->regret <= NEAR_TARGET * contest->goal) close_gap(contest, TARGET_WORK);
  if (best->witness_regret <= contest->goal && best->regret > contest->goal)
    measure_again(contest, CAREFUL_PACKING);
}

static void run_minimax(Contest *contest, const int64_t *given) {
  (void)given;
  const allot_options *options = &contest->job->options;
  if (options->quick) contest->goal = options->target;
  start_from_best_value(contest);
  if (options->quick) {
    spend_surplus(contest, 1);
    if (contest->goal > 0) reach_target(contest);
  } else {
    spend_surplus(contest, SURPLUS_ROUNDS);
    close_gap(contest, SEARCH_WORK);
    measure_again(contest, THOROUGH_PACKING);
  }
}

typedef struct {
  allot_surfaces *surfaces;
  allot_result *result;
  double *prices;
  Method *method;
} Request;

static void serve(Job *job, void *context) {
  const Request *request = context;
  const allot_surfaces *surfaces = request->surfaces;
  allot_result *result = request->result;
  Contest contest;
  contest_init(&contest, job, surfaces);
  request->method(&contest, result->allocation);

  const Entry *best = &contest.best;
  surfaces_write(surfaces, best->allocation, result->allocation);
  surfaces_write(surfaces, best->witness, result->witness);
  result->value = best->value;
  result->regret = best->regret;
  result->witness_regret = best->witness_regret;
  result->at_work_limit = best->at_work_limit;
  result->optimal = contest.floor >= best->regret - contest.rounding;
  result->regret_floor = result->optimal ? best->regret : contest.floor;
  result->price = best->prices[0];
  memcpy(request->prices, best->prices, surfaces->resources * sizeof(double));
}

/* Whether the surfaces are curves that start at a sample, for which the solvers of one resource are stronger.
 */
static bool are_curves(const allot_surfaces *surfaces) {
  if (surfaces->resources > 1) return false;
  int64_t left = surfaces->capacity.of[0];
  for (size_t i = 0; i < surfaces->count; i++) {
    left -= surfaces->at[i].lowest.of[0];
    if (left < 0 || !surface_support(&surfaces->at[i], surfaces->at[i].lowest)) return false;
  }
  return true;
}

static allot_status copy_curve(const Surface *surface, allot_samples *samples, size_t workload) {
  allot_status status = ALLOT_OK;
  for (size_t j = 0; j < surface->samples.count && status == ALLOT_OK; j++) {
    const Sample *sample = &surface->samples.at[j];
    status = allot_add(samples, workload, sample->amount.of[0], sample->low, sample->high);
  }
  for (size_t j = 0; j < surface->failures.count && status == ALLOT_OK; j++)
    status = allot_avoid(samples, workload, surface->failures.at[j].amount.of[0]);
  return status;
}

static allot_status minimax_of_curves(Request request, const allot_options *options) {
  const allot_surfaces *surfaces = request.surfaces;
  allot_samples *samples = NULL;
  allot_status status = allot_samples_new(surfaces->count, surfaces->capacity.of[0], &samples);
  for (size_t i = 0; i < surfaces->count && status == ALLOT_OK; i++)
    status = copy_curve(&surfaces->at[i], samples, i);
  if (status == ALLOT_OK) status = allot_minimax(samples, options, request.result);
  if (status == ALLOT_OK) request.prices[0] = request.result->price;
  allot_samples_free(samples);
  return status;
}

static allot_status submit(Request request, const allot_options *options, const int64_t *given) {
  if (options && options->solver != ALLOT_AUTO) return ALLOT_BAD_OPTION;
  if (request.method == run_minimax && are_curves(request.surfaces))
    return minimax_of_curves(request, options);
  allot_status status = surfaces_prepare(request.surfaces, given);
  if (status != ALLOT_OK) return status;
  return job_run(options, serve, &request);
}

allot_status allot_surfaces_max_regret(allot_surfaces *surfaces, const allot_options *options,
                                       allot_result *result, double *prices) {
  return submit((Request){surfaces, result, prices, run_audit}, options, result->allocation);
}

allot_status allot_surfaces_minimax(allot_surfaces *surfaces, const allot_options *options,
                                    allot_result *result, double *prices) {
  return submit((Request){surfaces, result, prices, run_minimax}, options, NULL);
}

allot_status allot_surfaces_best_value(allot_surfaces *surfaces, const allot_options *options,
                                       allot_result *result, double *prices) {
  return submit((Request){surfaces, result, prices, run_best_value}, options, NULL);
}

allot_status allot_surfaces_most_value(allot_surfaces *surfaces, const allot_options *options,
                                       allot_result *result, double *prices) {
  return submit((Request){surfaces, result, prices, run_most_value}, options, NULL);
}

typedef struct {
  const allot_surfaces *surfaces;
  int64_t *allocation;
  bool *found;
} Fitting;

static void fit_samples(Job *job, void *context) {
  const Fitting *fitting = context;
  Contest contest;
  contest_init(&contest, job, fitting->surfaces);
  *fitting->found = choose_cheapest_samples(&contest);
  surfaces_write(fitting->surfaces, contest.trial.allocation, fitting->allocation);
}

static void fit_corners(Job *job, void *context) {
  const Fitting *fitting = context;
  Contest contest;
  contest_init(&contest, job, fitting->surfaces);
  *fitting->found = choose_cheapest_corners(&contest);
  if (!*fitting->found && !contest.packing.impossible) job_fail(job, ALLOT_UNDECIDED);
  surfaces_write(fitting->surfaces, contest.trial.allocation, fitting->allocation);
}

allot_status allot_surfaces_find_split(allot_surfaces *surfaces, int64_t *allocation, bool *found) {
  return job_run(NULL, fit_samples, &(Fitting){surfaces, allocation, found});
}

allot_status allot_surfaces_cheapest_corners(allot_surfaces *surfaces, int64_t *allocation, bool *found) {
  allot_status status = surfaces_prepare(surfaces, NULL);
  if (status != ALLOT_OK) return status;
  return job_run(NULL, fit_corners, &(Fitting){surfaces, allocation, found});
}
