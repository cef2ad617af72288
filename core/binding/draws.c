/* Draws for Lua. Workloads and draws count from 1 here, and amounts are whole steps. */
#include "binding/pool.h"

#include <stdlib.h>

#define DRAWS "allot.core.draws"

enum { MAX_AUDIT = 1000000 }; /* Keeps the size of an audit's arrays from overflowing. */

typedef struct {
  PoolTask task;
  allot_draws *draws;
  size_t workloads, count;
  /* The last update or audit. */
  allot_status status;
  size_t audit_count;    /* 0 for an update. */
  double *audit_figures; /* The values, then the losses. */
  int64_t allocation[];
} Handle;

static Handle *check_idle(lua_State *L) {
  Handle *handle = luaL_checkudata(L, 1, DRAWS);
  luaL_argcheck(L, handle->draws, 1, "the draws are closed");
  luaL_argcheck(L, !handle->task.running, 1, "the draws are being updated");
  return handle;
}

/* The array is a userdata left on the stack, so an error leaks nothing. */
static void *push_array(lua_State *L, size_t count, size_t size) {
  return lua_newuserdatauv(L, count * size, 0);
}

static void work(PoolTask *task) {
  Handle *handle = (Handle *)task;
  allot_options options = {.should_stop = pool_is_cancelled, .context = task};
  size_t count = handle->audit_count;
  if (count == 0) {
    handle->status = allot_draws_update(handle->draws, &options, handle->allocation);
  } else {
    double *values = handle->audit_figures;
    handle->status =
        allot_draws_audit(handle->draws, &options, handle->allocation, count, values, values + count);
  }
}

static void free_if_abandoned(PoolTask *task) {
  Handle *handle = (Handle *)task;
  if (!task->abandoned) return;
  allot_draws_free(handle->draws);
  free(handle->audit_figures);
  handle->draws = NULL;
  handle->audit_figures = NULL;
}

/* draws(workloads, count, seed) */
static int new_draws(lua_State *L) {
  size_t workloads = (size_t)luaL_checkinteger(L, 1);
  size_t count = (size_t)luaL_checkinteger(L, 2);
  uint64_t seed = (uint64_t)luaL_checkinteger(L, 3);
  luaL_argcheck(L, workloads <= INT32_MAX, 1, "too many workloads");
  Handle *handle = lua_newuserdatauv(L, sizeof *handle + workloads * sizeof(int64_t), 1);
  *handle = (Handle){.task = {.work = work, .finish = free_if_abandoned},
                     .workloads = workloads,
                     .count = count,
                     .status = ALLOT_STALE_DRAWS};
  luaL_setmetatable(L, DRAWS);
  allot_check(L, allot_draws_new(workloads, count, seed, &handle->draws));
  /* The collector sees only the handle, so it is told of the memory behind it: a kilobyte for each curve. */
  size_t curves = workloads * count;
  lua_gc(L, LUA_GCSTEP, curves < INT32_MAX ? (int)curves : INT32_MAX);
  return 1;
}

static int collect(lua_State *L) {
  pool_abandon(luaL_checkudata(L, 1, DRAWS));
  return 0;
}

static double number_at(lua_State *L, int list, size_t k) {
  int is_number = 0;
  lua_rawgeti(L, list, (lua_Integer)k + 1);
  double number = lua_tonumberx(L, -1, &is_number);
  luaL_argcheck(L, is_number, list, "a list of numbers expected");
  lua_pop(L, 1);
  return number;
}

/* Leaves a field on the stack, and gives its index. */
static int push_list(lua_State *L, int table, const char *name) {
  luaL_argcheck(L, lua_getfield(L, table, name) == LUA_TTABLE, table, "a table of lists expected");
  return lua_gettop(L);
}

/* From { capacity, steps, lowers, uppers, unusable }. `steps` lists each site's resources in turn, and
 * `unusable` is a set of places. */
