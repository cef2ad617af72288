/* What the other workloads lose when one takes more. */
#include "solvers/regret.h"

#include <math.h>

typedef struct {
  const allot_samples *samples;
  size_t workload, count;
  const int64_t *amounts;
  double *values;
} Request;

static void solve_others(Job *job, void *context) {
  const Request *request = context;
  const allot_samples *samples = request->samples;
  Knapsack sack = {.job = job, .effort = MARGINAL_EFFORT};
  for (size_t i = 0; i < samples->count; i++)
    if (i != request->workload) add_value_group(&sack, samples, i);
  int64_t most = curve_min(&samples->curves[request->workload]) + samples->spare;
  for (size_t k = 0; k < request->count; k++) {
    if (request->amounts[k] < 0) job_fail(job, ALLOT_BAD_AMOUNT);
    if (request->amounts[k] <= most) {
      knapsack_solve(&sack, samples->capacity - request->amounts[k]);
      request->values[k] = sack.gain;
    } else {
      request->values[k] = -INFINITY; /* The others would not get their minimums. */
    }
  }
}

allot_status allot_value_of_others(allot_samples *samples, size_t workload, size_t count,
                                   const int64_t *amounts, double *values) {
  if (workload >= samples->count) return ALLOT_BAD_WORKLOAD;
  allot_status status = samples_prepare(samples, NULL);
  Request request = {.samples = samples, .workload = workload, .count = count, .amounts = amounts};
  request.values = values;
  return status == ALLOT_OK ? job_run(NULL, solve_others, &request) : status;
}
