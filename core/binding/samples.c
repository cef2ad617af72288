/* Sample sets for Lua. Workloads count from 1 here, and amounts are whole steps. */
#include "binding/binding.h"

#include <stdlib.h>

#define SAMPLES "allot.core.samples"
#define CHOICES "allot.core.choices"

enum { KILOBYTE = 1024 };

void allot_check(lua_State *L, allot_status status) {
  if (status == ALLOT_OK) return;
  lua_pushstring(L, allot_status_message(status));
  lua_error(L);
}

allot_samples *allot_check_samples(lua_State *L, int index) {
  allot_samples **handle = luaL_checkudata(L, index, SAMPLES);
  luaL_argcheck(L, *handle, index, "the sample set is closed");
  return *handle;
}

/* Reads raw, so that no metamethod can close the sample set that the caller holds. */
void allot_read_amounts(lua_State *L, int index, int64_t *amounts, size_t count) {
  luaL_checktype(L, index, LUA_TTABLE);
  for (size_t i = 0; i < count; i++) {
    int is_integer = 0;
    lua_rawgeti(L, index, (lua_Integer)i + 1);
    amounts[i] = lua_tointegerx(L, -1, &is_integer);
    luaL_argcheck(L, is_integer, index, "a whole number for each workload expected");
    lua_pop(L, 1);
  }
}

void allot_push_amounts(lua_State *L, const int64_t *amounts, size_t count) {
  lua_createtable(L, (int)count, 0);
  for (size_t i = 0; i < count; i++) {
    lua_pushinteger(L, amounts[i]);
    lua_rawseti(L, -2, (lua_Integer)i + 1);
  }
}

void allot_push_numbers(lua_State *L, const double *numbers, size_t count) {
  lua_createtable(L, (int)count, 0);
  for (size_t k = 0; k < count; k++) {
    lua_pushnumber(L, numbers[k]);
    lua_rawseti(L, -2, (lua_Integer)k + 1);
  }
}

/* The array is a userdata left on the stack, so an error leaks nothing. */
static int64_t *check_amounts(lua_State *L, int index, const allot_samples *samples) {
  size_t count = allot_workload_count(samples);
  luaL_checktype(L, index, LUA_TTABLE);
  int64_t *amounts = lua_newuserdatauv(L, count * sizeof *amounts, 0);
  allot_read_amounts(L, index, amounts, count);
  return amounts;
}

size_t allot_check_index(lua_State *L, int index) {
  return (size_t)luaL_checkinteger(L, index) - 1;
}

void *allot_push_handle(lua_State *L, const char *type) {
  void **handle = lua_newuserdatauv(L, sizeof *handle, 0);
  *handle = NULL;
  luaL_setmetatable(L, type);
  return handle;
}

void allot_charge_collector(lua_State *L, size_t workloads) {
  lua_gc(L, LUA_GCSTEP, (int)workloads);
}

int allot_push_description(lua_State *L, const allot_workload_info *info) {
  lua_pushinteger(L, (lua_Integer)info->samples);
  lua_pushinteger(L, (lua_Integer)info->dips);
  lua_pushstring(L, allot_shape_names[info->shape]);
  return 3;
}

static int new_samples(lua_State *L) {
  lua_Integer count = luaL_checkinteger(L, 1);
  lua_Integer capacity = luaL_checkinteger(L, 2);
  allot_samples **handle = allot_push_handle(L, SAMPLES);
  allot_check(L, allot_samples_new((size_t)count, capacity, handle));
  allot_charge_collector(L, (size_t)count);
  return 1;
}

static int copy(lua_State *L) {
  const allot_samples *samples = allot_check_samples(L, 1);
  allot_check(L, allot_samples_copy(samples, allot_push_handle(L, SAMPLES)));
  lua_gc(L, LUA_GCSTEP, (int)(allot_samples_bytes(samples) / KILOBYTE) + 1);
  return 1;
}

static int set_capacity(lua_State *L) {
  allot_check(L, allot_set_capacity(allot_check_samples(L, 1), luaL_checkinteger(L, 2)));
  return 0;
}

