#include "binding/binding.h"

#include <string.h>

#define NAME(enumerator, name) name,
const char *const allot_shape_names[] = {ALLOT_SHAPES(NAME) NULL};
const char *const allot_solver_names[] = {ALLOT_SOLVERS(NAME) NULL};
const char *const allot_engine_names[] = {ALLOT_ENGINES(NAME) NULL};

static void set_names(lua_State *L, const char *field, const char *const *names) {
  lua_newtable(L);
  for (lua_Integer k = 0; names[k]; k++) {
    lua_pushstring(L, names[k]);
    lua_rawseti(L, -2, k + 1);
  }
  lua_setfield(L, -2, field);
}

void allot_define_class(lua_State *L, const char *name, const luaL_Reg *methods) {
  luaL_newmetatable(L, name);
  luaL_setfuncs(L, methods, 0);
  lua_pushvalue(L, -1);
  lua_setfield(L, -2, "__index");
  lua_pop(L, 1);
}

void allot_set_number(lua_State *L, const char *name, double number) {
  lua_pushnumber(L, number);
  lua_setfield(L, -2, name);
}

bool allot_push_numeral(lua_State *L, const char *bytes, size_t length) {
  enum { USUAL_BYTES = 64 }; /* A shorter numeral is ended with a zero byte here, and leaves no garbage. */
  if (length < USUAL_BYTES) {
    char numeral[USUAL_BYTES];
    memcpy(numeral, bytes, length);
    numeral[length] = '\0';
    return lua_stringtonumber(L, numeral) > 0;
  }
  bool is_number = lua_stringtonumber(L, lua_pushlstring(L, bytes, length)) > 0;
  lua_remove(L, is_number ? -2 : -1);
  return is_number;
}

int luaopen_allot_core(lua_State *L) {
  allot_fill_standard_descriptors();
  lua_newtable(L);
  lua_pushliteral(L, ALLOT_VERSION);
  lua_setfield(L, -2, "version");
  lua_pushinteger(L, ALLOT_MAX_STEPS);
  lua_setfield(L, -2, "max_steps");
  lua_pushinteger(L, ALLOT_GLPK_MAX_STEPS);
  lua_setfield(L, -2, "glpk_max_steps");
  lua_pushnumber(L, ALLOT_MAX_UTILITY);
  lua_setfield(L, -2, "max_utility");
  lua_pushstring(L, allot_status_message(ALLOT_NO_SPLIT));
  lua_setfield(L, -2, "no_split");
  set_names(L, "shapes", allot_shape_names);
  set_names(L, "solvers", allot_solver_names);
  set_names(L, "engines", allot_engine_names);
#ifdef NDEBUG
  lua_pushboolean(L, 0);
#else
  lua_pushboolean(L, 1);
#endif
  lua_setfield(L, -2, "debug");
#ifdef ALLOT_NATS
  allot_open_nats(L);
#endif
  allot_open_census(L);
  allot_open_draws(L);
  allot_open_json_read(L);
  allot_open_json_write(L);
  allot_open_marks(L);
  allot_open_rows(L);
  allot_open_samples(L);
  allot_open_solve(L);
  allot_open_surfaces(L);
  allot_open_system(L);
  return 1;
}
