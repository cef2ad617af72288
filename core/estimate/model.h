/* What the draws know of one workload. docs/confidence.md describes the method.
 *
 *   levels.c  sums up the answers at each amount
 *   noise.c   learns how much they scatter
 *   knots.c   picks the amounts at which a draw holds a utility
 *   roughness.c  learns how far the curve is from smooth
 *   sketch.c  draws the utilities at the measured amounts
 *   fill.c    draws those in between
 *
 * With several resources, terrain.h takes the place of the last four. */
#ifndef ALLOT_MODEL_H
#define ALLOT_MODEL_H

#include "base/job.h"
#include "curves/curve.h"

#include <gsl/gsl_randist.h>

/* The noise of one answer, and the real unevenness of a curve from one amount to the next, are each learned
 * on a ladder of values. Both are shares of a level's scale. */
enum { NOISE_RUNGS = 26, UNEVENNESS_RUNGS = 11 };

/* The answers at one amount. */
typedef struct {
  int64_t amount;
  size_t knot;
  size_t count;
  double centre;  /* Their trimmed mean. */
  double scale;   /* What noise is a share of. */
  double squares; /* Of their distances from the centre, as shares of the scale, with outliers pulled in. */
  double lower, upper; /* The utility lies between these. */

  /* What roughness.c finds. */
  double miss, miss_weight;
  double miss_overlap;     /* How many levels were predicted from much the same neighbours. */
  double slope, curvature; /* Of the curve around it, over a stretch that rises clear of the noise. */
  double roughness;        /* Of the bin above it: from 0, smooth, to 1, a cliff. */
  double bend_variance;    /* Of its true answer, about the line between its neighbours'. */
} Level;

typedef struct {
  int64_t amount;
  bool usable;           /* It may be handed out and asked about. */
  bool sure;             /* With a limit: it meets that surely enough to be handed out. */
  double mean, variance; /* Of the utility, over the draws. */
  double noise_variance; /* Of the utility of one more answer. */
  double *covariances;   /* With every knot. NULL until they are needed. */
} Knot;

typedef struct {
  double total, weight;
} Misses;

typedef struct Terrain Terrain;

typedef struct {
  Terrain *terrain; /* NULL with one resource. */
  Level *levels;    /* Of real answers, by rising amount. */
  size_t level_count;
  Level *failures; /* Where most answers are stand-ins, by rising amount. */
  size_t failure_count;
  allot_conversion *conversions;
  size_t conversion_count;
  allot_shape declared_shape;
  double declared_slope;
  double most_noise;
  bool bounded;
  bool limited;
  double required,
      sure_share; /* With a limit: the least utility, and the share of draws that must earn it. */
  size_t answer_count, repeats;
  double drift;
  double scale_floor; /* The scale of an answer of 0. */

  double likelihood[NOISE_RUNGS][UNEVENNESS_RUNGS]; /* Of the answers, times the prior of the unevenness. */
  double
      support[NOISE_RUNGS]; /* What its answers say about the noise of the other workloads, as a logarithm. */
  double belief[NOISE_RUNGS * UNEVENNESS_RUNGS]; /* The posterior, as running totals. */
  double noise;                                  /* Its geometric mean. */

  allot_shape shape; /* In force, like the next. */
  double slope;
  Misses misses;
  double drawn_noise, drawn_miss; /* Its noise, and the shared miss, when the draws were made. */
  Knot *knots;
  size_t knot_count;
  double *utilities; /* For each draw in turn, one for each knot. */
  bool told, drawn;
} Model;

/* Zeroed memory that outlasts the job. The old memory is freed, unless this fails. */
void *model_replace(Job *job, void *old, size_t count, size_t size);

/* levels.c */

void summarize_answers(Job *job, Model *model, const Point *samples, size_t sample_count,
                       const allot_evidence *evidence);
double utility_of(const Model *model, double answer);
/* How far the utility moves when a level's answer moves by a share of its scale. */
double utility_spread(const Model *model, const Level *level, double share);
/* Replaces the values with the nearest ones that never fall. `ends` is scratch of the same length. The
 * weights become those of each value's block. */
void fit_rising(size_t count, double *values, double *weights, size_t *ends);
/* The same for the model's declared shape, which may rise and then fall. `scratch` is of the same length. */
void fit_trend(const Model *model, double *values, double *weights, size_t *ends, double *const scratch[3]);

