/* Writes JSON for allot.base.json, piece by piece, since a result may have millions of values. */
#include "binding/binding.h"

#include <float.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The places of write_json's arguments, and of a list that holds the keys of the objects that are open. */
enum { ROOT = 1, SINK, QUOTE, OBJECT_MARK, EXACT, KEYS };

enum {
  PIECE_BYTES = 16384,
  NUMBER_BYTES = 48,  /* Ample for any number's digits. */
  FEW_KEYS = 16,      /* So many are sorted without allocating. */
  MAX_DEPTH = 200,    /* Only a table that holds itself is deeper. */
  SLOTS_PER_LEVEL = 8 /* Of Lua's stack. */
};

/* Between these, "%.15g" writes no exponent. */
#define LEAST_PLAIN 1e-4
#define MOST_PLAIN 1e15

typedef struct {
  lua_State *L;
  bool exact;
  int depth;
  lua_Integer open_keys;
  size_t used;
  char piece[PIECE_BYTES];
} Writer;

typedef struct {
  const char *text;
  size_t length;
  lua_Integer slot; /* In the list at KEYS, which keeps the text alive. */
} Key;

/* Writes `digits` over ten to the power of `places`. Returns the length. */
static size_t format_decimal(char *out, bool negative, uint64_t digits, int places) {
  char reversed[NUMBER_BYTES];
  size_t count = 0, length = 0;
  for (int place = 0; digits > 0 || place <= places; place++) {
    if (place == places && place > 0) reversed[count++] = '.';
    reversed[count++] = (char)('0' + digits % 10);
    digits /= 10;
  }
  if (negative) out[length++] = '-';
  while (count > 0) out[length++] = reversed[--count];
  return length;
}

/* Most measurements were read from a few decimals, which a division finds again much sooner than printf. Both
 * of its operands are exact, so it rounds as reading does. Returns 0 for any other number. */
static size_t format_short(char *out, double number) {
  double size = fabs(number), scale = 1;
  if (size < LEAST_PLAIN || FLT_EVAL_METHOD != 0) return 0;
  for (int places = 0; size * scale < MOST_PLAIN; places++) {
    uint64_t digits = (uint64_t)llrint(size * scale);
    if ((double)digits / scale == size) return format_decimal(out, number < 0, digits, places);
    scale *= 10;
  }
  return 0;
}

static size_t format_long(char *out, double number) {
  for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
    (void)snprintf(out, NUMBER_BYTES, "%.*g", digits, number);
    if (strtod(out, NULL) == number) break;
  }
  char *mark = strchr(out, lua_getlocaledecpoint()); /* The program that loads allot may have set a locale. */
  if (mark) *mark = '.';
  return strlen(out);
}

/* The shortest digits that read back as the number at an index. Returns their length. */
static size_t format_number(lua_State *L, int index, char out[NUMBER_BYTES]) {
  int is_whole = 0;
  lua_Integer whole = lua_tointegerx(L, index, &is_whole);
  if (is_whole) return format_decimal(out, whole < 0, whole < 0 ? 0 - (uint64_t)whole : (uint64_t)whole, 0);
  double number = lua_tonumber(L, index);
  size_t length = format_short(out, number);
  return length > 0 ? length : format_long(out, number);
}

static void put(Writer *writer, const char *bytes, size_t length) {
  while (length > PIECE_BYTES - writer->used) {
    size_t fitting = PIECE_BYTES - writer->used;
    memcpy(writer->piece + writer->used, bytes, fitting);
    lua_pushvalue(writer->L, SINK);
    lua_pushlstring(writer->L, writer->piece, PIECE_BYTES);
    lua_call(writer->L, 1, 0);
    writer->used = 0;
    bytes += fitting;
    length -= fitting;
  }
  memcpy(writer->piece + writer->used, bytes, length);
  writer->used += length;
}

static void put_word(Writer *writer, const char *word) {
  put(writer, word, strlen(word));
}

/* Each of the functions below writes the value on top of the stack, and leaves it there. */
static void write_value(Writer *writer);

static void write_number(Writer *writer) {
  lua_State *L = writer->L;
  double number = lua_tonumber(L, -1);
  if (!isfinite(number)) {
    put_word(writer, "null");
    return;
  }
  char digits[NUMBER_BYTES];
  size_t length = format_number(L, -1, digits);
  bool needs_point =
      writer->exact && !lua_isinteger(L, -1) && !memchr(digits, '.', length) && !memchr(digits, 'e', length);
  if (needs_point && number == 0 && signbit(number)) put_word(writer, "-");
  put(writer, digits, length);
  if (needs_point) put_word(writer, ".0");
}

static void write_text(Writer *writer) {
  lua_State *L = writer->L;
  size_t length = 0, plain = 0;
  const char *text = lua_tolstring(L, -1, &length);
  while (text[plain] >= ' ' && text[plain] <= '~' && text[plain] != '"' && text[plain] != '\\') plain++;
  if (plain == length) {
    put_word(writer, "\"");
    put(writer, text, length);
    put_word(writer, "\"");
    return;
  }
  lua_pushvalue(L, QUOTE);
  lua_pushvalue(L, -2);
  lua_call(L, 1, 1);
  text = luaL_checklstring(L, -1, &length);
  put(writer, text, length);
  lua_pop(L, 1);
}

/* Adds the value on top of the stack to the open keys if it is text. */
static void keep_key(Writer *writer) {
  if (lua_type(writer->L, -1) != LUA_TSTRING) return;
  lua_pushvalue(writer->L, -1);
  lua_rawseti(writer->L, KEYS, ++writer->open_keys);
}

