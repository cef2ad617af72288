/* The states of one solve of a knapsack, and the step that lets them choose in one more group.
 *
 * A state is a choice of items in the groups freed so far, with the other whole groups at their base. It may
 * cost too much for now, since a later group can give steps back. The divisible groups are never freed: they
 * take whatever steps a state leaves. Between two groups, these hold:
 *
 * 1. The states rise strictly in both cost and gain, so none dominates another.
 * 2. A state's trail lists its changes to the base, and their costs add up to its own.
 * 3. The best state fits, and earns `best` once the divisible groups have the rest.
 * 4. If any solution beats the bar, then an optimal one completes one of the states.
 *
 * Thinning the states gives up the fourth. Debug builds assert the rest. */
#ifndef ALLOT_STATES_H
#define ALLOT_STATES_H

#include "knapsack/problems.h"

/* In place of a beam's width: every state is kept. */
enum { NO_BEAM = 0 };

typedef struct {
  Knapsack *sack;
  int64_t spare;   /* Steps above the first items. */
  int64_t left;    /* Of those, the ones that the base items of the whole groups leave. */
  double ceiling;  /* What the relaxation earns. */
  double rounding; /* Gains closer than this count as equal. */
  double best;     /* Like the ceiling and every state's gain, counted from the base items. */
  State best_state;
  double aim;   /* A solution that earns no more is of no interest for now, even if it beats `best`. */
  double bound; /* No solution beats both this and `best`. */
  size_t beam;  /* About how many states are kept. */
  uint64_t work_limit;
  /* What the groups not yet freed can do: gain `rise` a step by growing, or lose `fall` a step by shrinking.
   * Between `ramp_least` and `ramp_most` steps left, the divisible groups do better than either. */
  double rise, fall;
  Item ramp_least, ramp_most;
} Solver;

/* Only a solution that earns more than this is worth finding. */
static inline double solver_bar(const Solver *solver) {
  return greater(solver->best + solver->rounding, solver->aim);
}

static inline double solver_gap(const Solver *solver) {
  return solver->ceiling - solver_bar(solver);
}

static inline Item move_between(const Item *base, const Item *other) {
  return (Item){other->cost - base->cost, other->gain - base->gain};
}

/* A solution that makes this move off a base item falls short of the ceiling by at least so much. */
static inline double move_loss(const Knapsack *sack, Item move) {
  return sack->price * (double)move.cost - move.gain;
}

static inline bool is_worth_trying(const Solver *solver, const Item *base, const Item *other) {
  return other != base && move_loss(solver->sack, move_between(base, other)) < solver_gap(solver);
}

/* Leaves only the base as a state. */
void states_restart(Solver *solver);
void states_set_slopes(Solver *solver, double rise, double fall);
/* The most that any completion of any state can earn. */
double states_promise(const Solver *solver);
/* Lets every state choose in this group. Returns false, with the states as they were, when the effort or the
 * memory runs out. */
bool states_free_group(Solver *solver, uint32_t index);
/* Keeps about `beam` of the list: the most promising of each equal stretch of cost. */
void states_thin(const Solver *solver, StateList *list);

#endif
