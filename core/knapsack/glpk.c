/* GLPK's sessions, and the programs for one resource. */
#include "knapsack/glpk.h"

#include "knapsack/glpk_session.h"

#include <limits.h>

enum {
  /* Work is counted in the knapsack's inner-loop steps. These are the rough equivalents of starting GLPK, and
   * of one entry of its matrix. */
  WORK_PER_SESSION = 20000,
  WORK_PER_ENTRY = 50,
  /* The simplex method pauses this often to see whether the job is cancelled, and gives up after so many. */
  PIVOTS_BETWEEN_POLLS = 200,
  MAX_POLLS = 10000,
  /* Branch and bound gives up after so many callbacks. A search solves many covers, so each gets fewer. */
  MAX_KNAPSACK_CALLS = 2000000,
  MAX_COVER_CALLS = 20000,
  /* A cover with more members than this is too slow to try. */
  MAX_COVER_ENTRIES = 50000,
  /* GLPK counts entries in an int, and each item has two. This leaves as much again to spare. */
  MAX_KNAPSACK_ITEMS = INT_MAX / 4,
};

/* GLPK's defaults overfill a knapsack from about 1e5 steps, and stop just short of the optimum. */
static const double INTEGER_TOLERANCE = 1e-9;
static const double OBJECTIVE_TOLERANCE = 1e-12;

static void free_environment(void) {
  glp_free_env();
}

/* GLPK aborts the process if this returns. Its state is then beyond repair, and must be freed whole. */
static void escape(void *context) {
  Job *job = context;
  job->cleanup = free_environment;
  job_fail(job, ALLOT_GLPK_FAILED);
}

/* GLPK turns its output back on to report an error. */
static int discard_output(void *context, const char *text) {
  (void)context;
  (void)text;
  return 1;
}

Session open_session(Job *job, long calls) {
  enum { CREATED = 0, EXISTED = 1 };
  int environment = glp_init_env(); /* Each thread has its own; one that the caller made is left standing. */
  if (environment == CREATED) job->cleanup = free_environment;
  if (environment != CREATED && environment != EXISTED) job_fail(job, ALLOT_NO_MEMORY);
  glp_error_hook(escape, job);
  glp_term_hook(discard_output, NULL);
  job->work += WORK_PER_SESSION;
  int was_printing = glp_term_out(GLP_OFF);
  return (Session){
      .job = job, .problem = glp_create_prob(), .calls_left = calls, .was_printing = was_printing};
}

void close_session(const Session *session) {
  glp_delete_prob(session->problem);
  glp_term_out(session->was_printing);
  glp_term_hook(NULL, NULL);
  glp_error_hook(NULL, NULL);
}

static void watch_search(glp_tree *tree, void *context) {
  Session *session = context;
  session->job->work += (uint64_t)glp_get_num_nz(session->problem);
  bool enough = session->any_solution_will_do && glp_ios_reason(tree) == GLP_IBINGO;
  session->calls_left--;
  if (enough || session->calls_left < 0 || job_cancelled(session->job)) glp_ios_terminate(tree);
}

int solve_session(Session *session) {
  glp_prob *problem = session->problem;
  session->job->work += WORK_PER_ENTRY * (uint64_t)glp_get_num_nz(problem);
  glp_smcp simplex;
  glp_init_smcp(&simplex);
  simplex.msg_lev = GLP_MSG_OFF;
  simplex.meth = GLP_DUALP;
  simplex.it_lim = PIVOTS_BETWEEN_POLLS;
  int failure = GLP_EITLIM;
  for (int polls = 0; failure == GLP_EITLIM && polls < MAX_POLLS && !job_cancelled(session->job); polls++)
    failure = glp_simplex(problem, &simplex);
  if (failure) return GLP_UNDEF;
  if (glp_get_status(problem) == GLP_NOFEAS) return GLP_NOFEAS;
  if (glp_get_status(problem) != GLP_OPT) return GLP_UNDEF;

  glp_iocp search;
  glp_init_iocp(&search);
  search.msg_lev = GLP_MSG_OFF;
  search.tol_int = INTEGER_TOLERANCE;
  search.tol_obj = OBJECTIVE_TOLERANCE;
  search.cb_func = watch_search;
  search.cb_info = session;
  glp_intopt(problem, &search);
  return glp_mip_status(problem) == GLP_OPT ? GLP_FEAS : glp_mip_status(problem);
}

/* The program of the paper's section 4.3: a binary for each bin, and one bin for each workload.
 * A witness takes the least amount in its bin, so the paper's amount variables drop out. */
