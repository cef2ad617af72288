/* Scores the amounts that could be asked next. In the draws where the allocation a loses most, some other one
 * w is best. An answer at x is worth what it would say about u(w) - u(a):
 *
 *   the sum over those draws of  loss * cov(u(x), u(w) - u(a))^2 / (var u(x) + noise^2)
 *
 * That one rule picks between a new amount and a repeat. */
#include "estimate/draws.h"

#include <gsl/gsl_sort_double.h>

/* The share of the draws that count: the worst for the allocation. */
#define TELLING_SHARE 0.6

static const double *covariances_of(Job *job, Model *model, size_t knot, size_t draw_count) {
  Knot *own = &model->knots[knot];
  if (own->covariances) return own->covariances;
  own->covariances = model_replace(job, NULL, model->knot_count, sizeof *own->covariances);
  for (size_t d = 0; d < draw_count; d++) {
    const double *utilities = utilities_in(model, d);
    double weight = (utilities[knot] - own->mean) / (double)draw_count;
    for (size_t k = 0; k < model->knot_count; k++)
      own->covariances[k] += weight * (utilities[k] - model->knots[k].mean);
  }
  return own->covariances;
}

/* The covariances of the utility at any amount, which lies on the line between two knots. */
static void fill_covariances(Job *job, Model *model, int64_t amount, size_t draw_count, double *covariances) {
  size_t below = knot_below(model, amount);
  const Knot *knot = &model->knots[below];
  const double *low = covariances_of(job, model, below, draw_count), *high = low;
  double along = 0;
  if (amount > knot->amount) {
    high = covariances_of(job, model, below + 1, draw_count);
    along = (double)(amount - knot->amount) / (double)(knot[1].amount - knot->amount);
  }
  for (size_t k = 0; k < model->knot_count; k++) covariances[k] = low[k] + along * (high[k] - low[k]);
}

typedef struct {
  allot_draws *draws;
  size_t workload;
  int64_t amount;
  const double *losses;
  int64_t *amounts;
  double *scores;
} Request;

static void score(Job *job, void *context) {
  const Request *request = context;
  allot_draws *draws = request->draws;
  Model *model = &draws->models[request->workload];
  size_t worst_count = 1 + (size_t)(TELLING_SHARE * (double)(draws->count - 1));
  size_t *worst = NEW(job, size_t, worst_count);
  gsl_sort_largest_index(worst, worst_count, request->losses, 1, draws->count);
  double *of_own = NEW(job, double, model->knot_count), *of_rival = NEW(job, double, model->knot_count);
  fill_covariances(job, model, request->amount, draws->count, of_own);

  double *inverse = NEW(job, double, model->knot_count); /* Of the variance of an answer. */
  for (size_t k = 0; k < model->knot_count; k++) {
    const Knot *knot = &model->knots[k];
    request->amounts[k] = knot->amount;
    request->scores[k] = 0;
    if (knot->usable && knot->variance > 0) inverse[k] = 1 / (knot->variance + knot->noise_variance);
  }
  for (size_t rank = 0; rank < worst_count; rank++) {
    double loss = request->losses[worst[rank]];
    int64_t rival = draws->best[worst[rank] * draws->workloads + request->workload];
    fill_covariances(job, model, rival, draws->count, of_rival);
    for (size_t k = 0; k < model->knot_count; k++) {
      double covariance = of_rival[k] - of_own[k];
      request->scores[k] += loss * (covariance * inverse[k] * covariance);
    }
  }
}

allot_status allot_draws_score(allot_draws *draws, size_t workload, int64_t amount, const double *losses,
                               int64_t *amounts, double *scores) {
  allot_status status = check_amount(draws, workload, amount);
  if (status != ALLOT_OK) return status;
  return job_run(NULL, score, &(Request){draws, workload, amount, losses, amounts, scores});
}
