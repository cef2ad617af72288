/* Passes a command's output on to allot, and never makes the command wait for a busy allot. */
#ifndef ALLOT_RELAY_H
#define ALLOT_RELAY_H

#include <poll.h>
#include <stdbool.h>
#include <stddef.h>

/* When allot falls behind, the oldest output is dropped, but never the last RELAY_KEPT_BYTES.
 * That is the most that lua/allot/sources/command.lua keeps, so it never sees a gap. */
enum { RELAY_KEPT_BYTES = 2 << 20, RELAY_WATCHES = 2 };

typedef struct {
  int source, sink;  /* -1 once closed */
  bool sealed;       /* What comes now is read and thrown away. */
  size_t start, end; /* of the bytes that wait for the sink */
  char bytes[2 * RELAY_KEPT_BYTES];
} relay;

/* Takes over the sink. Returns the descriptor for the command to write to, or -1 with `errno` set. */
int relay_open(relay *self, int sink);
/* Fills in RELAY_WATCHES entries for `poll`. */
void relay_watch(const relay *self, struct pollfd *watches);
/* Reads and writes a little, without waiting. */
void relay_step(relay *self);
/* Takes in what has been written so far, and nothing later. */
void relay_seal(relay *self);
/* Waits until the sink has taken everything or has gone, and closes it. */
void relay_flush(relay *self);

#endif
