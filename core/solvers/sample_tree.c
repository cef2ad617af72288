/* Branch and bound over all pointwise allocations, each with its best extension.
 *
 * Level d of the tree chooses workload d's sample, and a leaf is a pointwise allocation. At a cost c, its max
 * regret is at least G(c) less its value, however it is extended: see sweep.c. These hold throughout:
 *
 * 1. A level's `cost` and `value` are the totals of the samples chosen above it, and that cost fits.
 * 2. A branch's bound is never above the max regret of an allocation under it. The tables are coarse, and
 *    every rounding in them lowers the bound.
 * 3. A level's branches are sorted, with the lowest bound last.
 * 4. A branch is dropped only if its bound reaches the bar, or a lower sample does as well. The bar only
 *    falls during a pass, so a pass that settles every leaf proves that nothing is below it.
 *
 * Debug builds assert the first and the third. */
#include "solvers/search.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

enum {
  /* The tables get coarser until they fit these: the columns of one, the entries of all (32 MB), and the work
   * of filling them. */
  MAX_COLUMNS = 1 << 17,
  MAX_TABLE_ENTRIES = 1 << 22,
  MAX_TABLE_WORK = 1 << 30,
  /* Filling a table is a tight loop, so several entries count as one step of work. */
  ENTRIES_PER_WORK = 4,
  /* The work counted for bounding and sorting one branch. */
  WORK_PER_BRANCH = 2,
};

/* One workload's choice of sample. */
typedef struct {
  double bound;
  const Point *sample;
} Branch;

typedef struct {
  const Curve *curve;
  int64_t cost;  /* Of the levels above, in steps over their minimums. */
  double value;  /* Of the levels above. */
  double *table; /* By that cost: the least that G - V can be over this level and those below. See sweep.c. */
  LIST(Branch) branches; /* Those left to visit, the most promising last. */
} Level;

typedef struct {
  Search *search;
  Level *levels;
  int64_t grain; /* Steps in a column of the tables. */
  size_t columns;
  int64_t *pointwise;
} Tree;

#ifndef NDEBUG
static bool matches_path(const Tree *tree, const Level *here) {
  int64_t cost = 0;
  double value = 0;
  for (const Level *above = tree->levels; above < here; above++) {
    int64_t amount = tree->pointwise[above - tree->levels];
    cost += amount - curve_min(above->curve);
    value += curve_support(above->curve, amount)->lower;
  }
  return cost == here->cost && value == here->value && cost <= tree->search->samples->spare;
}

static bool bounds_fall(const Level *here) {
  for (size_t k = 1; k < here->branches.count; k++)
    if (here->branches.at[k].bound > here->branches.at[k - 1].bound) return false;
  return true;
}
#endif

/* A sample that adds nothing, with nothing to gain above it, is never better than the one below. */
static bool is_worth_branching(const Curve *curve, const Point *sample) {
  if (sample->dip) return false;
  if (sample == curve->points) return true;
  bool improves = sample->lower > sample[-1].lower || sample[-1].dip;
  bool is_uncertain = sample->upper > sample->lower;
  bool may_gain_above = sample->headroom > 0 && sample[1].upper > sample->lower;
  return improves || is_uncertain || may_gain_above;
}

/* The last level's table: G, with costs rounded up so that it is never too high. */
static void tabulate_gains(const Tree *tree, double *gains, double *scratch) {
  Search *search = tree->search;
  Knapsack *sack = search_knapsack(search, SEARCH_EFFORT);
  for (size_t i = 0; i < search->count; i++) add_value_group(sack, search->samples, i);
  knapsack_solve(sack, search->samples->capacity);
  double sure_gain = sack->gain;
  for (size_t i = 0; i < search->count && !job_cancelled(search->job); i++) {
    knapsack_clear(sack);
    add_bin_group(sack, search->samples, i);
    for (size_t c = 0; c < tree->columns; c++) {
      scratch[c] = gains[c];
      gains[c] += sack->items.at[0].gain;
    }
    for (const Item *bin = sack->items.at + 1; bin < sack->items.at + sack->items.count; bin++) {
      size_t width = (size_t)((bin->cost - sack->items.at[0].cost + tree->grain - 1) / tree->grain);
      for (size_t c = width; c < tree->columns; c++)
        gains[c] = greater(gains[c], scratch[c - width] + bin->gain);
    }
    search->job->work += sack->items.count * tree->columns / ENTRIES_PER_WORK;
  }
  for (size_t c = 0; c < tree->columns; c++) gains[c] = greater(gains[c], sure_gain);
}

