/* Stands between allot and one command. It times the command, and ends all that the command started when the
 * command ends, when allot asks, or when allot dies. lua/allot/sources/supervisor.lua is the other end.
 *
 *   supervisor command    as above
 *   supervisor worker     standard output goes straight to allot, so none of it is ever dropped
 *   supervisor starter    if the command ends by itself, what it started lives on
 *
 * On CONTROL it writes an int, the `errno` of the start or 0, and at the end one line:
 *   STATUS SIGNAL WALL_NANOSECONDS CPU_MICROSECONDS LEFT_RUNNING CUT_SHORT
 * A byte on CONTROL, or its closing, asks it to stop. */
#include "supervisor/descendants.h"
#include "supervisor/launch.h"
#include "supervisor/relay.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* MARK is only held: it tells a later allot that this process has not finished. */
enum { CONTROL = 3, MARK = 4 };

enum {
  DRAIN_MILLISECONDS = 100, /* for the rest of the output, when something in the background holds the pipes */
  GRACE_MILLISECONDS = 500, /* between SIGTERM and SIGKILL */
  KILL_MILLISECONDS = 5000, /* for a killed process that is stuck in the kernel */
  LOOK_MILLISECONDS = 20,   /* between looks for new orphans, of which no signal tells */
  FOR_EVER = -1
};

typedef struct {
  pid_t pid;
  int signals; /* a signalfd */
  int status;
  long long started, ended; /* in nanoseconds */
  bool running, has_children, left_running, asked_to_stop;
} supervision;

static relay output, errors;

static long long now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static long long after(int milliseconds) {
  return now() + milliseconds * 1000000LL;
}

static long long cpu_microseconds(void) {
  struct rusage usage = {0};
  getrusage(RUSAGE_CHILDREN, &usage);
  long long seconds = usage.ru_utime.tv_sec + usage.ru_stime.tv_sec;
  return seconds * 1000000 + usage.ru_utime.tv_usec + usage.ru_stime.tv_usec;
}

static void reap(supervision *self) {
  bool was_running = self->running;
  int status = 0;
  pid_t pid = waitpid(-1, &status, WNOHANG);
  for (; pid > 0; pid = waitpid(-1, &status, WNOHANG)) {
    if (!self->running || pid != self->pid) continue;
    self->ended = now();
    self->status = status;
    self->running = false;
  }
  self->has_children = pid == 0;
  if (was_running && !self->running) self->left_running = self->has_children;
}

/* Waits for something to happen, and deals with it. */
static void serve(supervision *self, int milliseconds) {
  struct pollfd watches[2 + 2 * RELAY_WATCHES] = {
      {.fd = self->asked_to_stop ? -1 : CONTROL, .events = POLLIN}, {.fd = self->signals, .events = POLLIN}};
  relay_watch(&output, watches + 2);
  relay_watch(&errors, watches + 2 + RELAY_WATCHES);
  poll(watches, sizeof watches / sizeof *watches, milliseconds);
  if (watches[0].revents) self->asked_to_stop = true;
  struct signalfd_siginfo heard;
  while (read(self->signals, &heard, sizeof heard) > 0)
    if (heard.ssi_signo != SIGCHLD && heard.ssi_signo != SIGPIPE) self->asked_to_stop = true;
  reap(self);
  relay_step(&output);
  relay_step(&errors);
}

static bool close_inherited_descriptors(void) {
  DIR *descriptors = opendir("/proc/self/fd");
  if (!descriptors) return false;
  for (const struct dirent *entry = readdir(descriptors); entry; entry = readdir(descriptors)) {
    int descriptor = (int)strtol(entry->d_name, NULL, 10);
    if (descriptor > MARK && descriptor != dirfd(descriptors)) close(descriptor);
  }
  closedir(descriptors);
  return fcntl(CONTROL, F_SETFD, FD_CLOEXEC) == 0 && fcntl(MARK, F_SETFD, FD_CLOEXEC) == 0;
}

