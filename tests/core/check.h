/* A very small test harness. */
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <stdbool.h>
#include <stdint.h>

/* Only a test's first failure is printed, with the seed of the problem that it was on. */
void check_that(bool holds, const char *claim, const char *file, int line);
void run_test(void (*test)(void), const char *name);

#define CHECK(claim) check_that(claim, #claim, __FILE__, __LINE__)
#define CHECK_OK(call) CHECK((call) == ALLOT_OK)
#define CHECK_NEAR(a, b) CHECK(fabs((a) - (b)) <= 1e-7)
#define RUN(test) run_test(test, #test)

void seed_random(uint64_t seed);
int64_t random_between(int64_t low, int64_t high);
double random_fraction(void);

/* failures_test.c routes the allocator through these. One allocation fails once that many have succeeded. */
extern long allocations_left, live_blocks;

void test_regret(void);
void test_minimax(void);
void test_exact(void);
void test_concave(void);
void test_slope(void);
void test_draws(void);
void test_packing(void);
void test_surfaces(void);
void test_knapsack(void);
void test_large(void);
void test_failures(void);

#endif
