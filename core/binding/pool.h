/* Work on libuv's thread pool, on behalf of a userdata. */
#ifndef ALLOT_POOL_H
#define ALLOT_POOL_H

#include "binding/binding.h"

#include <stdatomic.h>
#include <uv.h>

/* The first member of a userdata, whose first user value holds the callback. */
typedef struct PoolTask {
  void (*work)(struct PoolTask *task); /* Runs on a thread of the pool. */
  /* Runs on the loop's thread when the work has ended, and when the userdata is collected. */
  void (*finish)(struct PoolTask *task);
  atomic_bool cancelled;
  bool running;
  bool abandoned; /* The userdata has been collected. */
  lua_State *main;
  uv_work_t request;
} PoolTask;

/* Anchors the userdata until the work has ended, and then calls the callback. Both are places on the stack.
 */
void pool_queue(lua_State *L, PoolTask *task, int userdata, int callback);
/* For `should_stop`, with the task as its context. */
bool pool_is_cancelled(void *task);
/* For `__gc`. */
void pool_abandon(PoolTask *task);

#endif
