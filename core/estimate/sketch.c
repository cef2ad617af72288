/* Draws one curve: first its utilities at the measured amounts, then the rest through them. */
#include "estimate/terrain.h"

#include <math.h>

/* No level counts as known to better than this share of its scale, so that every weight is finite. */
#define FINEST 1e-9
/* Weights stay within this factor of 1, even where answers differ by hundreds of orders of magnitude. */
#define HEAVIEST 1e100
/* Each draw multiplies the variances of its bends by a log-normal factor with this deviation. */
#define LEEWAY_DEVIATION 1.0
/* A bend weighs at most this many times as much as a level, which keeps the fit well conditioned. */
#define STIFFEST 10000.0
/* Answers contradict a shape when it takes a level this many standard errors from where they put it. */
#define CONTRADICTING_ERRORS 5.0

Sketch new_sketch(Job *job, size_t knots) {
  /* gsl_rng_alloc would abort when memory runs out, and leak when the job fails. */
  return (Sketch){.random = {gsl_rng_taus2, job_alloc(job, 1, gsl_rng_taus2->size)},
                  .trend = NEW(job, double, knots),
                  .own = NEW(job, double, knots),
                  .weights = NEW(job, double, knots),
                  .variances = NEW(job, double, knots),
                  .slopes = NEW(job, double, knots),
                  .bands = {NEW(job, double, knots), NEW(job, double, knots), NEW(job, double, knots)},
                  .ends = NEW(job, size_t, knots),
                  .shares = NEW(job, double, knots)};
}

double draw_normal(Sketch *sketch, double variance) {
  return variance > 0 ? gsl_ran_gaussian_ziggurat(&sketch->random, sqrt(variance)) : 0;
}

static double weight_of(const Model *model, const Level *level, double variance) {
  double unit = model->levels->scale;
  if (unit <= 0) return 1;
  double relative_variance = variance / unit / unit + square(FINEST * (level->scale / unit));
  return clamp(1 / relative_variance, 1 / HEAVIEST, HEAVIEST);
}

static double bounded_utility(const Model *model, const Level *level, double answer) {
  return clamp(utility_of(model, answer), level->lower, level->upper);
}

/* The trend of the centres themselves, with its variances. */
static void fit_centres(const Model *model, Sketch *sketch) {
  for (size_t j = 0; j < model->level_count; j++) {
    const Level *level = &model->levels[j];
    sketch->variances[j] = centre_variance(model, level, local_noise(level, model->noise, NULL));
    sketch->trend[j] = level->centre;
    sketch->weights[j] = weight_of(model, level, sketch->variances[j]);
  }
  fit_trend(model, sketch->trend, sketch->weights, sketch->ends, sketch->bands);
}

static void convert_centres(const Model *model, Sketch *sketch) {
  for (size_t j = 0; j < model->level_count; j++) {
    const Level *level = &model->levels[j];
    double error = level->scale > 0 ? sqrt(sketch->variances[j]) / level->scale : 0;
    sketch->variances[j] = square(utility_spread(model, level, error));
    sketch->trend[j] = bounded_utility(model, level, sketch->trend[j]);
  }
}

/* Needs the trend of the centres, and changes it. Bounded samples have been tested against the shape already.
 */
static bool fits_declared_shape(const Model *model, Sketch *sketch) {
  const Filling *filling = &fillings[model->declared_shape];
  if (model->bounded || !filling->conform) return true;
  filling->conform(model, sketch);
  for (size_t j = 0; j < model->level_count; j++) {
    double miss = sketch->trend[j] - utility_of(model, model->levels[j].centre);
    if (square(miss) > square(CONTRADICTING_ERRORS) * sketch->variances[j] && sketch->variances[j] > 0)
      return false;
  }
  return true;
}

static void spread_noise_over_knots(Model *model) {
  size_t j = 0; /* The first level at or above the knot, or else the last. */
  for (size_t k = 0; k < model->knot_count && model->level_count > 0; k++) {
    if (k > model->levels[j].knot && j + 1 < model->level_count) j++;
    const Level *level = &model->levels[j];
    double noise = k == level->knot ? local_noise(level, model->noise, NULL) : model->noise;
    model->knots[k].noise_variance = square(utility_spread(model, level, noise));
  }
}

