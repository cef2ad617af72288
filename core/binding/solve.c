/* The calls that may take long: at once, or on libuv's thread pool with a copy or a loan of the samples. */
#include "binding/pool.h"

#define SOLVE "allot.core.solve"

/* The places of solve's arguments. */
enum { SAMPLES = 1, METHOD, OPTIONS, ALLOCATION, CALLBACK, LENDS };

typedef struct {
  allot_status (*on_samples)(allot_samples *, const allot_options *, allot_result *);
  allot_status (*on_surfaces)(allot_surfaces *, const allot_options *, allot_result *, double *);
  bool takes_allocation;
} Method;

/* One of the two is NULL. */
typedef struct {
  allot_samples *samples;
  allot_surfaces *surfaces;
} Subject;

typedef struct {
  PoolTask task;
  const Method *method;
  Subject copy;           /* Held while the solve is on the pool. */
  allot_samples **lender; /* The handle that those samples go back to, if they are no copy. */
  allot_options options;
  allot_result result;
  allot_status status;
  double prices[ALLOT_MAX_RESOURCES];
  size_t resources; /* 0 unless it solves surfaces. */
  size_t count;
  int64_t amounts[]; /* The allocation, then the witness. */
} Solve;

static void set_boolean(lua_State *L, const char *name, bool flag) {
  lua_pushboolean(L, flag);
  lua_setfield(L, -2, name);
}

/* result(): raises if the solve failed. */
static int push_result(lua_State *L) {
  const Solve *solve = luaL_checkudata(L, 1, SOLVE);
  const allot_result *result = &solve->result;
  luaL_argcheck(L, !solve->task.running, 1, "the solve is still running");
  allot_check(L, solve->status);
  lua_createtable(L, 0, 9);
  allot_push_amounts(L, result->allocation, solve->count);
  lua_setfield(L, -2, "allocation");
  allot_push_amounts(L, result->witness, solve->count);
  lua_setfield(L, -2, "witness");
  allot_set_number(L, "value", result->value);
  allot_set_number(L, "regret", result->regret);
  allot_set_number(L, "witness_regret", result->witness_regret);
  allot_set_number(L, "regret_floor", result->regret_floor);
  if (solve->resources > 0)
    allot_push_numbers(L, solve->prices, solve->resources);
  else
    lua_pushnumber(L, result->price);
  lua_setfield(L, -2, "price");
  set_boolean(L, "optimal", result->optimal);
  set_boolean(L, "at_work_limit", result->at_work_limit);
  return 1;
}

static int cancel(lua_State *L) {
  Solve *solve = luaL_checkudata(L, 1, SOLVE);
  solve->task.cancelled = true;
  return 0;
}

static void run(Solve *solve, Subject subject) {
  if (subject.surfaces)
    solve->status =
        solve->method->on_surfaces(subject.surfaces, &solve->options, &solve->result, solve->prices);
  else
    solve->status = solve->method->on_samples(subject.samples, &solve->options, &solve->result);
}

static void work(PoolTask *task) {
  Solve *solve = (Solve *)task;
  run(solve, solve->copy);
}

static void release_copy(PoolTask *task) {
  Solve *solve = (Solve *)task;
  if (solve->lender && !task->abandoned)
    *solve->lender = solve->copy.samples;
  else
    allot_samples_free(solve->copy.samples);
  allot_surfaces_free(solve->copy.surfaces);
  solve->copy = (Subject){NULL, NULL};
}

static int abandon(lua_State *L) {
  pool_abandon(luaL_checkudata(L, 1, SOLVE));
  return 0;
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
  allot_options options = {.should_stop = pool_is_cancelled};
  options.solver = (allot_solver)named_option(L, "solver", allot_solver_names);
  options.engine = (allot_engine)named_option(L, "engine", allot_engine_names);
  options.seed = (uint64_t)luaL_optinteger(L, option(L, "seed"), 1);
  options.target = luaL_optnumber(L, option(L, "target"), 0);
  options.quick = lua_toboolean(L, option(L, "quick"));
  int pruning = option(L, "pruning");
  options.no_pruning = !lua_isnil(L, pruning) && !lua_toboolean(L, pruning);
  return options;
}

/* The solve is on top of the stack, and keeps the lender alive. */
static void borrow_samples(lua_State *L, Solve *solve) {
  solve->lender = lua_touserdata(L, SAMPLES);
  solve->copy.samples = *solve->lender;
  *solve->lender = NULL;
  lua_pushvalue(L, SAMPLES);
  lua_setiuservalue(L, -2, 2);
}

/* solve(samples, method, options, allocation?, callback?, lends?): a handle with `result` and `cancel`.
 * Without a callback, the solve has ended by the time this returns. With `lends`, a set of one
 * resource is closed until the callback, which spares the memory of a copy. */
static int start_solve(lua_State *L) {
  static const char *const names[] = {"max_regret", "extend", "minimax", "best_value", "most_value", NULL};
  static const Method methods[] = {{allot_max_regret, allot_surfaces_max_regret, true},
                                   {allot_extend, NULL, true},
                                   {allot_minimax, allot_surfaces_minimax, false},
                                   {allot_best_value, allot_surfaces_best_value, false},
                                   {NULL, allot_surfaces_most_value, false}};
  lua_settop(L, LENDS);
  Subject subject = {.surfaces = allot_test_surfaces(L, SAMPLES)};
  if (!subject.surfaces) subject.samples = allot_check_samples(L, SAMPLES);
  const Method *method = &methods[luaL_checkoption(L, METHOD, NULL, names)];
  luaL_argcheck(L, subject.samples || method->on_surfaces, METHOD, "it handles only one resource");
  luaL_argcheck(L, subject.surfaces || method->on_samples, METHOD, "it handles only surfaces");
  allot_options options = check_options(L);
  size_t resources = subject.surfaces ? allot_surfaces_resources(subject.surfaces) : 0;
  size_t count = subject.surfaces ? resources * allot_surfaces_workloads(subject.surfaces)
                                  : allot_workload_count(subject.samples);

  Solve *solve = lua_newuserdatauv(L, sizeof *solve + 2 * count * sizeof(int64_t), 2);
  options.context = &solve->task;
  *solve = (Solve){.task = {.work = work, .finish = release_copy},
                   .method = method,
                   .options = options,
                   .resources = resources,
                   .count = count};
  solve->result = (allot_result){.allocation = solve->amounts, .witness = solve->amounts + count};
  luaL_setmetatable(L, SOLVE);
  if (method->takes_allocation) allot_read_amounts(L, ALLOCATION, solve->amounts, count);
  if (lua_isnil(L, CALLBACK)) {
    run(solve, subject);
    return 1;
  }
  luaL_checktype(L, CALLBACK, LUA_TFUNCTION);
  if (subject.surfaces)
    allot_check(L, allot_surfaces_copy(subject.surfaces, &solve->copy.surfaces));
  else if (lua_toboolean(L, LENDS))
    borrow_samples(L, solve);
  else
    allot_check(L, allot_samples_copy(subject.samples, &solve->copy.samples));
  pool_queue(L, &solve->task, lua_gettop(L), CALLBACK);
  return 1;
}

void allot_open_solve(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"result", push_result}, {"cancel", cancel}, {"__gc", abandon}, {NULL, NULL}};
  allot_define_class(L, SOLVE, methods);
  lua_pushcfunction(L, start_solve);
  lua_setfield(L, -2, "solve");
}
