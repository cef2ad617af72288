/* Samples over several resources for Lua. Workloads count from 1 here. An amount is a list of whole steps,
 * and an allocation is one list of all its amounts' steps. */
#include "binding/binding.h"

#include <math.h>
#include <stdlib.h>

#define SURFACES "allot.core.surfaces"
#define CORNERS "allot.core.corners"

/* The places of most methods' arguments. */
enum { SELF = 1, WORKLOAD, AMOUNT, LOW, HIGH };

static allot_surfaces *check_surfaces(lua_State *L, int index) {
  allot_surfaces **handle = luaL_checkudata(L, index, SURFACES);
  luaL_argcheck(L, *handle, index, "the sample set is closed");
  return *handle;
}

allot_surfaces *allot_test_surfaces(lua_State *L, int index) {
  return luaL_testudata(L, index, SURFACES) ? check_surfaces(L, index) : NULL;
}

typedef struct {
  allot_surfaces *surfaces;
  size_t workload, resources;
  int64_t amount[ALLOT_MAX_RESOURCES];
} Place;

/* Reads the arguments (surfaces, workload, amount). */
static Place check_place(lua_State *L) {
  Place place = {.surfaces = check_surfaces(L, SELF), .workload = allot_check_index(L, WORKLOAD)};
  place.resources = allot_surfaces_resources(place.surfaces);
  allot_read_amounts(L, AMOUNT, place.amount, place.resources);
  return place;
}

static size_t allocation_length(const allot_surfaces *surfaces) {
  return allot_surfaces_workloads(surfaces) * allot_surfaces_resources(surfaces);
}

/* The array is a userdata left on the stack, so an error leaks nothing. */
static int64_t *push_array(lua_State *L, const allot_surfaces *surfaces) {
  return lua_newuserdatauv(L, allocation_length(surfaces) * sizeof(int64_t), 0);
}

static int64_t *check_allocation(lua_State *L, int index, const allot_surfaces *surfaces) {
  luaL_checktype(L, index, LUA_TTABLE);
  int64_t *allocation = push_array(L, surfaces);
  allot_read_amounts(L, index, allocation, allocation_length(surfaces));
  return allocation;
}

/* surfaces(workloads, capacity) */
static int new_surfaces(lua_State *L) {
  size_t count = (size_t)luaL_checkinteger(L, 1);
  luaL_checktype(L, 2, LUA_TTABLE);
  size_t resources = lua_rawlen(L, 2);
  if (resources > ALLOT_MAX_RESOURCES) allot_check(L, ALLOT_BAD_RESOURCES);
  int64_t capacity[ALLOT_MAX_RESOURCES] = {0};
  allot_read_amounts(L, 2, capacity, resources);
  allot_check(L, allot_surfaces_new(count, resources, capacity, allot_push_handle(L, SURFACES)));
  allot_charge_collector(L, count);
  return 1;
}

static int copy(lua_State *L) {
  const allot_surfaces *surfaces = check_surfaces(L, SELF);
  allot_check(L, allot_surfaces_copy(surfaces, allot_push_handle(L, SURFACES)));
  allot_charge_collector(L, allot_surfaces_workloads(surfaces));
  return 1;
}

static int set_capacity(lua_State *L) {
  allot_surfaces *surfaces = check_surfaces(L, SELF);
  int64_t capacity[ALLOT_MAX_RESOURCES];
  allot_read_amounts(L, SELF + 1, capacity, allot_surfaces_resources(surfaces));
  allot_check(L, allot_surfaces_set_capacity(surfaces, capacity));
  return 0;
}

static int close_surfaces(lua_State *L) {
  allot_surfaces **handle = luaL_checkudata(L, SELF, SURFACES);
  allot_surfaces_free(*handle);
  *handle = NULL;
  return 0;
}

/* limit(workload, min, max), with -1 for no limit. */
static int limit(lua_State *L) {
  Place min = check_place(L);
  int64_t max[ALLOT_MAX_RESOURCES];
  allot_read_amounts(L, AMOUNT + 1, max, min.resources);
  allot_check(L, allot_surfaces_limit(min.surfaces, min.workload, min.amount, max));
  return 0;
}

static int add(lua_State *L) {
  Place place = check_place(L);
  allot_check(L, allot_surfaces_add(place.surfaces, place.workload, place.amount, luaL_checknumber(L, LOW),
                                    luaL_checknumber(L, HIGH)));
  return 0;
}

static int revise(lua_State *L) {
  Place place = check_place(L);
  allot_check(L, allot_surfaces_revise(place.surfaces, place.workload, place.amount, luaL_checknumber(L, LOW),
                                       luaL_checknumber(L, HIGH)));
  return 0;
}

static int avoid(lua_State *L) {
  Place place = check_place(L);
  allot_check(L, allot_surfaces_avoid(place.surfaces, place.workload, place.amount));
  return 0;
}

/* describe(workload): the number of samples and of dips, and the name of the shape in force. */
static int describe(lua_State *L) {
  allot_workload_info info;
  allot_check(L, allot_surfaces_describe(check_surfaces(L, SELF), allot_check_index(L, WORKLOAD), &info));
  return allot_push_description(L, &info);
}