void survey(Model *model, Sketch *sketch) {
  fit_centres(model, sketch);
  measure_misses(model, sketch);
}

/* Levels are drawn as answers, and bins as utilities. A transform may make the latter rougher. */
void prepare_to_draw(Model *model, Sketch *sketch, double shared_miss) {
  survey(model, sketch);
  set_roughness(model, sketch, shared_miss);
  set_bends(model, sketch);
  convert_centres(model, sketch);
  if (model->conversion_count > 0) {
    measure_misses(model, sketch);
    set_roughness(model, sketch, shared_miss);
  }
  model->slope = fits_declared_slope(model, sketch) ? model->declared_slope : INFINITY;
  model->shape = fits_declared_shape(model, sketch) ? model->declared_shape : ALLOT_MONOTONE;
  spread_noise_over_knots(model);
}

/* Solves the system in the bands for the values, in place. It is positive definite, so no pivoting is needed.
 */
static void solve_bands(size_t count, double *const bands[3], double *values) {
  for (size_t j = 0; j < count; j++) {
    for (size_t step = 1; step <= 2 && j + step < count; step++) {
      double factor = bands[step][j] / bands[0][j];
      for (size_t band = step; band <= 2; band++) bands[band - step][j + step] -= factor * bands[band][j];
      values[j + step] -= factor * values[j];
    }
  }
  for (size_t j = count; j-- > 0;) {
    for (size_t step = 1; step <= 2 && j + step < count; step++)
      values[j] -= bands[step][j] * values[j + step];
    values[j] /= bands[0][j];
  }
}

/* Lets neighbouring levels share what they know. Each level's bend away from the line between its neighbours
 * is drawn from its prior, and the trend becomes the least-squares fit to those bends and to itself. As the
 * centres have been perturbed too, that is a draw from the Gaussian posterior. */
static void smooth_trend(const Model *model, Sketch *sketch) {
  double *const *bands = sketch->bands;
  double leeway = exp(draw_normal(sketch, square(LEEWAY_DEVIATION)));
  for (size_t j = 0; j < model->level_count; j++) {
    bands[0][j] = sketch->weights[j];
    bands[1][j] = 0;
    bands[2][j] = 0;
    sketch->trend[j] *= sketch->weights[j];
  }
  for (size_t j = 1; j + 1 < model->level_count; j++) {
    const Level *level = &model->levels[j];
    double right = bin_width(model, j - 1) / (bin_width(model, j - 1) + bin_width(model, j));
    const double terms[3] = {right - 1, 1, -right};
    double variance = leeway * level->bend_variance;
    double weakest = lesser(sketch->weights[j], lesser(sketch->weights[j - 1], sketch->weights[j + 1]));
    double weight = lesser(weight_of(model, level, variance), STIFFEST * weakest);
    double bend = draw_normal(sketch, variance);
    for (size_t row = 0; row < 3; row++) {
      sketch->trend[j - 1 + row] += weight * terms[row] * bend;
      for (size_t column = row; column < 3; column++)
        bands[column - row][j - 1 + row] += weight * terms[row] * terms[column];
    }
  }
  solve_bands(model->level_count, bands, sketch->trend);
}

double draw_own_answer(const Level *level, Sketch *sketch, double trend, double variance, double unevenness) {
  double bump_variance = square(unevenness * level->scale);
  if (bump_variance == 0) return trend;
  double trust = bump_variance / (bump_variance + variance);
  return trust * level->centre + (1 - trust) * trend + draw_normal(sketch, trust * variance);
}

