/* Bad arguments, and running out of memory at each allocation in turn. */
#include "check.h"
#include "oracle.h"

#include <glpk.h>
#include <stdlib.h>
#include <string.h>

/* The linker routes the allocator through these. */
long allocations_left = -1, live_blocks;
void *__real_malloc(size_t size), *__real_calloc(size_t count, size_t size),
    *__real_realloc(void *memory, size_t size);
void __real_free(void *memory);

static bool may_allocate(bool is_new) {
  bool may = allocations_left != 0;
  if (allocations_left >= 0) allocations_left--;
  if (may && is_new) live_blocks++;
  return may;
}

void *__wrap_malloc(size_t size) {
  return may_allocate(true) ? __real_malloc(size) : NULL;
}

void *__wrap_calloc(size_t count, size_t size) {
  return may_allocate(true) ? __real_calloc(count, size) : NULL;
}

void *__wrap_realloc(void *memory, size_t size) {
  return may_allocate(!memory) ? __real_realloc(memory, size) : NULL;
}

void __wrap_free(void *memory) {
  if (memory) live_blocks--;
  __real_free(memory);
}

enum {
  NEW_SET = ALLOT_SOLVER_COUNT, /* The operations before it are the solvers. */
  COPY,
  AUDIT,
  AUDIT_BY_GLPK,
  EXTEND,
  BEST_VALUE,
  OTHERS,
  MIXTURE,
  EPA,
  CHOICES,
  AVOID,
  ADD,
  OPERATIONS
};

static allot_status operate(int operation, allot_samples *samples, const Problem *problem) {
  int64_t allocation[MAX_WORKLOADS], witness[MAX_WORKLOADS * 4];
  allot_result result = {.allocation = allocation, .witness = witness};
  allot_samples *other = NULL;
  allot_choice *choices = NULL;
  allot_status status = ALLOT_OK;
  next_allocation(problem, allocation, true);
  if (operation < ALLOT_SOLVER_COUNT)
    status = allot_minimax(samples, &(allot_options){.solver = (allot_solver)operation}, &result);
  if (operation == NEW_SET) status = allot_samples_new(3, 10, &other);
  if (operation == COPY) status = allot_samples_copy(samples, &other);
  if (operation == AUDIT) status = allot_max_regret(samples, NULL, &result);
  if (operation == AUDIT_BY_GLPK)
    status = allot_max_regret(samples, &(allot_options){.engine = ALLOT_GLPK}, &result);
  if (operation == EXTEND) status = allot_extend(samples, NULL, &result);
  if (operation == BEST_VALUE) status = allot_best_value(samples, NULL, &result);
  if (operation == OTHERS) status = allot_value_of_others(samples, 0, 1, allocation, &(double){0});
  if (operation == MIXTURE) status = allot_witness_mixture(samples, 4, witness);
  if (operation == EPA) status = allot_next_epa(samples, true, allocation, &(bool){false});
  if (operation == CHOICES) status = allot_witness_choices(samples, allocation, &choices, &(size_t){0});
  if (operation == AVOID) status = allot_avoid(samples, 0, 1);
  if (operation == ADD) status = allot_add(samples, 0, 100, 500, 500);
  CHECK(status == ALLOT_OK || (!other && !choices));
  allot_samples_free(other);
  free(choices);
  return status;
}

static void expect_unchanged(allot_samples *samples, const Problem *problem) {
  for (size_t i = 0; i < problem->count; i++) {
    const Workload *w = &problem->workloads[i];
    double bounds[2];
    for (int64_t x = w->min; x <= w->max; x++)
      CHECK(allot_bounds(samples, i, x, bounds) == ALLOT_OK &&
            fabs(bounds[0] - w->lower[x]) + fabs(bounds[1] - w->upper[x]) < 1e-7);
    CHECK(allot_bounds(samples, i, w->max + 1, bounds) == ALLOT_BAD_AMOUNT);
  }
}