/* sample(workload, index): its amount and bounds, and whether it is a dip. */
static int sample(lua_State *L) {
  const allot_surfaces *surfaces = check_surfaces(L, SELF);
  allot_spot spot;
  allot_check(
      L, allot_surfaces_sample(surfaces, allot_check_index(L, WORKLOAD), allot_check_index(L, 3), &spot));
  allot_push_amounts(L, spot.amount, allot_surfaces_resources(surfaces));
  lua_pushnumber(L, spot.lower);
  lua_pushnumber(L, spot.upper);
  lua_pushboolean(L, spot.dip);
  return 4;
}

/* probe(workload, amount): its bounds, whether it would crash, and its ceiling if it has one. */
static int probe(lua_State *L) {
  Place place = check_place(L);
  allot_spot spot;
  allot_check(L, allot_surfaces_probe(place.surfaces, place.workload, place.amount, &spot));
  lua_pushnumber(L, spot.lower);
  lua_pushnumber(L, spot.upper);
  lua_pushboolean(L, spot.crash);
  if (spot.upper == INFINITY) return 3;
  allot_push_amounts(L, spot.ceiling, place.resources);
  return 4;
}

static int free_corners(lua_State *L) {
  allot_corner **handle = luaL_checkudata(L, 1, CORNERS);
  free(*handle);
  *handle = NULL;
  return 0;
}

/* Pushes a list of amounts, each with its `gain`. */
static int push_corners(lua_State *L, const allot_corner *corners, size_t count, size_t resources) {
  lua_createtable(L, (int)count, 0);
  for (size_t k = 0; k < count; k++) {
    allot_push_amounts(L, corners[k].amount, resources);
    allot_set_number(L, "gain", corners[k].gain);
    lua_rawseti(L, -2, (lua_Integer)k + 1);
  }
  return 1;
}

static int corners(lua_State *L) {
  allot_surfaces *surfaces = check_surfaces(L, SELF);
  size_t workload = allot_check_index(L, WORKLOAD), count = 0;
  allot_corner **list = allot_push_handle(L, CORNERS);
  allot_check(L, allot_surfaces_corners(surfaces, workload, list, &count));
  return push_corners(L, *list, count, allot_surfaces_resources(surfaces));
}

static int choices(lua_State *L) {
  Place place = check_place(L);
  size_t count = 0;
  allot_corner **list = allot_push_handle(L, CORNERS);
  allot_check(L, allot_surfaces_choices(place.surfaces, place.workload, place.amount, list, &count));
  return push_corners(L, *list, count, place.resources);
}

static int push_fitting(lua_State *L, allot_status (*find)(allot_surfaces *, int64_t *, bool *)) {
  allot_surfaces *surfaces = check_surfaces(L, SELF);
  int64_t *allocation = push_array(L, surfaces);
  bool found = false;
  allot_check(L, find(surfaces, allocation, &found));
  if (found)
    allot_push_amounts(L, allocation, allocation_length(surfaces));
  else
    lua_pushnil(L);
  return 1;
}

static int find_split(lua_State *L) {
  return push_fitting(L, allot_surfaces_find_split);
}

static int cheapest_corners(lua_State *L) {
  return push_fitting(L, allot_surfaces_cheapest_corners);
}

static int hand_out(lua_State *L) {
  allot_surfaces *surfaces = check_surfaces(L, SELF);
  int64_t *allocation = check_allocation(L, 2, surfaces);
  allot_check(L, allot_surfaces_hand_out(surfaces, allocation));
  allot_push_amounts(L, allocation, allocation_length(surfaces));
  return 1;
}

static int pairwise_regret(lua_State *L) {
  allot_surfaces *surfaces = check_surfaces(L, SELF);
  lua_settop(L, 3);
  const int64_t *allocation = check_allocation(L, 2, surfaces);
  const int64_t *rival = check_allocation(L, 3, surfaces);
  double regret = 0;
  allot_check(L, allot_surfaces_pairwise_regret(surfaces, allocation, rival, &regret));
  lua_pushnumber(L, regret);
  return 1;
}

void allot_open_surfaces(lua_State *L) {
  static const luaL_Reg methods[] = {{"limit", limit},
                                     {"add", add},
                                     {"revise", revise},
                                     {"avoid", avoid},
                                     {"copy", copy},
                                     {"set_capacity", set_capacity},
                                     {"describe", describe},
                                     {"sample", sample},
                                     {"probe", probe},
                                     {"corners", corners},
                                     {"choices", choices},
                                     {"find_split", find_split},
                                     {"cheapest_corners", cheapest_corners},
                                     {"hand_out", hand_out},
                                     {"pairwise_regret", pairwise_regret},
                                     {"__gc", close_surfaces},
                                     {"__close", close_surfaces},
                                     {NULL, NULL}};
  allot_define_class(L, SURFACES, methods);
  allot_define_class(L, CORNERS, (const luaL_Reg[]){{"__gc", free_corners}, {NULL, NULL}});
  lua_pushcfunction(L, new_surfaces);
  lua_setfield(L, -2, "surfaces");
}
