/* The public calls that solve, and how each solver spends its work. */
#include "solvers/search.h"

#include <math.h>
#include <string.h>

/* Counts of work. The largest takes about a second. */
enum { AUTO_WORK = 300000000, FLOOR_WORK = 30000000, TARGET_WORK = 4000000 };
enum { SWEEP_WORK_PER_SAMPLE = 750, MAX_BRANCHING_WORKLOADS = 32, MIXTURE_ROUNDS = 200 };

typedef struct {
  allot_samples *samples;
  allot_result *result;
  void (*solve)(Search *, const allot_result *given);
} Request;

/* Moves workloads up to better samples while the surplus allows, which never raises max regret. */
static void use_leftover(Search *search) {
  int64_t *allocation =
      memcpy(search->trial.allocation, search->best.allocation, search->count * sizeof *allocation);
  int64_t surplus = samples_surplus(search->samples, allocation), left = surplus;
  for (size_t i = 0; i < search->count; i++) {
    const Curve *curve = &search->samples->curves[i];
    int64_t raised = curve_hand_out(curve, least(curve_max(curve), allocation[i] + left));
    if (curve_lower(curve, raised) <= curve_lower(curve, allocation[i])) continue;
    left -= raised - allocation[i];
    allocation[i] = raised;
  }
  if (left < surplus) search_try(search);
}

/* Raises the floor and lowers the regret, from the cheapest method to the dearest. */
static void close_gap(Search *search, uint64_t work) {
  Job *job = search->job;
  bool branching =
      !search->samples->any_divisible && (work == UNLIMITED || search->count <= MAX_BRANCHING_WORKLOADS);
  uint64_t share = work == UNLIMITED ? AUTO_WORK : work;
  uint64_t sweep_share = share / 2, by_size = SWEEP_WORK_PER_SAMPLE * (uint64_t)search->samples->size;
  job->work_limit = job->work + (job->options.quick || sweep_share > by_size ? sweep_share : by_size);
  if (!search_over(search)) sweep_costs(search);
  job->work_limit = job->work + share / (branching ? 8 : 2);
  bool sweep_is_weak = search->samples->any_divisible || search->floor < 0.75 * search->best.regret;
  if (sweep_is_weak && !job->options.quick) play_mixture(search, MIXTURE_ROUNDS, NULL);
  job->work_limit = work == UNLIMITED ? UNLIMITED : job->work + share;
  if (branching && !search_over(search) && search->floor < search_bar(search)) branch_and_bound(search);
  job->work_limit = UNLIMITED;
  use_leftover(search);
}

static void solve_auto(Search *search) {
  const allot_options *options = &search->job->options;
  solve_best_value(search);
  if (!options->quick) {
    close_gap(search, AUTO_WORK);
  } else if (options->target > 0 && search->best.regret > options->target) {
    search->goal = options->target + 2 * search->rounding;
    close_gap(search, TARGET_WORK);
  }
}

/* The other solvers prove nothing, so their floor comes from a short search of its own. */
static double find_floor(const Search *beside) {
  if (beside->job->options.quick) return 0;
  Search search;
  search_init(&search, beside->job, beside->samples);
  solve_best_value(&search);
  close_gap(&search, FLOOR_WORK);
  return search.floor;
}

static void run_solver(Search *search, const allot_result *given) {
  (void)given;
  allot_solver solver = search->job->options.solver;
  if (solver == ALLOT_AUTO) {
    solve_auto(search);
  } else if (solver == ALLOT_EXACT) {
    solve_best_value(search);
    close_gap(search, UNLIMITED);
  } else {
    search->floor = find_floor(search);
    (solver == ALLOT_OPTIMISTIC ? solve_optimistic
     : solver == ALLOT_GREEDY   ? solve_greedy
                                : solve_epa)(search);
  }
}

static void run_extension(Search *search, const allot_result *given) {
  for (size_t i = 0; i < search->count; i++) {
    const Point *own = curve_support(&search->samples->curves[i], given->allocation[i]);
    if (own->amount != given->allocation[i] || own->dip) job_fail(search->job, ALLOT_NOT_POINTWISE);
  }
  extend_pointwise(search, given->allocation, UNLIMITED);
}

static void run_best_value(Search *search, const allot_result *given) {
  (void)given;
  solve_best_value(search);
}

static void run_audit(Search *search, const allot_result *given) {
  memcpy(search->best.allocation, given->allocation, search->count * sizeof *given->allocation);
  search->best.at_work_limit = true;
}

static void serve(Job *job, void *context) {
  const Request *request = context;
  allot_result *result = request->result;
  if (job->options.engine == ALLOT_GLPK && request->samples->spare > ALLOT_GLPK_MAX_STEPS)
    job_fail(job, ALLOT_TOO_LARGE_FOR_GLPK);
  Search search;
  search_init(&search, job, request->samples);
  request->solve(&search, result);

  allot_result best = search.best;
  search.sack.effort = FULL_EFFORT;
  if (best.at_work_limit && !(best.regret < INFINITY && job_cancelled(job)))
    measure_regret(&search.sack, request->samples, &best);
  best.optimal = search.floor >= best.regret - 2 * search.rounding;
  best.regret_floor = best.optimal ? best.regret : search.floor;
  best.allocation = memcpy(result->allocation, best.allocation, search.count * sizeof *best.allocation);
  best.witness = memcpy(result->witness, best.witness, search.count * sizeof *best.witness);
  *result = best;
}

static allot_status submit(Request request, const allot_options *options, const int64_t *given) {
  allot_status status = samples_prepare(request.samples, given);
  return status == ALLOT_OK ? job_run(options, serve, &request) : status;
}

allot_status allot_max_regret(allot_samples *samples, const allot_options *options, allot_result *result) {
  return submit((Request){samples, result, run_audit}, options, result->allocation);
}

allot_status allot_extend(allot_samples *samples, const allot_options *options, allot_result *result) {
  return submit((Request){samples, result, run_extension}, options, result->allocation);
}

allot_status allot_minimax(allot_samples *samples, const allot_options *options, allot_result *result) {
  return submit((Request){samples, result, run_solver}, options, NULL);
}

allot_status allot_best_value(allot_samples *samples, const allot_options *options, allot_result *result) {
  return submit((Request){samples, result, run_best_value}, options, NULL);
}

typedef struct {
  const allot_samples *samples;
  size_t count;
  int64_t *witnesses;
} MixtureRequest;

static void serve_mixture(Job *job, void *context) {
  const MixtureRequest *request = context;
  Search search;
  search_init(&search, job, request->samples);
  solve_best_value(&search);
  play_mixture(&search, request->count, request->witnesses);
}

allot_status allot_witness_mixture(allot_samples *samples, size_t count, int64_t *witnesses) {
  allot_status status = samples_prepare(samples, NULL);
  return status == ALLOT_OK ? job_run(NULL, serve_mixture, &(MixtureRequest){samples, count, witnesses})
                            : status;
}
