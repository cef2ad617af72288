/* At any prices, no solution gains more than the price of the spare capacity plus each group's best gain less
 * price. The least such bound is the linear relaxation's, and column generation finds its prices: a simplex
 * method with a row for each resource mixes whole selections so that they fit on average, its duals are the
 * next prices, and the best selection at those prices is the next column. */
#include "resources/packing_parts.h"

#include <math.h>
#include <string.h>

enum {
  /* The last row makes the shares of the selections add up to 1. */
  SHARE_ROW = MAX_RESOURCES,
  ROWS = MAX_RESOURCES + 1,
  /* Two resources take about 25 columns, and four about 80. */
  MAX_COLUMNS = 160,
  /* The work counted for pricing one column in the pivots that follow a new one. */
  WORK_PER_COLUMN = 8,
  /* This ends any cycling. */
  MAX_PIVOTS_PER_COLUMN = 30,
  /* The mix starts from a selection that costs nothing, and loses this many times the span of the gains. */
  PENALTY = 1000,
};

/* Costs are scaled to the room, and gains to their span. Smaller numbers than these are noise. */
static const double LEAST_PROFIT = 1e-11;
static const double LEAST_PIVOT = 1e-9;

typedef struct {
  double entries[ROWS], gain;
} Column;

typedef struct {
  const Shelf *first, *end;
  const int64_t *room;
  double lowest, span; /* Of the total gain. */
  Column columns[MAX_COLUMNS];
  size_t count;
  double inverse[ROWS][ROWS], levels[ROWS], gains[ROWS]; /* Of the basis. */
  double duals[ROWS];
} Mix;

const Offer *packing_best_offer(const Packing *packing, const Shelf *shelf, const double *prices) {
  const Offer *offers = packing->scratch->offers.at;
  size_t best = shelf->first;
  double most = -INFINITY;
  for (size_t k = shelf->first; k < shelf->end; k++) {
    double profit = offers[k].gain - price_of(prices, offers[k].cost);
    if (profit > most) {
      most = profit;
      best = k;
    }
  }
  packing->job->work += shelf->end - shelf->first;
  return &offers[best];
}

static double dot(const double a[ROWS], const double b[ROWS]) {
  double total = 0;
  for (size_t r = 0; r < ROWS; r++) total += a[r] * b[r];
  return total;
}

/* The first basis is each resource's slack, and the selection that costs nothing. */
static void start_mix(Mix *mix) {
  for (const Shelf *shelf = mix->first; shelf < mix->end; shelf++) {
    mix->lowest += shelf->lowest;
    mix->span += shelf->highest - shelf->lowest;
  }
  if (mix->span == 0) mix->span = 1;
  for (size_t r = 0; r < ROWS; r++) {
    mix->columns[r].entries[r] = 1;
    mix->inverse[r][r] = 1;
    mix->levels[r] = r == SHARE_ROW || mix->room[r] > 0;
  }
  mix->count = ROWS;
  mix->columns[SHARE_ROW].gain = -PENALTY;
  mix->gains[SHARE_ROW] = -PENALTY;
  mix->duals[SHARE_ROW] = -PENALTY;
}

static const Column *most_profitable(const Mix *mix) {
  const Column *best = NULL;
  double most = LEAST_PROFIT;
  for (const Column *column = mix->columns; column < mix->columns + mix->count; column++) {
    double profit = column->gain - dot(mix->duals, column->entries);
    if (profit > most) {
      most = profit;
      best = column;
    }
  }
  return best;
}

/* Brings a column into the basis. False if no row can leave. */
static bool pivot(Mix *mix, const Column *column) {
  double rates[ROWS];
  size_t out = ROWS;
  for (size_t r = 0; r < ROWS; r++) {
    rates[r] = dot(mix->inverse[r], column->entries);
    if (rates[r] < LEAST_PIVOT) continue;
    if (out == ROWS || mix->levels[r] * rates[out] < mix->levels[out] * rates[r]) out = r;
  }
  if (out == ROWS) return false;
  mix->gains[out] = column->gain;
  mix->levels[out] /= rates[out];
  for (size_t c = 0; c < ROWS; c++) mix->inverse[out][c] /= rates[out];
  for (size_t r = 0; r < ROWS; r++) {
    if (r == out) continue;
    mix->levels[r] = greater(0, mix->levels[r] - rates[r] * mix->levels[out]);
    for (size_t c = 0; c < ROWS; c++) mix->inverse[r][c] -= rates[r] * mix->inverse[out][c];
  }
  for (size_t c = 0; c < ROWS; c++) {
    mix->duals[c] = 0;
    for (size_t r = 0; r < ROWS; r++) mix->duals[c] += mix->gains[r] * mix->inverse[r][c];
  }
  return true;
}

/* False if the mix was the best already. */
static bool improve_mix(Mix *mix) {
  int pivots = 0;
  for (; pivots < MAX_PIVOTS_PER_COLUMN; pivots++) {
    const Column *column = most_profitable(mix);
    if (!column || !pivot(mix, column)) break;
  }
  return pivots > 0;
}

/* Adds the best selection at these prices as a column, and returns their bound. */
static double add_column(const Packing *packing, Mix *mix, const double *prices) {
  Column *column = &mix->columns[mix->count++];
  double bound = price_of(prices, mix->room);
  for (const Shelf *shelf = mix->first; shelf < mix->end; shelf++) {
    const Offer *offer = packing_best_offer(packing, shelf, prices);
    bound += offer->gain - price_of(prices, offer->cost);
    column->gain += (offer->gain - shelf->highest) / mix->span;
    for (size_t r = 0; r < MAX_RESOURCES; r++)
      column->entries[r] += (double)offer->cost[r] / greater(1, (double)mix->room[r]);
  }
  column->entries[SHARE_ROW] = 1;
  packing->job->work += mix->count * WORK_PER_COLUMN;
  return bound;
}

double packing_find_prices(const Packing *packing, size_t depth, const int64_t *room, double *prices) {
  const Shelf *shelves = packing->scratch->shelves.at;
  Mix mix = {.first = shelves + depth, .end = shelves + packing->scratch->shelves.count, .room = room};
  start_mix(&mix);
  double tried[MAX_RESOURCES];
  memcpy(tried, prices, sizeof tried);
  double least_bound = INFINITY;
  while (mix.count < MAX_COLUMNS) {
    double bound = add_column(packing, &mix, tried);
    if (bound < least_bound) {
      least_bound = bound;
      memcpy(prices, tried, sizeof tried);
    }
    bool nothing_fits = least_bound < mix.lowest - mix.span;
    if (nothing_fits || !improve_mix(&mix) || job_cancelled(packing->job)) break;
    for (size_t r = 0; r < packing->resources; r++)
      tried[r] = greater(0, mix.duals[r]) * mix.span / greater(1, (double)room[r]);
  }
  return least_bound;
}
