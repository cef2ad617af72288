/* What the solvers share: the best allocation so far, the floor under it, and the witnesses met. */
#ifndef ALLOT_SEARCH_H
#define ALLOT_SEARCH_H

#include "knapsack/cover.h"
#include "solvers/regret.h"

typedef struct {
  Job *job;
  const allot_samples *samples;
  size_t count;       /* Of workloads. */
  allot_result best;  /* Its regret is infinite until the first try. */
  allot_result trial; /* The allocation being tried. */
  double floor;       /* No allocation has less max regret. */
  double goal; /* Allocations with this much regret or more are of no interest, even if they beat `best`. */
  double rounding; /* Regrets closer than this count as equal. */
  Knapsack sack;

  /* For extension.c. */
  Cover cover;
  double *sure;        /* Each workload's value in the pointwise allocation being extended. */
  LIST(Item) pool;     /* Earlier witnesses, each as the least amount and the top utility of `count` bins. */
  LIST(size_t) recent; /* Their places in the pool, the most recently useful first. */
} Search;

void search_init(Search *search, Job *job, const allot_samples *samples);
/* An empty knapsack, until the next call or the next try. Sharing one saves memory with many workloads. */
Knapsack *search_knapsack(Search *search, uint64_t effort);
/* Measures trial.allocation, after moving it off dips and avoided amounts, and keeps it if it is the best. */
void search_try(Search *search);
/* Explores a tree several times. Each pass aims at a higher goal, and raises the floor to it, so that an
 * early stop proves something. `explore` returns true if it proved that no allocation is below the bar. */
void search_in_passes(Search *search, bool (*explore)(void *tree), void *tree);

/* Only a regret below this is worth finding. */
static inline double search_bar(const Search *search) {
  return lesser(search->goal, search->best.regret) - search->rounding;
}

static inline bool search_over(const Search *search) {
  return search->floor >= search->best.regret - search->rounding || job_spent(search->job);
}

/* The witnesses that an extension may try when it has nothing to prove. */
enum { QUICK_ROUNDS = 6 };

/* extension.c. The surplus procedure, for at most so many witnesses. Returns true if it proved that no
 * extension of the pointwise allocation is below the bar. */
bool extend_pointwise(Search *search, const int64_t *pointwise, uint64_t rounds);

/* heuristics.c */
void solve_best_value(Search *search);
void solve_optimistic(Search *search);
void solve_greedy(Search *search);

/* epa.c */
void solve_epa(Search *search);

/* sweep.c and mixture.c. Each raises the floor, and tries the allocations that it meets. */
void sweep_costs(Search *search);
void play_mixture(Search *search, size_t rounds, int64_t *witnesses);

/* sample_tree.c and bin_tree.c. Each goes on until the floor meets the best regret or the goal, or the job is
 * spent. The first takes any staircases. The second is far stronger on the samples that suit it, but gives up
 * if their best value is as hard as subset sum. */
void branch_on_samples(Search *search);
void branch_on_bins(Search *search);
bool suits_bin_tree(const allot_samples *samples);

static inline void branch_and_bound(Search *search) {
  if (suits_bin_tree(search->samples)) branch_on_bins(search);
  if (!search_over(search) && search->floor < search_bar(search)) branch_on_samples(search);
}

#endif
