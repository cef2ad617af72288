/* What the files of the Lua module `allot.core` share. */
#ifndef ALLOT_BINDING_H
#define ALLOT_BINDING_H

#include <lauxlib.h>
#include <lua.h>

int luaopen_allot_core(lua_State *L);

/* Each adds its functions to the table on top of the stack. */
void allot_open_system(lua_State *L);

#endif
