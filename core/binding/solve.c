/* The calls that may take long: at once, or on libuv's thread pool with a copy of the samples. */
#include "binding/binding.h"

#include <luv/luv.h>
#include <stdatomic.h>

#define SOLVE "allot.core.solve"

/* The places of solve's arguments. */
enum { SAMPLES = 1, METHOD, OPTIONS, ALLOCATION, CALLBACK };

typedef allot_status Method(allot_samples *, const allot_options *, allot_result *);

typedef struct {
  uv_work_t request;
  lua_State *main; /* NULL once Lua is closing. */
  Method *method;
  allot_samples *copy; /* Held while the solve is on the pool. */
  allot_options options;
  allot_result result;
  allot_status status;
  atomic_bool cancelled;
  size_t count;
  int64_t amounts[]; /* The allocation, then the witness. */
} Solve;

/* libuv joins its threads when the process exits, which would wait for a solve without end. */
static atomic_bool exiting;

__attribute__((destructor)) static void stop_every_solve(void) {
  exiting = true;
}

static bool is_cancelled(void *context) {
  Solve *solve = context;
  return solve->cancelled || exiting;
}

static void set_number(lua_State *L, const char *name, double number) {
  lua_pushnumber(L, number);
  lua_setfield(L, -2, name);
}

static void set_boolean(lua_State *L, const char *name, bool flag) {
  lua_pushboolean(L, flag);
  lua_setfield(L, -2, name);
}

/* result(): raises if the solve failed. */
static int push_result(lua_State *L) {
  const Solve *solve = luaL_checkudata(L, 1, SOLVE);
  const allot_result *result = &solve->result;
  luaL_argcheck(L, !solve->copy, 1, "the solve is still running");
  allot_check(L, solve->status);
  lua_createtable(L, 0, 9);
  allot_push_amounts(L, result->allocation, solve->count);
  lua_setfield(L, -2, "allocation");
  allot_push_amounts(L, result->witness, solve->count);
  lua_setfield(L, -2, "witness");
  set_number(L, "value", result->value);
  set_number(L, "regret", result->regret);
  set_number(L, "witness_regret", result->witness_regret);
  set_number(L, "regret_floor", result->regret_floor);
  set_number(L, "price", result->price);
  set_boolean(L, "optimal", result->optimal);
  set_boolean(L, "at_work_limit", result->at_work_limit);
  return 1;
}

static int cancel(lua_State *L) {
  Solve *solve = luaL_checkudata(L, 1, SOLVE);
  solve->cancelled = true;
  return 0;
}

/* A running solve is anchored, so this meets one only while Lua closes. luv then still runs its loop dry. */
static int abandon(lua_State *L) {
  Solve *solve = luaL_checkudata(L, 1, SOLVE);
  solve->main = NULL;
  return cancel(L);
}

static void work(uv_work_t *request) {
  Solve *solve = request->data;
  solve->status = solve->method(solve->copy, &solve->options, &solve->result);
}

static void after_work(uv_work_t *request, int status) {
  (void)status;
  Solve *solve = request->data;
  lua_State *L = solve->main;
  allot_samples_free(solve->copy);
  solve->copy = NULL;
  if (!L || !lua_checkstack(L, 3)) return;
  lua_rawgetp(L, LUA_REGISTRYINDEX, solve);
  lua_getiuservalue(L, -1, 1);
  lua_pushnil(L);
  lua_rawsetp(L, LUA_REGISTRYINDEX, solve);
  if (lua_pcall(L, 0, 0, 0) != LUA_OK) lua_pop(L, 1); /* The error. */
  lua_pop(L, 1);
}

/* The solve is on top of the stack, with its callback as its user value. */
static void queue(lua_State *L, Solve *solve, const allot_samples *samples) {
  uv_loop_t *loop = luv_loop(L);
  if (!loop) luaL_error(L, "luv is not loaded");
  lua_rawgeti(L, LUA_REGISTRYINDEX, LUA_RIDX_MAINTHREAD);
  solve->main = lua_tothread(L, -1);
  lua_copy(L, -2, -1);
  lua_rawsetp(L, LUA_REGISTRYINDEX, solve);
  solve->request.data = solve;
  solve->status = allot_samples_copy(samples, &solve->copy);
  if (solve->status == ALLOT_OK && uv_queue_work(loop, &solve->request, work, after_work) == 0) return;
  allot_samples_free(solve->copy);
  solve->copy = NULL;
  lua_pushnil(L);
  lua_rawsetp(L, LUA_REGISTRYINDEX, solve);
  allot_check(L, ALLOT_NO_MEMORY);
}

/* Pushes a field of the options, without running any metamethod. */
static int option(lua_State *L, const char *name) {
  lua_pushstring(L, name);
  lua_rawget(L, OPTIONS);
  return lua_gettop(L);
}

/* The place of an option's value among the names. The first is the default. */
static int named_option(lua_State *L, const char *name, const char *const *names) {
  return luaL_checkoption(L, option(L, name), names[0], names);
}

static allot_options check_options(lua_State *L) {
  luaL_checktype(L, OPTIONS, LUA_TTABLE);
  allot_options options = {.should_stop = is_cancelled};
  options.solver = (allot_solver)named_option(L, "solver", allot_solver_names);
  options.engine = (allot_engine)named_option(L, "engine", allot_engine_names);
  options.seed = (uint64_t)luaL_optinteger(L, option(L, "seed"), 1);
  options.target = luaL_optnumber(L, option(L, "target"), 0);
  options.quick = lua_toboolean(L, option(L, "quick"));
  int pruning = option(L, "pruning");
  options.no_pruning = !lua_isnil(L, pruning) && !lua_toboolean(L, pruning);
  return options;
}

/* solve(samples, method, options, allocation?, callback?): a handle with `result` and `cancel`.
 * Without a callback, the solve has ended by the time this returns. */
static int start_solve(lua_State *L) {
  static const char *const names[] = {"max_regret", "extend", "minimax", "best_value", NULL};
  static Method *const methods[] = {allot_max_regret, allot_extend, allot_minimax, allot_best_value};
  lua_settop(L, CALLBACK);
  allot_samples *samples = allot_check_samples(L, SAMPLES);
  Method *method = methods[luaL_checkoption(L, METHOD, NULL, names)];
  bool takes_allocation = method == allot_max_regret || method == allot_extend;
  allot_options options = check_options(L);
  size_t count = allot_workload_count(samples);

  Solve *solve = lua_newuserdatauv(L, sizeof *solve + 2 * count * sizeof(int64_t), 1);
  options.context = solve;
  *solve = (Solve){.method = method, .options = options, .count = count};
  solve->result = (allot_result){.allocation = solve->amounts, .witness = solve->amounts + count};
  luaL_setmetatable(L, SOLVE);
  if (takes_allocation) allot_read_amounts(L, ALLOCATION, solve->amounts, count);
  if (lua_isnil(L, CALLBACK)) {
    solve->status = solve->method(samples, &solve->options, &solve->result);
    return 1;
  }
  luaL_checktype(L, CALLBACK, LUA_TFUNCTION);
  lua_pushvalue(L, CALLBACK);
  lua_setiuservalue(L, -2, 1);
  queue(L, solve, samples);
  return 1;
}

void allot_open_solve(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"result", push_result}, {"cancel", cancel}, {"__gc", abandon}, {NULL, NULL}};
  allot_define_class(L, SOLVE, methods);
  lua_pushcfunction(L, start_solve);
  lua_setfield(L, -2, "solve");
}
