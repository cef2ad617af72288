/* Learns how rough a curve is, from how badly a smooth one predicts each level when that level is left out.
 * A prior that is too smooth fails badly and quietly, so change these numbers only against the benchmark. */
#include "estimate/model.h"

#include <math.h>

/* A bin's roughness is this multiple of the misses at its ends... */
#define PER_LOCAL_MISS 0.25
/* ...and the workload's mean miss times the sum of this, and of these multiples of the bin's shares of the
 * rise and of the range. */
#define PER_OVERALL_MISS 0.08
#define PER_SQUARED_MISS 0.5
#define PER_RISE 0.4
#define PER_WIDTH 1.0
/* The miss to expect before any is seen, and how many seen ones it counts as. */
#define USUAL_MISS 0.25
#define USUAL_MISS_WEIGHT 2.0
/* For one workload, the mean miss of all of them counts as this many of its own. */
#define SHARED_MISS_WEIGHT 2.0
/* A miss is measured against the most that it could be, p(1 - p) for a predicted share p, but at least this.
 */
#define LEAST_LEEWAY 0.05
/* A level is predicted from ever further neighbours, until noise alone would give a miss of at most this. */
#define CLEAR_MISS 0.03
/* On the way, a miss counts only as far as it exceeds this multiple of what noise alone would give. */
#define MISS_BEYOND_NOISE 4.0
/* The variance of a level about the line between its neighbours, over what its roughness alone implies. */
#define BEND_ALLOWANCE 0.5
/* A smooth curve's slope at a sample is at most this many times that of a bin beside it. */
#define STEEPEST 100.0

/* The slope where two bins meet. Interpolating its logarithm suits exponentials and power laws, and gives 0
 * beside a plateau. */
static double slope_between(double left_slope, double left_width, double right_slope, double right_width) {
  if (left_slope <= 0 || right_slope <= 0) return 0;
  return left_slope * pow(right_slope / left_slope, left_width / (left_width + right_width));
}

/* A monotone rational quadratic, after Gregory and Delbourgo. An unknown slope mirrors the other. */
double smooth_share(double along, double start, double end) {
  if (start < 0 && end < 0) return along;
  if (start < 0) start = 1 / greater(end, 1 / STEEPEST);
  if (end < 0) end = 1 / greater(start, 1 / STEEPEST);
  start = lesser(start, STEEPEST);
  end = lesser(end, STEEPEST);
  double bulge = along * (1 - along);
  return (square(along) + start * bulge) / (1 + (start + end - 2) * bulge);
}

static double distance(const Model *model, size_t low, size_t high) {
  return (double)(model->levels[high].amount - model->levels[low].amount);
}

/* The level so many below or above another, or the nearest that there is. */
static size_t below(size_t level, size_t span) {
  return level > span ? level - span : 0;
}

static size_t above(const Model *model, size_t level, size_t span) {
  return level + span < model->level_count ? level + span : model->level_count - 1;
}

void end_slopes(const Model *model, const double *trend, size_t low, size_t high, size_t span,
                double ends[2]) {
  double width = distance(model, low, high);
  double slope = (trend[high] - trend[low]) / width;
  size_t first = below(low, span), last = above(model, high, span);
  ends[0] = -1;
  ends[1] = -1;
  if (first < low) {
    double before = distance(model, first, low);
    ends[0] = slope_between((trend[low] - trend[first]) / before / slope, before, 1, width);
  }
  if (last > high) {
    double after = distance(model, high, last);
    ends[1] = slope_between(1, width, (trend[last] - trend[high]) / after / slope, after);
  }
}

/* A level, as predicted from the two that are a span away. */
typedef struct {
  double miss, noise; /* What it is, and what noise alone would make it. Noise is infinite on a plateau. */
  double slope;       /* From the one to the other. */
  double curvature;   /* The level's height above that line, over the product of its distances from them. */
  bool is_widest;     /* They are the first and the last. */
} Prediction;

