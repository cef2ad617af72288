/* Learns each workload's noise from its repeats, its dips and the other workloads, as a posterior on a
 * ladder. A dip may be noise or real unevenness. Only repeats tell the two apart, so they are learned
 * together. */
#include "estimate/terrain.h"

#include <math.h>

/* The ladders' lowest rungs. Noise then grows by the root of 2, and unevenness, which may also be 0, doubles.
 */
#define LEAST_NOISE 0.0002
#define LEAST_UNEVENNESS 0.001
/* With nothing to go by, the noise is log-normal about this share, with this deviation of its logarithm. */
#define USUAL_NOISE 0.02
#define NOISE_DEVIATION 1.2
/* The chance that a workload's noise is like the others', and the deviation of its logarithm from theirs
 * then. */
#define SHARED_CHANCE 0.8
#define SHARED_DEVIATION 0.3
/* At one amount, the workload's noise counts as much as this many repeats there. Fewer give heavier tails. */
#define PRIOR_REPEATS 6.0
/* A curve of up to this many steps, such as of thread counts, is uneven with the chance below. Longer ones
 * are less likely to be, in proportion. */
#define FEW_STEPS 10.0
#define UNEVEN_CHANCE 0.85
/* Each rung of unevenness is this much less likely than the one below it. */
#define UNEVEN_DECAY 0.6
/* A true rise hides part of the noise, so dips count as this much deeper, squared, and with this weight. */
#define DIP_INFLATION 1.5
#define DIP_WEIGHT 0.6
/* The variance of a trimmed mean of three or more answers, over that of their mean. */
#define TRIMMED_VARIANCE 1.25
/* No number of repeats pins a drifting level down to less than this share of the drift. */
#define DRIFT_LEFT 0.2

static double noise_at(size_t rung) {
  return LEAST_NOISE * exp2((double)rung / 2);
}

static double unevenness_at(size_t rung) {
  return rung == 0 ? 0 : ldexp(LEAST_UNEVENNESS, (int)rung - 1);
}

double centre_variance(const Model *model, const Level *level, double noise) {
  double variance = square(noise) / (double)level->count;
  if (level->count > 2) variance *= TRIMMED_VARIANCE;
  return (variance + square(DRIFT_LEFT * model->drift)) * square(level->scale);
}

double local_noise(const Level *level, double noise, gsl_rng *random) {
  double degrees = PRIOR_REPEATS + (double)(level->count - 1);
  double squares = PRIOR_REPEATS * square(noise) + level->squares;
  return sqrt(squares / (random ? gsl_ran_chisq(random, degrees) : degrees));
}

/* Each level's own variance is inverse gamma about the workload's, and is integrated out. */
static double log_likelihood_of_repeats(const Model *model, double noise) {
  double total = 0;
  for (const Level *level = model->levels; level < model->levels + model->level_count; level++) {
    if (level->count == 1 || (level->centre == 0 && level->squares == 0)) continue;
    double degrees = (double)(level->count - 1);
    total -= degrees * log(noise);
    total -= (PRIOR_REPEATS + degrees) / 2 * log1p(level->squares / (PRIOR_REPEATS * square(noise)));
  }
  return total;
}

/* Of the levels' distances from their common mean, with Student's tails. */
static double log_likelihood_of_block(const Level *levels, size_t count, double noise, double unevenness) {
  double weights = 0, mean = 0, squares = 0, log_weights = 0;
  for (const Level *level = levels; level < levels + count; level++) {
    double size = level->scale / levels->scale;
    double weight = 1 / ((square(noise) / (double)level->count + square(unevenness)) * square(size));
    double distance = level->centre / levels->scale - mean;
    weights += weight;
    mean += distance * weight / weights;
    squares += weight * square(distance) * (1 - weight / weights);
    log_weights += log(weight);
  }
  double degrees = (double)(count - 1);
  double misfit = (PRIOR_REPEATS + degrees) * log1p(DIP_INFLATION * squares / PRIOR_REPEATS);
  return DIP_WEIGHT * (log_weights - log(weights) - misfit) / 2;
}

static void weigh_block(Model *model, const Level *levels, size_t count) {
  for (size_t n = 0; n < NOISE_RUNGS; n++)
    for (size_t u = 0; u < UNEVENNESS_RUNGS; u++)
      model->likelihood[n][u] += log_likelihood_of_block(levels, count, noise_at(n), unevenness_at(u));
}