static int close_samples(lua_State *L) {
  allot_samples **handle = luaL_checkudata(L, 1, SAMPLES);
  allot_samples_free(*handle);
  *handle = NULL;
  return 0;
}

static int add(lua_State *L) {
  allot_check(L, allot_add(allot_check_samples(L, 1), allot_check_index(L, 2), luaL_checkinteger(L, 3),
                           luaL_checknumber(L, 4), luaL_checknumber(L, 5)));
  return 0;
}

/* reserve(workload, samples) */
static int reserve(lua_State *L) {
  size_t count = (size_t)luaL_checkinteger(L, 3);
  allot_check(L, allot_reserve(allot_check_samples(L, 1), allot_check_index(L, 2), count));
  return 0;
}

static int revise(lua_State *L) {
  allot_check(L, allot_revise(allot_check_samples(L, 1), allot_check_index(L, 2), luaL_checkinteger(L, 3),
                              luaL_checknumber(L, 4), luaL_checknumber(L, 5)));
  return 0;
}

static int forget(lua_State *L) {
  allot_check(L, allot_forget(allot_check_samples(L, 1), allot_check_index(L, 2)));
  return 0;
}

static int avoid(lua_State *L) {
  allot_check(L, allot_avoid(allot_check_samples(L, 1), allot_check_index(L, 2), luaL_checkinteger(L, 3)));
  return 0;
}

/* declare_shape(workload, name) */
static int declare_shape(lua_State *L) {
  allot_shape shape = (allot_shape)luaL_checkoption(L, 3, NULL, allot_shape_names);
  allot_check(L, allot_declare_shape(allot_check_samples(L, 1), allot_check_index(L, 2), shape));
  return 0;
}

/* declare_slope(workload, utility for each step) */
static int declare_slope(lua_State *L) {
  allot_check(
      L, allot_declare_slope(allot_check_samples(L, 1), allot_check_index(L, 2), luaL_checknumber(L, 3)));
  return 0;
}

/* describe(workload): the number of samples and of dips, and the name of the shape in force. */
static int describe(lua_State *L) {
  allot_workload_info info;
  allot_check(L, allot_describe_workload(allot_check_samples(L, 1), allot_check_index(L, 2), &info));
  return allot_push_description(L, &info);
}

/* slope(workload): the one in force, which is infinite if there is none. */
static int slope(lua_State *L) {
  allot_workload_info info;
  allot_check(L, allot_describe_workload(allot_check_samples(L, 1), allot_check_index(L, 2), &info));
  lua_pushnumber(L, info.slope);
  return 1;
}

/* sample(workload, index): its amount and bounds, whether it is a dip, and whether the bin above is open. */
static int sample(lua_State *L) {
  allot_sample_info info;
  allot_check(L, allot_describe_sample(allot_check_samples(L, 1), allot_check_index(L, 2),
                                       allot_check_index(L, 3), &info));
  lua_pushinteger(L, info.amount);
  lua_pushnumber(L, info.lower);
  lua_pushnumber(L, info.upper);
  lua_pushboolean(L, info.dip);
  lua_pushboolean(L, info.open);
  return 5;
}

static int bounds(lua_State *L) {
  double ends[2];
  allot_check(
      L, allot_bounds(allot_check_samples(L, 1), allot_check_index(L, 2), luaL_checkinteger(L, 3), ends));
  lua_pushnumber(L, ends[0]);
  lua_pushnumber(L, ends[1]);
  return 2;
}

static int push_bin(lua_State *L, allot_samples *samples, size_t workload, size_t index) {
  allot_bin_info info;
  allot_check(L, allot_describe_bin(samples, workload, index, &info));
  lua_pushinteger(L, info.low);
  lua_pushinteger(L, info.high);
  lua_pushnumber(L, info.lower);
  lua_pushnumber(L, info.upper);
  lua_pushnumber(L, info.gap);
  lua_pushnumber(L, info.rise);
  return 6;
}