/* Perturbs each centre by its error, and takes the nearest smooth trend that rises, or peaks. */
static void draw_levels(const Model *model, Sketch *sketch, double noise, double unevenness) {
  for (size_t j = 0; j < model->level_count; j++) {
    const Level *level = &model->levels[j];
    double variance =
        noise > 0 ? centre_variance(model, level, local_noise(level, noise, &sketch->random)) : 0;
    double from_trend = variance + square(unevenness * level->scale);
    sketch->variances[j] = variance;
    sketch->trend[j] = level->centre + draw_normal(sketch, from_trend);
    sketch->weights[j] = weight_of(model, level, from_trend);
  }
  if (noise > 0 && model->levels->scale > 0) smooth_trend(model, sketch);
  fit_trend(model, sketch->trend, sketch->weights, sketch->ends, sketch->bands);
  for (size_t j = 0; j < model->level_count; j++) {
    const Level *level = &model->levels[j];
    double own = draw_own_answer(level, sketch, sketch->trend[j], sketch->variances[j], unevenness);
    sketch->own[j] = bounded_utility(model, level, own);
    sketch->trend[j] = bounded_utility(model, level, sketch->trend[j]);
  }
}

static void roughen(const Model *model, Sketch *sketch, double unevenness, double *utilities) {
  for (size_t j = 0; j < model->level_count; j++) {
    const Level *level = &model->levels[j];
    utilities[level->knot] = sketch->own[j];
    if (j == 0) continue;
    double variance = square(utility_spread(model, level, unevenness));
    for (size_t k = level[-1].knot + 1; k < level->knot; k++) utilities[k] += draw_normal(sketch, variance);
  }
}

/* Only failures are known beyond the real answers. Below them the curve may hold up, and above them go on
 * rising. */
static void extend_ends(const Model *model, Sketch *sketch, double *utilities) {
  const Level *first = model->levels, *last = first + model->level_count - 1;
  for (size_t k = 0; k < first->knot; k++) utilities[k] = utilities[first->knot];
  if (last->knot + 1 == model->knot_count) return;
  double top = utilities[last->knot];
  double beyond = (double)(model->knots[model->knot_count - 1].amount - last->amount);
  double slope = greater(fabs(top), 1) / beyond;
  if (last > first) slope = greater(0, top - utilities[first->knot]) / (double)(last->amount - first->amount);
  if (model->shape == ALLOT_PEAKED && last > first && top < utilities[last[-1].knot]) slope = 0;
  slope *= gsl_ran_exponential(&sketch->random, 1);
  for (size_t k = last->knot + 1; k < model->knot_count; k++)
    utilities[k] = top + slope * (double)(model->knots[k].amount - last->amount);
}

/* A failure holds up to a random knot short of the next real answer on each side. */
static void add_failures(const Model *model, Sketch *sketch, double *utilities) {
  size_t above = 0; /* The first level above the failure. */
  for (size_t f = 0; f < model->failure_count; f++) {
    const Level *failure = &model->failures[f];
    while (above < model->level_count && model->levels[above].knot < failure->knot) above++;
    size_t first = f > 0 ? failure[-1].knot : 0;
    if (above > 0 && model->levels[above - 1].knot >= first)
      first =
          failure->knot - gsl_rng_uniform_int(&sketch->random, failure->knot - model->levels[above - 1].knot);
    size_t last = failure->knot;
    if (above < model->level_count)
      last += gsl_rng_uniform_int(&sketch->random, model->levels[above].knot - last);
    for (size_t k = first; k <= last; k++) utilities[k] = utility_of(model, failure->centre);
  }
}

void draw_curve(const Model *model, Sketch *sketch, double *utilities) {
  if (model->terrain) {
    draw_terrain(model, sketch, utilities);
    return;
  }
  if (model->level_count > 0) {
    const Filling *filling = &fillings[model->shape];
    double noise = 0, unevenness = 0;
    draw_noise(model, &sketch->random, &noise, &unevenness);
    if (filling->conform) unevenness = 0; /* A declared shape holds at every amount. */
    draw_levels(model, sketch, noise, unevenness);
    if (filling->conform && noise > 0) filling->conform(model, sketch);
    limit_levels(model, sketch, sketch->trend);
    limit_levels(model, sketch, sketch->own);
    for (size_t j = 0; j < model->level_count; j++) utilities[model->levels[j].knot] = sketch->trend[j];
    filling->fill(model, sketch, utilities);
    if (unevenness > 0) roughen(model, sketch, unevenness, utilities);
    extend_ends(model, sketch, utilities);
    limit_knots(model, sketch, utilities);
  }
  add_failures(model, sketch, utilities);
}
