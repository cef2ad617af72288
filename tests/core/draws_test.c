/* The draws, against brute force and against what is true of any curve that could have given the answers. */
#include "check.h"
#include "oracle.h"

#include <string.h>

enum { DRAWS = 24, SEEDS = 150, REPEATS = 2 };
/* A bin this narrow has a knot at every amount. */
enum { WIDEST_BIN = 2 };

/* With noise, each sampled amount is answered at random within its bounds. */
static allot_status tell(allot_draws *draws, allot_samples *samples, const Problem *problem, size_t i) {
  const Workload *w = &problem->workloads[i];
  allot_answer answers[REPEATS * (MAX_AMOUNT + 1)];
  allot_evidence evidence = {.answers = answers, .bounded = true};
  seed_random(i);
  for (int64_t x = w->min; x <= w->max; x++) {
    if (!w->sampled[x]) continue;
    bool noisy = w->low[x] < w->high[x];
    if (noisy) evidence.most_noise = INFINITY;
    for (int k = 0; k < (noisy ? REPEATS : 1); k++)
      answers[evidence.answer_count++] =
          (allot_answer){x, w->low[x] + random_fraction() * (w->high[x] - w->low[x]), false};
  }
  return allot_draws_tell(draws, samples, i, &evidence);
}

static allot_draws *told_draws(const Problem *problem, uint64_t seed) {
  allot_samples *samples = samples_of(problem);
  allot_draws *draws = NULL;
  CHECK_OK(allot_draws_new(problem->count, DRAWS, seed, &draws));
  for (size_t i = 0; i < problem->count; i++) CHECK_OK(tell(draws, samples, problem, i));
  allot_samples_free(samples);
  seed_random(seed); /* So that a failure names it. */
  return draws;
}

typedef struct {
  int64_t allocation[MAX_WORKLOADS];
  double curves[MAX_WORKLOADS][MAX_AMOUNT + 1][DRAWS];
} Drawn;

static void update_and_read(allot_draws *draws, const Problem *problem, Drawn *drawn) {
  memset(drawn, 0, sizeof *drawn);
  CHECK_OK(allot_draws_update(draws, NULL, drawn->allocation));
  for (size_t i = 0; i < problem->count; i++)
    for (int64_t x = problem->workloads[i].min; x <= problem->workloads[i].max; x++)
      CHECK_OK(allot_draws_utilities(draws, i, x, drawn->curves[i][x]));
}

static void draw(const Problem *problem, uint64_t seed, Drawn *drawn) {
  allot_draws *draws = told_draws(problem, seed);
  update_and_read(draws, problem, drawn);
  allot_draws_free(draws);
}

static bool are_same(const Drawn *one, const Drawn *other) {
  return memcmp(one, other, sizeof *one) == 0;
}

static double value_in(const Drawn *drawn, const Problem *problem, size_t d, const int64_t *allocation) {
  double value = 0;
  for (size_t i = 0; i < problem->count; i++) value += drawn->curves[i][allocation[i]][d];
  return value;
}

/* A workload must get something, so its minimum is never avoided. */
static bool takes_avoided(const Problem *problem, const int64_t *allocation) {
  for (size_t i = 0; i < problem->count; i++) {
    const Workload *w = &problem->workloads[i];
    if (w->avoided[allocation[i]] && allocation[i] > w->min) return true;
  }
  return false;
}

static Problem densely_sampled(uint64_t seed, unsigned features) {
  Problem problem = random_problem(seed, features);
  for (Workload *w = problem.workloads; w < problem.workloads + problem.count; w++)
    for (int64_t x = w->min; x <= w->max; x += WIDEST_BIN) w->sampled[x] = true;
  return problem;
}

