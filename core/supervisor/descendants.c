#include "supervisor/descendants.h"

#include <dirent.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_ASKED_GROUPS = 4096 }; /* Any more get only SIGKILL. */

/* Returns 0 after the last. Only we can reap a child, so its number cannot pass to a stranger meanwhile. */
static pid_t next_child(DIR *processes) {
  for (const struct dirent *entry = readdir(processes); entry; entry = readdir(processes)) {
    pid_t pid = (pid_t)strtol(entry->d_name, NULL, 10);
    siginfo_t state;
    if (pid > 0 && waitid(P_PID, (id_t)pid, &state, WEXITED | WNOHANG | WNOWAIT) == 0) return pid;
  }
  return 0;
}

static bool signal_group(pid_t group, int number) {
  return group > 1 && kill(-group, number) == 0; /* To `kill`, -1 would mean everyone. */
}

/* A second SIGTERM would interrupt the cleaning up that the first began. */
static bool note_first_asking(pid_t group) {
  static pid_t asked[MOST_ASKED_GROUPS];
  static size_t count;
  for (size_t i = 0; i < count; i++)
    if (asked[i] == group) return false;
  if (count == MOST_ASKED_GROUPS) return false;
  asked[count++] = group;
  return true;
}

void descendants_ask_to_end(void) {
  DIR *processes = opendir("/proc");
  if (!processes) return;
  for (pid_t child = next_child(processes); child; child = next_child(processes)) {
    pid_t group = getpgid(child);
    if (note_first_asking(group)) signal_group(group, SIGTERM);
  }
  closedir(processes);
}

bool descendants_kill(void) {
  DIR *processes = opendir("/proc");
  if (!processes) return false;
  bool reached = false;
  bool refused = false;
  for (pid_t child = next_child(processes); child; child = next_child(processes)) {
    if (signal_group(getpgid(child), SIGKILL))
      reached = true;
    else
      refused = true;
  }
  closedir(processes);
  return reached || !refused;
}
