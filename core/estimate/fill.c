/* The prior: what a curve may do between two measured amounts. A prior that is too smooth fails badly and
 * quietly, so change these numbers only against the benchmark's calibration. */
#include "estimate/model.h"

#include <math.h>

/* Each draw multiplies a bin's roughness by a log-normal factor with this deviation. */
#define ROUGHNESS_DEVIATION 0.7
#define LEAST_ROUGHNESS 1e-4
#define MOST_ROUGHNESS 0.9
/* A bin of roughness r holds one cliff with r(1 + r) times this chance. */
#define CLIFF_CHANCE 0.75
/* No split of a rise expects less than this share on either side. */
#define LEAST_SHARE 0.01
/* Passes that move a noisy trend towards the nearest concave one. */
enum { CONCAVE_PASSES = 40 };

/* A peak inside a bin overshoots the best level by this share, on average, of what the steepest slope nearby
 * would add. */
#define OVERSHOOT 0.5
/* A curve whose best level is its first or last has its top right there with this chance. */
#define TOP_AT_END_CHANCE 0.5
/* Nothing says how steeply a curve leaves its first level. So a peak in the first bin may climb this many
 * times the size of its ends, less by the root of the bin's share of the range. */
#define FIRST_CLIMB 3.0
/* A peak falls away as a power of the distance, between these: from a spike with a long tail, to a parabola.
 */
#define SHARPEST_POWER 0.25
#define ROUNDEST_POWER 2.0

/* Monotone curves */

/* Splits the rise between two knots at the middle one, about as a smooth curve would, and so on down. */
static void split_rise(Sketch *sketch, double firmness, size_t low, size_t high, double *utilities) {
  if (high - low < 2) return;
  size_t middle = low + (high - low) / 2;
  const double *shares = sketch->shares;
  double smooth =
      shares[high] > shares[low] ? (shares[middle] - shares[low]) / (shares[high] - shares[low]) : 1;
  smooth = clamp(smooth, LEAST_SHARE, 1 - LEAST_SHARE);
  double share = gsl_ran_beta(&sketch->random, firmness * smooth, firmness * (1 - smooth));
  utilities[middle] = utilities[low] + share * (utilities[high] - utilities[low]);
  split_rise(sketch, firmness, low, middle, utilities);
  split_rise(sketch, firmness, middle, high, utilities);
}

static double along_bin(const Model *model, size_t level, size_t knot) {
  return (double)(model->knots[knot].amount - model->levels[level].amount) / bin_width(model, level);
}

/* The last knot below a cliff. Half of the cliffs lie anywhere in the bin, with their tops at the nearest
 * knot. The others follow the knots, which crowd at the start of a wide bin. */
static size_t draw_foot(const Model *model, gsl_rng *random, size_t level) {
  size_t foot = model->levels[level].knot, high = model->levels[level + 1].knot;
  if (gsl_rng_uniform_int(random, 2) == 0) return foot + gsl_rng_uniform_int(random, high - foot);
  double along = gsl_rng_uniform(random);
  while (foot + 1 < high && along_bin(model, level, foot + 1) + along_bin(model, level, foot + 2) < 2 * along)
    foot++;
  return foot;
}

static void fill_monotone(const Model *model, Sketch *sketch, double *utilities) {
  gsl_rng *random = &sketch->random;
  for (size_t j = 0; j + 1 < model->level_count; j++) {
    size_t low = model->levels[j].knot, high = model->levels[j + 1].knot;
    for (size_t k = low + 1; k < high; k++) utilities[k] = utilities[low];
    bool may_fall = model->shape == ALLOT_PEAKED;
    bool is_flat = may_fall ? utilities[high] == utilities[low] : utilities[high] <= utilities[low];
    if (high - low < 2 || is_flat) continue;
    double roughness =
        model->levels[j].roughness * exp(gsl_ran_gaussian_ziggurat(random, ROUGHNESS_DEVIATION));
    roughness = clamp(roughness, LEAST_ROUGHNESS, MOST_ROUGHNESS);
    if (gsl_rng_uniform(random) < CLIFF_CHANCE * roughness * (1 + roughness)) {
      size_t foot = draw_foot(model, random, j);
      for (size_t k = foot + 1; k < high; k++) utilities[k] = utilities[high];
      continue;
    }
    double ends[2];
    end_slopes(model, sketch->trend, j, j + 1, 1, ends);
    for (size_t k = low; k <= high; k++)
      sketch->shares[k] = smooth_share(along_bin(model, j, k), ends[0], ends[1]);
    split_rise(sketch, 1 / roughness - 1, low, high, utilities);
  }
}

/* Concave curves */

/* Raises the trend to its concave hull, by pooling slopes that rise. */
static void raise_to_hull(const Model *model, Sketch *sketch) {
  size_t bins = model->level_count - 1;
  double *falls = sketch->slopes, *widths = sketch->shares;
  for (size_t j = 0; j < bins; j++) {
    widths[j] = bin_width(model, j);
    falls[j] = (sketch->trend[j] - sketch->trend[j + 1]) / widths[j];
  }
  fit_rising(bins, falls, widths, sketch->ends);
  for (size_t j = 0; j < bins; j++)
    sketch->trend[j + 1] = sketch->trend[j] - lesser(falls[j], 0) * bin_width(model, j);
}

/* The hull alone would follow the luckiest answers. So first each sag is closed from both sides, by
 * Hildreth's method, in which a level gives way in proportion to its variance. */
