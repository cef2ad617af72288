/* The plain rows and numbers of delimited text, which are nearly all of a large file. Whatever is not plain
 * is left to allot.reader, which would read the plain ones in the same way.
 * A plain number is digits, with perhaps a minus sign and a point. */
#include "binding/rows.h"

#include <string.h>

enum {
  MAX_NUMBER_COLUMNS = ALLOT_MAX_RESOURCES + 1, /* The amounts and the answer. */
  MAX_NUMBER_BYTES = 300,                       /* A shorter number cannot overflow. */
  GROUP_DIGITS = 3                              /* Between two thousands separators. */
};

/* What a number says about its column's decimal mark. */
typedef enum {
  NOT_PLAIN,
  SMALL,          /* 123 */
  UNGROUPED,      /* 1234 */
  POINTED,        /* 1.23 */
  DOUBTFUL_WHOLE, /* 1.000 */
  DOUBTFUL        /* 1.234 */
} Form;

/* Spaces and tabs pad a cell, unless they separate cells. */
static bool is_padding(char byte, char delimiter) {
  return byte == ' ' || (byte == '\t' && delimiter != '\t');
}

static bool is_separator(char byte, char delimiter) {
  return byte == delimiter || (byte == '\t' && delimiter == ' ');
}

static const char *skip_padding(const char *next, char delimiter) {
  while (is_padding(*next, delimiter)) next++;
  return next;
}

/* Whether a plain cell may hold this byte. */
static bool is_plain_at(const char *next) {
  switch (*next) {
  case '\0':
  case '\n':
    return false;
  case '\xC2':
    return next[1] != '\xA0';
  case '\xE2':
    return next[1] != '\x80' || (next[2] != '\xAF' && next[2] != '\x8B');
  case '\xE3':
    return next[1] != '\x80' || next[2] != '\x80';
  default:
    return true;
  }
}

/* Returns what follows the cell, or NULL. */
static const char *scan_cell(const char *next, char delimiter, Cell *cell) {
  if (*next == '"') {
    cell->start = skip_padding(next + 1, delimiter);
    for (next = cell->start; *next != '"'; next++)
      if (!is_plain_at(next)) return NULL;
    cell->end = next++;
    if (delimiter != ' ') next = skip_padding(next, delimiter);
  } else {
    cell->start = next;
    while (!is_separator(*next, delimiter) && is_plain_at(next)) next++;
    cell->end = next;
  }
  while (cell->end > cell->start && is_padding(cell->end[-1], delimiter)) cell->end--;
  return next;
}

bool allot_scan_row(Text text, Row *row) {
  const char *next = text.next;
  char delimiter = text.delimiter;
  for (row->count = 0; row->count < MAX_CELLS; next++) {
    next = skip_padding(next, delimiter);
    bool has_cell = delimiter != ' ' || *next != '\n';
    if (has_cell) next = scan_cell(next, delimiter, &row->cells[row->count++]);
    if (!next) return false;
    row->after = next + 1;
    if (!is_separator(*next, delimiter)) return *next == '\n';
  }
  return false;
}

bool allot_has_hash(Text text, const Row *row) {
  return *skip_padding(text.next, ' ') == '#' || (row->count > 0 && *row->cells[0].start == '#');
}

static const char *skip_digits(const char *next, const char *end) {
  while (next < end && *next >= '0' && *next <= '9') next++;
  return next;
}

static Form form_of(Cell cell) {
  if (cell.start == cell.end || length_of(cell) >= MAX_NUMBER_BYTES) return NOT_PLAIN;
  const char *whole = *cell.start == '-' ? cell.start + 1 : cell.start;
  const char *point = skip_digits(whole, cell.end);
  bool is_small = point - whole <= GROUP_DIGITS;
  if (point == whole) return NOT_PLAIN;
  if (point == cell.end) return is_small ? SMALL : UNGROUPED;
  if (*point != '.' || skip_digits(point + 1, cell.end) != cell.end) return NOT_PLAIN;
  if (!is_small || *whole == '0' || cell.end - (point + 1) != GROUP_DIGITS) return POINTED;
  return memcmp(point + 1, "000", GROUP_DIGITS) == 0 ? DOUBTFUL_WHOLE : DOUBTFUL;
}

static void set_flag(lua_State *L, int table, const char *name) {
  lua_pushboolean(L, true);
  lua_setfield(L, table, name);
}

/* Notes a number's form in the allot.NumberColumn at an index. */
static void note_form(lua_State *L, int column, Cell cell, Form form) {
  int top = lua_gettop(L);
  if (form == SMALL) set_flag(L, column, "small");
  if (form == UNGROUPED) set_flag(L, column, "ungrouped");
  if (form == DOUBTFUL) set_flag(L, column, "fractional");
  if (form == POINTED) {
    lua_getfield(L, column, "marks");
    set_flag(L, top + 1, ".");
  }
  if (form >= DOUBTFUL_WHOLE && lua_getfield(L, column, "doubtful") == LUA_TNIL) {
    lua_pushlstring(L, cell.start, length_of(cell));
    lua_setfield(L, column, "doubtful");
  }
  lua_settop(L, top);
}

/* One that reads two ways stays text, until its whole column has been seen. */
static void push_number(lua_State *L, Cell cell, Form form) {
  if (form >= DOUBTFUL_WHOLE || !allot_push_numeral(L, cell.start, length_of(cell)))
    lua_pushlstring(L, cell.start, length_of(cell));
}

/* read_plain_number(column, cell): as the column's `read`, or nothing if the cell is no plain number. */
static int read_plain_number(lua_State *L) {
  size_t length = 0;
  luaL_checktype(L, 1, LUA_TTABLE);
  const char *text = luaL_checklstring(L, 2, &length);
  Cell cell = {text, text + length};
  Form form = form_of(cell);
  if (form == NOT_PLAIN) return 0;
  note_form(L, 1, cell, form);
  push_number(L, cell, form);
  return 1;
}

