/* Branch and bound over the bins that an allocation goes into, for samples without noise.
 *
 * A workload that sits exactly on a sample makes no difference to what a witness can afford or earn. So the
 * tree never branches on such samples, where the near-ties are, and a knapsack picks them. It only decides,
 * for one bin after another, whether the allocation goes into it.
 *
 * A node has a role for each sample, and a `budget` that the samples of its allocations cost at most. It
 * shrinks that in a loop. The budget bounds the value. An allocation below the bar must block every witness
 * that earns the bar more than that. Blocking takes steps, which come out of the budget, and so the value
 * falls again.
 *
 * When the loop stalls, the bound has blocked the witnesses in many bins at once, at no loss of value. The
 * node then branches on the bin that the bound leans on most. An allocation leaves a node only if its max
 * regret reaches the bar, or one that is measured does as well. */
#include "solvers/blocking.h"

#include <string.h>

enum {
  /* The cover keeps a square matrix with a side of up to one for each sample, though rarely a third of that.
   */
  MAX_SAMPLES = 4096,
  /* A node that has looked for witnesses so many times in a row branches, even if there are more. */
  MAX_ROUNDS = 1000,
};

/* With more spare steps, the cover's floating point no longer tells one step from the next. */
#define MAX_SPARE (INT64_C(1) << 32)

typedef struct {
  Role *roles;
  int64_t budget; /* In steps above the minimums. */
  /* The samples with the best value, at the last budget for which they were sought. */
  int64_t *pointwise;
  int64_t cost;
  double value;
} Node;

typedef struct {
  Search *search;
  Blocking blocking;
  Knapsack values;
  Node *path;  /* Each node extends one more workload than the one before it. */
  bool proved; /* No allocation has been left out unsettled. */
  bool stuck;  /* A knapsack of values has met its work limit. The tree rests on those, so it gives up. */
} Tree;

bool suits_bin_tree(const allot_samples *samples) {
  if (samples->size > MAX_SAMPLES || samples->spare > MAX_SPARE) return false;
  for (const Curve *curve = samples->curves; curve < samples->curves + samples->count; curve++) {
    if (curve->shape != &monotone_shape) return false;
    for (size_t j = 0; j < curve->count; j++)
      if (curve->points[j].upper != curve->points[j].lower) return false;
  }
  return true;
}

/* Returns false if no samples fit the budget, or the tree is stuck. */
static bool find_best_value(Tree *tree, Node *node) {
  const allot_samples *samples = tree->search->samples;
  Knapsack *sack = &tree->values;
  int64_t minimums = samples->capacity - samples->spare;
  int64_t left = minimums + node->budget;
  const Role *role = node->roles;
  knapsack_clear(sack);
  for (size_t i = 0; i < samples->count; i++) {
    const Curve *curve = &samples->curves[i];
    knapsack_add_group(sack, false);
    for (const Point *sample = curve->points; sample < curve->points + curve->count; sample++, role++)
      if (*role != RULED_OUT) knapsack_add_item(sack, sample->amount, sample->lower);
    left -= sack->items.at[sack->groups.at[i].first].cost;
    if (left < 0) return false;
  }
  knapsack_solve(sack, minimums + node->budget);
  tree->stuck = sack->bound > sack->gain;
  if (tree->stuck) return false;
  node->value = sack->gain;
  node->cost = -minimums;
  for (size_t i = 0; i < samples->count; i++) {
    node->pointwise[i] = sack->costs.at[i];
    node->cost += sack->costs.at[i];
  }
  sack->job->work += samples->size;
  return true;
}

/* Shrinks the budget until the best samples leave enough steps to block every strong witness, in fractions.
 * Returns false if no allocation is left. */