static void conform_concave(const Model *model, Sketch *sketch) {
  if (model->level_count < 3) return;
  double *trend = sketch->trend, *pulls = sketch->slopes;
  const double *weights = sketch->weights;
  for (size_t j = 0; j < model->level_count; j++) pulls[j] = 0;
  for (int pass = 0; pass < CONCAVE_PASSES; pass++) {
    for (size_t j = 1; j + 1 < model->level_count; j++) {
      double right = bin_width(model, j - 1) / (bin_width(model, j - 1) + bin_width(model, j));
      double left = 1 - right;
      double sag = left * trend[j - 1] + right * trend[j + 1] - trend[j];
      double give = square(left) / weights[j - 1] + 1 / weights[j] + square(right) / weights[j + 1];
      double pull = greater(sag / give, -pulls[j]);
      pulls[j] += pull;
      trend[j - 1] -= pull * left / weights[j - 1];
      trend[j] += pull / weights[j];
      trend[j + 1] -= pull * right / weights[j + 1];
    }
  }
  for (size_t j = 0; j < model->level_count; j++)
    trend[j] = clamp(trend[j], model->levels[j].lower, model->levels[j].upper);
  raise_to_hull(model, sketch);
}

static double chord_slope(const Model *model, const Sketch *sketch, size_t bin) {
  return (sketch->trend[bin + 1] - sketch->trend[bin]) / bin_width(model, bin);
}

/* Each level gets a tangent between the chords beside it. A bin then lies between its chord and its tangents.
 */
static void fill_concave(const Model *model, Sketch *sketch, double *utilities) {
  if (model->level_count < 2) return;
  size_t bins = model->level_count - 1;
  double *tangents = sketch->slopes;
  tangents[0] = chord_slope(model, sketch, 0) / square(gsl_rng_uniform_pos(&sketch->random));
  for (size_t j = 1; j <= bins; j++) {
    double after = j < bins ? chord_slope(model, sketch, j) : 0;
    tangents[j] = after + gsl_rng_uniform(&sketch->random) * (chord_slope(model, sketch, j - 1) - after);
  }
  for (size_t j = 0; j < bins; j++) {
    const Level *low = &model->levels[j], *high = low + 1;
    double bulge = sqrt(gsl_rng_uniform(&sketch->random));
    for (size_t k = low->knot + 1; k < high->knot; k++) {
      double past = (double)(model->knots[k].amount - low->amount);
      double chord = sketch->trend[j] + past * chord_slope(model, sketch, j);
      double from_low = sketch->trend[j] + past * tangents[j];
      double from_high = sketch->trend[j + 1] - (bin_width(model, j) - past) * tangents[j + 1];
      utilities[k] = chord + bulge * (lesser(from_low, from_high) - chord);
    }
  }
}

/* Peaked curves */

static double steepest_around(const Model *model, const Sketch *sketch, size_t bin) {
  double steepest = fabs(chord_slope(model, sketch, bin));
  if (bin > 0) steepest = greater(steepest, fabs(chord_slope(model, sketch, bin - 1)));
  if (bin + 2 < model->level_count) steepest = greater(steepest, fabs(chord_slope(model, sketch, bin + 1)));
  return steepest;
}

static double climb_in_first_bin(const Model *model, const Sketch *sketch) {
  double range = (double)(model->levels[model->level_count - 1].amount - model->levels[0].amount);
  double size = greater(fabs(sketch->trend[0]), fabs(sketch->trend[1]));
  return FIRST_CLIMB * size * sqrt(bin_width(model, 0) / range);
}

/* Redraws a bin as two slopes that meet at a knot inside it, above both of its ends. */
static void raise_peak(const Model *model, Sketch *sketch, size_t bin, size_t peak, double *utilities) {
  size_t low = model->levels[bin].knot, high = model->levels[bin + 1].knot;
  double place = along_bin(model, bin, peak);
  double climb = steepest_around(model, sketch, bin) * bin_width(model, bin) * place * (1 - place);
  if (bin == 0) climb = greater(climb, climb_in_first_bin(model, sketch));
  double height =
      greater(utilities[low], utilities[high]) + climb * gsl_ran_exponential(&sketch->random, OVERSHOOT);
  double power = exp(gsl_ran_flat(&sketch->random, log(SHARPEST_POWER), log(ROUNDEST_POWER)));
  for (size_t k = low + 1; k < high; k++) {
    size_t end = k < peak ? low : high;
    double descent = (along_bin(model, bin, k) - place) / (along_bin(model, bin, end) - place);
    utilities[k] = height - (height - utilities[end]) * pow(fabs(descent), power);
  }
}

/* Each bin runs from one level to the next, and then the top is put somewhere beside the best level. */
static void fill_peaked(const Model *model, Sketch *sketch, double *utilities) {
  fill_monotone(model, sketch, utilities);
  const Level *first = model->levels, *last = first + model->level_count - 1;
  size_t best = find_top(model, sketch->trend);
  const Level *top = first + best;
  if ((top == first || top == last) && gsl_rng_uniform(&sketch->random) < TOP_AT_END_CHANCE) return;
  const Level *before = top > first ? top - 1 : top, *after = top < last ? top + 1 : top;
  if (after->knot - before->knot < 2) return;
  size_t peak = before->knot + 1 + gsl_rng_uniform_int(&sketch->random, after->knot - before->knot - 1);
  if (peak != top->knot) raise_peak(model, sketch, peak < top->knot ? best - 1 : best, peak, utilities);
}

const Filling fillings[ALLOT_SHAPE_COUNT] = {
    [ALLOT_MONOTONE] = {.fill = fill_monotone},
    [ALLOT_CONCAVE] = {.conform = conform_concave, .fill = fill_concave},
    [ALLOT_PEAKED] = {.fill = fill_peaked},
};