/* Adds what each run of levels says that the trend has to pool. Returns whether there is one. */
static bool weigh_dips(Job *job, Model *model) {
  size_t count = model->level_count;
  double *fit = NEW(job, double, count), *weights = NEW(job, double, count);
  for (size_t j = 0; j < count; j++) {
    fit[j] = model->levels[j].centre;
    weights[j] = (double)model->levels[j].count;
  }
  double *const scratch[3] = {NEW(job, double, count), NEW(job, double, count), NEW(job, double, count)};
  fit_trend(model, fit, weights, NEW(job, size_t, count), scratch);

  bool any = false;
  for (size_t first = 0, end = 0; first < count; first = end) {
    bool dips = false;
    for (; end < count && fit[end] == fit[first]; end++)
      if (fabs(model->levels[end].centre - fit[end]) > MODEL_ROUNDING * fabs(fit[end])) dips = true;
    if (!dips) continue;
    any = true;
    weigh_block(model, model->levels + first, end - first);
  }
  return any;
}

/* The same over several resources, where a level that dips is pooled with the highest one below it. A level
 * counts in one pair at most. */
static bool weigh_dipping_pairs(Job *job, Model *model) {
  const Level *levels = model->levels;
  bool *paired = NEW(job, bool, model->level_count);
  bool any = false;
  for (size_t j = 0; j < model->level_count; j++) {
    size_t peak = j;
    for (size_t k = 0; k < model->level_count && !paired[j]; k++) {
      bool is_higher = levels[k].centre - levels[peak].centre > MODEL_ROUNDING * fabs(levels[peak].centre);
      if (is_higher && !paired[k] && lies_within(model->terrain, levels[k].knot, levels[j].knot)) peak = k;
    }
    if (peak == j) continue;
    any = true;
    paired[j] = true;
    paired[peak] = true;
    weigh_block(model, (const Level[]){levels[peak], levels[j]}, 2);
  }
  return any;
}

static double log_prior_of_unevenness(const Model *model, size_t rung, bool dips) {
  double steps = (double)(model->knots[model->knot_count - 1].amount - model->knots[0].amount);
  if (model->terrain) steps = model->terrain->cells;
  double chance = UNEVEN_CHANCE * FEW_STEPS / greater(steps, FEW_STEPS);
  if (model->bounded) chance = 0;
  if (model->most_noise == 0) chance = dips ? 1 : 0;
  return log(rung == 0 ? 1 - chance : chance * (1 - UNEVEN_DECAY) * pow(UNEVEN_DECAY, (double)rung - 1));
}

static void normalize(double *chances, size_t count) {
  double total = 0;
  for (size_t k = 0; k < count; k++) total += chances[k];
  for (size_t k = 0; k < count; k++) chances[k] /= total;
}

/* Turns logarithms into chances that add up to 1. */
static void exponentiate(double *logarithms, size_t count) {
  double highest = -INFINITY;
  for (size_t k = 0; k < count; k++) highest = greater(highest, logarithms[k]);
  for (size_t k = 0; k < count; k++) logarithms[k] = exp(logarithms[k] - highest);
  normalize(logarithms, count);
}

static void fill_usual(double usual[NOISE_RUNGS]) {
  for (size_t n = 0; n < NOISE_RUNGS; n++)
    usual[n] = -square(log(noise_at(n) / USUAL_NOISE) / NOISE_DEVIATION) / 2;
  exponentiate(usual, NOISE_RUNGS);
}

/* Spreads each rung's chance over its neighbours, by how much workloads with a shared noise still differ. */
static void blur(const double chances[NOISE_RUNGS], double blurred[NOISE_RUNGS]) {
  double kernel[NOISE_RUNGS];
  double total = -1; /* The middle is counted twice below. */
  for (size_t n = 0; n < NOISE_RUNGS; n++) {
    kernel[n] = exp(-square(log(noise_at(n) / LEAST_NOISE) / SHARED_DEVIATION) / 2);
    total += 2 * kernel[n];
  }
  for (size_t n = 0; n < NOISE_RUNGS; n++) {
    blurred[n] = 0;
    for (size_t m = 0; m < NOISE_RUNGS; m++) blurred[n] += chances[m] * kernel[m > n ? m - n : n - m] / total;
  }
}