static Prediction predict(const Model *model, const Sketch *sketch, size_t j, size_t span) {
  const double *trend = sketch->trend, *variances = sketch->variances;
  size_t low = below(j, span), high = above(model, j, span);
  double rise = trend[high] - trend[low];
  Prediction made = {.noise = INFINITY, .is_widest = low == 0 && high + 1 == model->level_count};
  if (rise == 0 || (rise < 0 && model->declared_shape != ALLOT_PEAKED)) return made;
  double along = distance(model, low, j) / distance(model, low, high);
  made.slope = fabs(rise) / distance(model, low, high);
  made.curvature =
      (trend[j] - trend[low] - along * rise) / distance(model, low, j) / distance(model, j, high);

  double ends[2];
  end_slopes(model, trend, low, high, span, ends);
  double share = smooth_share(along, ends[0], ends[1]);
  double leeway = greater(share * (1 - share), LEAST_LEEWAY);
  double variance = variances[j] + square(1 - share) * variances[low] + square(share) * variances[high];
  made.noise = variance / rise / rise / leeway;
  made.miss = square((trend[j] - trend[low]) / rise - share) / leeway;
  return made;
}

static void measure_level(Model *model, const Sketch *sketch, size_t j) {
  Level *level = &model->levels[j];
  size_t span = 1;
  Prediction made = predict(model, sketch, j, span);
  double miss = 0;
  while (made.noise > CLEAR_MISS && !made.is_widest && sketch->variances[j] > 0) {
    miss = greater(miss, made.miss - MISS_BEYOND_NOISE * made.noise);
    span++;
    made = predict(model, sketch, j, span);
  }
  level->miss = lesser(1, greater(miss, made.miss - made.noise));
  level->miss_weight = 1 / (1 + made.noise / USUAL_MISS);
  level->miss_overlap = (double)span;
  level->slope = made.slope;
  level->curvature = made.curvature;
}

void measure_misses(Model *model, const Sketch *sketch) {
  model->misses = (Misses){0, 0};
  for (size_t j = 1; j + 1 < model->level_count; j++) {
    measure_level(model, sketch, j);
    const Level *level = &model->levels[j];
    model->misses.total += level->miss * level->miss_weight / level->miss_overlap;
    model->misses.weight += level->miss_weight / level->miss_overlap;
  }
}

double shared_miss(const Model *models, size_t count) {
  Misses all = {USUAL_MISS * USUAL_MISS_WEIGHT, USUAL_MISS_WEIGHT};
  for (size_t i = 0; i < count; i++) {
    all.total += models[i].misses.total;
    all.weight += models[i].misses.weight;
  }
  return all.total / all.weight;
}

void set_roughness(Model *model, const Sketch *sketch, double shared) {
  if (model->level_count < 2) return;
  size_t last = model->level_count - 1;
  double top = sketch->trend[find_top(model, sketch->trend)];
  double rise = (top - sketch->trend[0]) + (top - sketch->trend[last]); /* A fall counts too. */
  double overall =
      (model->misses.total + SHARED_MISS_WEIGHT * shared) / (model->misses.weight + SHARED_MISS_WEIGHT);
  for (size_t j = 0; j < last; j++) {
    Level *low = &model->levels[j];
    const Level *high = low + 1;
    /* Where an end says little, the whole workload speaks for it. */
    double unsaid = 2 - low->miss_weight - high->miss_weight;
    double local = (low->miss * low->miss_weight + high->miss * high->miss_weight + unsaid * overall) / 2;
    double rise_share = rise > 0 ? fabs(sketch->trend[j + 1] - sketch->trend[j]) / rise : 0;
    double width_share = bin_width(model, j) / distance(model, 0, last);
    low->roughness = PER_LOCAL_MISS * local + overall * (PER_OVERALL_MISS + PER_SQUARED_MISS * overall +
                                                         PER_RISE * rise_share + PER_WIDTH * width_share);
  }
}

void set_bends(Model *model, const Sketch *sketch) {
  for (size_t j = 1; j + 1 < model->level_count; j++) {
    Level *level = &model->levels[j];
    double area = bin_width(model, j - 1) * bin_width(model, j);
    double own_slope = fabs(sketch->trend[j + 1] - sketch->trend[j - 1]) / distance(model, j - 1, j + 1);
    double roughness = (level[-1].roughness + level->roughness) / 2;
    double of_roughness = roughness * area * square(greater(level->slope, own_slope));
    level->bend_variance = BEND_ALLOWANCE * of_roughness + square(level->curvature * area);
    /* The slopes on the two sides of a peak cancel, though it is where the curve bends most. */
    double prominence = sketch->trend[j] - greater(sketch->trend[j - 1], sketch->trend[j + 1]);
    if (prominence > 0) level->bend_variance += square(prominence);
  }
}