static allot_sites read_sites(lua_State *L, int table) {
  int capacity = push_list(L, table, "capacity"), steps = push_list(L, table, "steps");
  int lowers = push_list(L, table, "lowers"), uppers = push_list(L, table, "uppers");
  int unusable = push_list(L, table, "unusable");
  allot_sites sites = {.resources = lua_rawlen(L, capacity), .count = lua_rawlen(L, lowers)};
  luaL_argcheck(L, sites.resources <= ALLOT_MAX_RESOURCES, table, "too many resources");
  allot_read_amounts(L, capacity, sites.capacity, sites.resources);
  int64_t *amounts = push_array(L, sites.count * sites.resources, sizeof *amounts);
  allot_read_amounts(L, steps, amounts, sites.count * sites.resources);
  allot_site *list = push_array(L, sites.count, sizeof *list);
  for (size_t k = 0; k < sites.count; k++) {
    list[k] = (allot_site){.lower = number_at(L, lowers, k), .upper = number_at(L, uppers, k)};
    list[k].usable = lua_rawgeti(L, unusable, (lua_Integer)k + 1) == LUA_TNIL;
    lua_pop(L, 1);
    for (size_t r = 0; r < sites.resources; r++) list[k].amount[r] = amounts[k * sites.resources + r];
  }
  sites.at = list;
  return sites;
}

/* tell(samples or sites, workload, amounts, answers, stand_ins, conversions, most_noise, bounded)
 * `stand_ins` is a set of places in the lists, and `conversions` lists an answer and its utility in turn. */
static int tell(lua_State *L) {
  enum { SAMPLES = 2, WORKLOAD, AMOUNTS, ANSWERS, STAND_INS, CONVERSIONS, MOST_NOISE, BOUNDED };
  lua_settop(L, BOUNDED);
  for (int list = AMOUNTS; list <= CONVERSIONS; list++) luaL_checktype(L, list, LUA_TTABLE);
  size_t count = lua_rawlen(L, AMOUNTS);
  int64_t *amounts = push_array(L, count, sizeof *amounts);
  allot_answer *answers = push_array(L, count, sizeof *answers);
  allot_read_amounts(L, AMOUNTS, amounts, count);
  for (size_t k = 0; k < count; k++) {
    lua_rawgeti(L, STAND_INS, (lua_Integer)k + 1);
    bool stand_in = lua_toboolean(L, -1);
    lua_pop(L, 1);
    answers[k] = (allot_answer){amounts[k], number_at(L, ANSWERS, k), stand_in};
  }
  size_t conversion_count = lua_rawlen(L, CONVERSIONS) / 2;
  allot_conversion *conversions = push_array(L, conversion_count, sizeof *conversions);
  for (size_t k = 0; k < conversion_count; k++)
    conversions[k] =
        (allot_conversion){number_at(L, CONVERSIONS, 2 * k), number_at(L, CONVERSIONS, 2 * k + 1)};
  allot_evidence evidence = {.answers = answers,
                             .answer_count = count,
                             .conversions = conversions,
                             .conversion_count = conversion_count,
                             .most_noise = luaL_checknumber(L, MOST_NOISE),
                             .bounded = lua_toboolean(L, BOUNDED)};
  if (lua_istable(L, SAMPLES)) {
    allot_sites sites = read_sites(L, SAMPLES);
    allot_check(
        L, allot_draws_tell_sites(check_idle(L)->draws, &sites, allot_check_index(L, WORKLOAD), &evidence));
    return 0;
  }
  allot_samples *samples = allot_check_samples(L, SAMPLES);
  allot_check(L, allot_draws_tell(check_idle(L)->draws, samples, allot_check_index(L, WORKLOAD), &evidence));
  return 0;
}

/* require(workload, utility, share) */
static int require(lua_State *L) {
  allot_draws *draws = check_idle(L)->draws;
  size_t workload = allot_check_index(L, 2);
  allot_check(L, allot_draws_require(draws, workload, luaL_checknumber(L, 3), luaL_checknumber(L, 4)));
  return 0;
}

/* Without a callback, the work has ended by the time this returns. */
static int start(lua_State *L, Handle *handle, int callback) {
  handle->task.cancelled = false;
  if (lua_isnoneornil(L, callback)) {
    work(&handle->task);
  } else {
    luaL_checktype(L, callback, LUA_TFUNCTION);
    pool_queue(L, &handle->task, 1, callback);
  }
  return 0;
}

/* update(callback?) */
static int update(lua_State *L) {
  Handle *handle = check_idle(L);
  handle->status = ALLOT_STALE_DRAWS;
  handle->audit_count = 0;
  return start(L, handle, 2);
}

/* audit(allocation, count, callback?) */
static int audit(lua_State *L) {
  Handle *handle = check_idle(L);
  size_t count = (size_t)luaL_checkinteger(L, 3);
  luaL_argcheck(L, count >= 1 && count <= MAX_AUDIT, 3, "the number of draws is out of range");
  handle->status = ALLOT_STALE_DRAWS;
  allot_read_amounts(L, 2, handle->allocation, handle->workloads);
  double *figures = realloc(handle->audit_figures, 2 * count * sizeof *figures);
  if (!figures) allot_check(L, ALLOT_NO_MEMORY);
  handle->audit_figures = figures;
  handle->audit_count = count;
  return start(L, handle, 4);
}

