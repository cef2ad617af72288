/* The bin tree on problems beyond the oracle, against the sample tree, and its linear program against GLPK.
 */
#include "check.h"
#include "knapsack/fractional_cover.h"
#include "solvers/search.h"

#include <glpk.h>

/* Similar smooth curves, sampled most where the capacity runs out, so that many allocations nearly tie. */
static allot_samples *near_ties(uint64_t seed) {
  static const int64_t scales[] = {20, 100, 1000, 1000000};
  int64_t most = scales[seed % 4];
  size_t count = (size_t)random_between(3, 6);
  allot_samples *samples = NULL;
  CHECK_OK(allot_samples_new(count, (int64_t)count * most * 2 / 5, &samples));
  for (size_t i = 0; i < count; i++) {
    double height = 10 + 5 * random_fraction(), dips = seed % 5 == 0 ? 0.5 : 0;
    int64_t minimum = random_between(0, most / 10);
    for (int j = 0; j < 10; j++) {
      int64_t amount = j == 0 ? minimum : j == 1 ? most : random_between(most / 5, most * 3 / 5);
      double utility = height * sqrt((double)amount / (double)most) - dips * random_fraction();
      if (seed % 7 == 0) utility = round(4 * utility);
      CHECK_OK(allot_revise(samples, i, amount, utility, utility));
    }
    if (seed % 3 == 0) CHECK_OK(allot_avoid(samples, i, random_between(most / 5, most * 3 / 5)));
  }
  CHECK_OK(samples_prepare(samples, NULL));
  return samples;
}

/* From the minimums, so that the tree has to find the optimum as well as prove it. */
static double least_regret_by(void (*branch)(Search *), Job *job, const allot_samples *samples) {
  Search search;
  search_init(&search, job, samples);
  for (size_t i = 0; i < samples->count; i++) search.trial.allocation[i] = curve_min(&samples->curves[i]);
  search_try(&search);
  branch(&search);
  CHECK_NEAR(search.floor, search.best.regret);
  return search.best.regret;
}

static void compare_trees(Job *job, void *context) {
  const allot_samples *samples = context;
  CHECK(suits_bin_tree(samples));
  CHECK_NEAR(least_regret_by(branch_on_bins, job, samples), least_regret_by(branch_on_samples, job, samples));
}

static void both_trees_prove_the_same_optimum(void) {
  for (uint64_t seed = 0; seed < 60; seed++) {
    seed_random(seed);
    allot_samples *samples = near_ties(seed);
    CHECK_OK(job_run(NULL, compare_trees, samples));
    allot_samples_free(samples);
  }
}

/* Starts from the best value, and finds what the bin tree proves alone before the other may take over. */
static void hand_over_to_the_sample_tree(Job *job, void *context) {
  const allot_samples *samples = context;
  Search search;
  search_init(&search, job, samples);
  solve_best_value(&search);
  branch_on_bins(&search);
  double first_floor = search.floor;
  branch_and_bound(&search);
  CHECK(first_floor < search.floor);
  CHECK_NEAR(search.floor, search.best.regret);
}

static void subset_sum_is_still_solved_when_the_bin_tree_gives_up(void) {
  enum { COUNT = 6, MOST = 10000000 };
  allot_samples *samples = NULL;
  seed_random(1);
  CHECK_OK(allot_samples_new(COUNT, 4 * MOST, &samples));
  for (size_t i = 0; i < COUNT; i++)
    for (int j = 0; j < 14; j++) {
      int64_t amount = j < 2 ? j * MOST : random_between(0, MOST);
      CHECK_OK(allot_revise(samples, i, amount, (double)amount, (double)amount));
    }
  CHECK_OK(samples_prepare(samples, NULL));
  CHECK_OK(job_run(NULL, hand_over_to_the_sample_tree, samples));
  allot_samples_free(samples);
}

enum { SHARES = 30, WIDTH = 8, NO_COVER = 100000 };

static double least_total_by_glpk(const FractionalCover *cover) {
  glp_prob *problem = glp_create_prob();
  glp_add_cols(problem, (int)cover->count);
  glp_add_rows(problem, (int)cover->rows.count);
  for (size_t k = 0; k < cover->count; k++) {
    int kind = cover->least[k] < cover->most[k] ? GLP_DB : GLP_FX;
    glp_set_col_bnds(problem, (int)k + 1, kind, cover->least[k], cover->most[k]);
    glp_set_obj_coef(problem, (int)k + 1, 1);
  }
  for (size_t r = 0; r < cover->rows.count; r++) {
    const FractionalRow *row = &cover->rows.at[r];
    int columns[WIDTH + 1];
    double ones[WIDTH + 1];
    for (size_t k = 0; k < row->count; k++) {
      columns[k + 1] = (int)row->members[k] + 1;
      ones[k + 1] = 1;
    }
    glp_set_mat_row(problem, (int)r + 1, (int)row->count, columns, ones);
    glp_set_row_bnds(problem, (int)r + 1, GLP_LO, row->need, 0);
  }
  glp_smcp quietly;
  glp_init_smcp(&quietly);
  quietly.msg_lev = GLP_MSG_OFF;
  CHECK(glp_simplex(problem, &quietly) == 0);
  double total = glp_get_status(problem) == GLP_OPT ? glp_get_obj_val(problem) : NO_COVER;
  glp_delete_prob(problem);
  return total;
}

/* Adds a row, and changes a share's bounds and an earlier row's need. */
static void change_at_random(FractionalCover *cover) {
  if (cover->count < SHARES) cover->most[fractional_cover_add_share(cover)] = 100;
  FractionalRow *row = fractional_cover_add_row(cover);
  for (uint32_t k = 0; k < cover->count && row->count < WIDTH; k++)
    if (random_between(0, 4) == 0) row->members[row->count++] = k;
  row->need = row->count > 0 ? (double)random_between(1, 100) : 0;
  int64_t share = random_between(0, (int64_t)cover->count - 1);
  cover->least[share] = (double)random_between(0, 1);
  cover->most[share] = cover->least[share] + (double)(random_between(0, 3) * 30);
  cover->rows.at[random_between(0, (int64_t)cover->rows.count - 1)].need *= (double)random_between(0, 1);
}

static void compare_with_glpk(Job *job, void *context) {
  int *covers = context;
  FractionalCover cover;
  fractional_cover_init(&cover, job, SHARES, WIDTH);
  for (int turn = 0; turn < 150; turn++) {
    change_at_random(&cover);
    double bound = fractional_cover_solve(&cover, NO_COVER), total = least_total_by_glpk(&cover);
    if (total == NO_COVER)
      CHECK(bound >= NO_COVER);
    else
      CHECK(bound <= total && bound > total - 0.01);
    *covers += total < NO_COVER;
  }
}

static void the_fractional_cover_matches_glpk_as_it_changes(void) {
  int covers = 0;
  for (uint64_t seed = 0; seed < 10; seed++) {
    seed_random(seed);
    CHECK_OK(job_run(NULL, compare_with_glpk, &covers));
  }
  glp_free_env();
  CHECK(covers > 100 && covers < 1400);
}

void test_exact(void) {
  RUN(both_trees_prove_the_same_optimum);
  RUN(subset_sum_is_still_solved_when_the_bin_tree_gives_up);
  RUN(the_fractional_cover_matches_glpk_as_it_changes);
}
