/* Sums up a workload's answers at each amount, in a way that one wild answer cannot spoil. */
#include "estimate/model.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

/* The trimmed mean leaves out this share at each end. It is near the median, and scatters less. */
#define TRIM 0.34
/* Noise is mostly a share of the answer. Near 0 it is a share of this much of a typical answer. */
#define SCALE_FLOOR 0.25
/* An answer counts as at most this many standard deviations from its centre. */
#define OUTLIER_DEVIATIONS 3.0
/* For normal noise, the standard deviation over the median distance from the median. */
#define DEVIATIONS_PER_MEDIAN 1.4826
/* Answers drift when their trend over time is this many standard errors from none, in this many repeats. */
#define DRIFT_ERRORS 3.5
enum { DRIFT_REPEATS = 6 };

typedef struct {
  allot_answer given;
  double time;     /* Its place in the order given. */
  double residual; /* From its level's centre, as a share of the scale. */
} Observation;

void *model_replace(Job *job, void *old, size_t count, size_t size) {
  void *memory = calloc(count ? count : 1, size);
  if (!memory) job_fail(job, ALLOT_NO_MEMORY);
  free(old);
  return memory;
}

/* By amount, then real answers first, then by answer. */
static int compare_observations(const void *left, const void *right) {
  const Observation *a = left, *b = right;
  if (a->given.amount != b->given.amount) return COMPARE(a->given.amount, b->given.amount);
  if (a->given.stand_in != b->given.stand_in) return COMPARE(a->given.stand_in, b->given.stand_in);
  if (a->given.answer != b->given.answer) return COMPARE(a->given.answer, b->given.answer);
  return COMPARE(a->time, b->time);
}

/* The median size of the real answers that are not 0. */
static double typical_answer(const allot_evidence *evidence, double *scratch) {
  size_t count = 0;
  for (size_t k = 0; k < evidence->answer_count; k++) {
    const allot_answer *given = &evidence->answers[k];
    if (!given->stand_in && given->answer != 0) scratch[count++] = fabs(given->answer);
  }
  return count ? gsl_stats_median(scratch, 1, count) : 0;
}

/* The observations are sorted. */
static Level make_level(Observation *observations, size_t count, double scale_floor, double *scratch) {
  for (size_t k = 0; k < count; k++) scratch[k] = observations[k].given.answer;
  Level level = {.amount = observations->given.amount, .count = count, .lower = -INFINITY, .upper = INFINITY};
  level.centre = gsl_stats_trmean_from_sorted_data(TRIM, scratch, 1, count);
  level.scale = hypot(level.centre, scale_floor);
  for (size_t k = 0; k < count; k++)
    observations[k].residual = level.scale > 0 ? (scratch[k] - level.centre) / level.scale : 0;
  return level;
}

/* Gives, for each level, where its real answers start among the observations. */
static Observation **make_levels(Job *job, Model *model, const Point *samples, size_t sample_count,
                                 const allot_evidence *evidence, double *scratch) {
  size_t count = evidence->answer_count;
  Observation *observations = NEW(job, Observation, count);
  Observation **starts = NEW(job, Observation *, sample_count);
  for (size_t k = 0; k < count; k++) observations[k] = (Observation){evidence->answers[k], (double)k, 0};
  qsort(observations, count, sizeof *observations, compare_observations);
  model->scale_floor = SCALE_FLOOR * typical_answer(evidence, scratch);

  size_t first = 0;
  for (const Point *sample = samples; sample < samples + sample_count; sample++) {
    size_t end = first, real = 0;
    for (; end < count && observations[end].given.amount == sample->amount; end++)
      if (!observations[end].given.stand_in) real++;
    if (end == first) job_fail(job, ALLOT_BAD_AMOUNT);
    if (2 * real <= end - first) {
      model->failures[model->failure_count++] =
          (Level){.amount = sample->amount, .centre = observations[end - 1].given.answer};
    } else {
      Level level = make_level(observations + first, real, model->scale_floor, scratch);
      if (evidence->bounded) {
        level.lower = sample->lower;
        level.upper = sample->upper;
      }
      starts[model->level_count] = observations + first;
      model->levels[model->level_count++] = level;
    }
    first = end;
  }
  if (first < count) job_fail(job, ALLOT_BAD_AMOUNT);
  return starts;
}