static void state_knapsack(glp_prob *problem, const Knapsack *sack, int64_t spare) {
  int capacity_row = (int)sack->groups.count + 1;
  double step = 1 / (double)(spare + 1); /* Scales the capacity to about 1. */
  double widest = 0;
  glp_set_obj_dir(problem, GLP_MAX);
  glp_add_rows(problem, capacity_row);
  glp_add_cols(problem, (int)sack->items.count);
  glp_set_row_bnds(problem, capacity_row, GLP_UP, 0, (double)spare * step);
  for (const Group *group = sack->groups.at; group < sack->groups.at + sack->groups.count; group++)
    widest = greater(widest, sack->items.at[group->end - 1].gain - sack->items.at[group->first].gain);
  for (size_t i = 0; i < sack->groups.count; i++) {
    const Group *group = &sack->groups.at[i];
    const Item *first = &sack->items.at[group->first];
    glp_set_row_bnds(problem, (int)i + 1, GLP_FX, 1, 1);
    for (size_t k = group->first; k < group->end; k++) {
      const Item *choice = &sack->items.at[k];
      int column = (int)k + 1;
      int rows[] = {0, (int)i + 1, capacity_row}; /* GLPK reads arrays from index 1. */
      double entries[] = {0, 1, (double)(choice->cost - first->cost) * step};
      glp_set_col_bnds(problem, column, GLP_DB, 0, 1);
      if (!group->divisible) glp_set_col_kind(problem, column, GLP_BV);
      if (choice != first)
        glp_set_obj_coef(problem, column, (choice->gain - first->gain) / widest * OBJECTIVE_SPAN);
      glp_set_mat_col(problem, column, 2, rows, entries);
    }
  }
}

/* Returns false if the chosen items do not fit when counted in whole steps. */
static bool read_knapsack(glp_prob *problem, Knapsack *sack, int64_t spare) {
  for (size_t i = 0; i < sack->groups.count; i++) {
    const Group *group = &sack->groups.at[i];
    size_t chosen = group->first;
    if (!group->divisible) {
      for (size_t k = group->first; k < group->end; k++)
        if (glp_mip_col_val(problem, (int)k + 1) > 0.5) chosen = k;
    }
    sack->costs.at[i] = sack->items.at[chosen].cost;
    spare -= sack->costs.at[i] - sack->items.at[group->first].cost;
    if (spare < 0) return false;
  }
  return true;
}

bool glpk_knapsack(Knapsack *sack, int64_t spare) {
  if (sack->items.count > MAX_KNAPSACK_ITEMS) return false;
  Session session = open_session(sack->job, MAX_KNAPSACK_CALLS);
  state_knapsack(session.problem, sack, spare);
  bool found = solve_session(&session) == GLP_FEAS && read_knapsack(session.problem, sack, spare);
  close_session(&session);
  return found;
}

/* Column i + 1 is workload i's share. The last row keeps their total within the surplus. */
static void state_cover(glp_prob *problem, const Cover *cover, int *columns, double *ones) {
  glp_add_cols(problem, (int)cover->count);
  glp_add_rows(problem, (int)cover->rows.count + 1);
  for (size_t i = 0; i < cover->count; i++) {
    int column = (int)i + 1;
    double most = cover->demand[i] ? (double)least(cover->limit[i], cover->surplus) : 0;
    glp_set_col_bnds(problem, column, most > 0 ? GLP_DB : GLP_FX, 0, most);
    glp_set_col_kind(problem, column, GLP_IV);
    glp_set_obj_coef(problem, column, 1);
    columns[column] = column;
    ones[column] = 1;
  }
  /* Half a step of leeway admits no other whole solution, and keeps rounding from hiding one. */
  glp_set_mat_row(problem, (int)cover->rows.count + 1, (int)cover->count, columns, ones);
  glp_set_row_bnds(problem, (int)cover->rows.count + 1, GLP_UP, 0, (double)cover->surplus + 0.5);
  for (size_t r = 0; r < cover->rows.count; r++) {
    const CoverRow *row = &cover->rows.at[r];
    for (size_t k = row->first; k < row->end; k++)
      columns[k - row->first + 1] = (int)cover->members.at[k] + 1;
    glp_set_mat_row(problem, (int)r + 1, (int)(row->end - row->first), columns, ones);
    glp_set_row_bnds(problem, (int)r + 1, GLP_LO, (double)row->need, 0);
  }
}

static bool read_cover(glp_prob *problem, Cover *cover) {
  int64_t left = cover->surplus;
  for (size_t i = 0; i < cover->count; i++) {
    cover->extra[i] = (int64_t)(glp_mip_col_val(problem, (int)i + 1) + 0.5);
    left -= cover->extra[i];
    if (left < 0 || cover->extra[i] < 0 || cover->extra[i] > cover->limit[i]) return false;
  }
  for (const CoverRow *row = cover->rows.at; row < cover->rows.at + cover->rows.count; row++) {
    int64_t need = row->need;
    for (size_t k = row->first; k < row->end; k++) need -= cover->extra[cover->members.at[k]];
    if (need > 0) return false;
  }
  return true;
}

CoverOutcome glpk_cover(Cover *cover) {
  if (cover->members.count > MAX_COVER_ENTRIES) return COVER_UNKNOWN;
  RESERVE(cover->job, cover->columns, cover->count + 1);
  RESERVE(cover->job, cover->ones, cover->count + 1);
  Session session = open_session(cover->job, MAX_COVER_CALLS);
  session.any_solution_will_do = true;
  state_cover(session.problem, cover, cover->columns.at, cover->ones.at);
  int status = solve_session(&session);
  bool found = status == GLP_FEAS && read_cover(session.problem, cover);
  close_session(&session);
  if (found) return COVER_FOUND;
  /* With more steps than this, GLPK's tolerances can hide a solution. */
  bool trusted = cover->surplus <= ALLOT_GLPK_MAX_STEPS;
  return status == GLP_NOFEAS && trusted ? COVER_IMPOSSIBLE : COVER_UNKNOWN;
}