/* bin(workload, index): its low, high, lower, upper, gap and rise. */
static int bin(lua_State *L) {
  return push_bin(L, allot_check_samples(L, 1), allot_check_index(L, 2), allot_check_index(L, 3));
}

/* count_below(workload, amount) */
static int count_below(lua_State *L) {
  size_t count = 0;
  allot_check(L, allot_count_below(allot_check_samples(L, 1), allot_check_index(L, 2),
                                   luaL_checkinteger(L, 3), &count));
  lua_pushinteger(L, (lua_Integer)count);
  return 1;
}

/* bin_peak(workload, index, price, own amount): the peak, and then all that `bin` gives. */
static int bin_peak(lua_State *L) {
  allot_samples *samples = allot_check_samples(L, 1);
  size_t workload = allot_check_index(L, 2);
  size_t index = allot_check_index(L, 3);
  int64_t amount = 0;
  allot_check(
      L, allot_bin_peak(samples, workload, index, luaL_checknumber(L, 4), luaL_checkinteger(L, 5), &amount));
  lua_pushinteger(L, amount);
  return 1 + push_bin(L, samples, workload, index);
}

/* best_bin(workload, price, own amount): its index. */
static int best_bin(lua_State *L) {
  size_t index = 0;
  allot_check(L, allot_best_bin(allot_check_samples(L, 1), allot_check_index(L, 2), luaL_checknumber(L, 3),
                                luaL_checkinteger(L, 4), &index));
  lua_pushinteger(L, (lua_Integer)index + 1);
  return 1;
}

/* demand(workload, price): the amount, and the surplus there. */
static int demand(lua_State *L) {
  int64_t amount = 0;
  double surplus = 0;
  allot_check(L, allot_demand(allot_check_samples(L, 1), allot_check_index(L, 2), luaL_checknumber(L, 3),
                              &amount, &surplus));
  lua_pushinteger(L, amount);
  lua_pushnumber(L, surplus);
  return 2;
}

static int clearing_price(lua_State *L) {
  double price = 0;
  allot_check(L, allot_clearing_price(allot_check_samples(L, 1), &price));
  lua_pushnumber(L, price);
  return 1;
}

static int lower_amounts(lua_State *L, allot_status (*lower)(allot_samples *, int64_t *)) {
  allot_samples *samples = allot_check_samples(L, 1);
  int64_t *amounts = check_amounts(L, 2, samples);
  allot_check(L, lower(samples, amounts));
  allot_push_amounts(L, amounts, allot_workload_count(samples));
  return 1;
}

static int spa(lua_State *L) {
  return lower_amounts(L, allot_spa);
}

static int hand_out(lua_State *L) {
  return lower_amounts(L, allot_hand_out);
}

/* next_epa(previous or nil): the next one, or nothing. */
static int next_epa(lua_State *L) {
  allot_samples *samples = allot_check_samples(L, 1);
  size_t count = allot_workload_count(samples);
  bool first = lua_isnoneornil(L, 2);
  bool found = false;
  int64_t *amounts = lua_newuserdatauv(L, count * sizeof *amounts, 0);
  if (!first) allot_read_amounts(L, 2, amounts, count);
  allot_check(L, allot_next_epa(samples, first, amounts, &found));
  if (!found) return 0;
  allot_push_amounts(L, amounts, count);
  return 1;
}

static int pairwise_regret(lua_State *L) {
  allot_samples *samples = allot_check_samples(L, 1);
  const int64_t *allocation = check_amounts(L, 2, samples);
  const int64_t *rival = check_amounts(L, 3, samples);
  double regret = 0;
  allot_check(L, allot_pairwise_regret(samples, allocation, rival, &regret));
  lua_pushnumber(L, regret);
  return 1;
}

