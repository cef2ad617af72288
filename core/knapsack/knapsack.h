/* The multiple-choice knapsack: one item from each group, for the most gain within a capacity.
 * Max regret, the best value and both floors are all this one problem. */
#ifndef ALLOT_KNAPSACK_H
#define ALLOT_KNAPSACK_H

#include "knapsack/problems.h"

#include <assert.h>

void knapsack_clear(Knapsack *sack);
void knapsack_add_group(Knapsack *sack, bool divisible);

/* Adds to the last group. Costs must not fall; an item that gains nothing more is left out. */
static inline void knapsack_add_item(Knapsack *sack, int64_t cost, double gain) {
  Group *last = &sack->groups.at[sack->groups.count - 1];
  if (last->end > last->first) {
    Item *before = &sack->items.at[last->end - 1];
    assert(cost >= before->cost);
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

#endif
