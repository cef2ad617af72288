/* The prior over several resources: a plane, plus a Gaussian process that is partly smooth and partly rough.
 * A prior that is too smooth fails badly and quietly, so change these numbers only against the benchmark. */
#include "estimate/terrain.h"

#include <math.h>

/* The process's deviation, as a share of the heights' span, and the share of its variance that is rough. */
static const double AMPLITUDES[] = {0.1, 0.2, 0.4, 0.8};
static const double ROUGH_SHARES[] = {0.01, 0.05, 0.25, 1};
/* Before any answer both are log-normal about these values, with these deviations of their logarithms. */
#define USUAL_AMPLITUDE 0.4
#define AMPLITUDE_DEVIATION 0.6
#define USUAL_ROUGH_SHARE 0.4
#define ROUGH_SHARE_DEVIATION 1.3
/* They are learned from at most this many levels. */
enum { MOST_TEACHERS = 96 };
/* Heights are alike over about this share of a resource's range. */
#define LIKENESS 0.7
/* Each draw multiplies the prior's deviation by a log-normal factor with this deviation. */
#define BOLDNESS_DEVIATION 0.4
/* A resource is on a log scale, which starts this share of its range below its least amount. */
#define LOG_OFFSET 0.15
/* A variance that each height has to itself, which keeps the matrices positive definite. */
#define JITTER 1e-8
/* An answer counts as at most this many times the scale's floor, and no span as less than the second. */
#define LARGEST_RATIO 1e100
#define LEAST_SPAN 1e-12

typedef struct {
  double along[ALLOT_MAX_RESOURCES]; /* From 0 to 1. */
} Place;

typedef struct {
  const Model *model;
  const Place *places;     /* Of the knots. */
  const double *variances; /* Of the levels' heights. */
  double amplitude, rough_share;
} Prior;

static Place *place_sites(Job *job, const Model *model) {
  const Terrain *terrain = model->terrain;
  Place *places = NEW(job, Place, model->knot_count);
  for (size_t r = 0; r < terrain->resources; r++) {
    double low = INFINITY, high = 0;
    for (size_t k = 0; k < model->knot_count; k++) {
      low = lesser(low, (double)terrain->sites[k].amount[r]);
      high = greater(high, (double)terrain->sites[k].amount[r]);
    }
    for (size_t k = 0; k < model->knot_count && high > low; k++) {
      double share = ((double)terrain->sites[k].amount[r] - low) / (high - low);
      places[k].along[r] = log1p(share / LOG_OFFSET) / log1p(1 / LOG_OFFSET);
    }
  }
  return places;
}

/* The smooth part is Matern's with an order of 5/2, and the rough part that with 1/2. */
static double covariance(const Prior *prior, size_t knot, size_t other) {
  const double *first = prior->places[knot].along, *second = prior->places[other].along;
  double plane = 1, squares = 0;
  for (size_t r = 0; r < prior->model->terrain->resources; r++) {
    plane += (first[r] - 0.5) * (second[r] - 0.5);
    squares += square(first[r] - second[r]);
  }
  double distance = sqrt(squares) / LIKENESS;
  double scaled = sqrt(5) * distance;
  double smooth = (1 + scaled + square(scaled) / 3) * exp(-scaled);
  double process = (1 - prior->rough_share) * smooth + prior->rough_share * exp(-distance);
  return plane + square(prior->amplitude) * process + (knot == other ? JITTER : 0);
}

static double dot(const double *first, const double *second, size_t count) {
  double total = 0;
  for (size_t k = 0; k < count; k++) total += first[k] * second[k];
  return total;
}

/* Cholesky's method, on the lower triangle. GSL's would abort on a pivot that rounding has made negative. */
static void factorize(Job *job, double *matrix, size_t size) {
  for (size_t i = 0; i < size; i++) {
    if (job_cancelled(job)) job_fail(job, ALLOT_CANCELLED);
    double *row = matrix + i * size;
    for (size_t j = 0; j < i; j++) row[j] = (row[j] - dot(row, matrix + j * size, j)) / matrix[j * size + j];
    row[i] = sqrt(greater(row[i] - dot(row, row, i), JITTER));
  }
}

static void solve_forwards(const double *factor, size_t size, double *values) {
  for (size_t i = 0; i < size; i++)
    values[i] = (values[i] - dot(factor + i * size, values, i)) / factor[i * size + i];
}

static void solve_backwards(const double *factor, size_t size, double *values) {
  for (size_t i = size; i-- > 0;) {
    values[i] /= factor[i * size + i];
    for (size_t j = 0; j < i; j++) values[j] -= factor[i * size + j] * values[i];
  }
}

/* The level that has a rank among `count` evenly picked ones. */
static size_t picked(const Model *model, size_t rank, size_t count) {
  return rank * model->level_count / count;
}

static void factorize_levels(Job *job, const Prior *prior, size_t count, double *factor) {
  const Model *model = prior->model;
  for (size_t i = 0; i < count; i++) {
    size_t level = picked(model, i, count);
    for (size_t j = 0; j <= i; j++)
      factor[i * count + j] =
          covariance(prior, model->levels[level].knot, model->levels[picked(model, j, count)].knot);
    factor[i * count + i] += prior->variances[level];
  }
  factorize(job, factor, count);
}

