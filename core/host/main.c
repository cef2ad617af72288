/* Starts Lua with luv and the core, and hands over to the command line in lua/allot/cli. */
#include "binding/binding.h"

#include <lualib.h>
#include <luv/luv.h>
#include <stdlib.h>

/* The Lua files and the supervisor lie beside a built host, or under the prefix of an installed one. */
static const char boot[] = "local uv = require 'luv'\n"
                           "local bin = assert(uv.exepath()):match '^(.*)/'\n"
                           "local folder = uv.fs_realpath(bin .. '/allot-lua')\n"
                           "  or uv.fs_realpath(bin .. '/../share/lua/5.4') or bin\n"
                           "package.path = folder .. '/?.lua;' .. folder .. '/?/init.lua;' .. package.path\n"
                           "require('allot.core').module_folder = uv.fs_realpath(bin .. '/allot-lua')\n"
                           "  and bin .. '/lib/allot' or bin .. '/../lib/lua/5.4/allot'\n"
                           "return require('allot.cli').main { ... }";

static int start(lua_State *L) {
  char **arguments = lua_touserdata(L, 1);
  luaL_openlibs(L);
  luaL_requiref(L, "luv", luaopen_luv, 0);
  luaL_requiref(L, "allot.core", luaopen_allot_core, 0);
  if (luaL_loadbuffer(L, boot, sizeof boot - 1, "=allot") != LUA_OK) return lua_error(L);
  int count = 0;
  while (arguments[count]) {
    luaL_checkstack(L, 1, "too many arguments");
    lua_pushstring(L, arguments[count]);
    count++;
  }
  lua_call(L, count, 1);
  return 1;
}

int main(int argc, char **argv) {
  char **arguments = argc > 0 ? argv + 1 : argv; /* Without the program's name. */
  allot_fill_standard_descriptors();
  lua_State *L = luaL_newstate();
  if (!L) return EXIT_FAILURE;
  lua_pushcfunction(L, start);
  lua_pushlightuserdata(L, arguments);
  if (lua_pcall(L, 1, 1, 0) == LUA_OK) return (int)lua_tointeger(L, -1);
  fprintf(stderr, "allot: %s\n", luaL_tolstring(L, -1, NULL));
  return EXIT_FAILURE;
}
