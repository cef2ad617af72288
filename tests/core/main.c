#include "check.h"

#include <inttypes.h>
#include <stdio.h>

static int successes, failures;
static const char *running;
static bool failed;
static uint64_t last_seed, state;

void check_that(bool holds, const char *claim, const char *file, int line) {
  if (holds || failed) return;
  failed = true;
  printf("%s:%d: in %s, with seed %" PRIu64 ": %s\n", file, line, running, last_seed, claim);
}

void run_test(void (*test)(void), const char *name) {
  running = name;
  failed = false;
  test();
  if (failed)
    failures++;
  else
    successes++;
}

void seed_random(uint64_t seed) {
  last_seed = seed;
  state = seed * 0x9E3779B97F4A7C15U + 1;
}

double random_fraction(void) {
  state = state * 6364136223846793005U + 1442695040888963407U;
  return (double)(state >> 11) / 0x1p53;
}

int64_t random_between(int64_t low, int64_t high) {
  return low + (int64_t)(random_fraction() * (double)(high - low + 1));
}

int main(void) {
  setvbuf(stdout, NULL, _IOLBF, 0);
  test_regret();
  test_minimax();
  test_exact();
  test_concave();
  test_slope();
  test_draws();
  test_packing();
  test_surfaces();
  test_knapsack();
  test_large();
  test_failures();
  printf("%d successes / %d failures / 0 errors\n", successes, failures);
  return failures > 0;
}