static void each_draws_best_allocation_and_loss_match_brute_force(void) {
  for (uint64_t seed = 0; seed < SEEDS; seed++) {
    Problem problem = densely_sampled(seed, (unsigned)seed % 2 * NOISY | (unsigned)seed / 2 % 2 * AVOIDING);
    if (problem.count > 3) continue;
    allot_draws *draws = told_draws(&problem, seed);
    Drawn drawn;
    double values[DRAWS], losses[DRAWS];
    update_and_read(draws, &problem, &drawn);
    CHECK_OK(allot_draws_judge(draws, drawn.allocation, values, losses));
    for (size_t d = 0; d < DRAWS; d++) {
      int64_t best[MAX_WORKLOADS], rival[MAX_WORKLOADS];
      double most = -INFINITY;
      for (bool first = true; next_allocation(&problem, rival, first); first = false)
        if (!takes_avoided(&problem, rival)) most = fmax(most, value_in(&drawn, &problem, d, rival));
      CHECK_OK(allot_draws_best(draws, d, best));
      CHECK_NEAR(value_in(&drawn, &problem, d, best), most);
      CHECK_NEAR(values[d], value_in(&drawn, &problem, d, drawn.allocation));
      CHECK_NEAR(losses[d], most - values[d]);
    }
    allot_draws_free(draws);
  }
}

static void allocations_fit_and_never_take_an_avoided_amount(void) {
  for (uint64_t seed = 0; seed < SEEDS; seed++) {
    Problem problem = random_problem(seed, AVOIDING | (unsigned)seed % 4);
    allot_draws *draws = told_draws(&problem, seed);
    int64_t allocation[MAX_WORKLOADS];
    CHECK_OK(allot_draws_update(draws, NULL, allocation));
    for (size_t d = 0; d <= DRAWS; d++) {
      CHECK(is_feasible(&problem, allocation) && !takes_avoided(&problem, allocation));
      if (d < DRAWS) CHECK_OK(allot_draws_best(draws, d, allocation));
    }
    allot_draws_free(draws);
  }
}

static void draws_pass_through_exact_answers_rise_and_keep_their_shape(void) {
  for (uint64_t seed = 0; seed < SEEDS; seed++) {
    Problem problem = random_problem(seed, seed % 2 ? SOME_CONCAVE : PLAIN);
    Drawn drawn;
    draw(&problem, seed, &drawn);
    for (size_t i = 0; i < problem.count; i++) {
      const Workload *w = &problem.workloads[i];
      for (size_t d = 0; d < DRAWS; d++)
        for (int64_t x = w->min; x <= w->max; x++) {
          double here = drawn.curves[i][x][d];
          if (w->sampled[x]) CHECK_NEAR(here, w->truth[x]);
          if (x == w->min) continue;
          double rise = here - drawn.curves[i][x - 1][d];
          CHECK(rise >= -1e-7);
          if (w->concave && x < w->max) CHECK(drawn.curves[i][x + 1][d] - here <= rise + 1e-7);
        }
    }
  }
}

static void draws_stay_within_declared_bounds(void) {
  for (uint64_t seed = 0; seed < SEEDS; seed++) {
    Problem problem = random_problem(seed, NOISY);
    Drawn drawn;
    draw(&problem, seed, &drawn);
    for (size_t i = 0; i < problem.count; i++) {
      const Workload *w = &problem.workloads[i];
      for (size_t d = 0; d < DRAWS; d++)
        for (int64_t x = w->min; x <= w->max; x++)
          CHECK(drawn.curves[i][x][d] >= w->lower[x] - 1e-7 && drawn.curves[i][x][d] <= w->upper[x] + 1e-7);
    }
  }
}

static void the_seed_decides_the_draws(void) {
  Problem problem = random_problem(1, NOISY);
  Drawn first, again, other;
  draw(&problem, 1, &first);
  draw(&problem, 2, &other);
  draw(&problem, 1, &again);
  CHECK(are_same(&first, &again));
  CHECK(!are_same(&first, &other));
}

static double random_gaussian(void) {
  double radius = sqrt(-2 * log(1 - random_fraction()));
  return radius * cos(2 * acos(-1) * random_fraction());
}

