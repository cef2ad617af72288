/* Small problems, solved by trying every allocation. Nothing here is shared with core/. */
#ifndef ORACLE_H
#define ORACLE_H

#include "allot.h"

enum { MAX_WORKLOADS = 5, MAX_AMOUNT = 14 };

typedef struct {
  int64_t min, max;
  bool concave;
  double slope; /* The one that it declares, or 0. */
  bool sampled[MAX_AMOUNT + 1], avoided[MAX_AMOUNT + 1];
  double low[MAX_AMOUNT + 1], high[MAX_AMOUNT + 1], truth[MAX_AMOUNT + 1];
  /* From oracle_prepare. */
  double lower[MAX_AMOUNT + 1], upper[MAX_AMOUNT + 1], loss[MAX_AMOUNT + 1][MAX_AMOUNT + 1];
  bool dip[MAX_AMOUNT + 1], allowed[MAX_AMOUNT + 1];
} Workload;

typedef struct {
  size_t count;
  int64_t capacity;
  Workload workloads[MAX_WORKLOADS];
} Problem;

enum { PLAIN = 0, NOISY = 1, DIPPING = 2, AVOIDING = 4, SOME_CONCAVE = 8 };

Problem random_problem(uint64_t seed, unsigned features);
void oracle_prepare(Problem *problem);
allot_samples *samples_of(const Problem *problem);

/* Steps through every allocation, starting from the minimums when `first` is set. */
bool next_allocation(const Problem *problem, int64_t *allocation, bool first);
void random_allocation(const Problem *problem, int64_t *allocation);
bool is_feasible(const Problem *problem, const int64_t *allocation);
bool is_allowed(const Problem *problem, const int64_t *allocation);
bool is_epa(const Problem *problem, const int64_t *allocation);

double oracle_value(const Problem *problem, const int64_t *allocation);
double oracle_pairwise(const Problem *problem, const int64_t *allocation, const int64_t *rival);
double oracle_max_regret(const Problem *problem, const int64_t *allocation);
/* Over the allowed allocations; only over the extensions of `pointwise`, unless that is NULL. */
double oracle_minimax(const Problem *problem, const int64_t *pointwise);

#endif