static int watch_signals(void) {
  static const int numbers[] = {SIGCHLD, SIGPIPE, SIGTERM, SIGINT, SIGHUP, SIGQUIT};
  sigset_t watched;
  sigemptyset(&watched);
  for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) sigaddset(&watched, numbers[i]);
  if (sigprocmask(SIG_BLOCK, &watched, NULL) != 0) return -1;
  return signalfd(-1, &watched, SFD_CLOEXEC | SFD_NONBLOCK);
}

/* Returns 0, or the cause of its failure. */
static int start(supervision *self, bool relays_output) {
  if (!close_inherited_descriptors() || prctl(PR_SET_CHILD_SUBREAPER, 1) != 0) return errno;
  self->signals = watch_signals();
  if (self->signals < 0) return errno;
  output.source = -1;
  output.sink = -1;
  int command_output = relays_output ? relay_open(&output, STDOUT_FILENO) : STDOUT_FILENO;
  int command_errors = relay_open(&errors, STDERR_FILENO);
  if (command_output < 0 || command_errors < 0) return errno;
  self->started = now();
  self->pid = launch(command_output, command_errors);
  if (self->pid < 0) return errno;
  self->running = true;
  self->has_children = true;
  close(STDIN_FILENO);
  close(command_output);
  close(command_errors);
  return 0;
}

static bool has_writers(void) {
  return output.source >= 0 || errors.source >= 0;
}

/* A `tee` in the background may still be passing on the command's last words. */
static void drain(supervision *self, bool relays_output) {
  long long deadline = after(DRAIN_MILLISECONDS);
  while (self->has_children && (has_writers() || !relays_output) && now() < deadline)
    serve(self, LOOK_MILLISECONDS);
}

static void end_descendants(supervision *self) {
  long long deadline = after(GRACE_MILLISECONDS);
  while (self->has_children && now() < deadline) {
    descendants_ask_to_end();
    serve(self, LOOK_MILLISECONDS);
  }
  deadline = after(KILL_MILLISECONDS);
  while (self->has_children && descendants_kill() && now() < deadline) serve(self, LOOK_MILLISECONDS);
}

static void report(const supervision *self, bool cut_short) {
  int code = WIFEXITED(self->status) ? WEXITSTATUS(self->status) : 0;
  int number = WIFSIGNALED(self->status) ? WTERMSIG(self->status) : 0;
  long long ended = self->running ? now() : self->ended;
  dprintf(CONTROL, "%d %d %lld %lld %d %d\n", code, number, ended - self->started, cpu_microseconds(),
          self->left_running, cut_short);
}

/* A daemon dies of SIGPIPE if it prints and nobody reads. So a process stays until the pipes are closed. */
static void leave_reader(supervision *self) {
  if (fork() != 0) return;
  close(CONTROL);
  close(MARK);
  if (chdir("/") != 0) errno = 0; /* Only a courtesy to whoever wants to unmount the folder. */
  self->asked_to_stop = true;
  while (has_writers()) serve(self, FOR_EVER);
}

int main(int argc, char **argv) {
  if (argc != 2 || fcntl(CONTROL, F_GETFD) < 0) {
    fputs("This program is a part of allot, which starts it.\n", stderr);
    return EXIT_FAILURE;
  }
  bool relays_output = strcmp(argv[1], "worker") != 0;
  supervision self = {0};
  int cause = start(&self, relays_output);
  if (write(CONTROL, &cause, sizeof cause) < 0) self.asked_to_stop = true;
  if (cause != 0) return EXIT_FAILURE;

  while (self.running && !self.asked_to_stop) serve(&self, FOR_EVER);
  bool cut_short = self.running;
  bool spares = !cut_short && strcmp(argv[1], "starter") == 0;
  if (!cut_short) drain(&self, relays_output);
  relay_seal(&output);
  relay_seal(&errors);
  if (!spares) end_descendants(&self);
  report(&self, cut_short);
  relay_flush(&output);
  relay_flush(&errors);
  if (spares && has_writers()) leave_reader(&self);
  return EXIT_SUCCESS;
}
