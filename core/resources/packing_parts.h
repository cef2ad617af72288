/* What the files of the packing solver share. */
#ifndef ALLOT_PACKING_PARTS_H
#define ALLOT_PACKING_PARTS_H

#include "resources/packing.h"

/* A parcel that is still in the running. Its cost is counted from the least in its group. */
typedef struct {
  int64_t cost[MAX_RESOURCES];
  double gain;
  double shortfall; /* How far its gain less its price falls below the best in its group. */
  size_t parcel;
} Offer;

/* A group's offers, and what all the shelves after it can take. */
typedef struct {
  size_t group, first, end;
  double lowest, highest; /* Of its gains. */
  double stiffness;       /* The shortfall of its second offer. */
  int64_t least_after[MAX_RESOURCES], most_after[MAX_RESOURCES];
} Shelf;

/* A choice from each of the first few shelves. */
typedef struct {
  int64_t left[MAX_RESOURCES];
  double gain;
  double rest;            /* A bound on what the other shelves can add. It depends only on `left`. */
  uint32_t before, offer; /* The last choice: the link that it follows, and its place on its shelf. */
} Load;

typedef struct {
  uint32_t before, offer;
} LoadLink;

typedef struct {
  double of[MAX_RESOURCES];
} Prices;

typedef LIST(Load) Loads;

typedef struct PackingScratch {
  int64_t spare[MAX_RESOURCES]; /* The capacity above each group's least cost. */
  double lowest, highest;       /* The totals of each group's lowest and highest gain. */
  double rounding;              /* Gains this close to the best solution's cannot be told from it. */
  LIST(Offer) offers;
  LIST(Shelf) shelves;
  LIST(size_t) trial;  /* A solution to consider, as in `choices`. */
  LIST(Prices) probes; /* The first is the relaxation's prices, and the others surround it. */
  LIST(double)
  tails; /* For each depth, a row of each probe's best gain less price of the shelves from there on. */
  Loads loads, next;
  LIST(LoadLink) links;
  LIST(uint32_t) slots; /* A hash table of `next` by `left`. Each holds an index plus 1. */
  LIST(double) promises;
} PackingScratch;

static inline double price_of(const double prices[MAX_RESOURCES], const int64_t cost[MAX_RESOURCES]) {
  double total = 0;
  for (size_t r = 0; r < MAX_RESOURCES; r++) total += prices[r] * (double)cost[r];
  return total;
}

/* The offer whose gain most exceeds its price. */
const Offer *packing_best_offer(const Packing *packing, const Shelf *shelf, const double *prices);
/* Moves the prices to about those that give the least bound on the shelves from `depth` on, within this room.
 * Returns that bound, unguarded against rounding. Any prices give a true one. */
double packing_find_prices(const Packing *packing, size_t depth, const int64_t *room, double *prices);
/* Takes `trial` as the solution, if it is the best so far. It must fit. */
void packing_consider(Packing *packing);
/* Improves the solution and the bound until they meet, or the effort is spent. */
void packing_search(Packing *packing);
/* Sets `trial` to GLPK's solution. False if it has none that fits when counted in whole steps. */
bool packing_ask_glpk(Packing *packing);

#endif
