/* Workloads that declare a slope, against brute force. */
#include "check.h"
#include "oracle.h"

#include <stdlib.h>

#define SLACK 1e-7

static uint64_t problem_count(void) {
  const char *wanted = getenv("ALLOT_PROBLEMS");
  return wanted ? strtoull(wanted, NULL, 10) : 100;
}

static Problem sloped_problem(uint64_t seed, unsigned features) {
  Problem problem = random_problem(seed, features | (seed % 2 ? NOISY : PLAIN));
  for (Workload *w = problem.workloads; w < problem.workloads + problem.count; w++) {
    if (random_between(0, 4) == 0) continue;
    w->slope = 0.01;
    for (int64_t x = w->min; x < w->max; x++) w->slope = fmax(w->slope, w->truth[x + 1] - w->truth[x]);
    if (random_between(0, 1)) w->slope *= 1 + random_fraction();
  }
  oracle_prepare(&problem);
  return problem;
}

static void bounds_and_pairwise_regret_match_linear_programs(void) {
  for (uint64_t seed = 1; seed <= problem_count(); seed++) {
    Problem problem = sloped_problem(seed, seed % 3 ? PLAIN : SOME_CONCAVE);
    allot_samples *samples = samples_of(&problem);
    for (size_t i = 0; i < problem.count; i++) {
      const Workload *w = &problem.workloads[i];
      for (int64_t x = w->min; x <= w->max; x++) {
        double bounds[2];
        CHECK_OK(allot_bounds(samples, i, x, bounds));
        CHECK_NEAR(bounds[0], w->lower[x]);
        CHECK_NEAR(bounds[1], w->upper[x]);
      }
    }
    for (int pair = 0; pair < 20; pair++) {
      int64_t allocation[MAX_WORKLOADS], rival[MAX_WORKLOADS];
      double regret = 0;
      random_allocation(&problem, allocation);
      random_allocation(&problem, rival);
      CHECK_OK(allot_pairwise_regret(samples, allocation, rival, &regret));
      CHECK_NEAR(regret, oracle_pairwise(&problem, allocation, rival));
    }
    allot_samples_free(samples);
  }
}

static void no_solver_claims_too_much(void) {
  for (uint64_t seed = 1; seed <= problem_count(); seed++) {
    bool some_concave = seed % 3 == 0;
    Problem problem =
        sloped_problem(seed, (some_concave ? SOME_CONCAVE : PLAIN) | (seed % 5 ? PLAIN : AVOIDING));
    allot_samples *samples = samples_of(&problem);
    double minimax = oracle_minimax(&problem, NULL);
    int64_t allocation[MAX_WORKLOADS], witness[MAX_WORKLOADS];
    allot_result result = {.allocation = allocation, .witness = witness};
    for (allot_solver solver = 0; solver < ALLOT_SOLVER_COUNT; solver++) {
      allot_options options = {.solver = solver,
                               .engine = solver == ALLOT_GREEDY ? ALLOT_GLPK : ALLOT_KNAPSACK};
      options.quick = solver > ALLOT_EPA;
      CHECK_OK(allot_minimax(samples, &options, &result));
      double regret = oracle_max_regret(&problem, allocation);
      CHECK(is_allowed(&problem, allocation) && is_feasible(&problem, witness));
      CHECK(result.regret >= regret - SLACK);
      if (!some_concave) CHECK_NEAR(result.regret, regret); /* These ramps are short. */
      CHECK_NEAR(result.witness_regret, oracle_pairwise(&problem, allocation, witness));
      CHECK_NEAR(result.value, oracle_value(&problem, allocation));
      CHECK(result.regret_floor <= minimax + SLACK);
      if (result.optimal) CHECK_NEAR(regret, minimax);
    }
    CHECK_OK(allot_best_value(samples, NULL, &result));
    for (bool first = true; !some_concave && next_allocation(&problem, allocation, first); first = false)
      CHECK(!is_allowed(&problem, allocation) || oracle_value(&problem, allocation) <= result.value + SLACK);
    allot_samples_free(samples);
  }
}

/* Two workloads whose ramps are too long to be taken step by step. */

enum { LONG = 200 };

typedef struct {
  double slope, lower[LONG + 1], upper[LONG + 1];
} LongCurve;

static LongCurve long_curve(allot_samples *samples, size_t workload, double noise) {
  LongCurve curve = {.slope = 0.5 + random_fraction()};
  CHECK_OK(allot_declare_slope(samples, workload, curve.slope));
  for (int x = 0; x <= LONG; x++) {
    curve.lower[x] = -INFINITY;
    curve.upper[x] = INFINITY;
  }
  double utility = 0, share = random_fraction();
  for (int t = 0; t <= LONG; t++) {
    if (random_between(0, 30) == 0) share = (double)random_between(0, 2) / 2;
    utility += share * curve.slope;
    if (t > 0 && t < LONG && random_between(0, 60) > 0) continue;
    double low = utility - noise * random_fraction(), high = utility + noise * random_fraction();
    CHECK_OK(allot_add(samples, workload, t, low, high));
    for (int x = 0; x <= LONG; x++) {
      curve.lower[x] = fmax(curve.lower[x], low - curve.slope * fmax(0, t - x));
      curve.upper[x] = fmin(curve.upper[x], high + curve.slope * fmax(0, x - t));
    }
  }
  return curve;
}

