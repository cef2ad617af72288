/* Exhaustive pointwise allocations (EPAs), and the paper's two solvers that go through them. */
#include "solvers/search.h"

#include <math.h>

/* The random solver tries from one to this many extensions of each EPA. */
enum { MAX_RANDOM_EXTENSIONS = 3 };

/* Where a depth-first walk stands before it places a workload. */
typedef struct {
  int64_t left;       /* Steps above the minimums that the earlier workloads leave. */
  int64_t least_move; /* The cheapest move of one of them to its next sample. */
  int64_t appetite;   /* The most that this workload and the later ones can take. */
} Level;

typedef struct {
  Job *job;
  const allot_samples *samples;
  int64_t *pointwise;
  Level *levels;
  Search *pruner; /* Skips what its best witness rules out, unless NULL. */
} Walk;

static Walk new_walk(Job *job, const allot_samples *samples, int64_t *pointwise) {
  Level *levels = NEW(job, Level, samples->count + 1);
  levels[0] = (Level){.left = samples->spare, .least_move = INT64_MAX};
  for (size_t end = samples->count; end > 0; end--) {
    size_t i = end - 1;
    int64_t own_appetite = samples_reach(samples, i) - curve_min(&samples->curves[i]);
    levels[i].appetite = least(samples->spare, levels[end].appetite + own_appetite);
  }
  return (Walk){.job = job, .samples = samples, .pointwise = pointwise, .levels = levels};
}

/* The last sample at or below the amount that is no dip. */
static int64_t sample_within(const Curve *curve, int64_t amount) {
  return curve_support(curve, curve_hand_out(curve, least(amount, curve_max(curve))))->amount;
}

/* The best witness's regret against the most that each workload could still get. */
static bool is_ruled_out(const Walk *walk, size_t depth) {
  const Search *search = walk->pruner;
  if (!search || search->best.regret == INFINITY) return false;
  double regret = 0;
  for (size_t i = 0; i < search->count; i++) {
    const Curve *curve = &walk->samples->curves[i];
    int64_t most = least(curve_max(curve), curve_min(curve) + walk->levels[depth + 1].left);
    if (i <= depth)
      most = walk->pointwise[i] +
             least(curve_support(curve, walk->pointwise[i])->headroom, walk->levels[depth + 1].left);
    regret += curve_regret(curve, most, search->best.witness[i]);
  }
  return regret >= search_bar(search);
}

/* Returns false if no EPA of interest begins with the amounts up to this depth. */
static bool place(Walk *walk, size_t depth) {
  const Curve *curve = &walk->samples->curves[depth];
  const Point *own = curve_support(curve, walk->pointwise[depth]);
  const Point *next = curve_next(curve, own);
  Level *here = &walk->levels[depth];
  here[1].left = here->left - (own->amount - curve_min(curve));
  here[1].least_move = next ? least(here->least_move, next->amount - own->amount) : here->least_move;
  /* An allocation is exhaustive if its surplus pays for no move, and the surplus is at least this. */
  int64_t least_surplus = here[1].left - here[1].appetite;
  return least_surplus < here[1].least_move && !is_ruled_out(walk, depth);
}

/* Steps to the next EPA in falling lexicographic order. */
static bool advance(Walk *walk, bool first) {
  size_t count = walk->samples->count;
  size_t depth = first ? 0 : count - 1;
  bool descending = first; /* A workload starts from all that is left, and on a return takes a sample less. */
  while (depth < count && !job_cancelled(walk->job)) {
    const Curve *curve = &walk->samples->curves[depth];
    int64_t most = descending ? curve_min(curve) + walk->levels[depth].left : walk->pointwise[depth] - 1;
    if (most < curve_min(curve)) {
      /* This workload has no lower sample, so the one before it must take less. */
      if (depth == 0) return false;
      depth--;
      continue;
    }
    walk->pointwise[depth] = sample_within(curve, most);
    descending = place(walk, depth);
    if (descending) depth++;
  }
  return depth == count;
}

typedef struct {
  const allot_samples *samples;
  int64_t *pointwise;
  bool first, found;
} EpaRequest;

static void find_next_epa(Job *job, void *context) {
  EpaRequest *request = context;
  Walk walk = new_walk(job, request->samples, request->pointwise);
  if (!request->first) {
    for (size_t i = 0; i < walk.samples->count; i++) place(&walk, i);
  }
  request->found = advance(&walk, request->first);
}

allot_status allot_next_epa(allot_samples *samples, bool first, int64_t *pointwise, bool *found) {
  EpaRequest request = {samples, pointwise, first, false};
  allot_status status = samples_prepare(samples, first ? NULL : pointwise);
  if (status == ALLOT_OK) status = job_run(NULL, find_next_epa, &request);
  *found = request.found;
  return status;
}

/* SplitMix64 (Steele, Lea and Flood, 2014). */
static uint64_t next_random(uint64_t *seed) {
  *seed += 0x9E3779B97F4A7C15U;
  uint64_t bits = *seed;
  bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ bits >> 27) * 0x94D049BB133111EBU;
  return bits ^ bits >> 31;
}

/* Deals the surplus out in random parts, and on a second lap whatever is left. */
static void try_random_extension(Search *search, const int64_t *pointwise, uint64_t *seed) {
  int64_t *allocation = search->trial.allocation;
  int64_t left = samples_surplus(search->samples, pointwise);
  size_t start = next_random(seed) % search->count;
  for (size_t turn = 0; turn < 2 * search->count; turn++) {
    size_t i = (start + turn) % search->count;
    bool first_lap = turn < search->count;
    if (first_lap) allocation[i] = pointwise[i];
    int64_t most = pointwise[i] + curve_support(&search->samples->curves[i], pointwise[i])->headroom;
    int64_t given = least(most - allocation[i], left);
    if (first_lap) given = (int64_t)(next_random(seed) % (uint64_t)(given + 1));
    allocation[i] += given;
    left -= given;
  }
  search_try(search);
}

void solve_epa(Search *search) {
  const allot_options *options = &search->job->options;
  uint64_t seed = options->seed;
  Walk walk = new_walk(search->job, search->samples, NEW(search->job, int64_t, search->count));
  walk.pruner = options->no_pruning ? NULL : search;
  for (bool first = true; advance(&walk, first); first = false) {
    if (options->solver == ALLOT_EPA) {
      extend_pointwise(search, walk.pointwise, UNLIMITED);
    } else {
      uint64_t tries = 1 + next_random(&seed) % MAX_RANDOM_EXTENSIONS;
      for (uint64_t k = 0; k < tries; k++) try_random_extension(search, walk.pointwise, &seed);
    }
  }
  if (search->best.regret == INFINITY) solve_greedy(search); /* Stopped before the first EPA. */
}
