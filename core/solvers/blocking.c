#include "solvers/blocking.h"

#include <math.h>

enum {
  /* A witness's costs are counted in these parts of a step, since the shares are fractions. */
  PARTS_PER_STEP = 8,
  /* A witness that is missed costs many branches, so its knapsack gets more effort than a trial's. */
  WITNESS_EFFORT = 4 * SEARCH_EFFORT,
  /* A cheaper witness is sought only if it could add this part to the slack, as a divisor. */
  SLACK_PRECISION = 4,
};

/* A witness's gain falls faster than the price says, so a capacity goes only this far towards a guess. */
#define CAUTION 0.7
/* A share below this many steps is rounding. */
#define NO_SHARE 1e-3

void blocking_init(Blocking *blocking, Job *job, const allot_samples *samples) {
  *blocking = (Blocking){.samples = samples, .sack = {.job = job, .effort = WITNESS_EFFORT}};
  fractional_cover_init(&blocking->cover, job, samples->size, samples->count);
  blocking->share_of = NEW(job, uint32_t, samples->size);
  for (size_t k = 0; k < samples->size; k++) blocking->share_of[k] = NONE;
}

static void bound_shares(Blocking *blocking, const Role *roles) {
  const allot_samples *samples = blocking->samples;
  size_t k = 0;
  for (const Curve *curve = samples->curves; curve < samples->curves + samples->count; curve++) {
    for (const Point *sample = curve->points; sample < curve->points + curve->count; sample++, k++) {
      uint32_t share = blocking->share_of[k];
      if (share == NONE) continue;
      bool usable = roles[k] == OPEN || roles[k] == EXTENDED;
      blocking->cover.least[share] = roles[k] == EXTENDED ? 1 : 0;
      blocking->cover.most[share] = usable ? (double)sample->headroom : 0;
    }
  }
  blocking->cover.job->work += samples->size;
}

int64_t blocking_steps(Blocking *blocking, const Role *roles, double strong) {
  FractionalCover *cover = &blocking->cover;
  bound_shares(blocking, roles);
  for (size_t r = 0; r < cover->rows.count; r++) {
    const Threat *threat = &blocking->threats.at[r];
    cover->rows.at[r].need = threat->total >= strong ? (double)threat->need : 0;
  }
  double too_many = (double)(blocking->samples->spare + 1);
  double steps = fractional_cover_solve(cover, too_many);
  return steps > 0 ? (int64_t)ceil(lesser(steps, too_many)) : 0;
}

/* The parts of a step that the shares put into the bin above a sample, rounded up. */
static int64_t parts_in_bin(const Blocking *blocking, size_t sample) {
  uint32_t share = blocking->share_of[sample];
  if (share == NONE) return 0;
  double steps = lesser(blocking->cover.shares[share], blocking->cover.most[share]);
  return (int64_t)ceil(greater(0, steps - NO_SHARE) * PARTS_PER_STEP);
}

/* The witness's knapsack against an allocation that is in every bin at once, each by its share. Costs are
 * counted from the minimums. */
static void state_witness_knapsack(Blocking *blocking) {
  const allot_samples *samples = blocking->samples;
  Knapsack *sack = &blocking->sack;
  knapsack_clear(sack);
  size_t first = 0;
  for (const Curve *curve = samples->curves; curve < samples->curves + samples->count; curve++) {
    knapsack_add_group(sack, false);
    knapsack_add_item(sack, 0, curve->points[0].lower);
    for (size_t j = 0; j + 1 < curve->count; j++) {
      int64_t steps = curve->points[j].amount + 1 - curve_min(curve);
      if (steps > samples->spare) break;
      knapsack_add_item(sack, steps * PARTS_PER_STEP + parts_in_bin(blocking, first + j),
                        curve->points[j + 1].lower);
    }
    first += curve->count;
  }
  sack->job->work += samples->size;
}

/* Adds the row of the knapsack's solution. Returns the parts that it spends. */
static int64_t add_witness(Blocking *blocking) {
  const allot_samples *samples = blocking->samples;
  FractionalCover *cover = &blocking->cover;
  FractionalRow *row = fractional_cover_add_row(cover);
  Threat threat = {.total = blocking->sack.gain, .need = samples->spare + 1};
  int64_t spent = 0;
  size_t first = 0;
  for (size_t i = 0; i < samples->count; first += samples->curves[i].count, i++) {
    const Curve *curve = &samples->curves[i];
    int64_t parts = blocking->sack.costs.at[i];
    if (parts == 0) continue;
    spent += parts;
    const Point *below = curve_support(curve, curve_min(curve) + parts / PARTS_PER_STEP - 1);
    threat.need -= below->amount + 1 - curve_min(curve);
    if (below->headroom == 0) continue;
    uint32_t *share = &blocking->share_of[first + (size_t)(below - curve->points)];
    if (*share == NONE) *share = fractional_cover_add_share(cover);
    row->members[row->count] = *share;
    row->count++;
  }
  RESERVE(cover->job, blocking->threats, cover->rows.count);
  blocking->threats.at[row - cover->rows.at] = threat;
  return spent;
}

/* The best witness leaves little slack, so a step or two would block it. The row that counts is that of the
 * cheapest one that is still strong. The price suggests its cost, and bisection takes over once a guess is
 * too low. */
bool blocking_find_witnesses(Blocking *blocking, double strong) {
  Knapsack *sack = &blocking->sack;
  state_witness_knapsack(blocking);
  int64_t unaffordable = (blocking->samples->spare + 1) * PARTS_PER_STEP;
  int64_t cheapest = unaffordable, too_little = -1;
  int64_t capacity = unaffordable - 1;
  for (;;) {
    knapsack_solve(sack, capacity);
    bool is_strong = sack->gain >= strong;
    if (is_strong)
      cheapest = add_witness(blocking);
    else
      too_little = capacity;
    int64_t cut = (cheapest - too_little) / 2;
    double spare_gain = CAUTION * (sack->gain - strong);
    if (is_strong && spare_gain < sack->price * (double)cut) cut = (int64_t)(spare_gain / sack->price);
    bool close = cut < PARTS_PER_STEP || cut < (unaffordable - cheapest) / SLACK_PRECISION;
    if (close || job_spent(sack->job)) return cheapest < unaffordable;
    capacity = cheapest - cut;
  }
}

uint32_t blocking_main_bin(const Blocking *blocking, const Role *roles) {
  uint32_t main_bin = NONE;
  double most = NO_SHARE;
  for (uint32_t k = 0; k < blocking->samples->size; k++) {
    uint32_t share = blocking->share_of[k];
    if (roles[k] != OPEN || share == NONE || blocking->cover.shares[share] <= most) continue;
    most = blocking->cover.shares[share];
    main_bin = k;
  }
  return main_bin;
}
