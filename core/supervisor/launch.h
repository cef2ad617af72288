/* Starts the command that the supervisor's environment describes: "word=WORD" for the program and each
 * argument, and "variable=NAME=VALUE" for its environment. So the command's LD_PRELOAD does not act on the
 * supervisor, and a `pkill -f` that is meant for the command does not match it. */
#ifndef ALLOT_LAUNCH_H
#define ALLOT_LAUNCH_H

#include <sys/types.h>

/* Starts it in a new session, with our standard input. Returns its pid, or -1 with `errno` set. */
pid_t launch(int output, int errors);

#endif
