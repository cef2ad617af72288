#include "binding/pool.h"

#include <luv/luv.h>

/* libuv joins its threads when the process exits, which would wait for work without end. */
static atomic_bool exiting;

__attribute__((destructor)) static void stop_all_work(void) {
  exiting = true;
}

bool pool_is_cancelled(void *task) {
  return ((PoolTask *)task)->cancelled || exiting;
}

/* A running task is anchored, so this meets one only while Lua closes. luv then still runs its loop dry. */
void pool_abandon(PoolTask *task) {
  task->abandoned = true;
  task->cancelled = true;
  if (!task->running) task->finish(task);
}

static void work(uv_work_t *request) {
  PoolTask *task = request->data;
  task->work(task);
}

static void release_anchor(lua_State *L, PoolTask *task) {
  lua_pushnil(L);
  lua_rawsetp(L, LUA_REGISTRYINDEX, task);
}

static void after_work(uv_work_t *request, int status) {
  (void)status;
  PoolTask *task = request->data;
  lua_State *L = task->main;
  task->running = false;
  task->finish(task);
  if (task->abandoned || !lua_checkstack(L, 3)) return;
  lua_rawgetp(L, LUA_REGISTRYINDEX, task);
  lua_getiuservalue(L, -1, 1);
  release_anchor(L, task);
  if (lua_pcall(L, 0, 0, 0) != LUA_OK) lua_pop(L, 1); /* The error. */
  lua_pop(L, 1);
}

void pool_queue(lua_State *L, PoolTask *task, int userdata, int callback) {
  uv_loop_t *loop = luv_loop(L);
  if (!loop) luaL_error(L, "luv is not loaded");
  lua_rawgeti(L, LUA_REGISTRYINDEX, LUA_RIDX_MAINTHREAD);
  task->main = lua_tothread(L, -1);
  lua_pop(L, 1);
  lua_pushvalue(L, callback);
  lua_setiuservalue(L, userdata, 1);
  lua_pushvalue(L, userdata);
  lua_rawsetp(L, LUA_REGISTRYINDEX, task);
  task->request.data = task;
  task->running = uv_queue_work(loop, &task->request, work, after_work) == 0;
  if (task->running) return;
  release_anchor(L, task);
  allot_check(L, ALLOT_NO_MEMORY);
}
