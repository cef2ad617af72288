#include "check.h"
#include "oracle.h"

static void concave_bounds_are_those_of_the_linear_program(void) {
  for (uint64_t seed = 0; seed < 300; seed++) {
    Problem problem = random_problem(seed, SOME_CONCAVE | (seed % 2 ? NOISY : PLAIN));
    allot_samples *samples = samples_of(&problem);
    for (size_t i = 0; i < problem.count; i++) {
      const Workload *w = &problem.workloads[i];
      allot_workload_info info;
      CHECK(allot_describe_workload(samples, i, &info) == ALLOT_OK &&
            (info.shape == ALLOT_CONCAVE) == w->concave);
      for (int64_t x = w->min; x <= w->max; x++) {
        double bounds[2];
        CHECK_OK(allot_bounds(samples, i, x, bounds));
        CHECK_NEAR(bounds[0], w->lower[x]);
        CHECK_NEAR(bounds[1], w->upper[x]);
      }
    }
    int64_t allocation[MAX_WORKLOADS], rival[MAX_WORKLOADS];
    for (int pair = 0; pair < 10; pair++) {
      double regret = 0;
      random_allocation(&problem, allocation);
      random_allocation(&problem, rival);
      CHECK_OK(allot_pairwise_regret(samples, allocation, rival, &regret));
      CHECK_NEAR(regret, oracle_pairwise(&problem, allocation, rival));
    }
    allot_samples_free(samples);
  }
}

static void expect_peaks(allot_samples *samples, size_t workload, const Workload *w, double price) {
  size_t index = 0;
  int64_t below = w->min;
  double best = -INFINITY;
  for (int64_t x = w->min + 1; x <= w->max; x++) {
    best = fmax(best, w->upper[x] - price * (double)x);
    if (!w->sampled[x]) continue;
    int64_t peak = -1;
    CHECK_OK(allot_bin_peak(samples, workload, index, price, 0, &peak));
    /* The margin is for ties, which go to the less certain amount. */
    CHECK(peak > below && peak <= x && w->upper[peak] - price * (double)peak >= best - 1e-4);
    index++;
    below = x;
    best = -INFINITY;
  }
}

static void a_bin_peaks_where_the_upper_bound_less_the_price_is_highest(void) {
  for (uint64_t seed = 0; seed < 300; seed++) {
    Problem problem = random_problem(seed, SOME_CONCAVE | (seed % 2 ? NOISY : PLAIN));
    allot_samples *samples = samples_of(&problem);
    for (size_t i = 0; i < problem.count; i++)
      expect_peaks(samples, i, &problem.workloads[i], 5 * random_fraction());
    allot_samples_free(samples);
  }
}

static void mixed_regret_lies_between_its_witness_and_its_bound(void) {
  for (uint64_t seed = 0; seed < 500; seed++) {
    Problem problem =
        random_problem(seed, SOME_CONCAVE | (seed % 2 ? NOISY : PLAIN) | (seed % 3 ? PLAIN : AVOIDING));
    allot_samples *samples = samples_of(&problem);
    int64_t allocation[MAX_WORKLOADS], witness[MAX_WORKLOADS];
    allot_result result = {.allocation = allocation, .witness = witness};
    allot_options options = {.solver = (allot_solver)(seed % 7 % ALLOT_SOLVER_COUNT),
                             .engine = seed % 11 ? ALLOT_KNAPSACK : ALLOT_GLPK};
    for (int audited = 0; audited < 2; audited++) {
      if (audited) random_allocation(&problem, allocation);
      CHECK_OK(audited ? allot_max_regret(samples, &options, &result)
                       : allot_minimax(samples, &options, &result));
      CHECK((audited || is_allowed(&problem, allocation)) && is_feasible(&problem, witness));
      CHECK_NEAR(result.witness_regret, oracle_pairwise(&problem, allocation, witness));
      CHECK(result.regret >= oracle_max_regret(&problem, allocation) - 1e-7);
      CHECK(result.regret_floor <= oracle_minimax(&problem, NULL) + 1e-7);
    }
    allot_samples_free(samples);
  }
}

/* One price for both would claim a share of the cliff, which no witness can have. */
static void a_concave_neighbour_leaves_the_knapsack_its_strength(void) {
  allot_samples *samples = NULL;
  CHECK_OK(allot_samples_new(3, 10, &samples));
  CHECK_OK(allot_declare_shape(samples, 2, ALLOT_CONCAVE));
  for (int64_t x = 0; x <= 10; x++)
    for (size_t i = 0; i < 3; i++) {
      double cliff = x >= 6 ? 100 : 0;
      double utility = i == 2 ? (double)x : cliff;
      CHECK_OK(allot_add(samples, i, x, utility, utility));
    }
  allot_result result = {.allocation = (int64_t[]){6, 0, 4}, .witness = (int64_t[3]){0}};
  CHECK_OK(allot_max_regret(samples, NULL, &result));
  CHECK_NEAR(result.regret, 0);
  allot_samples_free(samples);
}

static void a_contradiction_falls_back_to_monotone(void) {
  allot_samples *samples = NULL;
  allot_workload_info info;
  double bounds[2];
  CHECK_OK(allot_samples_new(1, 10, &samples));
  CHECK_OK(allot_declare_shape(samples, 0, ALLOT_CONCAVE));
  CHECK_OK(allot_add(samples, 0, 0, 0, 0));
  CHECK_OK(allot_add(samples, 0, 10, 10, 10));
  CHECK(allot_bounds(samples, 0, 7, bounds) == ALLOT_OK && bounds[0] == 7);
  CHECK_OK(allot_add(samples, 0, 5, 4, 4));
  CHECK(allot_describe_workload(samples, 0, &info) == ALLOT_OK && info.shape == ALLOT_MONOTONE);
  CHECK(allot_bounds(samples, 0, 7, bounds) == ALLOT_OK && bounds[0] == 4 && bounds[1] == 10);
  allot_samples_free(samples);
}

void test_concave(void) {
  RUN(concave_bounds_are_those_of_the_linear_program);
  RUN(a_bin_peaks_where_the_upper_bound_less_the_price_is_highest);
  RUN(mixed_regret_lies_between_its_witness_and_its_bound);
  RUN(a_concave_neighbour_leaves_the_knapsack_its_strength);
  RUN(a_contradiction_falls_back_to_monotone);
}