/* noise.c */

/* Fills in the likelihood and the support. */
void weigh_noise(Job *job, Model *model);
/* Fills in each model's belief and noise. Workloads often share a machine, so each learns from the others. */
void learn_noise(Model *models, size_t count);
/* The variance of a level's centre, given the noise of one answer there. */
double centre_variance(const Model *model, const Level *level, double noise);
/* A level's own noise, given the workload's: a draw of it, or without a generator a typical value. */
double local_noise(const Level *level, double noise, gsl_rng *random);
void draw_noise(const Model *model, gsl_rng *random, double *noise, double *unevenness);

/* knots.c */

void place_knots(Job *job, Model *model, const Curve *curve, int64_t reach);
void forget_covariances(Model *model);
/* The last knot at or below an amount within the knots. */
size_t knot_below(const Model *model, int64_t amount);
double utility_at(const Model *model, const double *utilities, int64_t amount);

/* sketch.c */

/* Scratch for drawing a curve. The arrays have room for every level, or every knot. */
typedef struct {
  gsl_rng random;
  double *trend; /* At each level: the part of the utility that has the shape. */
  double *own;   /* The utility itself, which differs on an uneven curve. */
  double *weights, *variances, *slopes;
  double *bands[3]; /* A symmetric matrix: its diagonal, and the two above. */
  size_t *ends;
  double *shares; /* At each knot: how much of its bin's rise a smooth curve has made. */
} Sketch;

Sketch new_sketch(Job *job, size_t knots);
double draw_normal(Sketch *sketch, double variance);
/* On an uneven curve, a level's own answer lies between the trend and its centre, which has this variance,
 * nearer to the one that is better known. */
double draw_own_answer(const Level *level, Sketch *sketch, double trend, double variance, double unevenness);
/* Measures the misses of its raw answers. */
void survey(Model *model, Sketch *sketch);
/* Settles the shape in force, the roughness and the knots' noise, given the noise that has been learned. */
void prepare_to_draw(Model *model, Sketch *sketch, double shared_miss);
void draw_curve(const Model *model, Sketch *sketch, double *utilities);

/* slope.c */

/* Needs the variances of the centres, as utilities. */
bool fits_declared_slope(const Model *model, const Sketch *sketch);
/* Moves a utility for each level to near ones that keep to the slope in force. */
void limit_levels(const Model *model, Sketch *sketch, double *utilities);
/* The same for the knots between and above the levels, which keep to it already. */
void limit_knots(const Model *model, Sketch *sketch, double *utilities);

/* fill.c */

/* What a shape means to the draws. */
typedef struct {
  /* Moves a trend that never falls to a near one that has the shape. NULL if it has it already. */
  void (*conform)(const Model *model, Sketch *sketch);
  /* Draws the utilities from the first level to the last, through the trend. */
  void (*fill)(const Model *model, Sketch *sketch, double *utilities);
} Filling;

extern const Filling fillings[ALLOT_SHAPE_COUNT];

/* roughness.c. The sketch holds the trend of the centres, and its variances. */

void measure_misses(Model *model, const Sketch *sketch);
/* The mean miss of all the workloads, which are often alike. */
double shared_miss(const Model *models, size_t count);
void set_roughness(Model *model, const Sketch *sketch, double shared);
void set_bends(Model *model, const Sketch *sketch);
/* A smooth curve's slopes at two levels, as multiples of the slope between them. They come from the levels a
 * span further out, and are negative where there are none. */
void end_slopes(const Model *model, const double *trend, size_t low, size_t high, size_t span,
                double ends[2]);
/* The share of a bin's rise that a smooth curve with those slopes has made. */
double smooth_share(double along, double start, double end);

static inline double square(double number) {
  return number * number;
}

static inline double clamp(double number, double low, double high) {
  return greater(low, lesser(number, high));
}

/* The first of the levels where the trend is highest. */
static inline size_t find_top(const Model *model, const double *trend) {
  size_t top = 0;
  for (size_t j = 1; j < model->level_count; j++)
    if (trend[j] > trend[top]) top = j;
  return top;
}

/* The width of the bin above a level. */
static inline double bin_width(const Model *model, size_t level) {
  return (double)(model->levels[level + 1].amount - model->levels[level].amount);
}

#endif
