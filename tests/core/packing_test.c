/* The knapsack with a row for each resource, against brute force and a table over the capacities. */
#include "check.h"
#include "resources/packing.h"

typedef enum { SCATTERED, TIED, CORRELATED, HUGE_COSTS, LOPSIDED, KINDS } Kind;

typedef struct {
  uint64_t seed, effort;
  double precision;
  int solved, unsolved, impossible;
} Trial;

static size_t group_end(const Packing *packing, size_t group) {
  return group + 1 < packing->groups.count ? packing->groups.at[group + 1] : packing->parcels.count;
}

static void fill(Packing *packing, Kind kind, int64_t groups, int64_t parcels, int64_t dearest) {
  packing_clear(packing);
  for (int64_t i = 0; i < groups; i++) {
    packing_add_group(packing);
    for (int64_t k = random_between(1, parcels); k > 0; k--) {
      Parcel parcel = {.gain = random_fraction() - 0.5};
      if (kind == TIED) parcel.gain = (double)random_between(0, 2);
      if (kind == LOPSIDED && random_between(0, 5) == 0) parcel.gain = -1e30;
      for (size_t r = 0; r < packing->resources; r++) {
        parcel.cost[r] = random_between(0, dearest);
        if (kind == CORRELATED) parcel.gain += 30 * (double)parcel.cost[r] / (double)dearest;
      }
      packing_add(packing, parcel);
    }
  }
}

static double brute_force(const Packing *packing, size_t group, const int64_t *room) {
  if (group == packing->groups.count) return 0;
  double best = -INFINITY;
  for (size_t k = packing->groups.at[group]; k < group_end(packing, group); k++) {
    int64_t left[MAX_RESOURCES];
    bool fits = true;
    for (size_t r = 0; r < MAX_RESOURCES; r++) {
      left[r] = room[r] - packing->parcels.at[k].cost[r];
      fits = fits && left[r] >= 0;
    }
    if (fits) best = fmax(best, packing->parcels.at[k].gain + brute_force(packing, group + 1, left));
  }
  return best;
}

static void expect_true_answer(Trial *trial, const Packing *packing, const int64_t *capacity,
                               double optimum) {
  double slack = isfinite(optimum) ? 1e-12 * (1 + fabs(optimum)) : 0;
  CHECK(packing->bound >= optimum - slack && packing->bound >= packing->gain);
  CHECK(!packing->impossible || (optimum == -INFINITY && !packing->found));
  if (trial->effort == UNLIMITED) {
    CHECK(packing->found != packing->impossible);
    CHECK(packing->bound <= packing->gain + trial->precision);
  }
  trial->impossible += packing->impossible;
  trial->solved += packing->found && packing->bound == packing->gain;
  trial->unsolved += packing->bound > packing->gain;
  if (!packing->found) return;
  double gain = 0;
  int64_t used[MAX_RESOURCES] = {0};
  CHECK(packing->choices.count == packing->groups.count);
  for (size_t i = 0; i < packing->groups.count; i++) {
    size_t k = packing->choices.at[i];
    CHECK(k >= packing->groups.at[i] && k < group_end(packing, i));
    gain += packing->parcels.at[k].gain;
    for (size_t r = 0; r < MAX_RESOURCES; r++) used[r] += packing->parcels.at[k].cost[r];
  }
  CHECK(gain == packing->gain);
  for (size_t r = 0; r < MAX_RESOURCES; r++) CHECK(used[r] <= capacity[r]);
}

/* One packing serves for every kind, so that what a solve leaves behind is tested too. */
static void solve_small(Job *job, void *context) {
  Trial *trial = context;
  seed_random(trial->seed);
  Packing packing = {.job = job,
                     .resources = 1 + trial->seed % MAX_RESOURCES,
                     .effort = trial->effort,
                     .precision = trial->precision};
  for (Kind kind = 0; kind < KINDS; kind++) {
    int64_t groups = random_between(0, 6), dearest = random_between(1, 40), capacity[MAX_RESOURCES] = {0};
    if (kind == HUGE_COSTS)
      dearest = job->options.engine == ALLOT_GLPK ? ALLOT_GLPK_MAX_STEPS / 6 : ALLOT_MAX_STEPS / 6;
    fill(&packing, kind, groups, 8, dearest);
    for (size_t r = 0; r < packing.resources; r++)
      capacity[r] = random_between(groups * dearest / 4, groups * dearest * 3 / 4);
    packing_solve(&packing, capacity);
    expect_true_answer(trial, &packing, capacity, brute_force(&packing, 0, capacity));
  }
}