static int cancel(lua_State *L) {
  Handle *handle = luaL_checkudata(L, 1, DRAWS);
  handle->task.cancelled = true;
  return 0;
}

/* result(): an update's allocation, or an audit's values and losses. Raises if it failed. */
static int push_result(lua_State *L) {
  const Handle *handle = check_idle(L);
  size_t count = handle->audit_count;
  allot_check(L, handle->status);
  if (count == 0) {
    allot_push_amounts(L, handle->allocation, handle->workloads);
    return 1;
  }
  allot_push_numbers(L, handle->audit_figures, count);
  allot_push_numbers(L, handle->audit_figures + count, count);
  return 2;
}

/* judge(allocation): its value and its loss in each draw. */
static int judge(lua_State *L) {
  const Handle *handle = check_idle(L);
  luaL_checktype(L, 2, LUA_TTABLE);
  int64_t *allocation = push_array(L, handle->workloads, sizeof *allocation);
  double *values = push_array(L, handle->count, sizeof *values);
  double *losses = push_array(L, handle->count, sizeof *losses);
  allot_read_amounts(L, 2, allocation, handle->workloads);
  allot_check(L, allot_draws_judge(handle->draws, allocation, values, losses));
  allot_push_numbers(L, values, handle->count);
  allot_push_numbers(L, losses, handle->count);
  return 2;
}

/* best(draw) */
static int best(lua_State *L) {
  const Handle *handle = check_idle(L);
  size_t draw = allot_check_index(L, 2);
  int64_t *allocation = push_array(L, handle->workloads, sizeof *allocation);
  allot_check(L, allot_draws_best(handle->draws, draw, allocation));
  allot_push_amounts(L, allocation, handle->workloads);
  return 1;
}

/* utilities(workload, amount): one for each draw. */
static int utilities(lua_State *L) {
  const Handle *handle = check_idle(L);
  size_t workload = allot_check_index(L, 2);
  int64_t amount = luaL_checkinteger(L, 3);
  double *values = push_array(L, handle->count, sizeof *values);
  allot_check(L, allot_draws_utilities(handle->draws, workload, amount, values));
  allot_push_numbers(L, values, handle->count);
  return 1;
}

/* describe(workload): a table of allot_draws_info. */
static int describe(lua_State *L) {
  allot_draws_info info;
  allot_check(L, allot_draws_describe(check_idle(L)->draws, allot_check_index(L, 2), &info));
  lua_newtable(L);
  allot_set_number(L, "noise", info.noise);
  allot_set_number(L, "slope", info.slope);
  allot_set_number(L, "drift", info.drift);
  allot_set_number(L, "repeats", (double)info.repeats);
  lua_pushstring(L, allot_shape_names[info.shape]);
  lua_setfield(L, -2, "shape");
  return 1;
}

/* score(workload, amount, losses): a list of amounts, and one of their scores. */
static int score(lua_State *L) {
  const Handle *handle = check_idle(L);
  size_t workload = allot_check_index(L, 2);
  int64_t amount = luaL_checkinteger(L, 3);
  luaL_checktype(L, 4, LUA_TTABLE);
  allot_draws_info info;
  allot_check(L, allot_draws_describe(handle->draws, workload, &info));
  double *losses = push_array(L, handle->count, sizeof *losses);
  int64_t *amounts = push_array(L, info.knots, sizeof *amounts);
  double *scores = push_array(L, info.knots, sizeof *scores);
  for (size_t d = 0; d < handle->count; d++) losses[d] = number_at(L, 4, d);
  allot_check(L, allot_draws_score(handle->draws, workload, amount, losses, amounts, scores));
  allot_push_amounts(L, amounts, info.knots);
  allot_push_numbers(L, scores, info.knots);
  return 2;
}

void allot_open_draws(lua_State *L) {
  static const luaL_Reg methods[] = {{"tell", tell},     {"update", update},       {"audit", audit},
                                     {"cancel", cancel}, {"result", push_result},  {"judge", judge},
                                     {"best", best},     {"utilities", utilities}, {"describe", describe},
                                     {"score", score},   {"require", require},     {"__gc", collect},
                                     {NULL, NULL}};
  allot_define_class(L, DRAWS, methods);
  lua_pushcfunction(L, new_draws);
  lua_setfield(L, -2, "draws");
}
