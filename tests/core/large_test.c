/* Problems beyond the oracle, each against a plain method of its own. */
#include "check.h"
#include "knapsack/knapsack.h"

#include <stdlib.h>

enum { CAPACITY = 1500 };

static void compare_with_a_table(Job *job, void *context) {
  bool starved = *(bool *)context;
  Knapsack sack = {.job = job, .effort = starved ? 0 : 100000000};
  double best[CAPACITY + 1] = {0}, noise = random_between(0, 2) ? random_fraction() : 0;
  for (int64_t groups = random_between(2, 40); groups > 0; groups--) {
    double before[CAPACITY + 1], gain = 0;
    for (int c = 0; c <= CAPACITY; c++) before[c] = best[c];
    knapsack_add_group(&sack, false);
    for (int64_t cost = 0, items = random_between(1, 12); items > 0; items--) {
      knapsack_add_item(&sack, cost, gain);
      for (int64_t c = cost; c <= CAPACITY; c++) best[c] = fmax(best[c], before[c - cost] + gain);
      int64_t width = 7 * random_between(1, 15);
      cost += width;
      gain += (double)width * (1 + noise * noise * (random_fraction() - 0.5));
    }
  }
  knapsack_solve(&sack, CAPACITY);
  int64_t spent = 0;
  double earned = 0;
  for (size_t i = 0; i < sack.groups.count; i++)
    for (size_t k = sack.groups.at[i].first; k < sack.groups.at[i].end; k++)
      if (sack.items.at[k].cost == sack.costs.at[i]) {
        spent += sack.costs.at[i];
        earned += sack.items.at[k].gain;
      }
  CHECK(spent <= CAPACITY && sack.bound >= best[CAPACITY] - 1e-7);
  CHECK_NEAR(earned, sack.gain);
  if (!starved) CHECK(sack.bound == sack.gain && fabs(sack.gain - best[CAPACITY]) < 1e-7);
  *(bool *)context = sack.bound > sack.gain;
}

static void the_knapsack_matches_a_table_and_never_underestimates(void) {
  int at_the_limit = 0;
  for (uint64_t seed = 0; seed < 300; seed++) {
    bool starved = seed % 2;
    seed_random(seed);
    CHECK_OK(job_run(NULL, compare_with_a_table, &starved));
    at_the_limit += starved;
  }
  CHECK(at_the_limit > 10);
}

/* A witness that earns exactly the capacity is planted among 2^40 subsets, so the true regret is known. */
static void subset_sum_ends_at_the_work_limit_with_an_upper_bound(void) {
  enum { COUNT = 40 };
  int64_t widths[COUNT], allocation[COUNT] = {0}, witness[COUNT], capacity = 0;
  seed_random(1);
  for (size_t i = 0; i < COUNT; i++) {
    widths[i] = random_between(1, INT64_C(1) << 44);
    if (random_between(0, 1)) capacity += widths[i];
  }
  allot_samples *samples = NULL;
  CHECK_OK(allot_samples_new(COUNT, capacity, &samples));
  for (size_t i = 0; i < COUNT; i++) {
    CHECK_OK(allot_add(samples, i, 0, 0, 0));
    CHECK_OK(allot_add(samples, i, widths[i] - 1, 0, 0));
    CHECK_OK(allot_add(samples, i, widths[i], (double)widths[i], (double)widths[i]));
  }
  allot_result result = {.allocation = allocation, .witness = witness};
  CHECK_OK(allot_max_regret(samples, NULL, &result));
  CHECK(result.at_work_limit && result.witness_regret < result.regret);
  CHECK(result.regret >= (double)capacity && result.regret < 1.001 * (double)capacity);
  CHECK(allot_max_regret(samples, &(allot_options){.engine = ALLOT_GLPK}, &result) ==
        ALLOT_TOO_LARGE_FOR_GLPK);
  allot_samples_free(samples);
}