static int witness_mixture(lua_State *L) {
  enum { MAX_WITNESSES = 10000 }; /* Keeps the size of their array from overflowing. */
  allot_samples *samples = allot_check_samples(L, 1);
  size_t width = allot_workload_count(samples);
  size_t count = (size_t)luaL_checkinteger(L, 2);
  luaL_argcheck(L, count <= MAX_WITNESSES, 2, "too many witnesses");
  int64_t *witnesses = lua_newuserdatauv(L, count * width * sizeof *witnesses, 0);
  allot_check(L, allot_witness_mixture(samples, count, witnesses));
  lua_createtable(L, (int)count, 0);
  for (size_t k = 0; k < count; k++) {
    allot_push_amounts(L, witnesses + k * width, width);
    lua_rawseti(L, -2, (lua_Integer)k + 1);
  }
  return 1;
}

/* value_of_others(workload, amounts): a list of values. */
static int value_of_others(lua_State *L) {
  allot_samples *samples = allot_check_samples(L, 1);
  luaL_checktype(L, 3, LUA_TTABLE);
  size_t workload = allot_check_index(L, 2);
  size_t count = lua_rawlen(L, 3);
  luaL_argcheck(L, count <= INT32_MAX, 3, "too many amounts");
  int64_t *amounts = lua_newuserdatauv(L, count * sizeof *amounts, 0);
  double *values = lua_newuserdatauv(L, count * sizeof *values, 0);
  allot_read_amounts(L, 3, amounts, count);
  allot_check(L, allot_value_of_others(samples, workload, count, amounts, values));
  allot_push_numbers(L, values, count);
  return 1;
}

static int free_choices(lua_State *L) {
  allot_choice **handle = luaL_checkudata(L, 1, CHOICES);
  free(*handle);
  *handle = NULL;
  return 0;
}

/* witness_choices(allocation): a list of { workload, amount, gain, divisible }, by position. */
static int witness_choices(lua_State *L) {
  allot_samples *samples = allot_check_samples(L, 1);
  const int64_t *allocation = check_amounts(L, 2, samples);
  allot_choice **choices = allot_push_handle(L, CHOICES);
  size_t count = 0;
  allot_check(L, allot_witness_choices(samples, allocation, choices, &count));
  lua_newtable(L);
  for (size_t k = 0; k < count; k++) {
    const allot_choice *choice = &(*choices)[k];
    allot_push_amounts(L, (int64_t[]){(int64_t)choice->workload + 1, choice->amount}, 2);
    lua_pushnumber(L, choice->gain);
    lua_rawseti(L, -2, 3);
    lua_pushboolean(L, choice->divisible);
    lua_rawseti(L, -2, 4);
    lua_rawseti(L, -2, (lua_Integer)k + 1);
  }
  return 1;
}

void allot_open_samples(lua_State *L) {
  static const luaL_Reg methods[] = {{"add", add},
                                     {"reserve", reserve},
                                     {"revise", revise},
                                     {"forget", forget},
                                     {"avoid", avoid},
                                     {"declare_shape", declare_shape},
                                     {"declare_slope", declare_slope},
                                     {"copy", copy},
                                     {"set_capacity", set_capacity},
                                     {"describe", describe},
                                     {"slope", slope},
                                     {"sample", sample},
                                     {"bounds", bounds},
                                     {"bin", bin},
                                     {"count_below", count_below},
                                     {"bin_peak", bin_peak},
                                     {"best_bin", best_bin},
                                     {"demand", demand},
                                     {"clearing_price", clearing_price},
                                     {"spa", spa},
                                     {"hand_out", hand_out},
                                     {"next_epa", next_epa},
                                     {"pairwise_regret", pairwise_regret},
                                     {"witness_mixture", witness_mixture},
                                     {"value_of_others", value_of_others},
                                     {"witness_choices", witness_choices},
                                     {"__gc", close_samples},
                                     {"__close", close_samples},
                                     {NULL, NULL}};
  allot_define_class(L, SAMPLES, methods);
  allot_define_class(L, CHOICES, (const luaL_Reg[]){{"__gc", free_choices}, {NULL, NULL}});
  lua_pushcfunction(L, new_samples);
  lua_setfield(L, -2, "samples");
}
