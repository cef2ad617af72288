#include "supervisor/launch.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

/* Fills the list with the rest of each entry of the environment that starts with the prefix. */
static void collect(const char *prefix, char **list) {
  size_t length = strlen(prefix);
  for (char **entry = environ; *entry; entry++)
    if (strncmp(*entry, prefix, length) == 0) *list++ = *entry + length;
}

/* Returns only if it fails, with the cause. */
static int become_command(int output, int errors) {
  sigset_t none;
  sigemptyset(&none);
  if (setsid() < 0 || dup2(output, STDOUT_FILENO) < 0 || dup2(errors, STDERR_FILENO) < 0) return errno;
  if (sigprocmask(SIG_SETMASK, &none, NULL) != 0) return errno;
  if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0) return errno; /* In case the supervisor itself is killed. */

  size_t room = 1;
  for (char **entry = environ; *entry; entry++) room++;
  char **words = (char **)calloc(2 * room, sizeof *words);
  if (!words) return ENOMEM;
  char **variables = words + room;
  collect("word=", words);
  collect("variable=", variables);
  environ = variables;
  if (!words[0]) return EINVAL;
  execvp(words[0], words);
  return errno;
}

pid_t launch(int output, int errors) {
  int failure[2]; /* A successful exec closes it unwritten. */
  if (pipe2(failure, O_CLOEXEC) != 0) return -1;
  pid_t pid = fork();
  if (pid == 0) {
    int cause = become_command(output, errors);
    _exit(write(failure[1], &cause, sizeof cause) < 0 ? EXIT_FAILURE : EXIT_SUCCESS);
  }
  int cause = errno;
  close(failure[1]);
  if (pid > 0 && read(failure[0], &cause, sizeof cause) > 0) pid = -1;
  close(failure[0]);
  errno = cause;
  return pid;
}
