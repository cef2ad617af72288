#include "check.h"
#include "knapsack/glpk.h"
#include "oracle.h"
#include "solvers/regret.h"

static unsigned any_monotone(uint64_t seed) {
  return (unsigned)seed % 8;
}

static void bounds_match_the_oracle(void) {
  for (uint64_t seed = 0; seed < 400; seed++) {
    Problem problem = random_problem(seed, any_monotone(seed));
    allot_samples *samples = samples_of(&problem);
    for (size_t i = 0; i < problem.count; i++)
      for (int64_t x = problem.workloads[i].min; x <= problem.workloads[i].max; x++) {
        double bounds[2];
        CHECK_OK(allot_bounds(samples, i, x, bounds));
        CHECK_NEAR(bounds[0], problem.workloads[i].lower[x]);
        CHECK_NEAR(bounds[1], problem.workloads[i].upper[x]);
      }
    allot_samples_free(samples);
  }
}

static void both_engines_find_the_max_regret_and_a_witness(void) {
  for (uint64_t seed = 0; seed < 1000; seed++) {
    Problem problem = random_problem(seed, any_monotone(seed));
    allot_samples *samples = samples_of(&problem);
    int64_t allocation[MAX_WORKLOADS], witness[MAX_WORKLOADS], rival[MAX_WORKLOADS];
    random_allocation(&problem, allocation);
    double expected = oracle_max_regret(&problem, allocation), pairwise = 0;
    for (allot_engine engine = ALLOT_KNAPSACK; engine < ALLOT_ENGINE_COUNT; engine++) {
      allot_result result = {.allocation = allocation, .witness = witness};
      CHECK_OK(allot_max_regret(samples, &(allot_options){.engine = engine}, &result));
      CHECK_NEAR(result.regret, expected);
      CHECK_NEAR(result.value, oracle_value(&problem, allocation));
      CHECK(result.witness_regret == result.regret && !result.at_work_limit &&
            is_feasible(&problem, witness));
      CHECK_NEAR(oracle_pairwise(&problem, allocation, witness), expected);
    }
    random_allocation(&problem, rival);
    CHECK_OK(allot_pairwise_regret(samples, allocation, rival, &pairwise));
    CHECK_NEAR(pairwise, oracle_pairwise(&problem, allocation, rival));
    allot_samples_free(samples);
  }
}

/* The glpk engine has the knapsack confirm its answer, which would hide a wrong program. */
static void solve_with_glpk_alone(Job *job, void *context) {
  const Problem *problem = context;
  allot_samples *samples = samples_of(problem);
  int64_t allocation[MAX_WORKLOADS], witness[MAX_WORKLOADS];
  random_allocation(problem, allocation);
  CHECK_OK(samples_prepare(samples, allocation));
  Knapsack sack = {.job = job, .costs = {witness, 0, MAX_WORKLOADS}};
  for (size_t i = 0; i < problem->count; i++) add_witness_group(&sack, samples, i, allocation[i]);
  CHECK(glpk_knapsack(&sack, samples->spare) && is_feasible(problem, witness));
  CHECK_NEAR(oracle_pairwise(problem, allocation, witness), oracle_max_regret(problem, allocation));
  allot_samples_free(samples);
}

static void the_glpk_program_is_right_by_itself(void) {
  for (uint64_t seed = 0; seed < 500; seed++) {
    Problem problem = random_problem(seed, any_monotone(seed));
    CHECK_OK(job_run(NULL, solve_with_glpk_alone, &problem));
  }
}

static void hand_out_moves_down_to_the_nearest_allowed_amount(void) {
  for (uint64_t seed = 0; seed < 400; seed++) {
    Problem problem = random_problem(seed, DIPPING | AVOIDING);
    allot_samples *samples = samples_of(&problem);
    int64_t expected[MAX_WORKLOADS], moved[MAX_WORKLOADS];
    random_allocation(&problem, expected);
    for (size_t i = 0; i < problem.count; i++) {
      moved[i] = expected[i];
      while (!problem.workloads[i].allowed[expected[i]]) expected[i]--;
    }
    CHECK_OK(allot_hand_out(samples, moved));
    for (size_t i = 0; i < problem.count; i++) CHECK(moved[i] == expected[i]);
    allot_samples_free(samples);
  }
}

static void the_best_values_match_the_oracle(void) {
  for (uint64_t seed = 0; seed < 300; seed++) {
    Problem problem = random_problem(seed, seed % 3 ? any_monotone(seed) : SOME_CONCAVE);
    allot_samples *samples = samples_of(&problem);
    int64_t allocation[MAX_WORKLOADS], witness[MAX_WORKLOADS];
    int64_t taken = random_between(problem.workloads[0].min, problem.workloads[0].max);
    double best = -INFINITY, best_of_others = -INFINITY, others = 0;
    for (bool first = true; next_allocation(&problem, allocation, first); first = false) {
      double value = oracle_value(&problem, allocation);
      best = fmax(best, value);
      if (allocation[0] == taken)
        best_of_others = fmax(best_of_others, value - problem.workloads[0].lower[taken]);
    }
    allot_result result = {.allocation = allocation, .witness = witness};
    CHECK_OK(allot_best_value(samples, NULL, &result));
    CHECK_NEAR(result.value, best);
    CHECK_OK(allot_value_of_others(samples, 0, 1, &taken, &others));
    CHECK(others == best_of_others || fabs(others - best_of_others) < 1e-7);
    allot_samples_free(samples);
  }
}

void test_regret(void) {
  RUN(bounds_match_the_oracle);
  RUN(both_engines_find_the_max_regret_and_a_witness);
  RUN(the_glpk_program_is_right_by_itself);
  RUN(hand_out_moves_down_to_the_nearest_allowed_amount);
  RUN(the_best_values_match_the_oracle);
}
