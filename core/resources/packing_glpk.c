/* The packing as an integer program: a binary for each offer, a row for each shelf and one for each resource.
 */
#include "knapsack/glpk_session.h"
#include "resources/packing_parts.h"

#include <limits.h>

enum {
  /* Branch and bound gets the fewest callbacks, and up to so many more as the effort pays for. */
  FEWEST_CALLS = 1000,
  MAX_EXTRA_CALLS = 2000000,
  /* GLPK counts entries in an int. This leaves as much again to spare. */
  MAX_OFFERS = INT_MAX / (2 * (MAX_RESOURCES + 1)),
};

static void state_packing(glp_prob *problem, const Packing *packing) {
  const PackingScratch *scratch = packing->scratch;
  int resources = (int)packing->resources;
  double span = scratch->highest > scratch->lowest ? scratch->highest - scratch->lowest : 1;
  double steps[MAX_RESOURCES]; /* These scale each capacity to about 1. */
  glp_set_obj_dir(problem, GLP_MAX);
  glp_add_rows(problem, resources + (int)scratch->shelves.count);
  for (int r = 0; r < resources; r++) {
    steps[r] = 1 / (double)(scratch->spare[r] + 1);
    glp_set_row_bnds(problem, r + 1, GLP_UP, 0, (double)scratch->spare[r] * steps[r]);
  }
  for (size_t i = 0; i < scratch->shelves.count; i++) {
    const Shelf *shelf = &scratch->shelves.at[i];
    int rows[MAX_RESOURCES + 2] = {0, resources + (int)i + 1}; /* GLPK reads arrays from index 1. */
    double entries[MAX_RESOURCES + 2] = {0, 1};
    glp_set_row_bnds(problem, rows[1], GLP_FX, 1, 1);
    for (size_t k = shelf->first; k < shelf->end; k++) {
      const Offer *offer = &scratch->offers.at[k];
      int column = glp_add_cols(problem, 1);
      for (int r = 0; r < resources; r++) {
        rows[r + 2] = r + 1;
        entries[r + 2] = (double)offer->cost[r] * steps[r];
      }
      glp_set_col_kind(problem, column, GLP_BV);
      glp_set_obj_coef(problem, column,
                       (offer->gain - scratch->offers.at[shelf->first].gain) / span * OBJECTIVE_SPAN);
      glp_set_mat_col(problem, column, resources + 1, rows, entries);
    }
  }
}

static bool read_packing(glp_prob *problem, const Packing *packing) {
  PackingScratch *scratch = packing->scratch;
  int64_t used[MAX_RESOURCES] = {0};
  int column = 1;
  for (const Shelf *shelf = scratch->shelves.at; shelf < scratch->shelves.at + scratch->shelves.count;
       shelf++) {
    const Offer *chosen = &scratch->offers.at[shelf->first];
    for (size_t k = shelf->first; k < shelf->end; k++)
      if (glp_mip_col_val(problem, column++) > 0.5) chosen = &scratch->offers.at[k];
    scratch->trial.at[shelf->group] = chosen->parcel;
    for (size_t r = 0; r < packing->resources; r++) {
      used[r] += chosen->cost[r];
      if (used[r] > scratch->spare[r]) return false;
    }
  }
  return true;
}

bool packing_ask_glpk(Packing *packing) {
  if (packing->parcels.count > MAX_OFFERS) job_fail(packing->job, ALLOT_GLPK_FAILED);
  uint64_t entries = packing->parcels.count * (packing->resources + 1);
  long calls = FEWEST_CALLS + (long)least(MAX_EXTRA_CALLS, (int64_t)(packing->effort / entries));
  Session session = open_session(packing->job, calls);
  state_packing(session.problem, packing);
  bool found = solve_session(&session) == GLP_FEAS && read_packing(session.problem, packing);
  close_session(&session);
  return found;
}
