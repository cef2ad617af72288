/* The multiple-choice knapsack: one item from each group, for the most gain within a capacity.
 * Max regret, the best value and both floors are all this one problem. */
#ifndef ALLOT_KNAPSACK_H
#define ALLOT_KNAPSACK_H

#include "base/job.h"

typedef struct {
  int64_t cost;
  double gain;
} Item;

typedef struct {
  size_t first, end; /* Its items, by rising cost and gain. */
  size_t base;       /* The item that the relaxation takes. */
  bool divisible;    /* It may stop anywhere on the concave hull of its items. */
} Group;

/* An edge of a group's upper concave hull. */
typedef struct {
  double slope;
  int64_t width;
  uint32_t group, to;
} Segment;

/* A solution in the making, measured from the base items. */
typedef struct {
  int64_t cost;
  double gain;
  uint32_t trail; /* The last change made to the base items, or NONE. */
  uint32_t item;  /* The choice in the group being merged, or NONE for its base. */
} State;
typedef LIST(State) StateList;

typedef struct {
  uint32_t previous, group, item;
} Change;

/* A group with an item that could still improve on the best solution. */
typedef struct {
  double distance;   /* Of its nearest slope from the price. */
  double rise, fall; /* The best slope up and the mildest slope down, over it and the ones after it. */
  uint32_t group;
} Candidate;

#define NONE UINT32_MAX

typedef struct {
  Job *job;
  uint64_t effort; /* The work that one solve may take, beyond a share for each item. */
  LIST(Item) items;
  LIST(Group) groups;

  /* The solution. */
  LIST(int64_t) costs; /* The choice in each group. */
  double gain;         /* What it earns. */
  double bound;        /* What no solution exceeds: the gain, unless the effort ran out. */
  double price;

  /* Scratch, kept from one solve to the next. */
  bool hulls_ready;
  LIST(Segment) segments;
  LIST(Segment) ramp_segments; /* Those of the divisible groups, steepest first. */
  LIST(Item) ramp;             /* Their running totals. */
  LIST(Candidate) candidates;
  LIST(Change) trail;
  StateList states, merged, spare_states;
} Knapsack;

void knapsack_clear(Knapsack *sack);
void knapsack_add_group(Knapsack *sack, bool divisible);

/* Adds to the last group. Costs must not fall; an item that gains nothing more is left out. */
static inline void knapsack_add_item(Knapsack *sack, int64_t cost, double gain) {
  Group *last = &sack->groups.at[sack->groups.count - 1];
  if (last->end > last->first) {
    Item *before = &sack->items.at[last->end - 1];
    if (gain <= before->gain) return;
    if (cost == before->cost) {
      before->gain = gain;
      return;
    }
  }
  *APPEND(sack->job, sack->items) = (Item){cost, gain};
  last->end++;
}

/* The capacity must cover each group's first item. */
void knapsack_solve(Knapsack *sack, int64_t capacity);

/* relaxation.c. Sets the price and each group's base item for `spare` steps above the first items. */
void relax(Knapsack *sack, int64_t spare);
/* What the divisible groups gain together from so many steps above their first items. */
double ramp_gain(const Knapsack *sack, int64_t steps);
/* How many steps they take at more than this price. */
int64_t ramp_demand(const Knapsack *sack, double price);
/* Shares the steps out among their `costs`. */
void ramp_spend(Knapsack *sack, int64_t steps);

#endif
