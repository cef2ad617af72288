/* The surplus procedure: the best way to add a pointwise allocation's surplus without reaching new samples.
 * A witness's choice of bins stays affordable until the workloads whose bins it shares get more than its
 * slack. So each witness is one row of a covering problem, and when no cover is left, the search is done. */
#include "solvers/search.h"

#include <string.h>

enum {
  /* So many witnesses are remembered, to rule out later allocations without a knapsack. */
  POOL_SIZE = 64,
  /* With very many workloads it takes no more witnesses once they have so many bins in all (16 MB). */
  MAX_POOLED_BINS = 1 << 20,
  /* The work counted for looking up one workload's sample. */
  WORK_PER_LOOKUP = 8,
};

static void start(Search *search, const int64_t *pointwise) {
  Cover *cover = &search->cover;
  cover_clear(cover);
  cover->surplus = samples_surplus(search->samples, pointwise);
  for (size_t i = 0; i < search->count; i++) {
    const Curve *curve = &search->samples->curves[i];
    const Point *own = curve_support(curve, pointwise[i]);
    bool could_gain = own->headroom > 0 && own[1].upper > own->lower;
    cover->limit[i] = could_gain ? own->headroom - least(own->headroom, pointwise[i] - own->amount) : 0;
    search->sure[i] = curve_lower(curve, pointwise[i]);
  }
  search->job->work += search->count * WORK_PER_LOOKUP;
}

static const Item *pooled(const Search *search, size_t rank) {
  return &search->pool.at[search->recent.at[rank] * search->count];
}

/* Moves a pooled witness to the front. */
static void promote(Search *search, size_t rank) {
  size_t place = search->recent.at[rank];
  memmove(search->recent.at + 1, search->recent.at, rank * sizeof place);
  search->recent.at[0] = place;
}

/* Puts the trial's witness at the front of the pool. */
static void remember_witness(Search *search) {
  if (search->recent.count < POOL_SIZE && search->recent.count * search->count < MAX_POOLED_BINS) {
    size_t place = search->recent.count;
    *APPEND(search->job, search->recent) = place;
    RESERVE(search->job, search->pool, (place + 1) * search->count);
  }
  promote(search, search->recent.count - 1);
  Item *bins = &search->pool.at[search->recent.at[0] * search->count];
  for (size_t i = 0; i < search->count; i++) {
    const Curve *curve = &search->samples->curves[i];
    int64_t amount = search->trial.witness[i];
    if (is_staircase(curve) && amount > curve_min(curve))
      amount = curve_support(curve, amount - 1)->amount + 1;
    bins[i] = (Item){amount, curve_upper(curve, amount)};
  }
}

/* What a pooled witness gains over the pointwise allocation. */
static double gain_over(const Search *search, const Item *bins, const int64_t *pointwise) {
  double total = 0;
  for (size_t i = 0; i < search->count; i++) {
    double gain = bins[i].gain - search->sure[i];
    total += bins[i].cost > pointwise[i] ? gain : lesser(gain, 0);
  }
  search->job->work += search->count;
  return total;
}

/* Adds the witness's row. Say its bins cost 96 of a capacity of 100, and it is one step above the allocation
 * in workloads A and B. It must stay above them as they grow, so 5 steps between A and B put it out of reach.
 * Returns false if no extension can do that. */
static bool block(Search *search, const Item *bins, const int64_t *pointwise) {
  int64_t slack = search->samples->capacity;
  for (size_t i = 0; i < search->count; i++) {
    slack -= bins[i].cost;
    if (bins[i].cost == pointwise[i] + 1 && search->cover.limit[i] > 0)
      *APPEND(search->job, search->cover.members) = i;
  }
  return cover_add_row(&search->cover, slack + 1);
}

/* Adds a row for each pooled witness that reaches the bar. Returns true if one of them cannot be blocked. */
static bool is_ruled_out_by_pool(Search *search, const int64_t *pointwise) {
  for (size_t rank = 0; rank < search->recent.count; rank++) {
    const Item *bins = pooled(search, rank);
    if (gain_over(search, bins, pointwise) < search_bar(search)) continue;
    bool blocked = block(search, bins, pointwise);
    if (!blocked) {
      promote(search, rank);
      return true;
    }
  }
  return false;
}

bool extend_pointwise(Search *search, const int64_t *pointwise, uint64_t rounds) {
  start(search, pointwise);
  /* Extending a workload that is no staircase raises its value too, so the rows only guide, and prove
   * nothing. */
  bool provable = samples_are_staircases(search->samples);
  bool pruning = provable && !search->job->options.no_pruning;
  if (pruning && is_ruled_out_by_pool(search, pointwise)) return true;
  for (; rounds > 0; rounds--) {
    CoverOutcome outcome = cover_solve(&search->cover);
    if (outcome != COVER_FOUND) return provable && outcome == COVER_IMPOSSIBLE;
    for (size_t i = 0; i < search->count; i++)
      search->trial.allocation[i] = pointwise[i] + search->cover.extra[i];
    search_try(search);
    /* The knapsack gave up with a witness below the bar, and blocking that one would prove nothing. */
    if (provable && search->trial.witness_regret < search_bar(search)) return false;
    if (search->trial.witness_regret == 0) return provable; /* There is nothing left to block. */
    remember_witness(search);
    bool blocked = block(search, pooled(search, 0), pointwise);
    if (!blocked) return provable;
    if (job_spent(search->job) || (!provable && search->cover.rows.count >= QUICK_ROUNDS)) break;
  }
  return false;
}