static Trial run_trials(void (*action)(Job *, void *), uint64_t count, allot_options options, Trial trial) {
  for (trial.seed = 0; trial.seed < count; trial.seed++) CHECK_OK(job_run(&options, action, &trial));
  return trial;
}

static void both_engines_match_brute_force_with_one_to_four_rows(void) {
  for (allot_engine engine = 0; engine < ALLOT_ENGINE_COUNT; engine++) {
    Trial trial =
        run_trials(solve_small, 600, (allot_options){.engine = engine}, (Trial){.effort = UNLIMITED});
    CHECK(trial.solved > 500 && trial.impossible > 500 && trial.unsolved == 0);
  }
}

static void the_bound_holds_with_little_effort_or_a_coarse_precision(void) {
  const Trial trials[] = {{.effort = 0}, {.effort = 2000}, {.effort = UNLIMITED, .precision = 0.3}};
  for (size_t k = 0; k < sizeof trials / sizeof *trials; k++)
    CHECK(run_trials(solve_small, 600, (allot_options){0}, trials[k]).unsolved > 0);
}

enum { SIDE = 48 };

/* The textbook's dynamic program, over two capacities of SIDE - 1. */
static double by_table(const Packing *packing) {
  double best[SIDE][SIDE] = {{0}};
  for (size_t i = 0; i < packing->groups.count; i++)
    for (int64_t x = SIDE - 1; x >= 0; x--)
      for (int64_t y = SIDE - 1; y >= 0; y--) {
        double most = -INFINITY;
        for (size_t k = packing->groups.at[i]; k < group_end(packing, i); k++) {
          const Parcel *parcel = &packing->parcels.at[k];
          if (parcel->cost[0] <= x && parcel->cost[1] <= y)
            most = fmax(most, parcel->gain + best[x - parcel->cost[0]][y - parcel->cost[1]]);
        }
        best[x][y] = most;
      }
  return best[SIDE - 1][SIDE - 1];
}

static void solve_medium(Job *job, void *context) {
  Trial *trial = context;
  seed_random(trial->seed);
  Packing packing = {.job = job, .resources = 2, .effort = trial->effort};
  int64_t capacity[MAX_RESOURCES] = {SIDE - 1, SIDE - 1};
  fill(&packing, trial->seed % 2 ? CORRELATED : SCATTERED, 10, 60, 14);
  packing_solve(&packing, capacity);
  expect_true_answer(trial, &packing, capacity, by_table(&packing));
}

static void wide_searches_match_a_table_over_the_capacities(void) {
  CHECK(run_trials(solve_medium, 40, (allot_options){0}, (Trial){.effort = UNLIMITED}).solved > 30);
  CHECK(run_trials(solve_medium, 40, (allot_options){0}, (Trial){.effort = 10000}).unsolved > 0);
}

/* Every group has the same parcels, so that the relaxation ties everywhere. */
static void solve_replicas(Job *job, void *context) {
  enum { GROUPS = 60, PARCELS = 100, SHARE = 1000 };
  const Trial *trial = context;
  Packing packing = {.job = job, .resources = MAX_RESOURCES, .effort = trial->effort};
  int64_t capacity[MAX_RESOURCES] = {GROUPS * SHARE, GROUPS * SHARE, GROUPS * SHARE, GROUPS * SHARE};
  for (int i = 0; i < GROUPS; i++) {
    seed_random(trial->seed);
    packing_add_group(&packing);
    packing_add(&packing, (Parcel){{0}, 0});
    for (int k = 0; k < PARCELS; k++) {
      Parcel parcel = {.gain = 1};
      for (size_t r = 0; r < MAX_RESOURCES; r++) {
        parcel.cost[r] = random_between(0, 3 * SHARE);
        parcel.gain *= (double)parcel.cost[r] / (double)(parcel.cost[r] + SHARE);
      }
      packing_add(&packing, parcel);
    }
  }
  packing_solve(&packing, capacity);
  CHECK(packing.found && packing.bound <= 1.02 * packing.gain);
}

