/* Reads JSON for allot.base.json, strictly by RFC 8259: a missing comma or trailing text is how damage looks.
 */
#include "binding/binding.h"

#include <ctype.h>
#include <string.h>

/* The places of read_json's arguments. */
enum { TEXT = 1, MOST_DEPTH, UNESCAPE };

enum {
  USUAL_FIELDS = 4,   /* An object starts with space for so many. */
  SLOTS_PER_LEVEL = 4 /* Of Lua's stack. */
};

/* A Lua string ends in a zero byte, which no rule accepts, so nothing here looks for the end. */
typedef struct {
  lua_State *L;
  const char *next;
  lua_Integer levels_left;
} Parser;

static void skip_space(Parser *parser) {
  while (*parser->next == ' ' || *parser->next == '\n' || *parser->next == '\t' || *parser->next == '\r')
    parser->next++;
}

/* Passes over one of two bytes, if it comes next. */
static bool take_either(Parser *parser, char one, char other) {
  if (*parser->next != one && *parser->next != other) return false;
  parser->next++;
  return true;
}

static bool take(Parser *parser, char byte) {
  return take_either(parser, byte, byte);
}

static bool take_word(Parser *parser, const char *word) {
  if (strncmp(parser->next, word, strlen(word)) != 0) return false;
  parser->next += strlen(word);
  return true;
}

static bool take_digits(Parser *parser) {
  const char *first = parser->next;
  while (*parser->next >= '0' && *parser->next <= '9') parser->next++;
  return parser->next > first;
}

/* What follows a backslash. */
static bool take_escape(Parser *parser) {
  if (!take(parser, 'u')) return *parser->next && strchr("\"\\/bfnrt", *parser->next++);
  for (int k = 0; k < 4; k++)
    if (!isxdigit((unsigned char)*parser->next++)) return false;
  return true;
}

/* Each of the functions below pushes one value, or returns false and leaves the stack in any state. */
static bool read_value(Parser *parser);

static bool read_number(Parser *parser) {
  const char *first = parser->next;
  take(parser, '-');
  if (!take(parser, '0') && !take_digits(parser)) return false;
  if (take(parser, '.') && !take_digits(parser)) return false;
  if (take_either(parser, 'e', 'E')) {
    take_either(parser, '+', '-');
    if (!take_digits(parser)) return false;
  }
  return allot_push_numeral(parser->L, first, (size_t)(parser->next - first));
}

static bool read_text(Parser *parser) {
  const char *opening = parser->next;
  bool has_escapes = false;
  if (!take(parser, '"')) return false;
  while (!take(parser, '"')) {
    if ((unsigned char)*parser->next < ' ') return false;
    if (*parser->next++ != '\\') continue;
    if (!take_escape(parser)) return false;
    has_escapes = true;
  }
  size_t length = (size_t)(parser->next - opening);
  if (!has_escapes) {
    lua_pushlstring(parser->L, opening + 1, length - 2);
    return true;
  }
  lua_pushvalue(parser->L, UNESCAPE);
  lua_pushlstring(parser->L, opening, length);
  lua_call(parser->L, 1, 1);
  return true;
}

static bool read_items(Parser *parser) {
  lua_newtable(parser->L);
  if (take(parser, ']')) return true;
  lua_Integer count = 0;
  do {
    if (!read_value(parser)) return false;
    lua_rawseti(parser->L, -2, ++count);
  } while (take(parser, ','));
  return take(parser, ']');
}

static bool read_fields(Parser *parser) {
  lua_createtable(parser->L, 0, USUAL_FIELDS);
  if (take(parser, '}')) return true;
  do {
    skip_space(parser);
    if (!read_text(parser)) return false;
    skip_space(parser);
    if (!take(parser, ':') || !read_value(parser)) return false;
    lua_rawset(parser->L, -3);
  } while (take(parser, ','));
  return take(parser, '}');
}

static bool read_nested(Parser *parser, bool (*read_inside)(Parser *)) {
  if (parser->levels_left == 0) return false;
  luaL_checkstack(parser->L, SLOTS_PER_LEVEL, NULL);
  skip_space(parser);
  parser->levels_left--;
  bool is_valid = read_inside(parser);
  parser->levels_left++;
  return is_valid;
}

static bool read_value(Parser *parser) {
  bool is_valid = true;
  skip_space(parser);
  if (*parser->next == '"')
    is_valid = read_text(parser);
  else if (take(parser, '{'))
    is_valid = read_nested(parser, read_fields);
  else if (take(parser, '['))
    is_valid = read_nested(parser, read_items);
  else if (take_word(parser, "true"))
    lua_pushboolean(parser->L, true);
  else if (take_word(parser, "false"))
    lua_pushboolean(parser->L, false);
  else if (take_word(parser, "null"))
    lua_pushnil(parser->L);
  else
    is_valid = read_number(parser);
  if (is_valid) skip_space(parser);
  return is_valid;
}

/* read_json(text, most_depth, unescape): its value, or nothing if it is invalid or nested deeper.
 * `unescape` reads each quoted text that has a backslash. */
static int read_json(lua_State *L) {
  size_t length = 0;
  const char *text = luaL_checklstring(L, TEXT, &length);
  Parser parser = {.L = L, .next = text, .levels_left = luaL_checkinteger(L, MOST_DEPTH)};
  luaL_checktype(L, UNESCAPE, LUA_TFUNCTION);
  return read_value(&parser) && parser.next == text + length ? 1 : 0;
}

void allot_open_json_read(lua_State *L) {
  lua_pushcfunction(L, read_json);
  lua_setfield(L, -2, "read_json");
}
