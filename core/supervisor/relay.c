#include "supervisor/relay.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { CHUNK_BYTES = 1 << 16 };

static void close_end(int *descriptor) {
  if (*descriptor >= 0) close(*descriptor);
  *descriptor = -1;
}

int relay_open(relay *self, int sink) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) return -1;
  self->source = ends[0];
  self->sink = sink;
  if (fcntl(self->source, F_SETFL, O_NONBLOCK) != 0 || fcntl(sink, F_SETFL, O_NONBLOCK) != 0) return -1;
  return ends[1];
}

void relay_watch(const relay *self, struct pollfd *watches) {
  watches[0] = (struct pollfd){.fd = self->source, .events = POLLIN};
  watches[1] = (struct pollfd){.fd = self->start < self->end ? self->sink : -1, .events = POLLOUT};
}

static void make_room(relay *self) {
  if (self->start < self->end && self->end + CHUNK_BYTES <= sizeof self->bytes) return;
  size_t kept = self->end - self->start;
  if (kept > RELAY_KEPT_BYTES) kept = RELAY_KEPT_BYTES;
  memmove(self->bytes, self->bytes + self->end - kept, kept);
  self->start = 0;
  self->end = kept;
}

static ssize_t take(relay *self) {
  if (self->source < 0) return 0;
  make_room(self);
  ssize_t count = read(self->source, self->bytes + self->end, CHUNK_BYTES);
  if (count == 0) close_end(&self->source);
  if (count > 0 && !self->sealed) self->end += (size_t)count;
  return count;
}

static void give(relay *self) {
  if (self->start == self->end) return;
  ssize_t count = write(self->sink, self->bytes + self->start, self->end - self->start);
  if (count >= 0)
    self->start += (size_t)count;
  else if (errno != EAGAIN)
    self->start = self->end; /* allot has gone. */
}

void relay_step(relay *self) {
  take(self);
  give(self);
}

void relay_seal(relay *self) {
  int unread = 0;
  if (self->source >= 0) ioctl(self->source, FIONREAD, &unread);
  while (unread > 0) {
    ssize_t count = take(self);
    if (count <= 0) break;
    unread -= (int)count;
  }
  self->sealed = true;
}

void relay_flush(relay *self) {
  while (self->start < self->end) {
    struct pollfd watches[RELAY_WATCHES];
    relay_watch(self, watches);
    poll(watches, RELAY_WATCHES, -1);
    relay_step(self);
  }
  close_end(&self->sink);
}
