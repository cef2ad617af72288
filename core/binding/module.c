#include "binding.h"

int luaopen_allot_core(lua_State *L) {
  lua_newtable(L);
  lua_pushliteral(L, ALLOT_VERSION);
  lua_setfield(L, -2, "version");
  allot_open_system(L);
  return 1;
}
