/* The public calls that solve, and how each solver spends its work. */
#include "solvers/search.h"

#include <math.h>
#include <string.h>

/* Counts of work. */
enum {
  AUTO_WORK = 300000000, /* What `auto` spends on closing the gap: about a second. */
  FLOOR_WORK = 30000000, /* For the floor beside a solver that proves none. */
  TARGET_WORK = 4000000, /* For a quick solve that has missed its target. */
  SWEEP_WORK_PER_SAMPLE =
      750, /* Unless quick, the sweep gets at least this, so that large problems have a floor. */
};

/* Each method's part of the work, as a divisor. The mixture gets less when branch and bound follows it. */
enum { SWEEP_PART = 2, MIXTURE_PART = 2, MIXTURE_PART_BEFORE_BRANCHING = 8 };

enum {
  MAX_BRANCHING_WORKLOADS = 32, /* With more, branch and bound runs only when the work is unlimited. */
  MIXTURE_ROUNDS = 200,         /* The most witnesses in a mixture that raises the floor. */
};

/* A sweep that leaves the floor below this share of the regret is followed by a mixture. */
#define WEAK_FLOOR 0.75

static void copy_amounts(int64_t *to, const int64_t *from, size_t count) {
  memcpy(to, from, count * sizeof *to);
}

/* Moves workloads up to better samples while the surplus allows, which never raises max regret. */
static void use_leftover(Search *search) {
  int64_t *allocation = search->trial.allocation;
  copy_amounts(allocation, search->best.allocation, search->count);
  int64_t surplus = samples_surplus(search->samples, allocation);
  int64_t left = surplus;
  for (size_t i = 0; i < search->count; i++) {
    const Curve *curve = &search->samples->curves[i];
    int64_t raised = curve_hand_out(curve, least(curve_max(curve), allocation[i] + left));
    if (curve_lower(curve, raised) <= curve_lower(curve, allocation[i])) continue;
    left -= raised - allocation[i];
    allocation[i] = raised;
  }
  if (left < surplus) search_try(search);
}

static uint64_t sweep_work(const Search *search, uint64_t budget) {
  uint64_t part = budget / SWEEP_PART;
  if (search->job->options.quick) return part;
  uint64_t by_size = SWEEP_WORK_PER_SAMPLE * (uint64_t)search->samples->size;
  return part > by_size ? part : by_size;
}

/* Raises the floor and lowers the regret, from the cheapest method to the dearest. */
static void close_gap(Search *search, uint64_t work) {
  Job *job = search->job;
  bool unlimited = work == UNLIMITED;
  bool staircases = samples_are_staircases(search->samples);
  bool branching = staircases && (unlimited || search->count <= MAX_BRANCHING_WORKLOADS);
  uint64_t budget = unlimited ? AUTO_WORK : work;

  job->work_limit = job->work + sweep_work(search, budget);
  if (!search_over(search)) sweep_costs(search);

  job->work_limit = job->work + budget / (branching ? MIXTURE_PART_BEFORE_BRANCHING : MIXTURE_PART);
  bool sweep_is_weak = !staircases || search->floor < WEAK_FLOOR * search->best.regret;
  if (sweep_is_weak && !job->options.quick) play_mixture(search, MIXTURE_ROUNDS, NULL);

  job->work_limit = unlimited ? UNLIMITED : job->work + budget;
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

static void solve_exact(Search *search) {
  solve_best_value(search);
  close_gap(search, UNLIMITED);
}

typedef struct {
  void (*solve)(Search *search);
  bool proves_floor;
} Solver;

/* To add a solver, name it in ALLOT_SOLVERS and give it an entry here. */
static const Solver solvers[] = {
    [ALLOT_AUTO] = {.solve = solve_auto, .proves_floor = true},
    [ALLOT_EXACT] = {.solve = solve_exact, .proves_floor = true},
    [ALLOT_EPA] = {.solve = solve_epa},
    [ALLOT_EPA_RANDOM] = {.solve = solve_epa},
    [ALLOT_OPTIMISTIC] = {.solve = solve_optimistic},
    [ALLOT_GREEDY] = {.solve = solve_greedy},
};
_Static_assert(sizeof solvers / sizeof *solvers == ALLOT_SOLVER_COUNT,
               "each of ALLOT_SOLVERS needs an entry");

/* For a solver that proves no floor, a short search of its own finds one. */
static double find_floor(const Search *beside) {
  if (beside->job->options.quick) return 0;
  Search search;
  search_init(&search, beside->job, beside->samples);
  solve_best_value(&search);
  close_gap(&search, FLOOR_WORK);
  return search.floor;
}

/* Each of these serves one public call, and leaves its answer in search->best. */
typedef void Method(Search *search, const int64_t *given);

static void run_solver(Search *search, const int64_t *given) {
  (void)given;
  const Solver *solver = &solvers[search->job->options.solver];
  if (!solver->proves_floor) search->floor = find_floor(search);
  solver->solve(search);
}

static void run_extension(Search *search, const int64_t *given) {
  for (size_t i = 0; i < search->count; i++) {
    const Point *own = curve_support(&search->samples->curves[i], given[i]);
    if (own->amount != given[i] || own->dip) job_fail(search->job, ALLOT_NOT_POINTWISE);
  }
  extend_pointwise(search, given, UNLIMITED);
}

static void run_best_value(Search *search, const int64_t *given) {
  (void)given;
  solve_best_value(search);
}

static void run_audit(Search *search, const int64_t *given) {
  copy_amounts(search->best.allocation, given, search->count);
}

/* An audit has no regret yet. A search may have one that its knapsack, with less effort, left too high. */
static bool needs_measuring(const Search *search) {
  if (search->best.regret == INFINITY) return true;
  return search->best.at_work_limit && !job_cancelled(search->job);
}

typedef struct {
  allot_samples *samples;
  allot_result *result;
  Method *method;
} Request;

static void serve(Job *job, void *context) {
  const Request *request = context;
  allot_result *result = request->result;
  if (job->options.engine == ALLOT_GLPK && request->samples->spare > ALLOT_GLPK_MAX_STEPS)
    job_fail(job, ALLOT_TOO_LARGE_FOR_GLPK);
  Search search;
  search_init(&search, job, request->samples);
  request->method(&search, result->allocation);
  if (needs_measuring(&search))
    measure_regret(search_knapsack(&search, FULL_EFFORT), request->samples, &search.best);

  allot_result best = search.best;
  if (samples_hide_peak(request->samples)) best.regret = INFINITY;
  best.optimal = search.floor >= best.regret - 2 * search.rounding;
  best.regret_floor = best.optimal ? best.regret : search.floor;
  /* The search's arrays end with the job, so the caller's take their place. */
  copy_amounts(result->allocation, best.allocation, search.count);
  copy_amounts(result->witness, best.witness, search.count);
  best.allocation = result->allocation;
  best.witness = result->witness;
  *result = best;
}

static allot_status submit(Request request, const allot_options *options, const int64_t *given) {
  allot_status status = samples_prepare(request.samples, given);
  if (status != ALLOT_OK) return status;
  return job_run(options, serve, &request);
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
  if (status != ALLOT_OK) return status;
  return job_run(NULL, serve_mixture, &(MixtureRequest){samples, count, witnesses});
}