static void many_equal_groups_end_close_to_the_bound(void) {
  run_trials(solve_replicas, 6, (allot_options){0}, (Trial){.effort = 10000000});
}

/* No parcel is cheap in both resources, and the capacity is that of one known solution. */
static void solve_tight(Job *job, void *context) {
  enum { GROUPS = 60, PARCELS = 30, TOTAL = 10000 };
  const Trial *trial = context;
  seed_random(trial->seed);
  Packing packing = {.job = job, .resources = 2};
  int64_t capacity[MAX_RESOURCES] = {0};
  for (int i = 0; i < GROUPS; i++) {
    packing_add_group(&packing);
    for (int k = 0; k < PARCELS; k++) {
      double share = random_fraction();
      Parcel parcel = {{(int64_t)(TOTAL * sqrt(share)), (int64_t)(TOTAL * sqrt(1 - share))},
                       share * (1 - share) * (1 + random_fraction())};
      packing_add(&packing, parcel);
      if (k == 0) capacity[0] += parcel.cost[0];
      if (k == 0) capacity[1] += parcel.cost[1];
    }
  }
  packing_solve(&packing, capacity);
  CHECK(packing.found);
}

static void a_tight_packing_has_a_solution_without_any_effort(void) {
  run_trials(solve_tight, 30, (allot_options){0}, (Trial){0});
}

static bool always(void *context) {
  (void)context;
  return true;
}

static void a_cancelled_solve_still_has_a_true_bound(void) {
  CHECK(run_trials(solve_medium, 20, (allot_options){.should_stop = always}, (Trial){.effort = UNLIMITED - 1})
            .unsolved > 0);
}

/* Each group may take the whole capacity, and together they would overflow 64 bits. */
static void solve_greedy_groups(Job *job, void *context) {
  (void)context;
  enum { GROUPS = 9000 };
  Packing packing = {.job = job, .resources = 2, .effort = UNLIMITED};
  for (int i = 0; i < GROUPS; i++) {
    packing_add_group(&packing);
    packing_add(&packing, (Parcel){{ALLOT_MAX_STEPS, ALLOT_MAX_STEPS}, i});
    packing_add(&packing, (Parcel){{0, 0}, 0});
  }
  packing_solve(&packing, (int64_t[MAX_RESOURCES]){ALLOT_MAX_STEPS, ALLOT_MAX_STEPS});
  CHECK(packing.gain == GROUPS - 1 && packing.bound == packing.gain);
}

static void the_largest_costs_do_not_overflow_and_glpk_refuses_them(void) {
  CHECK_OK(job_run(NULL, solve_greedy_groups, NULL));
  CHECK(job_run(&(allot_options){.engine = ALLOT_GLPK}, solve_greedy_groups, NULL) ==
        ALLOT_TOO_LARGE_FOR_GLPK);
}

static void a_failed_allocation_in_a_packing_leaks_nothing(void) {
  for (allot_engine engine = 0; engine < ALLOT_ENGINE_COUNT; engine++) {
    long successes = 0;
    for (bool was_refused = true; was_refused; successes++) {
      long before = live_blocks;
      allocations_left = successes;
      allot_status status =
          job_run(&(allot_options){.engine = engine}, solve_small, &(Trial){.seed = 1, .effort = UNLIMITED});
      was_refused = allocations_left < 0;
      allocations_left = -1;
      CHECK(status == (was_refused ? ALLOT_NO_MEMORY : ALLOT_OK) && live_blocks == before);
    }
    CHECK(successes > 10);
  }
}

void test_packing(void) {
  RUN(both_engines_match_brute_force_with_one_to_four_rows);
  RUN(the_bound_holds_with_little_effort_or_a_coarse_precision);
  RUN(wide_searches_match_a_table_over_the_capacities);
  RUN(many_equal_groups_end_close_to_the_bound);
  RUN(a_tight_packing_has_a_solution_without_any_effort);
  RUN(a_cancelled_solve_still_has_a_true_bound);
  RUN(the_largest_costs_do_not_overflow_and_glpk_refuses_them);
  RUN(a_failed_allocation_in_a_packing_leaks_nothing);
}