static double long_loss(const LongCurve *curve, int64_t own, int64_t rival) {
  return fmin(curve->upper[rival] - curve->lower[own], curve->slope * fmax(0, (double)(rival - own)));
}

/* More never hurts, so only splits of the whole capacity need trying, here and in the caller. */
static double long_regret(const LongCurve curves[2], int64_t capacity, const int64_t own[2]) {
  double regret = 0;
  for (int64_t x = 0; x <= capacity; x++)
    regret = fmax(regret, long_loss(&curves[0], own[0], x) + long_loss(&curves[1], own[1], capacity - x));
  return regret;
}

static void stairs_over_long_ramps_are_safe_and_close(void) {
  for (uint64_t seed = 1; seed <= problem_count(); seed++) {
    seed_random(seed);
    int64_t capacity = random_between(1, LONG), allocation[2], witness[2];
    allot_samples *samples = NULL;
    CHECK_OK(allot_samples_new(2, capacity, &samples));
    LongCurve curves[2];
    for (size_t i = 0; i < 2; i++) curves[i] = long_curve(samples, i, seed % 2 ? 5 : 0);
    double minimax = INFINITY;
    for (int64_t x = 0; x <= capacity; x++)
      minimax = fmin(minimax, long_regret(curves, capacity, (int64_t[]){x, capacity - x}));
    allot_result result = {.allocation = allocation, .witness = witness};
    CHECK_OK(allot_minimax(samples, NULL, &result));
    CHECK(result.regret_floor <= minimax + SLACK);
    CHECK_NEAR(result.value, curves[0].lower[allocation[0]] + curves[1].lower[allocation[1]]);
    double one_stair_each = (curves[0].slope + curves[1].slope) * LONG / 16;
    for (int audit = 0; audit < 10; audit++) {
      double regret = long_regret(curves, capacity, allocation);
      CHECK(result.witness_regret <= regret + SLACK && regret <= result.regret + SLACK);
      CHECK(result.regret <= regret + one_stair_each);
      allocation[0] = random_between(0, capacity);
      allocation[1] = random_between(0, capacity - allocation[0]);
      CHECK_OK(allot_max_regret(samples, NULL, &result));
    }
    allot_samples_free(samples);
  }
}

static void straight_curves_at_their_slope_leave_no_regret(void) {
  int64_t most = INT64_C(1) << 40, allocation[3], witness[3];
  allot_samples *samples = NULL;
  CHECK_OK(allot_samples_new(3, most + 12345, &samples));
  for (size_t i = 0; i < 3; i++) {
    CHECK_OK(allot_declare_slope(samples, i, 2));
    CHECK_OK(allot_add(samples, i, 0, 0, 0));
    CHECK_OK(allot_add(samples, i, most, 2 * (double)most, 2 * (double)most));
  }
  allot_result result = {.allocation = allocation, .witness = witness};
  CHECK_OK(allot_best_value(samples, NULL, &result));
  CHECK(result.regret == 0 && result.value == 2 * (double)(most + 12345));
  allot_samples_free(samples);
}

static void a_contradicted_slope_is_dropped(void) {
  allot_samples *samples = NULL;
  allot_workload_info info;
  double bounds[2];
  CHECK_OK(allot_samples_new(1, 10, &samples));
  CHECK(allot_declare_slope(samples, 0, 0) == ALLOT_BAD_OPTION);
  CHECK(allot_declare_slope(samples, 0, NAN) == ALLOT_BAD_OPTION);
  CHECK(allot_declare_slope(samples, 1, 1) == ALLOT_BAD_WORKLOAD);
  CHECK_OK(allot_declare_slope(samples, 0, 2));
  CHECK_OK(allot_add(samples, 0, 0, 0, 0));
  CHECK_OK(allot_add(samples, 0, 10, 6, 6));
  CHECK_OK(allot_bounds(samples, 0, 1, bounds));
  CHECK(bounds[1] == 2);
  CHECK_OK(allot_add(samples, 0, 2, 5, 5));
  CHECK_OK(allot_bounds(samples, 0, 1, bounds));
  CHECK_OK(allot_describe_workload(samples, 0, &info));
  CHECK(bounds[1] == 5 && info.slope == INFINITY);
  allot_samples_free(samples);
}

void test_slope(void) {
  RUN(bounds_and_pairwise_regret_match_linear_programs);
  RUN(no_solver_claims_too_much);
  RUN(stairs_over_long_ramps_are_safe_and_close);
  RUN(straight_curves_at_their_slope_leave_no_regret);
  RUN(a_contradicted_slope_is_dropped);
}