/* Their maximums add up to 2^64. One step earns a witness 1 in each, and an allocation is sure of 1 in all.
 */
static void sums_of_amounts_do_not_overflow(void) {
  enum { COUNT = 1 << 14 };
  allot_samples *samples = NULL;
  CHECK_OK(allot_samples_new(COUNT, ALLOT_MAX_STEPS, &samples));
  int64_t *amounts = calloc(2 * COUNT, sizeof *amounts);
  for (size_t i = 0; i < COUNT; i++) {
    CHECK_OK(allot_add(samples, i, 0, 0, 0));
    CHECK_OK(allot_add(samples, i, ALLOT_MAX_STEPS, 1, 1));
  }
  allot_result result = {.allocation = amounts, .witness = amounts + COUNT};
  CHECK_OK(allot_minimax(samples, &(allot_options){.quick = true}, &result));
  CHECK(result.regret == COUNT - 1);
  for (size_t i = 0; i < COUNT; i++) amounts[i] = ALLOT_MAX_STEPS;
  CHECK(allot_max_regret(samples, NULL, &result) == ALLOT_OVER_CAPACITY);
  free(amounts);
  allot_samples_free(samples);
}

/* With two workloads, the witness is a bin of one and all that it leaves for the other. */
static double regret_of_two(int64_t amounts[2][6], double utilities[2][6], const int64_t own[2],
                            int64_t capacity) {
  int64_t costs[2][6];
  double gains[2][6], regret = 0;
  for (int i = 0; i < 2; i++) {
    int support = 5;
    while (amounts[i][support] > own[i]) support--;
    for (int j = 0; j < 6; j++) {
      costs[i][j] = j == 0 ? 0 : amounts[i][j - 1] + 1;
      if (j == support + 1) costs[i][j] = own[i] + 1;
      gains[i][j] = utilities[i][j] - utilities[i][support];
    }
  }
  for (int j = 0; j < 6; j++)
    for (int k = 0; k < 6; k++)
      if (costs[0][j] + costs[1][k] <= capacity) regret = fmax(regret, gains[0][j] + gains[1][k]);
  return regret;
}

static void exact_is_exact_when_its_tables_are_coarser_than_a_step(void) {
  enum { STEPS = 140000 };
  for (uint64_t seed = 0; seed < 12; seed++) {
    int64_t amounts[2][6] = {{0}}, allocation[2], witness[2];
    double utilities[2][6] = {{0}}, least_regret = INFINITY;
    allot_samples *samples = NULL;
    seed_random(seed);
    CHECK_OK(allot_samples_new(2, STEPS, &samples));
    for (size_t i = 0; i < 2; i++)
      for (int j = 0; j < 6; j++) {
        if (j > 0) amounts[i][j] = j == 5 ? STEPS : amounts[i][j - 1] + random_between(1, STEPS / 5);
        if (j > 0) utilities[i][j] = utilities[i][j - 1] + random_fraction();
        CHECK_OK(allot_add(samples, i, amounts[i][j], utilities[i][j], utilities[i][j]));
      }
    for (int64_t x = 0; x <= STEPS; x++)
      least_regret = fmin(least_regret, regret_of_two(amounts, utilities, (int64_t[]){x, STEPS - x}, STEPS));
    allot_result result = {.allocation = allocation, .witness = witness};
    CHECK_OK(allot_minimax(samples, &(allot_options){.solver = ALLOT_EXACT}, &result));
    CHECK(result.optimal);
    CHECK_NEAR(result.regret, least_regret);
    allot_samples_free(samples);
  }
}

void test_large(void) {
  RUN(the_knapsack_matches_a_table_and_never_underestimates);
  RUN(subset_sum_ends_at_the_work_limit_with_an_upper_bound);
  RUN(sums_of_amounts_do_not_overflow);
  RUN(exact_is_exact_when_its_tables_are_coarser_than_a_step);
}
