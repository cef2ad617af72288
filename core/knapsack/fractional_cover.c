/* The dual simplex method, with an explicit inverse. GLPK would need a session for each of these small
 * programs, since the knapsacks between them allocate, and could not start a few pivots from the last one.
 *
 * Constraints are numbered: the shares' lower bounds, then their upper bounds, then the rows. The weights of
 * the tight ones are a dual solution, and stay one when bounds and needs change. Nothing is trusted but the
 * weights' signs: the bound is worked out from them afresh, so an error in a pivot can only weaken it. */
#include "knapsack/fractional_cover.h"

#include <math.h>
#include <string.h>

enum {
  /* Rows are kept for reuse, up to so many beyond the most that can be tight. */
  SLACK_ROWS = 64,
  /* A solve gives up after so many pivots for each share. */
  PIVOTS_PER_SHARE = 10,
  /* These loops are tight, so several entries count as one step of work. */
  ENTRIES_PER_WORK = 4,
};

/* A constraint is met if it misses by less than this many steps. */
#define MET 1e-4
/* An entry of the inverse below this is rounding, and so is a weight that is this far below 0. */
#define TINY 1e-10
/* A smaller pivot would blow up the rounding in the inverse. */
#define LEAST_PIVOT 1e-5
/* The inverse has gone bad if the bound is below the shares' total by a step and this share of it. */
#define DRIFT 1e-4
/* Each share costs up to this much less than 1, so that no two ratios tie and the method cannot cycle. */
#define DISCOUNT 1e-7
/* The bound is lowered by this share of the size of its terms, far more than their rounding. */
#define SAFETY 1e-12

#define NO_CONSTRAINT SIZE_MAX

void fractional_cover_init(FractionalCover *cover, Job *job, size_t max_count, size_t width) {
  *cover = (FractionalCover){.job = job, .max_count = max_count, .width = width};
  cover->least = NEW(job, double, max_count);
  cover->most = NEW(job, double, max_count);
  cover->shares = NEW(job, double, max_count);
  cover->loads = NEW(job, double, max_count);
  cover->tight = NEW(job, size_t, max_count);
  cover->weights = NEW(job, double, max_count);
  cover->direction = NEW(job, double, max_count);
}

/* NULL for a bound. */
static FractionalRow *row_of(const FractionalCover *cover, size_t constraint) {
  return constraint < 2 * cover->max_count ? NULL : &cover->rows.at[constraint - 2 * cover->max_count];
}

/* An upper bound is the constraint that minus the share is at least minus the bound. */
static double need_of(const FractionalCover *cover, size_t constraint) {
  if (constraint < cover->max_count) return cover->least[constraint];
  const FractionalRow *row = row_of(cover, constraint);
  return row ? row->need : -cover->most[constraint - cover->max_count];
}

/* What the share gains from each tight constraint. */
static double *inverse_of(const FractionalCover *cover, size_t share) {
  return &cover->inverse.at[share * cover->count];
}

/* Makes the share's lower bound the tight constraint in its place. */
static void rest_on_least(FractionalCover *cover, size_t share) {
  memset(inverse_of(cover, share), 0, cover->count * sizeof(double));
  inverse_of(cover, share)[share] = 1;
  cover->tight[share] = share;
  cover->weights[share] = 1 - DISCOUNT * sqrt((double)share / (double)cover->max_count);
}

static void restart(FractionalCover *cover) {
  for (size_t k = 0; k < cover->count; k++) rest_on_least(cover, k);
  for (FractionalRow *row = cover->rows.at; row < cover->rows.at + cover->rows.count; row++)
    if (row->last_used == UNLIMITED) row->last_used = cover->pivots;
  cover->job->work += cover->count * cover->count / ENTRIES_PER_WORK;
}

uint32_t fractional_cover_add_share(FractionalCover *cover) {
  size_t added = cover->count;
  cover->count++;
  RESERVE(cover->job, cover->inverse, cover->count * cover->count);
  /* Each older share gains nothing from the new constraint. */
  for (size_t k = added; k > 0; k--) {
    double *entries = inverse_of(cover, k - 1);
    memmove(entries, &cover->inverse.at[(k - 1) * added], added * sizeof *entries);
    entries[added] = 0;
  }
  rest_on_least(cover, added);
  cover->job->work += added * added / ENTRIES_PER_WORK;
  return (uint32_t)added;
}