/* Costs are rounded down here, which can only lower a bound. */
static void tabulate_level(const Tree *tree, Level *here) {
  const Curve *curve = here->curve;
  double *table = here->table;
  const double *below = here[1].table;
  for (size_t c = 0; c < tree->columns; c++) table[c] = INFINITY;
  for (const Point *sample = curve->points; sample < curve->points + curve->count; sample++) {
    if (!is_worth_branching(curve, sample)) continue;
    size_t width = (size_t)((sample->amount - curve_min(curve)) / tree->grain);
    double value = sample->lower;
    for (size_t c = 0; c + width < tree->columns; c++) table[c] = lesser(table[c], below[c + width] - value);
  }
  tree->search->job->work += curve->count * tree->columns / ENTRIES_PER_WORK;
}

static int64_t affordable_columns(const Search *search) {
  uint64_t work = search->job->work_limit - search->job->work;
  if (work > MAX_TABLE_WORK) work = MAX_TABLE_WORK;
  int64_t by_work = (int64_t)(work / search->samples->size) + 1;
  int64_t by_memory = MAX_TABLE_ENTRIES / (int64_t)(search->count + 1) + 1;
  return least(MAX_COLUMNS, least(by_work, by_memory));
}

static Tree new_tree(Search *search) {
  Job *job = search->job;
  int64_t spare = search->samples->spare;
  Tree tree = {.search = search, .grain = spare / affordable_columns(search) + 1};
  tree.columns = (size_t)(spare / tree.grain) + 1;
  tree.levels = NEW(job, Level, search->count + 1);
  tree.pointwise = NEW(job, int64_t, search->count);
  for (size_t depth = 0; depth <= search->count; depth++)
    tree.levels[depth] =
        (Level){.curve = &search->samples->curves[depth], .table = NEW(job, double, tree.columns)};
  tabulate_gains(&tree, tree.levels[search->count].table, tree.levels[0].table);
  for (size_t depth = search->count; depth > 0 && !job_cancelled(job); depth--)
    tabulate_level(&tree, &tree.levels[depth - 1]);
  return tree;
}

static int most_promising_last(const void *left, const void *right) {
  const Branch *a = left, *b = right;
  return a->bound != b->bound ? COMPARE(b->bound, a->bound) : COMPARE(a->sample, b->sample);
}

static void list_branches(const Tree *tree, Level *here) {
  Search *search = tree->search;
  const Curve *curve = here->curve;
  RESERVE(search->job, here->branches, curve->count);
  Branch *branches = here->branches.at;
  size_t count = 0;
  for (const Point *sample = curve->points; sample < curve->points + curve->count; sample++) {
    int64_t cost = here->cost + sample->amount - curve_min(curve);
    if (cost > search->samples->spare) break;
    double bound = here[1].table[cost / tree->grain] - here->value - sample->lower;
    if (bound >= search_bar(search) || !is_worth_branching(curve, sample)) continue;
    branches[count] = (Branch){bound, sample};
    count++;
  }
  if (count > 1) qsort(branches, count, sizeof *branches, most_promising_last);
  here->branches.count = count;
  search->job->work += curve->count * WORK_PER_BRANCH;
  assert(matches_path(tree, here));
  assert(bounds_fall(here));
}

static bool explore(void *context) {
  const Tree *tree = context;
  Search *search = tree->search;
  Level *here = tree->levels;
  const Level *last = &tree->levels[search->count - 1];
  bool proved = true;
  list_branches(tree, here);
  while (!search_over(search)) {
    if (here->branches.count == 0) {
      /* This level is done: go back up. */
      if (here == tree->levels) return proved;
      here--;
      continue;
    }
    here->branches.count--;
    Branch next = here->branches.at[here->branches.count];
    if (next.bound >= search_bar(search)) continue; /* The bar has fallen since it was listed. */
    tree->pointwise[here - tree->levels] = next.sample->amount;
    if (here == last) {
      /* A leaf: every workload has its sample. */
      bool settled = extend_pointwise(search, tree->pointwise, UNLIMITED);
      if (!settled) proved = false;
      continue;
    }
    /* An inner branch: go down. */
    here[1].cost = here->cost + next.sample->amount - curve_min(here->curve);
    here[1].value = here->value + next.sample->lower;
    here++;
    list_branches(tree, here);
  }
  return false;
}

void branch_on_samples(Search *search) {
  Tree tree = new_tree(search);
  if (job_cancelled(search->job)) return;
  search->floor = greater(search->floor, tree.levels[0].table[0]);
  search_in_passes(search, explore, &tree);
}