static void each_failed_allocation_is_an_error_that_changes_and_leaks_nothing(void) {
  long failed[OPERATIONS] = {0};
  for (uint64_t seed = 0; seed < 16; seed++) {
    Problem problem = random_problem(seed, AVOIDING | (seed % 4 == 3 ? SOME_CONCAVE : (unsigned)seed % 2));
    allot_samples *roomy = samples_of(&problem), *samples = NULL;
    CHECK_OK(allot_samples_copy(roomy, &samples)); /* A copy has no spare room, so adding to it allocates. */
    allot_samples_free(roomy);
    for (int operation = 0; operation < OPERATIONS; operation++)
      for (long successes = 0;; successes++) {
        long before = live_blocks;
        allocations_left = successes;
        allot_status status = operate(operation, samples, &problem);
        bool was_refused = allocations_left < 0;
        allocations_left = -1;
        CHECK(status == (was_refused ? ALLOT_NO_MEMORY : ALLOT_OK));
        if (!was_refused) break;
        failed[operation]++;
        CHECK(live_blocks == before);
        expect_unchanged(samples, &problem);
      }
    allot_samples_free(samples);
  }
  for (int operation = 0; operation < OPERATIONS; operation++) CHECK(failed[operation] > 0);
}

static void an_error_inside_glpk_is_a_status_and_not_an_abort(void) {
  enum { COUNT = 300, SAMPLES = 20 };
  int64_t allocation[COUNT] = {0}, witness[COUNT];
  allot_samples *samples = NULL;
  CHECK_OK(allot_samples_new(COUNT, COUNT, &samples));
  for (size_t i = 0; i < COUNT; i++)
    for (int64_t x = 0; x < SAMPLES; x++)
      CHECK_OK(allot_add(samples, i, x, sqrt((double)x), sqrt((double)x)));
  allot_result result = {.allocation = allocation, .witness = witness};
  glp_mem_limit(1);
  CHECK(allot_max_regret(samples, &(allot_options){.engine = ALLOT_GLPK}, &result) == ALLOT_GLPK_FAILED);
  CHECK_OK(allot_max_regret(samples, &(allot_options){.engine = ALLOT_GLPK}, &result));
  CHECK_NEAR(result.regret, COUNT);
  allot_samples_free(samples);
}

static void bad_arguments_are_refused(void) {
  allot_samples *samples = NULL;
  allot_result result = {.allocation = (int64_t[]){1, 1}, .witness = (int64_t[2]){0}};
  CHECK(allot_samples_new(0, 1, &samples) == ALLOT_BAD_WORKLOAD);
  CHECK(allot_samples_new(1, ALLOT_MAX_STEPS + 1, &samples) == ALLOT_BAD_AMOUNT);
  CHECK_OK(allot_samples_new(2, 4, &samples));
  CHECK(allot_add(samples, 2, 0, 0, 0) == ALLOT_BAD_WORKLOAD);
  CHECK(allot_add(samples, 0, -1, 0, 0) == ALLOT_BAD_AMOUNT);
  CHECK(allot_add(samples, 0, 0, NAN, NAN) == ALLOT_BAD_UTILITY);
  CHECK(allot_add(samples, 0, 0, 0, INFINITY) == ALLOT_BAD_UTILITY);
  CHECK(allot_add(samples, 0, 0, 1, 0) == ALLOT_BAD_UTILITY);
  CHECK(allot_reserve(samples, 2, 1) == ALLOT_BAD_WORKLOAD);
  CHECK(allot_reserve(samples, 0, SIZE_MAX) == ALLOT_NO_MEMORY);
  CHECK_OK(allot_reserve(samples, 0, 1));
  CHECK(allot_declare_shape(samples, 2, ALLOT_CONCAVE) == ALLOT_BAD_WORKLOAD);
  CHECK(allot_declare_shape(samples, 0, ALLOT_SHAPE_COUNT) == ALLOT_BAD_OPTION);
  CHECK(allot_minimax(samples, NULL, &result) == ALLOT_NO_SAMPLES);
  for (size_t k = 0; k < 4; k++) CHECK_OK(allot_add(samples, k % 2, (int64_t)k / 2 * 4, 0, 0));
  CHECK(allot_add(samples, 0, 4, 1, 1) == ALLOT_ALREADY_SAMPLED);
  CHECK(allot_extend(samples, NULL, &result) == ALLOT_NOT_POINTWISE);
  CHECK(allot_minimax(samples, &(allot_options){.solver = ALLOT_SOLVER_COUNT}, &result) == ALLOT_BAD_OPTION);
  result.allocation[0] = 4;
  CHECK(allot_max_regret(samples, NULL, &result) == ALLOT_OVER_CAPACITY);
  CHECK(strcmp(allot_status_message(ALLOT_NO_MEMORY), "not enough memory") == 0);
  allot_samples_free(samples);
}

void test_failures(void) {
  RUN(each_failed_allocation_is_an_error_that_changes_and_leaks_nothing);
  RUN(an_error_inside_glpk_is_a_status_and_not_an_abort);
  RUN(bad_arguments_are_refused);
}
