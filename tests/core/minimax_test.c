#include "check.h"
#include "oracle.h"
#include "solvers/search.h"

static allot_result solve(const Problem *problem, allot_options options) {
  static int64_t allocation[MAX_WORKLOADS], witness[MAX_WORKLOADS];
  allot_result result = {.allocation = allocation, .witness = witness};
  allot_samples *samples = samples_of(problem);
  CHECK_OK(allot_minimax(samples, &options, &result));
  allot_samples_free(samples);
  CHECK(is_allowed(problem, allocation));
  CHECK_NEAR(result.regret, oracle_max_regret(problem, allocation));
  return result;
}

static void expect_exact(unsigned features, uint64_t problems) {
  for (uint64_t seed = 0; seed < problems; seed++) {
    Problem problem = random_problem(seed, features);
    allot_result result = solve(
        &problem, (allot_options){.solver = ALLOT_EXACT, .engine = seed % 10 ? ALLOT_KNAPSACK : ALLOT_GLPK});
    CHECK_NEAR(result.regret, oracle_minimax(&problem, NULL));
    CHECK(result.optimal && result.regret_floor == result.regret);
  }
}

static void exact_equals_brute_force(void) {
  expect_exact(PLAIN, 1000);
}

static void exact_equals_brute_force_with_noise(void) {
  expect_exact(NOISY, 400);
}

static void exact_equals_brute_force_around_dips_and_failures(void) {
  expect_exact(DIPPING | AVOIDING, 300);
  expect_exact(NOISY | DIPPING | AVOIDING, 300);
}

/* On small problems one method often hides another's error, so each starts here from a poor allocation. */
static void run_each_method_alone(Job *job, void *context) {
  const Problem *problem = context;
  allot_samples *samples = samples_of(problem);
  CHECK_OK(samples_prepare(samples, NULL));
  double least_regret = oracle_minimax(problem, NULL);
  for (int method = 0; method < 3; method++) {
    Search search;
    search_init(&search, job, samples);
    next_allocation(problem, search.trial.allocation, true);
    search_try(&search);
    if (method == 0) sweep_costs(&search);
    if (method == 1) play_mixture(&search, 30, NULL);
    if (method == 2) branch_and_bound(&search);
    CHECK(search.floor <= least_regret + 1e-7);
    if (method == 2) CHECK_NEAR(search.best.regret, least_regret);
  }
  allot_samples_free(samples);
}

static void no_floor_is_too_high(void) {
  for (uint64_t seed = 0; seed < 800; seed++) {
    Problem problem = random_problem(seed, (unsigned)seed % 8);
    CHECK_OK(job_run(NULL, run_each_method_alone, &problem));
  }
}

static void every_solver_reports_its_own_regret_and_a_true_floor(void) {
  for (uint64_t seed = 0; seed < 200; seed++) {
    Problem problem = random_problem(seed, (unsigned)seed % 8);
    double least_regret = oracle_minimax(&problem, NULL);
    for (allot_solver solver = ALLOT_AUTO; solver < ALLOT_SOLVER_COUNT; solver++) {
      allot_result result = solve(&problem, (allot_options){.solver = solver, .seed = seed});
      CHECK(result.regret_floor <= least_regret + 1e-7);
      CHECK(!result.optimal || result.regret <= least_regret + 1e-7);
      if (solver == ALLOT_AUTO) CHECK(result.optimal);
    }
    allot_result aimed = solve(&problem, (allot_options){.quick = true, .target = least_regret + 1e-6});
    CHECK(aimed.regret <= least_regret + 2e-6);
  }
}

static void epas_are_listed_once_and_extended_best(void) {
  for (uint64_t seed = 0; seed < 300; seed++) {
    Problem problem = random_problem(seed, (unsigned)seed % 8);
    allot_samples *samples = samples_of(&problem);
    int64_t pointwise[MAX_WORKLOADS], allocation[MAX_WORKLOADS], witness[MAX_WORKLOADS],
        previous_key = INT64_MAX;
    long unlisted = 0;
    for (bool first = true; next_allocation(&problem, pointwise, first); first = false)
      unlisted += is_epa(&problem, pointwise);
    double best = INFINITY;
    bool found = false;
    for (bool first = true; allot_next_epa(samples, first, pointwise, &found) == ALLOT_OK && found;
         first = false) {
      int64_t key = 0;
      for (size_t i = 0; i < problem.count; i++) {
        allocation[i] = pointwise[i];
        key = key * (MAX_AMOUNT + 1) + pointwise[i];
      }
      CHECK(is_epa(&problem, pointwise) && key < previous_key);
      previous_key = key;
      unlisted--;
      allot_result result = {.allocation = allocation, .witness = witness};
      CHECK_OK(allot_extend(samples, NULL, &result));
      CHECK_NEAR(result.regret, oracle_minimax(&problem, pointwise));
      CHECK_OK(allot_spa(samples, allocation));
      for (size_t i = 0; i < problem.count; i++) CHECK(allocation[i] == pointwise[i]);
      best = fmin(best, result.regret);
    }
    CHECK(unlisted == 0);
    CHECK_NEAR(solve(&problem, (allot_options){.solver = ALLOT_EPA, .quick = true}).regret, best);
    CHECK_NEAR(
        solve(&problem, (allot_options){.solver = ALLOT_EPA, .quick = true, .no_pruning = true}).regret,
        best);
    allot_samples_free(samples);
  }
}

static bool stop_after_some_polls(void *context) {
  long *polls_left = context;
  *polls_left -= 1;
  return *polls_left < 0;
}

static void a_stopped_solver_still_tells_the_truth(void) {
  for (uint64_t seed = 0; seed < 600; seed++) {
    Problem problem = random_problem(seed, (unsigned)seed % 2);
    long polls_left = random_between(0, 30);
    allot_options options = {.solver = (allot_solver)random_between(0, ALLOT_SOLVER_COUNT - 1),
                             .engine = seed % 5 ? ALLOT_KNAPSACK : ALLOT_GLPK,
                             .should_stop = stop_after_some_polls,
                             .context = &polls_left};
    CHECK(solve(&problem, options).regret_floor <= oracle_minimax(&problem, NULL) + 1e-7);
  }
}

void test_minimax(void) {
  RUN(exact_equals_brute_force);
  RUN(exact_equals_brute_force_with_noise);
  RUN(exact_equals_brute_force_around_dips_and_failures);
  RUN(no_floor_is_too_high);
  RUN(every_solver_reports_its_own_regret_and_a_true_floor);
  RUN(epas_are_listed_once_and_extended_best);
  RUN(a_stopped_solver_still_tells_the_truth);
}