/* Picks the amplitude and the rough share that are likeliest, given the heights. */
static void learn_prior(Job *job, Prior *prior) {
  const Model *model = prior->model;
  size_t count = model->level_count < MOST_TEACHERS ? model->level_count : MOST_TEACHERS;
  double *factor = NEW(job, double, count *count), *misses = NEW(job, double, count);
  double least_misfit = INFINITY;
  Prior trial = *prior;
  for (size_t a = 0; a < sizeof AMPLITUDES / sizeof *AMPLITUDES; a++) {
    for (size_t s = 0; s < sizeof ROUGH_SHARES / sizeof *ROUGH_SHARES; s++) {
      trial.amplitude = AMPLITUDES[a];
      trial.rough_share = ROUGH_SHARES[s];
      factorize_levels(job, &trial, count, factor);
      for (size_t i = 0; i < count; i++) misses[i] = model->terrain->heights[picked(model, i, count)];
      solve_forwards(factor, count, misses);
      double misfit = square(log(trial.amplitude / USUAL_AMPLITUDE) / AMPLITUDE_DEVIATION) +
                      square(log(trial.rough_share / USUAL_ROUGH_SHARE) / ROUGH_SHARE_DEVIATION);
      for (size_t i = 0; i < count; i++) misfit += square(misses[i]) + 2 * log(factor[i * count + i]);
      if (misfit >= least_misfit) continue;
      least_misfit = misfit;
      *prior = trial;
    }
  }
}

/* The slope of asinh(answer / floor) is 1 over a level's scale, so there its noise is a plain deviation. */
static void measure_heights(const Model *model, Terrain *terrain) {
  double lowest = INFINITY, highest = -INFINITY;
  for (size_t j = 0; j < model->level_count; j++) {
    double ratio = model->scale_floor > 0 ? model->levels[j].centre / model->scale_floor : 0;
    terrain->heights[j] = asinh(clamp(ratio, -LARGEST_RATIO, LARGEST_RATIO));
    lowest = lesser(lowest, terrain->heights[j]);
    highest = greater(highest, terrain->heights[j]);
  }
  terrain->base = (lowest + highest) / 2;
  terrain->span = greater(highest - lowest, greater(model->noise, LEAST_SPAN));
  for (size_t j = 0; j < model->level_count; j++)
    terrain->heights[j] = (terrain->heights[j] - terrain->base) / terrain->span;
}

double answer_at_height(const Model *model, double height) {
  double answer = model->scale_floor * sinh(model->terrain->base + model->terrain->span * height);
  return clamp(answer, -ALLOT_MAX_UTILITY, ALLOT_MAX_UTILITY);
}

static double height_variance(const Model *model, const Level *level, double noise) {
  return centre_variance(model, &(Level){.count = level->count, .scale = 1 / model->terrain->span}, noise);
}

void fit_heights(Job *job, Model *model) {
  Terrain *terrain = model->terrain;
  size_t knots = model->knot_count, levels = model->level_count;
  terrain->heights = model_replace(job, terrain->heights, levels, sizeof *terrain->heights);
  terrain->factor = model_replace(job, terrain->factor, knots * knots, sizeof *terrain->factor);
  terrain->gains = model_replace(job, terrain->gains, knots * levels, sizeof *terrain->gains);
  measure_heights(model, terrain);
  double *variances = NEW(job, double, levels);
  for (size_t j = 0; j < levels; j++)
    variances[j] =
        height_variance(model, &model->levels[j], local_noise(&model->levels[j], model->noise, NULL));
  Prior prior = {model, place_sites(job, model), variances, USUAL_AMPLITUDE, USUAL_ROUGH_SHARE};
  learn_prior(job, &prior);

  double *of_levels = NEW(job, double, levels *levels);
  factorize_levels(job, &prior, levels, of_levels);
  for (size_t k = 0; k < knots; k++) {
    if (job_cancelled(job)) job_fail(job, ALLOT_CANCELLED);
    double *gains = terrain->gains + k * levels;
    for (size_t j = 0; j < levels; j++) gains[j] = covariance(&prior, k, model->levels[j].knot);
    solve_forwards(of_levels, levels, gains);
    terrain->turns[k] = (Turn){.knot = k, .variance = covariance(&prior, k, k) - dot(gains, gains, levels)};
    solve_backwards(of_levels, levels, gains);
    for (size_t other = 0; other <= k; other++)
      terrain->factor[k * knots + other] = covariance(&prior, k, other);
  }
  factorize(job, terrain->factor, knots);
}

/* Matheron's rule: draw from the prior, and correct that by how far it is from the perturbed levels. */
void draw_heights(const Model *model, Sketch *sketch, double noise, double unevenness, double *heights) {
  const Terrain *terrain = model->terrain;
  size_t knots = model->knot_count, levels = model->level_count;
  double *normals = sketch->slopes, *surprises = sketch->trend;
  double boldness = exp(draw_normal(sketch, square(BOLDNESS_DEVIATION)));
  for (size_t k = 0; k < knots; k++) {
    normals[k] = draw_normal(sketch, square(boldness));
    heights[k] = dot(terrain->factor + k * knots, normals, k + 1);
  }
  for (size_t j = 0; j < levels; j++) {
    const Level *level = &model->levels[j];
    double own_noise = noise > 0 ? local_noise(level, noise, &sketch->random) : 0;
    double variance = height_variance(model, level, own_noise) + square(unevenness / terrain->span);
    surprises[j] = terrain->heights[j] + draw_normal(sketch, variance) - heights[level->knot];
    sketch->variances[j] = centre_variance(model, level, own_noise);
  }
  for (size_t k = 0; k < knots; k++) heights[k] += dot(terrain->gains + k * levels, surprises, levels);
}