FractionalRow *fractional_cover_add_row(FractionalCover *cover) {
  FractionalRow *row = cover->rows.at;
  if (cover->rows.count < cover->count + SLACK_ROWS) {
    row = APPEND(cover->job, cover->rows);
    row->members = NEW(cover->job, uint32_t, cover->width);
  } else {
    for (FractionalRow *next = cover->rows.at; next < cover->rows.at + cover->rows.count; next++)
      if (next->last_used < row->last_used) row = next;
  }
  row->count = 0;
  row->last_used = cover->pivots + 1; /* Later than any row that has become slack. */
  return row;
}

/* Sets the shares at which every tight constraint is just met. */
static void find_shares(FractionalCover *cover) {
  size_t count = cover->count;
  memset(cover->shares, 0, count * sizeof *cover->shares);
  for (size_t place = 0; place < count; place++) {
    double need = need_of(cover, cover->tight[place]);
    if (need == 0) continue;
    for (size_t k = 0; k < count; k++) cover->shares[k] += need * inverse_of(cover, k)[place];
    cover->job->work += count / ENTRIES_PER_WORK;
  }
}

typedef struct {
  size_t constraint;
  double miss;
} Violation;

static void keep_worse(Violation *worst, size_t constraint, double miss) {
  if (miss > worst->miss) *worst = (Violation){constraint, miss};
}

/* The bounds come first, since they are quick to check. */
static Violation worst_violation(const FractionalCover *cover) {
  Violation worst = {NO_CONSTRAINT, MET};
  for (size_t k = 0; k < cover->count; k++) {
    keep_worse(&worst, k, cover->least[k] - cover->shares[k]);
    keep_worse(&worst, cover->max_count + k, cover->shares[k] - cover->most[k]);
  }
  if (worst.constraint != NO_CONSTRAINT) return worst;
  size_t entries = 0;
  for (size_t r = 0; r < cover->rows.count; r++) {
    const FractionalRow *row = &cover->rows.at[r];
    double miss = row->need;
    if (miss <= worst.miss) continue;
    for (size_t k = 0; k < row->count; k++) miss -= cover->shares[row->members[k]];
    keep_worse(&worst, 2 * cover->max_count + r, miss);
    entries += row->count;
  }
  cover->job->work += entries / ENTRIES_PER_WORK;
  return worst;
}

static void add_to_direction(FractionalCover *cover, size_t share, double sign) {
  const double *entries = inverse_of(cover, share);
  for (size_t place = 0; place < cover->count; place++) cover->direction[place] += sign * entries[place];
  cover->job->work += cover->count / ENTRIES_PER_WORK;
}

static void find_direction(FractionalCover *cover, size_t entering) {
  const FractionalRow *row = row_of(cover, entering);
  memset(cover->direction, 0, cover->count * sizeof *cover->direction);
  if (row) {
    for (size_t k = 0; k < row->count; k++) add_to_direction(cover, row->members[k], 1);
  } else if (entering < cover->max_count) {
    add_to_direction(cover, entering, 1);
  } else {
    add_to_direction(cover, entering - cover->max_count, -1);
  }
}

/* The place of the weight that reaches 0 first, or `count` if none falls. Of those that reach it at about the
 * same time, the one that falls fastest is the safest pivot. */
static size_t first_to_leave(const FractionalCover *cover) {
  const double *weights = cover->weights, *direction = cover->direction;
  double furthest = INFINITY;
  for (size_t place = 0; place < cover->count; place++)
    if (direction[place] > LEAST_PIVOT)
      furthest = lesser(furthest, (weights[place] + TINY) / direction[place]);
  size_t leaving = cover->count;
  double fastest = LEAST_PIVOT;
  for (size_t place = 0; place < cover->count; place++) {
    if (direction[place] <= fastest || weights[place] / direction[place] > furthest) continue;
    fastest = direction[place];
    leaving = place;
  }
  return leaving;
}