/* With 200 answers, the scatter seen is within 20% of the true one, at four standard deviations. */
static void the_learned_noise_is_near_the_true_one(void) {
  enum { AMOUNTS = 5, ANSWERS = 200 };
  const double noises[] = {0.005, 0.02, 0.1};
  for (uint64_t seed = 0; seed < 12; seed++) {
    double noise = noises[seed % 3];
    allot_samples *samples = NULL;
    allot_draws *draws = NULL;
    allot_answer answers[ANSWERS];
    allot_draws_info info;
    seed_random(seed);
    CHECK_OK(allot_samples_new(1, AMOUNTS, &samples));
    for (int64_t k = 0; k < ANSWERS; k++) {
      int64_t x = k % AMOUNTS;
      answers[k] = (allot_answer){x, (double)(100 + 10 * x) * (1 + noise * random_gaussian()), false};
      CHECK_OK(allot_revise(samples, 0, x, answers[k].answer, answers[k].answer));
    }
    allot_evidence evidence = {.answers = answers, .answer_count = ANSWERS, .most_noise = INFINITY};
    CHECK_OK(allot_draws_new(1, DRAWS, seed, &draws));
    CHECK_OK(allot_draws_tell(draws, samples, 0, &evidence));
    CHECK_OK(allot_draws_update(draws, NULL, &(int64_t){0}));
    CHECK_OK(allot_draws_describe(draws, 0, &info));
    CHECK(info.noise > noise / 1.6 && info.noise < noise * 1.6);
    CHECK(info.repeats == ANSWERS - AMOUNTS);
    allot_draws_free(draws);
    allot_samples_free(samples);
  }
}

static void draws_are_finite_however_small_or_unlike_the_answers(void) {
  enum { ANSWERS = 5 };
  const double curves[][ANSWERS] = {{5e-320, 4e-320, 3e-320, 2e-320, 1e-320},
                                    {1e-300, 1e-300, 1e-300, 2e90, 1e90},
                                    {1e90, 3e-300, 2e-300, 1e-300, 0}};
  for (size_t c = 0; c < sizeof curves / sizeof *curves; c++) {
    allot_samples *samples = NULL;
    allot_draws *draws = NULL;
    allot_answer answers[ANSWERS];
    double utilities[DRAWS];
    CHECK_OK(allot_samples_new(1, ANSWERS, &samples));
    for (int64_t x = 0; x < ANSWERS; x++) {
      answers[x] = (allot_answer){x, curves[c][x], false};
      CHECK_OK(allot_add(samples, 0, x, curves[c][x], curves[c][x]));
    }
    allot_evidence evidence = {.answers = answers, .answer_count = ANSWERS, .most_noise = INFINITY};
    CHECK_OK(allot_draws_new(1, DRAWS, c, &draws));
    CHECK_OK(allot_draws_tell(draws, samples, 0, &evidence));
    CHECK_OK(allot_draws_update(draws, NULL, &(int64_t){0}));
    for (int64_t x = 0; x < ANSWERS; x++) {
      CHECK_OK(allot_draws_utilities(draws, 0, x, utilities));
      for (size_t d = 0; d < DRAWS; d++) CHECK(isfinite(utilities[d]));
    }
    allot_draws_free(draws);
    allot_samples_free(samples);
  }
}

static bool count_down(void *polls_left) {
  return --*(int *)polls_left < 0;
}

static void a_cancelled_update_can_be_made_again(void) {
  Problem problem = random_problem(1, NOISY);
  Drawn expected, drawn;
  double values[DRAWS], losses[DRAWS];
  draw(&problem, 1, &expected);
  for (int polls = 0;; polls++) {
    int polls_left = polls;
    allot_options options = {.should_stop = count_down, .context = &polls_left};
    allot_draws *draws = told_draws(&problem, 1);
    allot_status status = allot_draws_update(draws, &options, drawn.allocation);
    CHECK(status == ALLOT_CANCELLED || (status == ALLOT_OK && polls > 0));
    if (status != ALLOT_OK) CHECK(allot_draws_best(draws, 0, drawn.allocation) == ALLOT_STALE_DRAWS);
    update_and_read(draws, &problem, &drawn);
    CHECK(are_same(&drawn, &expected));
    polls_left = 0;
    CHECK(allot_draws_audit(draws, &options, drawn.allocation, DRAWS, values, losses) == ALLOT_CANCELLED);
    allot_draws_free(draws);
    if (status != ALLOT_CANCELLED) break;
  }
}

/* Makes the call again if it runs out of memory, which only one allocation does. */
#define RETRY(call, refusals)                                                                                \
  do {                                                                                                       \
    allot_status first_try = (call);                                                                         \
    if (first_try == ALLOT_NO_MEMORY) ++(refusals);                                                          \
    CHECK_OK(first_try == ALLOT_NO_MEMORY ? (call) : first_try);                                             \
  } while (0)

