#include "oracle.h"

#include "check.h"

#include <glpk.h>

static void draw_workload(Workload *workload, unsigned features, int64_t longest) {
  workload->min = random_between(0, 3) == 0 ? random_between(1, 2) : 0;
  workload->max = workload->min + (random_between(0, 20) == 0 ? 0 : random_between(longest / 2, longest));
  workload->concave = features & SOME_CONCAVE && random_between(0, 2) > 0;
  bool whole = random_between(0, 1); /* Whole numbers make ties. */
  bool noisy = features & NOISY && random_between(0, 3) > 0;
  double utility = (double)random_between(-5, 5), slope = 5, density = 0.1 + 0.4 * random_fraction();
  for (int64_t x = workload->min; x <= workload->max; x++) {
    workload->truth[x] = utility;
    workload->sampled[x] = x == workload->min || x == workload->max || random_fraction() < density;
    workload->avoided[x] = features & AVOIDING && random_between(0, 5) == 0;
    double seen = utility - (features & DIPPING && random_between(0, 3) == 0 ? 6 * random_fraction() : 0);
    workload->low[x] = seen - (noisy ? random_fraction() : 0);
    workload->high[x] = seen + (noisy ? random_fraction() : 0);
    if (workload->concave)
      slope *= random_between(0, 2) ? random_fraction() * 0.7 + 0.3 : 1;
    else
      slope = random_between(0, 2) ? 0 : 10 * random_fraction();
    utility += whole ? floor(slope) : slope;
  }
}

Problem random_problem(uint64_t seed, unsigned features) {
  seed_random(seed);
  Problem problem = {.count = (size_t)random_between(1, MAX_WORKLOADS)};
  int64_t least = 0, most = 0;
  for (size_t i = 0; i < problem.count; i++) {
    draw_workload(&problem.workloads[i], features,
                  problem.count > 3 || features & SOME_CONCAVE ? 7 : MAX_AMOUNT - 2);
    least += problem.workloads[i].min;
    most += problem.workloads[i].max;
  }
  problem.capacity = random_between(least, most + 1);
  oracle_prepare(&problem);
  return problem;
}

/* A dip counts as worth the best smaller amount, and neither it nor the bins beside it are handed out. */
static void bound_monotone(Workload *w) {
  double best_low = -INFINITY, best_high = -INFINITY, top[MAX_AMOUNT + 1];
  for (int64_t x = w->min; x <= w->max; x++) {
    w->dip[x] = w->sampled[x] && w->high[x] < best_low;
    if (w->sampled[x]) {
      best_low = fmax(best_low, w->low[x]);
      best_high = fmax(best_high, w->high[x]);
    }
    w->lower[x] = best_low;
    top[x] = w->sampled[x] ? w->high[x] : INFINITY;
    if (w->dip[x]) top[x] = best_high;
  }
  for (int64_t x = w->min; x <= w->max; x++) {
    w->upper[x] = INFINITY;
    for (int64_t above = x; above <= w->max; above++) w->upper[x] = fmin(w->upper[x], top[above]);
    int64_t below = x, above = x;
    bool failed = false;
    for (; !w->sampled[below]; below--) failed |= w->avoided[below];
    while (!w->sampled[above]) above++;
    w->allowed[x] =
        !w->dip[below] && !w->dip[above] && (w->concave ? w->sampled[x] || !w->avoided[x] : !failed);
  }
  for (int64_t own = w->min; own <= w->max; own++)
    for (int64_t rival = w->min; rival <= w->max; rival++)
      w->loss[own][rival] = fmin(w->upper[rival] - w->lower[own], rival > own ? INFINITY : 0);
}

/* The most that f(plus) - f(minus) can be over the curves of a linear program. -1 leaves a term out. */
static double extreme(glp_prob *curves, const Workload *w, int64_t plus, int64_t minus) {
  for (int64_t x = w->min; x <= w->max; x++)
    glp_set_obj_coef(curves, (int)(x - w->min) + 1, (x == plus) - (x == minus));
  glp_smcp settings;
  glp_init_smcp(&settings);
  settings.msg_lev = GLP_MSG_OFF;
  CHECK(glp_simplex(curves, &settings) == 0 && glp_get_status(curves) == GLP_OPT);
  return glp_get_obj_val(curves);
}

/* Straight from the definition: a variable for each amount, and rows that give them the shape and slope. */
static void bound_by_program(Workload *w) {
  int count = (int)(w->max - w->min) + 1;
  glp_prob *curves = glp_create_prob();
  glp_set_obj_dir(curves, GLP_MAX);
  glp_add_cols(curves, count);
  glp_add_rows(curves, 2 * count);
  for (int k = 1; k <= count; k++) {
    int64_t x = w->min + k - 1;
    int kind = w->low[x] < w->high[x] ? GLP_DB : GLP_FX;
    glp_set_col_bnds(curves, k, w->sampled[x] ? kind : GLP_FR, w->low[x], w->high[x]);
    if (k == 1) continue;
    if (w->slope > 0) {
      glp_set_mat_row(curves, count + k, 2, (int[]){0, k - 1, k}, (double[]){0, -1, 1});
      glp_set_row_bnds(curves, count + k, GLP_DB, 0, w->slope);
    }
    if (!w->concave) continue;
    glp_set_mat_row(curves, k, k < count ? 3 : 2, (int[]){0, k - 1, k, k + 1},
                    (double[]){0, -1, k < count ? 2 : 1, -1});
    glp_set_row_bnds(curves, k, GLP_LO, 0, 0);
  }
  for (int64_t own = w->min; own <= w->max; own++) {
    w->lower[own] = -extreme(curves, w, -1, own);
    w->upper[own] = extreme(curves, w, own, -1);
    for (int64_t rival = w->min; rival <= w->max; rival++)
      w->loss[own][rival] = extreme(curves, w, rival, own);
  }
  glp_delete_prob(curves);
  glp_free_env();
}

