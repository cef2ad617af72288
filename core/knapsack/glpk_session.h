/* One use of GLPK within a job: silent, cancellable, and with its errors turned into the job's. */
#ifndef ALLOT_GLPK_SESSION_H
#define ALLOT_GLPK_SESSION_H

#include "base/job.h"

#include <glpk.h>

/* Gains are scaled to span about this, well clear of GLPK's absolute tolerances. */
enum { OBJECTIVE_SPAN = 1000 };

typedef struct {
  Job *job;
  glp_prob *problem;
  long calls_left; /* Of the branch-and-bound callback. */
  bool any_solution_will_do;
  int was_printing;
} Session;

/* Until close_session, nothing may allocate from the job, since a failure would leak the problem. */
Session open_session(Job *job, long calls);
/* Returns GLP_FEAS, GLP_NOFEAS, or GLP_UNDEF if it gave up. */
int solve_session(Session *session);
void close_session(const Session *session);

#endif
