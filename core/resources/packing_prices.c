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
  /* This ends any cycling. */
  MAX_PIVOTS_PER_COLUMN = 30,
  /* The mix starts from a selection that costs nothing, and loses this many times the span of the gains. */
  PENALTY = 1000,
};

/* Costs are scaled to the spare capacity, and gains to their span. Smaller numbers than these are noise. */
static const double LEAST_PROFIT = 1e-11;
static const double LEAST_PIVOT = 1e-9;

typedef struct {
  double entries[ROWS], gain;
} Column;

typedef struct {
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
static void start_mix(Mix *mix, const int64_t spare[MAX_RESOURCES]) {
  for (size_t r = 0; r < ROWS; r++) {
    mix->columns[r].entries[r] = 1;
    mix->inverse[r][r] = 1;
    mix->levels[r] = r == SHARE_ROW || spare[r] > 0;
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

/* Fills the column with the best selection at these prices, and returns their bound. */
static double select_at(const Packing *packing, const double *prices, double span, Column *column) {
  const PackingScratch *scratch = packing->scratch;
  double bound = price_of(prices, scratch->spare);
  for (size_t i = 0; i < scratch->shelves.count; i++) {
    const Offer *offer = packing_best_offer(packing, &scratch->shelves.at[i], prices);
    bound += offer->gain - price_of(prices, offer->cost);
    column->gain += offer->gain;
    for (size_t r = 0; r < packing->resources; r++) column->entries[r] += (double)offer->cost[r];
  }
  column->gain = (column->gain - scratch->highest) / span;
  for (size_t r = 0; r < packing->resources; r++) column->entries[r] /= greater(1, (double)scratch->spare[r]);
  column->entries[SHARE_ROW] = 1;
  return bound;
}

void packing_find_prices(Packing *packing) {
  const PackingScratch *scratch = packing->scratch;
  double span = scratch->highest > scratch->lowest ? scratch->highest - scratch->lowest : 1;
  Mix mix = {0};
  start_mix(&mix, scratch->spare);
  double prices[MAX_RESOURCES];
  memcpy(prices, packing->prices, sizeof prices); /* Those of the last solve are often close. */
  double least_bound = INFINITY;
  while (mix.count < MAX_COLUMNS) {
    double bound = select_at(packing, prices, span, &mix.columns[mix.count++]);
    if (bound < least_bound) {
      least_bound = bound;
      memcpy(packing->prices, prices, sizeof prices);
    }
    if (least_bound < scratch->lowest - span) return; /* These prices show that nothing fits. */
    if (!improve_mix(&mix) || job_cancelled(packing->job)) return;
    for (size_t r = 0; r < packing->resources; r++)
      prices[r] = greater(0, mix.duals[r]) * span / greater(1, (double)scratch->spare[r]);
  }
}