/* Adds the sizes of a level's residuals to a list. The middle one of an odd count says nothing of the noise.
 */
static size_t list_distances(const Level *level, const Observation *observations, double *list) {
  size_t count = 0;
  for (size_t k = 0; k < level->count; k++)
    if (2 * k + 1 != level->count) list[count++] = fabs(observations[k].residual);
  return count;
}

static void pull_in_outliers(Model *model, Observation *const *starts, double *scratch) {
  size_t count = 0;
  for (size_t j = 0; j < model->level_count; j++)
    count += list_distances(&model->levels[j], starts[j], scratch + count);
  if (count == 0) return;
  double pooled = gsl_stats_median(scratch, 1, count);
  for (size_t j = 0; j < model->level_count; j++) {
    Level *level = &model->levels[j];
    if (level->count == 1) continue;
    double own = gsl_stats_median(scratch, 1, list_distances(level, starts[j], scratch));
    double limit = OUTLIER_DEVIATIONS * DEVIATIONS_PER_MEDIAN * greater(own, pooled);
    for (Observation *seen = starts[j]; seen < starts[j] + level->count; seen++) {
      seen->residual = clamp(seen->residual, -limit, limit);
      level->squares += square(seen->residual);
    }
    /* An answer that is always 0 would be so under any noise that is a share of it. */
    if (level->centre != 0 || level->squares > 0) model->repeats += level->count - 1;
  }
}

/* Regresses the residuals on time, within each level. */
static double find_drift(const Model *model, Observation *const *starts) {
  if (model->repeats < DRIFT_REPEATS) return 0;
  double products = 0, time_squares = 0, squares = 0;
  double longest =
      0; /* Of the times over which one amount was repeated. Beyond that, no trend has been seen. */
  for (size_t j = 0; j < model->level_count; j++) {
    const Level *level = &model->levels[j];
    double mean_time = 0, first_time = INFINITY, last_time = 0;
    for (size_t k = 0; k < level->count; k++) {
      mean_time += starts[j][k].time / (double)level->count;
      first_time = lesser(first_time, starts[j][k].time);
      last_time = greater(last_time, starts[j][k].time);
    }
    longest = greater(longest, last_time - first_time);
    for (size_t k = 0; k < level->count; k++) {
      products += (starts[j][k].time - mean_time) * starts[j][k].residual;
      time_squares += square(starts[j][k].time - mean_time);
    }
    squares += level->squares;
  }
  double slope = products / time_squares;
  double error_variance = (squares - slope * products) / (double)(model->repeats - 1) / time_squares;
  if (square(slope) <= square(DRIFT_ERRORS) * error_variance) return 0;
  return slope * longest;
}

void summarize_answers(Job *job, Model *model, const Point *samples, size_t sample_count,
                       const allot_evidence *evidence) {
  model->levels = model_replace(job, model->levels, sample_count, sizeof *model->levels);
  model->failures = model_replace(job, model->failures, sample_count, sizeof *model->failures);
  model->conversions =
      model_replace(job, model->conversions, evidence->conversion_count, sizeof *model->conversions);
  model->conversion_count = evidence->conversion_count;
  for (size_t k = 0; k < model->conversion_count; k++) model->conversions[k] = evidence->conversions[k];
  model->level_count = 0;
  model->failure_count = 0;
  model->repeats = 0;
  model->answer_count = evidence->answer_count;
  model->most_noise = evidence->most_noise;
  model->bounded = evidence->bounded;

  double *scratch = NEW(job, double, evidence->answer_count);
  Observation **starts = make_levels(job, model, samples, sample_count, evidence, scratch);
  pull_in_outliers(model, starts, scratch);
  model->drift = find_drift(model, starts);
}