void oracle_prepare(Problem *problem) {
  for (Workload *w = problem->workloads; w < problem->workloads + problem->count; w++) {
    bound_monotone(w);
    if (w->concave || w->slope > 0) bound_by_program(w);
  }
}

allot_samples *samples_of(const Problem *problem) {
  allot_samples *samples = NULL;
  CHECK_OK(allot_samples_new(problem->count, problem->capacity, &samples));
  for (size_t i = 0; i < problem->count; i++) {
    const Workload *w = &problem->workloads[i];
    if (w->concave) CHECK_OK(allot_declare_shape(samples, i, ALLOT_CONCAVE));
    if (w->slope > 0) CHECK_OK(allot_declare_slope(samples, i, w->slope));
    for (int64_t parity = 0; parity < 2; parity++) /* Out of order. */
      for (int64_t x = w->max - parity; x >= w->min; x -= 2) {
        if (w->sampled[x]) CHECK_OK(allot_add(samples, i, x, w->low[x], w->high[x]));
        if (w->avoided[x]) CHECK_OK(allot_avoid(samples, i, x));
      }
  }
  return samples;
}

static int64_t left_over(const Problem *problem, const int64_t *allocation) {
  int64_t left = problem->capacity;
  for (size_t i = 0; i < problem->count; i++) left -= allocation[i];
  return left;
}

bool next_allocation(const Problem *problem, int64_t *allocation, bool first) {
  for (size_t i = 0; i < problem->count; i++) {
    if (!first) {
      allocation[i]++;
      if (allocation[i] <= problem->workloads[i].max && left_over(problem, allocation) >= 0) return true;
    }
    allocation[i] = problem->workloads[i].min;
  }
  return first;
}

void random_allocation(const Problem *problem, int64_t *allocation) {
  next_allocation(problem, allocation, true);
  for (int64_t left = left_over(problem, allocation) - random_between(0, 2); left > 0; left--) {
    int64_t i = random_between(0, (int64_t)problem->count - 1);
    if (allocation[i] < problem->workloads[i].max) allocation[i]++;
  }
}

bool is_feasible(const Problem *problem, const int64_t *allocation) {
  for (size_t i = 0; i < problem->count; i++)
    if (allocation[i] < problem->workloads[i].min || allocation[i] > problem->workloads[i].max) return false;
  return left_over(problem, allocation) >= 0;
}

bool is_allowed(const Problem *problem, const int64_t *allocation) {
  bool allowed = is_feasible(problem, allocation);
  for (size_t i = 0; allowed && i < problem->count; i++)
    allowed = problem->workloads[i].allowed[allocation[i]];
  return allowed;
}

bool is_epa(const Problem *problem, const int64_t *allocation) {
  for (size_t i = 0; i < problem->count; i++) {
    const Workload *w = &problem->workloads[i];
    if (!w->sampled[allocation[i]] || w->dip[allocation[i]]) return false;
    for (int64_t x = allocation[i] + 1; x <= w->max && x - allocation[i] <= left_over(problem, allocation);
         x++)
      if (w->sampled[x] && !w->dip[x]) return false;
  }
  return true;
}

double oracle_value(const Problem *problem, const int64_t *allocation) {
  double value = 0;
  for (size_t i = 0; i < problem->count; i++) value += problem->workloads[i].lower[allocation[i]];
  return value;
}

double oracle_pairwise(const Problem *problem, const int64_t *allocation, const int64_t *rival) {
  double regret = 0;
  for (size_t i = 0; i < problem->count; i++) regret += problem->workloads[i].loss[allocation[i]][rival[i]];
  return regret;
}

/* Stops early once it reaches `enough`. */
static double worst_loss(const Problem *problem, const int64_t *allocation, double enough, int64_t *worst) {
  int64_t rival[MAX_WORKLOADS];
  double regret = oracle_pairwise(problem, allocation, worst);
  for (bool first = true; regret < enough && next_allocation(problem, rival, first); first = false) {
    double loss = oracle_pairwise(problem, allocation, rival);
    if (loss <= regret) continue;
    for (size_t i = 0; i < problem->count; i++) worst[i] = rival[i];
    regret = loss;
  }
  return regret;
}

double oracle_max_regret(const Problem *problem, const int64_t *allocation) {
  int64_t worst[MAX_WORKLOADS];
  next_allocation(problem, worst, true);
  return worst_loss(problem, allocation, INFINITY, worst);
}

static bool extends(const Problem *problem, const int64_t *allocation, const int64_t *pointwise) {
  for (size_t i = 0; i < problem->count; i++) {
    int64_t support = allocation[i];
    while (!problem->workloads[i].sampled[support]) support--;
    if (support != pointwise[i]) return false;
  }
  return true;
}

double oracle_minimax(const Problem *problem, const int64_t *pointwise) {
  int64_t allocation[MAX_WORKLOADS], worst[MAX_WORKLOADS];
  double least = INFINITY;
  next_allocation(problem, worst, true);
  for (bool first = true; next_allocation(problem, allocation, first); first = false)
    if (is_allowed(problem, allocation) && (!pointwise || extends(problem, allocation, pointwise)))
      least = fmin(least, worst_loss(problem, allocation, least, worst));
  return least;
}
