/* Counts the distinct names in a file's text without reading the rest, to refuse one with too many quickly.
 */
#include "binding/rows.h"

#include <string.h>

/* A hash set with linear probing, which is never much more than half full. */
typedef struct {
  Cell *slots;
  size_t size, count, most;
} Names;

/* The slots are a userdata left on the stack. */
static Names new_names(lua_State *L, int most_index) {
  lua_Integer most = luaL_checkinteger(L, most_index);
  luaL_argcheck(L, most > 0 && most <= INT32_MAX / 64, most_index, "out of range");
  Names names = {.size = 2 * (size_t)most + 1, .most = (size_t)most};
  names.slots = lua_newuserdatauv(L, names.size * sizeof *names.slots, 0);
  memset(names.slots, 0, names.size * sizeof *names.slots);
  return names;
}

/* FNV-1a. */
static uint64_t hash_of(Cell name) {
  uint64_t hash = 0xCBF29CE484222325;
  for (const char *next = name.start; next < name.end; next++) hash = (hash ^ (uint8_t)*next) * 0x100000001B3;
  return hash;
}

/* Adds a name. Returns whether it is one too many. */
static bool overflows(Names *names, Cell name) {
  size_t place = (size_t)(hash_of(name) % names->size);
  for (; names->slots[place].start; place = (place + 1) % names->size) {
    Cell known = names->slots[place];
    if (length_of(known) == length_of(name) && memcmp(known.start, name.start, length_of(name)) == 0)
      return false;
  }
  names->slots[place] = name;
  names->count++;
  return names->count > names->most;
}

static int push_position(lua_State *L, const char *start, const char *place) {
  lua_pushinteger(L, place - start + 1);
  return 1;
}

/* The cell's first byte after any of a sign or a rule, or 0 if it has no other. */
static char first_mark(Cell cell) {
  for (const char *next = cell.start; next < cell.end; next++)
    if (!strchr("-+:=", *next)) return *next;
  return '\0';
}

/* find_excess_row(contents, position, delimiter, name_column, answer_column, most): the position of the row
 * whose name is one too many. Gives nothing, and so leaves it to the reader, at any row that could be a
 * header. */
static int find_excess_row(lua_State *L) {
  Text text = allot_check_text(L);
  size_t name = allot_check_index(L, 4), answer = allot_check_index(L, 5);
  Names names = new_names(L, 6);
  Row row;
  for (; allot_scan_row(text, &row); text.next = row.after) {
    if (*text.next == '\n') continue;
    if (allot_has_hash(text, &row) || name >= (size_t)row.count || answer >= (size_t)row.count) return 0;
    char mark = first_mark(row.cells[answer]);
    if (mark == '\0') continue;
    if (mark < '0' || mark > '9') return 0;
    if (overflows(&names, row.cells[name])) return push_position(L, text.start, text.next);
  }
  return 0;
}

/* The quoted text that follows the key that ends here, without its quotes. Empty if there is none. */
static Cell value_after(const char *next) {
  static const char space[] = " \t\r\n";
  next += strspn(next, space);
  if (*next != ':') return (Cell){next, next};
  next += 1 + strspn(next + 1, space);
  if (*next != '"') return (Cell){next, next};
  return (Cell){next + 1, next + 1 + strcspn(next + 1, "\"")};
}

/* find_excess_field(json, quoted_key, most): the position of the key whose text is one too many, if any. */
static int find_excess_field(lua_State *L) {
  const char *contents = luaL_checkstring(L, 1), *key = luaL_checkstring(L, 2);
  luaL_argcheck(L, *key != '\0', 2, "empty");
  Names names = new_names(L, 3);
  for (const char *found = strstr(contents, key); found; found = strstr(found + 1, key)) {
    Cell name = value_after(found + strlen(key));
    if (length_of(name) > 0 && overflows(&names, name)) return push_position(L, contents, found);
  }
  return 0;
}

void allot_open_census(lua_State *L) {
  static const luaL_Reg functions[] = {
      {"find_excess_row", find_excess_row}, {"find_excess_field", find_excess_field}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