Text allot_check_text(lua_State *L) {
  size_t length = 0;
  const char *contents = luaL_checklstring(L, 1, &length);
  size_t offset = allot_check_index(L, 2);
  luaL_argcheck(L, offset <= length, 2, "beyond the text");
  char delimiter = *luaL_checkstring(L, 3);
  luaL_argcheck(L, delimiter != '\0', 3, "empty");
  return (Text){contents, contents + offset, contents + length, delimiter};
}

/* split_plain_row(contents, position, delimiter): its cells and the next position, or nothing. */
static int split_plain_row(lua_State *L) {
  Text text = allot_check_text(L);
  Row row;
  if (!allot_scan_row(text, &row)) return 0;
  lua_createtable(L, (int)row.count, 0);
  for (lua_Integer k = 0; k < row.count; k++) {
    lua_pushlstring(L, row.cells[k].start, length_of(row.cells[k]));
    lua_rawseti(L, -2, k + 1);
  }
  lua_pushinteger(L, row.after - text.start + 1);
  return 2;
}

typedef struct {
  lua_Integer cell;    /* From 0. */
  int numbers, values; /* Places on the stack. */
  bool is_noted[DOUBTFUL + 1];
  Form form; /* In the row at hand. */
} NumberColumn;

/* An allot.PlainPlan, with its tables on the stack. */
typedef struct {
  lua_Integer width, line_bytes;
  lua_Integer name_cell; /* From 0, or -1 if there is none. */
  int names, positions;
  NumberColumn columns[MAX_NUMBER_COLUMNS];
  size_t count;
} Plan;

static lua_Integer integer_field(lua_State *L, int table, const char *name) {
  lua_getfield(L, table, name);
  lua_Integer value = lua_tointeger(L, -1);
  lua_pop(L, 1);
  return value;
}

static int table_field(lua_State *L, int table, const char *name) {
  luaL_checkstack(L, LUA_MINSTACK, NULL);
  if (lua_getfield(L, table, name) != LUA_TTABLE) luaL_error(L, "the plan lacks its %s", name);
  return lua_gettop(L);
}

static Plan check_plan(lua_State *L, int index) {
  Plan plan = {.width = integer_field(L, index, "width"),
               .line_bytes = integer_field(L, index, "line_bytes"),
               .name_cell = integer_field(L, index, "name_column") - 1};
  plan.names = table_field(L, index, "names");
  plan.positions = table_field(L, index, "positions");
  int columns = table_field(L, index, "columns");
  plan.count = lua_rawlen(L, columns);
  luaL_argcheck(L, plan.count <= MAX_NUMBER_COLUMNS, index, "too many columns");
  for (size_t k = 0; k < plan.count; k++) {
    lua_rawgeti(L, columns, (lua_Integer)k + 1);
    int column = lua_gettop(L);
    plan.columns[k].cell = integer_field(L, column, "column") - 1;
    plan.columns[k].numbers = table_field(L, column, "numbers");
    plan.columns[k].values = table_field(L, column, "values");
  }
  return plan;
}

static bool is_filled(const Row *row, lua_Integer cell) {
  return cell >= 0 && cell < row->count && length_of(row->cells[cell]) > 0;
}

/* Scans the next row, and finds the forms of its numbers. The last row may be torn, and one with a # a
 * comment. */
static bool scan_measurement(Text text, Plan *plan, Row *row) {
  if (!allot_scan_row(text, row) || row->after == text.end) return false;
  if (row->count != plan->width || row->after - text.next > plan->line_bytes) return false;
  if (allot_has_hash(text, row)) return false;
  if (plan->name_cell >= 0 && !is_filled(row, plan->name_cell)) return false;
  for (NumberColumn *column = plan->columns; column < plan->columns + plan->count; column++) {
    if (!is_filled(row, column->cell)) return false;
    column->form = form_of(row->cells[column->cell]);
    if (column->form == NOT_PLAIN) return false;
  }
  return true;
}

static void store_measurement(lua_State *L, Plan *plan, const Row *row, lua_Integer number) {
  for (NumberColumn *column = plan->columns; column < plan->columns + plan->count; column++) {
    Cell cell = row->cells[column->cell];
    if (!column->is_noted[column->form]) note_form(L, column->numbers, cell, column->form);
    column->is_noted[column->form] = true;
    push_number(L, cell, column->form);
    lua_rawseti(L, column->values, number);
  }
  if (plan->name_cell < 0) return;
  lua_pushlstring(L, row->cells[plan->name_cell].start, length_of(row->cells[plan->name_cell]));
  lua_rawseti(L, plan->names, number);
}

/* read_plain_rows(contents, position, delimiter, plan): adds rows to the plan's lists for as long as they are
 * plain measurements. Returns the position of the first that it leaves. */
static int read_plain_rows(lua_State *L) {
  Text text = allot_check_text(L);
  Plan plan = check_plan(L, 4);
  lua_Integer number = (lua_Integer)lua_rawlen(L, plan.positions);
  Row row;
  while (scan_measurement(text, &plan, &row)) {
    number++;
    store_measurement(L, &plan, &row, number);
    lua_pushinteger(L, text.next - text.start + 1);
    lua_rawseti(L, plan.positions, number);
    text.next = row.after;
  }
  lua_pushinteger(L, text.next - text.start + 1);
  return 1;
}

void allot_open_rows(lua_State *L) {
  static const luaL_Reg functions[] = {{"read_plain_number", read_plain_number},
                                       {"split_plain_row", split_plain_row},
                                       {"read_plain_rows", read_plain_rows},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