static void fill_support(Model *model) {
  double own[NOISE_RUNGS] = {0}, usual[NOISE_RUNGS], blurred[NOISE_RUNGS];
  double unshared = 0;
  fill_usual(usual);
  for (size_t n = 0; n < NOISE_RUNGS; n++) {
    for (size_t u = 0; u < UNEVENNESS_RUNGS; u++) own[n] += model->likelihood[n][u];
    unshared += own[n] * usual[n];
  }
  blur(own, blurred);
  for (size_t n = 0; n < NOISE_RUNGS; n++) {
    bool teaches = model->most_noise > 0 && model->repeats > 0;
    model->support[n] = teaches ? log(SHARED_CHANCE * blurred[n] + (1 - SHARED_CHANCE) * unshared) : 0;
  }
}

void weigh_noise(Job *job, Model *model) {
  for (size_t n = 0; n < NOISE_RUNGS; n++) {
    bool possible = n == 0 || noise_at(n) <= model->most_noise;
    double of_repeats = possible ? log_likelihood_of_repeats(model, noise_at(n)) : -INFINITY;
    for (size_t u = 0; u < UNEVENNESS_RUNGS; u++) model->likelihood[n][u] = of_repeats;
  }
  bool dips = model->terrain ? weigh_dipping_pairs(job, model) : weigh_dips(job, model);
  double logarithms[NOISE_RUNGS * UNEVENNESS_RUNGS];
  for (size_t u = 0; u < UNEVENNESS_RUNGS; u++) {
    double prior = log_prior_of_unevenness(model, u, dips);
    for (size_t n = 0; n < NOISE_RUNGS; n++)
      logarithms[n * UNEVENNESS_RUNGS + u] = model->likelihood[n][u] + prior;
  }
  exponentiate(logarithms, (size_t)NOISE_RUNGS * UNEVENNESS_RUNGS);
  for (size_t n = 0; n < NOISE_RUNGS; n++)
    for (size_t u = 0; u < UNEVENNESS_RUNGS; u++)
      model->likelihood[n][u] = logarithms[n * UNEVENNESS_RUNGS + u];
  fill_support(model);
}

static void believe(Model *model, const double prior[NOISE_RUNGS]) {
  double total = 0, log_noise = 0;
  for (size_t n = 0; n < NOISE_RUNGS; n++) {
    double before = total;
    for (size_t u = 0; u < UNEVENNESS_RUNGS; u++) {
      total += prior[n] * model->likelihood[n][u];
      model->belief[n * UNEVENNESS_RUNGS + u] = total;
    }
    log_noise += (total - before) * log(noise_at(n));
  }
  model->noise = lesser(exp(log_noise / total), model->most_noise);
}

void learn_noise(Model *models, size_t count) {
  double usual[NOISE_RUNGS], all_support[NOISE_RUNGS] = {0};
  fill_usual(usual);
  for (size_t i = 0; i < count; i++)
    for (size_t n = 0; n < NOISE_RUNGS; n++) all_support[n] += models[i].support[n];
  for (Model *model = models; model < models + count; model++) {
    double others[NOISE_RUNGS], prior[NOISE_RUNGS];
    for (size_t n = 0; n < NOISE_RUNGS; n++) others[n] = log(usual[n]) + all_support[n] - model->support[n];
    exponentiate(others, NOISE_RUNGS);
    blur(others, prior);
    for (size_t n = 0; n < NOISE_RUNGS; n++)
      prior[n] = SHARED_CHANCE * prior[n] + (1 - SHARED_CHANCE) * usual[n];
    believe(model, prior);
  }
}

void draw_noise(const Model *model, gsl_rng *random, double *noise, double *unevenness) {
  const size_t last = (size_t)NOISE_RUNGS * UNEVENNESS_RUNGS - 1;
  double total = gsl_rng_uniform_pos(random) * model->belief[last];
  size_t cell = 0;
  while (cell < last && model->belief[cell] < total) cell++;
  *noise = lesser(noise_at(cell / UNEVENNESS_RUNGS), model->most_noise);
  *unevenness = unevenness_at(cell % UNEVENNESS_RUNGS);
}
