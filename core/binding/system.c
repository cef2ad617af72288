/* The few system calls that luv lacks. */
#include "binding/binding.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/file.h>
#include <unistd.h>

/* lock(fd): takes a lock that ends with the process, however that ends. */
static int lock(lua_State *L) {
  int descriptor = (int)luaL_checkinteger(L, 1);
  return luaL_fileresult(L, flock(descriptor, LOCK_EX | LOCK_NB) == 0, NULL);
}

static int close_stream(lua_State *L) {
  luaL_Stream *stream = luaL_checkudata(L, 1, LUA_FILEHANDLE);
  return luaL_fileresult(L, fclose(stream->f) == 0, NULL);
}

/* divert_stdout(): sends all later standard output, that of child processes too, to standard error.
 * Returns a file that still leads to the real one. */
static int divert_stdout(lua_State *L) {
  luaL_Stream *stream = lua_newuserdatauv(L, sizeof *stream, 0);
  stream->closef = NULL;
  luaL_setmetatable(L, LUA_FILEHANDLE);
  fflush(stdout);
  int kept = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  stream->f = kept < 0 ? NULL : fdopen(kept, "w");
  if (!stream->f) return luaL_fileresult(L, 0, "standard output");
  stream->closef = close_stream;
  if (dup2(STDERR_FILENO, STDOUT_FILENO) < 0) return luaL_fileresult(L, 0, "standard output");
  setvbuf(stdout, NULL, _IOLBF, 0);
  return 1;
}

/* libuv reports a signal only when its loop runs, which a busy model never lets it do. So the handler
 * also makes that coroutine yield; setting a hook is the one thing Lua allows in a signal handler. */
static lua_State *volatile preemptible;
static void (*libuv_handler)(int);
static volatile sig_atomic_t unserved_signals;

static void yield_to_loop(lua_State *L, lua_Debug *event) {
  (void)event;
  if (L != preemptible || !lua_isyieldable(L)) return;
  lua_sethook(L, NULL, 0, 0);
  lua_yield(L, 0);
}

static void on_signal(int number) {
  enum { PATIENCE = 3, SIGNAL_EXIT_BASE = 128 };
  /* So many signals in a row are the way out of code that cannot yield. */
  unserved_signals++;
  if (unserved_signals >= PATIENCE) _exit(SIGNAL_EXIT_BASE + number);
  lua_State *busy = preemptible;
  if (busy) lua_sethook(busy, yield_to_loop, LUA_MASKCOUNT, 1);
  libuv_handler(number);
}

/* preempt_on(signal): call it after libuv has started to watch the signal, and whenever one is served. */
static int preempt_on(lua_State *L) {
  int number = (int)luaL_checkinteger(L, 1);
  struct sigaction action;
  unserved_signals = 0;
  if (sigaction(number, NULL, &action) != 0) return luaL_fileresult(L, 0, NULL);
  if (action.sa_handler == on_signal || action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN)
    return 0;
  libuv_handler = action.sa_handler;
  action.sa_handler = on_signal;
  return luaL_fileresult(L, sigaction(number, &action, NULL) == 0, NULL);
}

/* set_preemptible(coroutine or nil): the coroutine that a signal may suspend. */
static int set_preemptible(lua_State *L) {
  lua_settop(L, 1);
  preemptible = lua_tothread(L, 1);
  lua_rawsetp(L, LUA_REGISTRYINDEX, (const void *)&preemptible); /* Keeps it from being collected. */
  return 0;
}

static void do_nothing(int number) {
  (void)number;
}

static void survive(int number) {
  struct sigaction action;
  if (sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_DFL)
    sigaction(number, &(struct sigaction){.sa_handler = do_nothing, .sa_flags = SA_RESTART}, NULL);
}

/* survive_failed_writes(): makes writing to a closed pipe, or past the limit on a file's size, an error and
 * not the end of the process. Children would inherit an ignored signal, but not a handled one. */
static int survive_failed_writes(lua_State *L) {
  (void)L;
  survive(SIGPIPE);
  survive(SIGXFSZ);
  return 0;
}

/* can_open(count): whether the limit on open files allows so many more. */
static int can_open(lua_State *L) {
  enum { MOST = 64 };
  lua_Integer count = luaL_checkinteger(L, 1);
  luaL_argcheck(L, count <= MOST, 1, "too many");
  int copies[MOST];
  int opened = 0;
  for (; opened < count; opened++) {
    copies[opened] = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0);
    if (copies[opened] < 0) break;
  }
  for (int i = 0; i < opened; i++) close(copies[i]);
  lua_pushboolean(L, opened >= count);
  return 1;
}

void allot_fill_standard_descriptors(void) {
  for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++) {
    if (fcntl(descriptor, F_GETFD) >= 0) continue;
    /* `open` takes the lowest free descriptor. A result must still fail to be written, not vanish. */
    if (open("/dev/null", descriptor == STDERR_FILENO ? O_WRONLY : O_RDONLY) < 0) return;
  }
}

/* is_ignored(signal) */
static int is_ignored(lua_State *L) {
  struct sigaction action;
  lua_pushboolean(L, sigaction((int)luaL_checkinteger(L, 1), NULL, &action) == 0 &&
                         action.sa_handler == SIG_IGN);
  return 1;
}

void allot_open_system(lua_State *L) {
  static const luaL_Reg functions[] = {{"lock", lock},
                                       {"survive_failed_writes", survive_failed_writes},
                                       {"can_open", can_open},
                                       {"is_ignored", is_ignored},
                                       {"divert_stdout", divert_stdout},
                                       {"preempt_on", preempt_on},
                                       {"set_preemptible", set_preemptible},
                                       {NULL, NULL}};
  luaL_setfuncs(L, functions, 0);
}