static int use_every_call(const Problem *problem, allot_samples *samples, Drawn *drawn) {
  allot_draws *draws = NULL;
  int64_t allocation[MAX_WORKLOADS], amounts[MAX_AMOUNT + 1];
  double values[DRAWS], losses[DRAWS], scores[MAX_AMOUNT + 1];
  int refusals = 0;
  RETRY(allot_draws_new(problem->count, DRAWS, 1, &draws), refusals);
  for (int round = 0; round < 2; round++) { /* The second replaces what the first made. */
    for (size_t i = 0; i < problem->count; i++) RETRY(tell(draws, samples, problem, i), refusals);
    RETRY(allot_draws_update(draws, NULL, allocation), refusals);
    RETRY(allot_draws_audit(draws, NULL, allocation, 2, values, losses), refusals);
    RETRY(allot_draws_judge(draws, allocation, values, losses), refusals);
    RETRY(allot_draws_score(draws, 0, allocation[0], losses, amounts, scores), refusals);
  }
  if (allocations_left >= 0) refusals = -1;
  allocations_left = -1;
  update_and_read(draws, problem, drawn);
  allot_draws_free(draws);
  return refusals;
}

static void each_failed_allocation_is_an_error_that_leaks_and_spoils_nothing(void) {
  for (uint64_t seed = 0; seed < 3; seed++) {
    Problem problem = random_problem(seed, NOISY | AVOIDING | (seed % 2 ? SOME_CONCAVE : PLAIN));
    if (problem.count > 2) problem.count = 2;
    allot_samples *samples = samples_of(&problem);
    Drawn expected, drawn;
    use_every_call(&problem, samples, &expected);
    for (long successes = 0;; successes++) {
      long before = live_blocks;
      allocations_left = successes;
      int refusals = use_every_call(&problem, samples, &drawn);
      CHECK(live_blocks == before);
      CHECK(are_same(&drawn, &expected));
      if (refusals < 0 && successes > 0) break;
      CHECK(refusals == 1);
    }
    allot_samples_free(samples);
  }
}

static void revised_samples_have_the_bounds_of_their_last_values(void) {
  for (uint64_t seed = 0; seed < SEEDS; seed++) {
    Problem problem = random_problem(seed, seed % 3 ? NOISY | DIPPING : SOME_CONCAVE), earlier = problem;
    for (Workload *w = earlier.workloads; w < earlier.workloads + earlier.count; w++)
      for (int64_t x = w->min; x <= w->max; x++) {
        w->low[x] = w->high[x] = 20 * random_fraction();
        if (x > w->min && random_between(0, 3) == 0) w->sampled[x] = false;
      }
    allot_samples *samples = samples_of(&earlier);
    for (size_t i = 0; i < problem.count; i++) {
      const Workload *w = &problem.workloads[i];
      double bounds[2];
      CHECK_OK(allot_bounds(samples, i, w->min, bounds)); /* Whatever this derives must not outlast it. */
      for (int64_t x = w->min; x <= w->max; x++)
        if (w->sampled[x]) CHECK_OK(allot_revise(samples, i, x, w->low[x], w->high[x]));
      CHECK(allot_revise(samples, i, w->min, 1, 0) == ALLOT_BAD_UTILITY);
      for (int64_t x = w->min; x <= w->max; x++) {
        CHECK_OK(allot_bounds(samples, i, x, bounds));
        CHECK_NEAR(bounds[0], w->lower[x]);
        CHECK_NEAR(bounds[1], w->upper[x]);
      }
    }
    allot_samples_free(samples);
  }
}

void test_draws(void) {
  RUN(each_draws_best_allocation_and_loss_match_brute_force);
  RUN(allocations_fit_and_never_take_an_avoided_amount);
  RUN(draws_pass_through_exact_answers_rise_and_keep_their_shape);
  RUN(draws_stay_within_declared_bounds);
  RUN(the_seed_decides_the_draws);
  RUN(the_learned_noise_is_near_the_true_one);
  RUN(draws_are_finite_however_small_or_unlike_the_answers);
  RUN(a_cancelled_update_can_be_made_again);
  RUN(each_failed_allocation_is_an_error_that_leaks_and_spoils_nothing);
  RUN(revised_samples_have_the_bounds_of_their_last_values);
}
