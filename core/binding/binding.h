/* What the files of the Lua module `allot.core` share. */
#ifndef ALLOT_BINDING_H
#define ALLOT_BINDING_H

#include "allot.h"

#include <lauxlib.h>
#include <lua.h>

__attribute__((visibility("default"))) int luaopen_allot_core(lua_State *L);

/* The names from the lists in allot.h, by enumerator. Each array ends in NULL. */
extern const char *const allot_shape_names[];
extern const char *const allot_solver_names[];
extern const char *const allot_engine_names[];

/* Each adds its functions to the table on top of the stack. */
void allot_open_census(lua_State *L);
void allot_open_draws(lua_State *L);
void allot_open_json_read(lua_State *L);
void allot_open_json_write(lua_State *L);
void allot_open_marks(lua_State *L);
void allot_open_nats(lua_State *L);
void allot_open_rows(lua_State *L);
void allot_open_samples(lua_State *L);
void allot_open_solve(lua_State *L);
void allot_open_surfaces(lua_State *L);
void allot_open_system(lua_State *L);

/* Fills standard descriptors that are closed, which the next file to be opened would otherwise become. */
void allot_fill_standard_descriptors(void);

/* Registers a metatable that is its own index. */
void allot_define_class(lua_State *L, const char *name, const luaL_Reg *methods);
/* Raises the status's message, unless it is ALLOT_OK. */
void allot_check(lua_State *L, allot_status status);
allot_samples *allot_check_samples(lua_State *L, int index);
/* NULL if the value is something else. */
allot_surfaces *allot_test_surfaces(lua_State *L, int index);
/* Pushes a userdata that holds a null pointer, to be filled afterwards. */
void *allot_push_handle(lua_State *L, const char *type);
/* The collector sees only a sample set's handle, so it is told of the memory behind it. */
void allot_charge_collector(lua_State *L, size_t workloads);
/* Pushes the number of samples and of dips, and the shape's name. Returns how many values that is. */
int allot_push_description(lua_State *L, const allot_workload_info *info);
/* An index from 1. Zero and negative ones wrap around to ones that the core refuses. */
size_t allot_check_index(lua_State *L, int index);
void allot_push_numbers(lua_State *L, const double *numbers, size_t count);
/* Pushes what `tonumber` makes of some bytes. Returns false, and pushes nothing, if they are no number. */
bool allot_push_numeral(lua_State *L, const char *bytes, size_t length);
/* Sets a field of the table on top of the stack. */
void allot_set_number(lua_State *L, const char *name, double number);
/* Between a Lua list and an array with an amount for each workload. */
void allot_read_amounts(lua_State *L, int index, int64_t *amounts, size_t count);
void allot_push_amounts(lua_State *L, const int64_t *amounts, size_t count);

#endif
