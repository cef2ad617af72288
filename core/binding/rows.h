/* Plain rows of delimited text. Such a row ends with a line feed, and has no blank beyond ASCII. Its cells
 * may be padded and quoted, but no quoted one holds a quote or a line feed. */
#ifndef ALLOT_ROWS_H
#define ALLOT_ROWS_H

#include "binding/binding.h"

enum { MAX_CELLS = 64 }; /* A wider row is not plain. */

typedef struct {
  const char *start, *end;
} Cell;

typedef struct {
  Cell cells[MAX_CELLS];
  lua_Integer count;
  const char *after;
} Row;

/* A place in a Lua string, which ends in a zero byte. */
typedef struct {
  const char *start, *next, *end;
  char delimiter; /* A space stands for any run of spaces and tabs. */
} Text;

static inline size_t length_of(Cell cell) {
  return (size_t)(cell.end - cell.start);
}

/* From a function's first three arguments: contents, position, delimiter. */
Text allot_check_text(lua_State *L);
/* Returns whether the next row is plain. */
bool allot_scan_row(Text text, Row *row);
/* Whether that row may be a comment. */
bool allot_has_hash(Text text, const Row *row);

#endif