static bool shrink_budget(Tree *tree, Node *node) {
  Search *search = tree->search;
  for (int rounds = 0; !search_over(search);) {
    if (node->cost > node->budget && !find_best_value(tree, node)) return false;
    double strong = node->value + search_bar(search);
    node->budget =
        least(node->budget, search->samples->spare - blocking_steps(&tree->blocking, node->roles, strong));
    if (node->cost > node->budget) continue;
    if (rounds == MAX_ROUNDS || !blocking_find_witnesses(&tree->blocking, strong)) break;
    rounds++;
  }
  return true;
}

static uint32_t first_open_bin(const Tree *tree, const Node *node) {
  for (uint32_t k = 0; k < tree->search->samples->size; k++)
    if (node->roles[k] == OPEN) return k;
  return NONE;
}

/* Returns the bin to branch on, or NONE once the node is done. */
static uint32_t choose_bin(Tree *tree, Node *node) {
  Search *search = tree->search;
  while (shrink_budget(tree, node) && !search_over(search)) {
    uint32_t bin = blocking_main_bin(&tree->blocking, node->roles);
    if (bin != NONE) return bin;
    /* The bins that are extended suffice, so the best samples are likely to give a better allocation. */
    double bar = search_bar(search);
    bool settled = extend_pointwise(search, node->pointwise, UNLIMITED);
    if (search_bar(search) < bar) continue;
    /* They sufficed only in fractions. Any open bin might make the difference. */
    bin = first_open_bin(tree, node);
    if (bin != NONE) return bin;
    /* None is open, so other samples that cost as much have the same witnesses, and no more value. */
    if (!settled) tree->proved = false;
    node->budget = node->cost - 1;
  }
  return NONE;
}

/* The child takes the allocations that go into the bin, and the node keeps the rest. */
static void branch(const Tree *tree, Node *node, uint32_t bin) {
  const allot_samples *samples = tree->search->samples;
  Node *child = node + 1;
  const Curve *curve = samples->curves;
  size_t first = 0;
  for (; first + curve->count <= bin; curve++) first += curve->count;
  memcpy(child->roles, node->roles, samples->size * sizeof *node->roles);
  for (size_t j = 0; j < curve->count; j++) child->roles[first + j] = RULED_OUT;
  child->roles[bin] = EXTENDED;
  child->budget = node->budget;
  child->cost = INT64_MAX; /* Its best samples are yet to be found. */
  node->roles[bin] = BARE;
}

static Role first_role(const Point *sample) {
  if (sample->dip) return RULED_OUT;
  return sample->headroom > 0 && sample[1].upper > sample->lower ? OPEN : BARE;
}

static void start_at_root(const Tree *tree) {
  const allot_samples *samples = tree->search->samples;
  Node *root = tree->path;
  Role *role = root->roles;
  for (const Curve *curve = samples->curves; curve < samples->curves + samples->count; curve++)
    for (size_t j = 0; j < curve->count; j++, role++) *role = first_role(&curve->points[j]);
  root->budget = samples->spare;
  root->cost = INT64_MAX;
}

static bool explore(void *context) {
  Tree *tree = context;
  Node *node = tree->path;
  start_at_root(tree);
  tree->proved = true;
  while (!tree->stuck) {
    uint32_t bin = choose_bin(tree, node);
    if (tree->stuck || search_over(tree->search)) break;
    if (bin != NONE) {
      branch(tree, node, bin);
      node++;
    } else if (node > tree->path) {
      node--;
    } else {
      return tree->proved;
    }
  }
  return false;
}

void branch_on_bins(Search *search) {
  Job *job = search->job;
  Tree tree = {.search = search, .values = {.job = job, .effort = SEARCH_EFFORT}};
  blocking_init(&tree.blocking, job, search->samples);
  tree.path = NEW(job, Node, search->count + 1);
  for (Node *node = tree.path; node <= tree.path + search->count; node++) {
    node->roles = NEW(job, Role, search->samples->size);
    node->pointwise = NEW(job, int64_t, search->count);
  }
  search_in_passes(search, explore, &tree);
}