double utility_of(const Model *model, double answer) {
  if (model->conversion_count == 0) return answer;
  const allot_conversion *below = model->conversions, *above = below + model->conversion_count - 1;
  if (answer <= below->answer) return below->utility;
  if (answer >= above->answer) return above->utility;
  while (above - below > 1) {
    const allot_conversion *middle = below + (above - below) / 2;
    if (middle->answer <= answer)
      below = middle;
    else
      above = middle;
  }
  double along = (answer - below->answer) / (above->answer - below->answer);
  return below->utility + along * (above->utility - below->utility);
}

double utility_spread(const Model *model, const Level *level, double share) {
  double distance = share * level->scale;
  return (utility_of(model, level->centre + distance) - utility_of(model, level->centre - distance)) / 2;
}

/* Pools adjacent violators. Each block keeps its mean and its weight in the place of its rank until the end.
 */
void fit_rising(size_t count, double *values, double *weights, size_t *ends) {
  size_t blocks = 0;
  for (size_t j = 0; j < count; j++) {
    double mean = values[j], weight = weights[j];
    while (blocks > 0 && values[blocks - 1] > mean) {
      blocks--;
      weight += weights[blocks];
      mean += (values[blocks] - mean) * (weights[blocks] / weight);
    }
    values[blocks] = mean;
    weights[blocks] = weight;
    ends[blocks++] = j + 1;
  }
  for (size_t j = count; j-- > 0;) {
    if (blocks > 1 && j < ends[blocks - 2]) blocks--;
    values[j] = values[blocks - 1];
    weights[j] = weights[blocks - 1];
  }
}

/* Adjacent violators pooled so far, and the weighted squares of the values' distances from their blocks. */
typedef struct {
  double *means, *weights;
  size_t blocks;
  double misfit;
} Pool;

static void pool_value(Pool *pool, double mean, double weight) {
  while (pool->blocks > 0 && pool->means[pool->blocks - 1] > mean) {
    pool->blocks--;
    double gap = pool->means[pool->blocks] - mean;
    double share = pool->weights[pool->blocks] / (weight + pool->weights[pool->blocks]);
    pool->misfit += weight * share * square(gap);
    weight += pool->weights[pool->blocks];
    mean += gap * share;
  }
  pool->means[pool->blocks] = mean;
  pool->weights[pool->blocks] = weight;
  pool->blocks++;
}

/* Where the values are best cut into a rising part and a falling one: the first of the latter. */
static size_t find_turn(size_t count, const double *values, const double *weights, double *const scratch[3]) {
  double *misfits_before = scratch[2];
  Pool rising = {.means = scratch[0], .weights = scratch[1]};
  Pool falling = rising;
  for (size_t j = 0; j < count; j++) {
    misfits_before[j] = rising.misfit;
    pool_value(&rising, values[j], weights[j]);
  }
  size_t turn = count;
  double least_misfit = rising.misfit;
  for (size_t j = count; j-- > 0;) {
    pool_value(&falling, values[j], weights[j]);
    if (misfits_before[j] + falling.misfit >= least_misfit) continue;
    least_misfit = misfits_before[j] + falling.misfit;
    turn = j;
  }
  return turn;
}

void fit_trend(const Model *model, double *values, double *weights, size_t *ends, double *const scratch[3]) {
  size_t count = model->level_count;
  size_t turn = model->declared_shape == ALLOT_PEAKED ? find_turn(count, values, weights, scratch) : count;
  fit_rising(turn, values, weights, ends);
  for (size_t j = turn; j < count; j++) values[j] = -values[j];
  fit_rising(count - turn, values + turn, weights + turn, ends);
  for (size_t j = turn; j < count; j++) values[j] = -values[j];
}
