/* Marks by which an allot sees that the supervisors of a dead one are still ending its commands.
 *
 * A mark is a shared lock on one byte of the root folder, which leaves nothing on disk and ends with its last
 * holder. Each user has a range of bytes, and each process two of them: it alone holds the even one, and
 * shares the odd one with its supervisors. An odd byte without its even one is what a dead allot has left. */
#include "binding/binding.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <unistd.h>

enum { BYTES_PER_USER = 1 << 23 }; /* Two for each pid that Linux can give. */

static off_t first_byte(void) {
  return (off_t)geteuid() * BYTES_PER_USER;
}

static int open_root(void) {
  return open("/", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

/* Returns any marked byte from `low` up to but not including `high`, or -1. */
static off_t find_mark(int root, off_t low, off_t high) {
  struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = low, .l_len = high - low};
  if (low >= high || fcntl(root, F_OFD_GETLK, &lock) != 0) return -1;
  return lock.l_type != F_UNLCK && lock.l_len == 1 ? lock.l_start : -1;
}

static bool has_abandoned_mark(int root) {
  off_t low = first_byte();
  off_t end = low + BYTES_PER_USER;
  for (off_t mark = find_mark(root, low, end); mark >= 0; mark = find_mark(root, low, end)) {
    for (off_t lower = mark; lower >= 0; lower = find_mark(root, low, mark)) mark = lower;
    if (mark % 2 == 1) return true; /* The lowest mark that is left, so its even byte is free. */
    low = mark + 2;
  }
  return false;
}

/* has_leftovers(): whether the commands of a dead allot of this user are still being ended. */
static int has_leftovers(lua_State *L) {
  int root = open_root();
  if (root < 0) return luaL_fileresult(L, 0, "/");
  lua_pushboolean(L, has_abandoned_mark(root));
  close(root);
  return 1;
}

static int hold(off_t byte) {
  struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
  int root = open_root();
  if (root < 0 || fcntl(root, F_OFD_SETLK, &lock) == 0) return root;
  int cause = errno;
  close(root);
  errno = cause;
  return -1;
}

/* take_marks(): marks this process for the rest of its life. Returns the descriptor for its supervisors. */
static int take_marks(lua_State *L) {
  off_t even = first_byte() + 2 * (off_t)getpid();
  int own = hold(even);
  if (own < 0) return luaL_fileresult(L, 0, "/");
  int shared = hold(even + 1);
  if (shared < 0) {
    int results = luaL_fileresult(L, 0, "/");
    close(own);
    return results;
  }
  lua_pushinteger(L, shared);
  return 1;
}

void allot_open_marks(lua_State *L) {
  static const luaL_Reg functions[] = {
      {"has_leftovers", has_leftovers}, {"take_marks", take_marks}, {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
