#include "base/job.h"

#include <stdlib.h>
#include <string.h>

/* A list grows by half, and by this many more. */
enum { MIN_GROWTH = 16 };

/* The header before each piece of a job's memory, which chains them together. */
typedef union Block {
  struct {
    union Block *next, **link; /* `link` is the pointer that leads here. */
  };
  max_align_t alignment;
} Block;

const char *allot_status_message(allot_status status) {
#define MESSAGE(name, message) message,
  static const char *const messages[] = {ALLOT_STATUSES(MESSAGE)};
  return (size_t)status < sizeof messages / sizeof *messages ? messages[status] : "unknown status";
}

/* Apart from job_run, so that the job is no local of the function that calls setjmp. */
static void attempt(Job *job, void (*action)(Job *, void *), void *context) {
  if (setjmp(job->escape) == 0) action(job, context);
}

static bool are_valid(const allot_options *options) {
  return (unsigned)options->solver < ALLOT_SOLVER_COUNT && (unsigned)options->engine < ALLOT_ENGINE_COUNT &&
         options->target >= 0;
}

allot_status job_run(const allot_options *options, void (*action)(Job *, void *), void *context) {
  Job job = {.work_limit = UNLIMITED};
  if (options) job.options = *options;
  if (!are_valid(&job.options)) return ALLOT_BAD_OPTION;
  attempt(&job, action, context);
  if (job.cleanup) job.cleanup();
  while (job.blocks) {
    Block *next = job.blocks->next;
    free(job.blocks);
    job.blocks = next;
  }
  return job.status;
}

void job_fail(Job *job, allot_status status) {
  job->status = status;
  longjmp(job->escape, 1);
}

static void *resize(Job *job, void *memory, size_t count, size_t size) {
  if (count > (SIZE_MAX - sizeof(Block)) / size) job_fail(job, ALLOT_NO_MEMORY);
  Block *block = memory ? (Block *)memory - 1 : NULL;
  Block *moved = realloc(block, sizeof(Block) + count * size);
  if (!moved) job_fail(job, ALLOT_NO_MEMORY);
  if (!block) {
    moved->next = job->blocks;
    moved->link = &job->blocks;
  }
  *moved->link = moved;
  if (moved->next) moved->next->link = &moved->next;
  return moved + 1;
}

void *job_alloc(Job *job, size_t count, size_t size) {
  return memset(resize(job, NULL, count, size), 0, count * size);
}

void *job_grow(Job *job, void *memory, size_t *allocated, size_t needed, size_t size) {
  *allocated = needed + needed / 2 + MIN_GROWTH;
  return resize(job, memory, *allocated, size);
}

bool job_cancelled(const Job *job) {
  return job->options.should_stop && job->options.should_stop(job->options.context);
}
