/* A set of draws: draws.c keeps it up to date, losses.c solves it, and scores.c says what to ask. */
#ifndef ALLOT_DRAWS_H
#define ALLOT_DRAWS_H

#include "estimate/terrain.h"
#include "knapsack/knapsack.h"

struct allot_draws {
  size_t workloads, count;
  uint64_t seed;
  int64_t capacity;
  size_t resources;                        /* 0 if workloads are told by their samples, and not by sites. */
  int64_t capacities[ALLOT_MAX_RESOURCES]; /* With sites. */
  bool updated;                            /* Every workload is drawn, and every draw solved. */
  int64_t *best;                           /* For each draw in turn, its best allocation. */
  double *best_values;                     /* What each earns. */
  Model models[];
};

static inline double *utilities_in(const Model *model, size_t draw) {
  return model->utilities + draw * model->knot_count;
}

/* Scratch for drawing any of the workloads. */
Sketch sketch_for(Job *job, const allot_draws *draws);
/* Starts a stream that depends on the seed, on what it is for, and on nothing that went before. */
void seed_sketch(Sketch *sketch, const allot_draws *draws, uint64_t purpose, uint64_t variant);
void stop_if_cancelled(Job *job);

/* Solves each draw, and picks the allocation that loses least in the worst of them. */
void solve_draws(Job *job, allot_draws *draws, int64_t *allocation);

/* Refuses stale draws, and an amount outside the workload's knots. */
allot_status check_amount(const allot_draws *draws, size_t workload, int64_t amount);

#endif