static void pivot(FractionalCover *cover, Violation entering, size_t leaving) {
  size_t count = cover->count;
  const double *direction = cover->direction;
  double weight = cover->weights[leaving] / direction[leaving];
  for (size_t place = 0; place < count; place++)
    cover->weights[place] = greater(0, cover->weights[place] - weight * direction[place]);
  cover->weights[leaving] = weight;
  for (size_t k = 0; k < count; k++) {
    double *entries = inverse_of(cover, k);
    if (fabs(entries[leaving]) < TINY) {
      entries[leaving] = 0;
      continue;
    }
    double factor = entries[leaving] / direction[leaving];
    for (size_t place = 0; place < count; place++) entries[place] -= factor * direction[place];
    entries[leaving] = factor;
    cover->shares[k] += factor * entering.miss;
    cover->job->work += count / ENTRIES_PER_WORK;
  }
  cover->pivots++;
  FractionalRow *slack = row_of(cover, cover->tight[leaving]);
  FractionalRow *tight = row_of(cover, entering.constraint);
  if (slack) slack->last_used = cover->pivots;
  if (tight) tight->last_used = UNLIMITED;
  cover->tight[leaving] = entering.constraint;
  cover->job->work += count;
}

/* Adds the constraint to the loads if it is a row. Returns its weighted need. */
static double load_row(FractionalCover *cover, size_t constraint, double weight) {
  const FractionalRow *row = weight > 0 ? row_of(cover, constraint) : NULL;
  if (!row) return 0;
  for (size_t k = 0; k < row->count; k++) cover->loads[row->members[k]] += weight;
  return weight * row->need;
}

/* The bound that the weights prove, once the entering constraint has this weight. Any cover meets the
 * weighted sum of the rows, so its total is at least the weighted needs plus the sum of share * (1 - load).
 */
static double proven_bound(FractionalCover *cover, size_t entering, double weight) {
  memset(cover->loads, 0, cover->count * sizeof *cover->loads);
  double bound = load_row(cover, entering, weight);
  for (size_t place = 0; place < cover->count; place++)
    bound += load_row(cover, cover->tight[place], cover->weights[place] - weight * cover->direction[place]);
  double size = bound;
  for (size_t k = 0; k < cover->count; k++) {
    bound += (1 - cover->loads[k]) * (cover->loads[k] > 1 ? cover->most[k] : cover->least[k]);
    size += (1 + cover->loads[k]) * cover->most[k];
  }
  cover->job->work += cover->count;
  return bound - SAFETY * size;
}

static double total_of_shares(const FractionalCover *cover) {
  double total = 0;
  for (size_t k = 0; k < cover->count; k++) total += cover->shares[k];
  return total;
}

/* Sets the bound. Returns false if it is not what the shares suggest. */
static bool pivot_to_the_end(FractionalCover *cover, double enough, double *bound) {
  find_shares(cover);
  for (size_t pivots = 0; pivots <= PIVOTS_PER_SHARE * cover->count; pivots++) {
    Violation entering = worst_violation(cover);
    if (entering.constraint == NO_CONSTRAINT) {
      *bound = proven_bound(cover, NO_CONSTRAINT, 0);
      return fabs(total_of_shares(cover) - *bound) <= DRIFT * *bound + 1;
    }
    find_direction(cover, entering.constraint);
    size_t leaving = first_to_leave(cover);
    if (leaving == cover->count) {
      /* No weight falls, so there is no cover, and the bound rises as far as is wanted. */
      double rise = 2 * (fabs(total_of_shares(cover)) + enough);
      *bound = proven_bound(cover, entering.constraint, rise / entering.miss);
      return *bound >= enough;
    }
    pivot(cover, entering, leaving);
  }
  *bound = proven_bound(cover, NO_CONSTRAINT, 0);
  return false;
}

double fractional_cover_solve(FractionalCover *cover, double enough) {
  double bound = 0;
  if (pivot_to_the_end(cover, enough, &bound)) return bound;
  /* Errors have piled up in the inverse. */
  restart(cover);
  pivot_to_the_end(cover, enough, &bound);
  return bound;
}