/* Goes through a table as `pairs` does. */
static void gather_keys(Writer *writer) {
  lua_State *L = writer->L;
  int table = lua_gettop(L);
  if (luaL_getmetafield(L, table, "__pairs") == LUA_TNIL) {
    lua_pushnil(L);
    while (lua_next(L, table)) {
      lua_pop(L, 1);
      keep_key(writer);
    }
    return;
  }
  lua_pushvalue(L, table);
  lua_call(L, 1, 3);
  do {
    lua_pushvalue(L, table + 1);
    lua_pushvalue(L, table + 2);
    lua_rotate(L, -3, -1); /* The last key goes behind the iterator and its state. */
    lua_call(L, 2, 1);
    keep_key(writer);
  } while (!lua_isnil(L, -1));
  lua_settop(L, table);
}

static int compare_keys(const void *first, const void *second) {
  const Key *one = first, *other = second;
  int order = memcmp(one->text, other->text, one->length < other->length ? one->length : other->length);
  return order != 0 ? order : (one->length > other->length) - (one->length < other->length);
}

/* Its keys are the open ones after the first `outer`. */
static void write_object(Writer *writer, lua_Integer outer) {
  lua_State *L = writer->L;
  int table = lua_gettop(L);
  size_t count = (size_t)(writer->open_keys - outer);
  Key few[FEW_KEYS];
  Key *keys = count <= FEW_KEYS ? few : lua_newuserdatauv(L, count * sizeof *keys, 0);
  for (size_t k = 0; k < count; k++) {
    keys[k].slot = outer + 1 + (lua_Integer)k;
    lua_rawgeti(L, KEYS, keys[k].slot);
    keys[k].text = lua_tolstring(L, -1, &keys[k].length);
    lua_pop(L, 1);
  }
  qsort(keys, count, sizeof *keys, compare_keys);
  put_word(writer, "{");
  for (size_t k = 0; k < count; k++) {
    if (k > 0) put_word(writer, ",");
    lua_rawgeti(L, KEYS, keys[k].slot);
    write_text(writer);
    put_word(writer, ":");
    lua_gettable(L, table);
    write_value(writer);
    lua_pop(L, 1);
  }
  put_word(writer, "}");
  lua_settop(L, table);
}

/* Pushes an item of a list, by its `__peek` if it has one, and otherwise as `ipairs` does. */
static bool push_item(lua_State *L, int list, lua_Integer index) {
  if (luaL_getmetafield(L, list, "__peek") == LUA_TNIL) return lua_geti(L, list, index) != LUA_TNIL;
  lua_pushinteger(L, index);
  lua_call(L, 1, 1);
  return !lua_isnil(L, -1);
}

static void write_list(Writer *writer) {
  int list = lua_gettop(writer->L);
  put_word(writer, "[");
  for (lua_Integer k = 1; push_item(writer->L, list, k); k++) {
    if (k > 1) put_word(writer, ",");
    write_value(writer);
    lua_pop(writer->L, 1);
  }
  lua_pop(writer->L, 1);
  put_word(writer, "]");
}

static bool is_marked_as_object(lua_State *L) {
  if (!lua_getmetatable(L, -1)) return false;
  bool is_marked = lua_rawequal(L, -1, OBJECT_MARK);
  lua_pop(L, 1);
  return is_marked;
}

static void write_table(Writer *writer) {
  lua_State *L = writer->L;
  if (writer->depth == MAX_DEPTH) luaL_error(L, "a table holds itself, and cannot be written as JSON");
  luaL_checkstack(L, SLOTS_PER_LEVEL, NULL);
  lua_Integer outer = writer->open_keys;
  bool has_items = lua_geti(L, -1, 1) != LUA_TNIL;
  lua_pop(L, 1);
  if (!has_items) gather_keys(writer);
  writer->depth++;
  if (writer->open_keys > outer || (!has_items && is_marked_as_object(L)))
    write_object(writer, outer);
  else
    write_list(writer);
  writer->depth--;
  writer->open_keys = outer;
}

static void write_value(Writer *writer) {
  lua_State *L = writer->L;
  switch (lua_type(L, -1)) {
  case LUA_TNIL:
    put_word(writer, "null");
    break;
  case LUA_TBOOLEAN:
    put_word(writer, lua_toboolean(L, -1) ? "true" : "false");
    break;
  case LUA_TNUMBER:
    write_number(writer);
    break;
  case LUA_TSTRING:
    write_text(writer);
    break;
  case LUA_TTABLE:
    write_table(writer);
    break;
  default:
    luaL_error(L, "JSON cannot hold a %s", luaL_typename(L, -1));
  }
}

/* write_json(value, sink, quote, object_mark, exact): hands each full piece to `sink`, and returns the rest.
 * `quote` writes the text that is not plain ASCII. An empty table is an object if the mark is its metatable.
 */
static int write_json(lua_State *L) {
  lua_settop(L, EXACT);
  lua_createtable(L, FEW_KEYS, 0);
  Writer writer = {.L = L, .exact = lua_toboolean(L, EXACT)};
  lua_pushvalue(L, ROOT);
  write_value(&writer);
  lua_pushlstring(L, writer.piece, writer.used);
  return 1;
}

/* digits(number): the shortest that read back as it. */
static int push_digits(lua_State *L) {
  char digits[NUMBER_BYTES];
  if (isnan(luaL_checknumber(L, 1)))
    lua_pushliteral(L, "NaN");
  else
    lua_pushlstring(L, digits, format_number(L, 1, digits));
  return 1;
}

void allot_open_json_write(lua_State *L) {
  static const luaL_Reg functions[] = {{"write_json", write_json}, {"digits", push_digits}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
