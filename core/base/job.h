/* A job is one call into the core. It owns that call's memory and counts its work.
 * A failure jumps straight out to job_run, which frees everything, so the algorithms check no allocation. */
#ifndef ALLOT_JOB_H
#define ALLOT_JOB_H

#include "allot.h"

#include <setjmp.h>

#define UNLIMITED UINT64_MAX

typedef struct Job {
  allot_options options;
  uint64_t work;       /* Roughly in inner-loop steps. Counted, not timed, so that results repeat. */
  uint64_t work_limit; /* Where searches give up. */
  void (*cleanup)(void);
  union Block *blocks;
  allot_status status;
  jmp_buf escape;
} Job;

allot_status job_run(const allot_options *options, void (*action)(Job *, void *), void *context);
_Noreturn void job_fail(Job *job, allot_status status);

/* Zeroed memory that lasts as long as the job. */
void *job_alloc(Job *job, size_t count, size_t size);
/* Moves a list's memory to where `needed` elements fit, and updates `allocated`. */
void *job_grow(Job *job, void *memory, size_t *allocated, size_t needed, size_t size);

bool job_cancelled(const Job *job);

static inline bool job_spent(const Job *job) {
  return job->work >= job->work_limit || job_cancelled(job);
}

#define NEW(job, type, count) ((type *)job_alloc(job, count, sizeof(type)))

/* A growing array. All zeros is an empty one. */
#define LIST(type)                                                                                           \
  struct {                                                                                                   \
    type *at;                                                                                                \
    size_t count, allocated;                                                                                 \
  } // NOLINT(bugprone-macro-parentheses)
#define RESERVE(job, list, needed)                                                                           \
  ((needed) > (list).allocated                                                                               \
       ? (void)((list).at = job_grow(job, (list).at, &(list).allocated, needed, sizeof *(list).at))          \
       : (void)0)
#define APPEND(job, list) (RESERVE(job, list, (list).count + 1), &(list).at[(list).count++])

static inline int64_t least(int64_t a, int64_t b) {
  return a < b ? a : b;
}

/* Unlike fmin and fmax, these compile to one instruction; no NaN reaches them. */
static inline double lesser(double a, double b) {
  return a < b ? a : b;
}

static inline double greater(double a, double b) {
  return a > b ? a : b;
}

/* The order of two numbers, for qsort. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

#endif
