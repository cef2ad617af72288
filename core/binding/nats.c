/* A NATS connection with one inbox. libnats's thread queues its messages, hands back work that there is no
 * slot for, and wakes the loop through a pipe. Another thread keeps claimed work alive, since a model may
 * keep Lua busy. */
#include "binding/binding.h"

#include <dirent.h>
#include <fcntl.h>
#include <nats/nats.h>
#include <netinet/in.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define CONNECTION "allot.core.nats"

enum {
  RECONNECT_MS = 200, /* The pause between attempts to reconnect. */
  PING_MS = 5000,     /* How often a silent broker is asked whether it is still there. */
  FLUSH_MS = 500,     /* How long closing waits for the broker to take the last messages. */
  MAX_UNREAD = 4096,  /* Messages beyond this many are dropped until Lua catches up. */
};

typedef struct {
  natsMsg *message;
  bool handed_back;
} Delivery;

typedef struct {
  natsOptions *options;
  natsConnection *connection;
  natsSubscription *inbox;
  natsStatistics *statistics;
  pthread_t renewer;
  bool renewing;
  bool closing;
  int wake[2];
  int64_t heartbeat_ms;
  natsMsg *taken; /* The message that Lua is copying, so that an error there leaks nothing. */

  pthread_mutex_t lock; /* For the rest. */
  bool listening;       /* on_message may still be called. */
  pthread_cond_t silenced;
  Delivery unread[MAX_UNREAD];
  size_t first_unread, unread_count;
  size_t slots;
  char *claims[]; /* For each slot, the subject that acknowledges its work, or NULL. */
} Connection;

/* Returns false if the message is work and every slot is taken. */
static bool claim(Connection *self, const natsMsg *message) {
  const char *reply = natsMsg_GetReply(message);
  if (self->slots == 0 || !reply || strncmp(reply, "$JS.ACK.", strlen("$JS.ACK.")) != 0) return true;
  for (size_t k = 0; k < self->slots; k++) {
    if (self->claims[k]) continue;
    self->claims[k] = strdup(reply);
    if (self->claims[k]) return true;
  }
  natsConnection_PublishString(self->connection, reply, "-NAK");
  return false;
}

static void deliver(Connection *self, natsMsg *message) {
  if (self->unread_count == MAX_UNREAD) {
    natsMsg_Destroy(message); /* Requests are repeated, and unacknowledged messages come again. */
    return;
  }
  bool claimed = claim(self, message);
  size_t place = (self->first_unread + self->unread_count) % MAX_UNREAD;
  self->unread[place] = (Delivery){.message = message, .handed_back = !claimed};
  self->unread_count++;
  if (write(self->wake[1], "", 1) < 0) return; /* A full pipe wakes the loop just as well. */
}

/* A callback, because natsSubscription_NextMsg drops a 503 status, and with it which request that answers. */
static void on_message(natsConnection *connection, natsSubscription *inbox, natsMsg *message, void *context) {
  (void)connection;
  (void)inbox;
  Connection *self = context;
  pthread_mutex_lock(&self->lock);
  deliver(self, message);
  pthread_mutex_unlock(&self->lock);
}

static void after_last_message(void *context) {
  Connection *self = context;
  pthread_mutex_lock(&self->lock);
  self->listening = false;
  pthread_cond_broadcast(&self->silenced);
  pthread_mutex_unlock(&self->lock);
}

/* Ends only after the last message, so that joining this thread makes the connection safe to free. */
static void *renew_claims(void *context) {
  Connection *self = context;
  pthread_mutex_lock(&self->lock);
  while (self->listening) {
    for (size_t k = 0; k < self->slots; k++)
      if (self->claims[k]) natsConnection_PublishString(self->connection, self->claims[k], "+WPI");
    int64_t due_ms = nats_Now() + self->heartbeat_ms;
    struct timespec due = {.tv_sec = due_ms / 1000, .tv_nsec = due_ms % 1000 * 1000000};
    pthread_cond_timedwait(&self->silenced, &self->lock, &due);
  }
  pthread_mutex_unlock(&self->lock);
  return NULL;
}

static natsStatus listen_to(Connection *self, const char *inbox) {
  natsStatus status = natsConnection_Subscribe(&self->inbox, self->connection, inbox, on_message, self);
  self->listening = true;
  if (!status) status = natsSubscription_SetOnCompleteCB(self->inbox, after_last_message, self);
  if (status) return status;
  self->renewing = pthread_create(&self->renewer, NULL, renew_claims, self) == 0;
  if (self->renewing) return NATS_OK;
  natsSubscription_Unsubscribe(self->inbox);
  renew_claims(self);
  return NATS_SYS_ERROR;
}

/* Returns -1 for anything but an internet socket. */
static int local_port(int descriptor) {
  union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
  } address;
  memset(&address, 0, sizeof address);
  socklen_t size = sizeof address;
  if (getsockname(descriptor, &address.any, &size) != 0) return -1;
  if (address.any.sa_family == AF_INET) return ntohs(address.v4.sin_port);
  if (address.any.sa_family == AF_INET6) return ntohs(address.v6.sin6_port);
  return -1;
}

/* libnats neither marks its socket nor tells its descriptor, so that is found by its port. */
static void close_socket_on_exec(natsConnection *connection, void *context) {
  (void)context;
  char *host = NULL;
  int port = 0;
  if (natsConnection_GetLocalIPAndPort(connection, &host, &port) != NATS_OK) return;
  free(host);
  DIR *descriptors = opendir("/dev/fd");
  if (!descriptors) return;
  for (const struct dirent *entry = readdir(descriptors); entry; entry = readdir(descriptors)) {
    if (entry->d_name[0] == '.') continue;
    int descriptor = (int)strtol(entry->d_name, NULL, 10);
    if (local_port(descriptor) == port) fcntl(descriptor, F_SETFD, FD_CLOEXEC);
  }
  closedir(descriptors);
}

static natsMsg *take_unread(Connection *self, bool *handed_back) {
  pthread_mutex_lock(&self->lock);
  Delivery next = {NULL, false};
  if (self->unread_count > 0) {
    next = self->unread[self->first_unread];
    self->first_unread = (self->first_unread + 1) % MAX_UNREAD;
    self->unread_count--;
  }
  pthread_mutex_unlock(&self->lock);
  natsMsg_Destroy(self->taken);
  *handed_back = next.handed_back;
  self->taken = next.message;
  return next.message;
}

/* Hands back whatever is still claimed. */
static int close_connection(lua_State *L) {
  Connection *self = luaL_checkudata(L, 1, CONNECTION);
  if (self->closing) return 0;
  self->closing = true;
  if (self->renewing) {
    natsSubscription_Unsubscribe(self->inbox);
    pthread_join(self->renewer, NULL);
  }
  for (size_t k = 0; k < self->slots; k++) {
    if (self->claims[k]) natsConnection_PublishString(self->connection, self->claims[k], "-NAK");
    free(self->claims[k]);
  }
  if (natsConnection_Status(self->connection) == NATS_CONN_STATUS_CONNECTED)
    natsConnection_FlushTimeout(self->connection, FLUSH_MS);
  bool handed_back = false;
  while (take_unread(self, &handed_back)) continue; /* Each call destroys the message before. */
  natsSubscription_Destroy(self->inbox);
  natsConnection_Destroy(self->connection);
  natsOptions_Destroy(self->options);
  natsStatistics_Destroy(self->statistics);
  for (size_t k = 0; k < 2; k++)
    if (self->wake[k] >= 0) close(self->wake[k]);
  pthread_cond_destroy(&self->silenced);
  pthread_mutex_destroy(&self->lock);
  return 0;
}

static Connection *check_open(lua_State *L) {
  Connection *self = luaL_checkudata(L, 1, CONNECTION);
  luaL_argcheck(L, !self->closing, 1, "the connection is closed");
  return self;
}

/* Leaves the field on the stack, which keeps the string alive. */
static const char *setting(lua_State *L, const char *name) {
  luaL_checkstack(L, 2, NULL);
  return lua_getfield(L, 1, name) == LUA_TSTRING ? lua_tostring(L, -1) : NULL;
}

/* libnats's own handler prints. */
static void ignore_error(natsConnection *connection, natsSubscription *inbox, natsStatus status,
                         void *context) {
  (void)connection;
  (void)inbox;
  (void)status;
  (void)context;
}

static natsStatus configure(lua_State *L, natsOptions *options) {
  const char *url = setting(L, "url");
  const char *user = setting(L, "user");
  const char *password = setting(L, "password");
  const char *token = setting(L, "token");
  const char *credentials = setting(L, "credentials");
  const char *authority = setting(L, "ca");
  const char *certificate = setting(L, "certificate");
  const char *key = setting(L, "key");
  luaL_argcheck(L, url && *url, 1, "a URL is needed"); /* libnats would fall back to a default. */
  lua_getfield(L, 1, "tls");
  natsStatus status = natsOptions_SetURL(options, url);
  if (!status && lua_toboolean(L, -1)) status = natsOptions_SetSecure(options, true);
  if (!status && user) status = natsOptions_SetUserInfo(options, user, password);
  if (!status && token) status = natsOptions_SetToken(options, token);
  if (!status && credentials) status = natsOptions_SetUserCredentialsFromFiles(options, credentials, NULL);
  if (!status && authority) status = natsOptions_LoadCATrustedCertificates(options, authority);
  if (!status && certificate) status = natsOptions_LoadCertificatesChain(options, certificate, key);
  if (!status) status = natsOptions_SetName(options, "allot");
  if (!status) status = natsOptions_SetMaxReconnect(options, -1);
  if (!status) status = natsOptions_SetReconnectWait(options, RECONNECT_MS);
  if (!status) status = natsOptions_SetPingInterval(options, PING_MS);
  if (!status) status = natsOptions_SetSendAsap(options, true);
  if (!status) status = natsOptions_SetErrorHandler(options, ignore_error, NULL);
  if (!status) status = natsOptions_SetReconnectedCB(options, close_socket_on_exec, NULL);
  return status;
}

/* nats_connect(settings, inbox subject, slots, heartbeat in ms): a connection, or nil, a cause and details.
 */
static int connect_to_broker(lua_State *L) {
  enum { MAX_SLOTS = 1 << 16 };
  luaL_checktype(L, 1, LUA_TTABLE);
  const char *inbox = luaL_checkstring(L, 2);
  size_t slots = (size_t)luaL_checkinteger(L, 3);
  luaL_argcheck(L, slots <= MAX_SLOTS, 3, "too many slots");
  int64_t heartbeat_ms = luaL_checkinteger(L, 4);
  size_t size = sizeof(Connection) + slots * sizeof(char *);
  Connection *self = lua_newuserdatauv(L, size, 0);
  memset(self, 0, size);
  int handle = lua_gettop(L);
  self->slots = slots;
  self->heartbeat_ms = heartbeat_ms;
  self->wake[0] = -1;
  self->wake[1] = -1;
  pthread_mutex_init(&self->lock, NULL);
  pthread_cond_init(&self->silenced, NULL);
  luaL_setmetatable(L, CONNECTION);

  if (pipe2(self->wake, O_CLOEXEC | O_NONBLOCK) != 0) return luaL_fileresult(L, 0, NULL);
  natsStatus status = natsOptions_Create(&self->options);
  if (!status) status = natsStatistics_Create(&self->statistics);
  if (!status) status = configure(L, self->options);
  if (!status) status = natsConnection_Connect(&self->connection, self->options);
  if (!status) close_socket_on_exec(self->connection, NULL);
  if (!status) status = listen_to(self, inbox);
  lua_settop(L, handle);
  if (!status) return 1;
  lua_pushnil(L);
  lua_pushstring(L, natsStatus_GetText(status));
  lua_pushstring(L, nats_GetLastError(NULL));
  return 3;
}

/* publish(subject, data, reply?, id?): never waits. JetStream drops a second message with the same id. */
static int publish(lua_State *L) {
  Connection *self = check_open(L);
  size_t size = 0;
  const char *subject = luaL_checkstring(L, 2);
  const char *data = luaL_checklstring(L, 3, &size);
  const char *reply = luaL_optstring(L, 4, NULL);
  const char *id = luaL_optstring(L, 5, NULL);
  luaL_argcheck(L, size <= INT32_MAX, 3, "too long");
  natsMsg *message = NULL;
  natsStatus status = natsMsg_Create(&message, subject, reply, data, (int)size);
  if (!status && id) status = natsMsgHeader_Set(message, "Nats-Msg-Id", id);
  if (!status) status = natsConnection_PublishMsg(self->connection, message);
  natsMsg_Destroy(message);
  lua_pushboolean(L, !status);
  return 1;
}

static void push_header(lua_State *L, natsMsg *message, const char *name) {
  const char *value = NULL;
  natsMsgHeader_Get(message, name, &value);
  lua_pushstring(L, value);
}

/* receive(): a message's subject, data and reply subject, whether it was handed back, and its status code and
 * description if it has them; or nothing. */
static int receive(lua_State *L) {
  Connection *self = check_open(L);
  char signals[256];
  while (read(self->wake[0], signals, sizeof signals) > 0) continue;
  bool handed_back = false;
  natsMsg *message = take_unread(self, &handed_back);
  if (!message) return 0;
  lua_pushstring(L, natsMsg_GetSubject(message));
  lua_pushlstring(L, natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message));
  lua_pushstring(L, natsMsg_GetReply(message));
  lua_pushboolean(L, handed_back);
  push_header(L, message, "Status");
  push_header(L, message, "Description");
  return 6;
}

/* release(subject): frees the slot of the work that this subject acknowledges. */
static int release(lua_State *L) {
  Connection *self = check_open(L);
  const char *subject = luaL_checkstring(L, 2);
  pthread_mutex_lock(&self->lock);
  for (size_t k = 0; k < self->slots; k++) {
    if (!self->claims[k] || strcmp(self->claims[k], subject) != 0) continue;
    free(self->claims[k]);
    self->claims[k] = NULL;
  }
  pthread_mutex_unlock(&self->lock);
  return 0;
}

static const char *status_name(natsConnStatus status) {
  if (status == NATS_CONN_STATUS_CONNECTED) return "connected";
  if (status == NATS_CONN_STATUS_CLOSED) return "closed";
  return "reconnecting";
}

/* status(): "connected", "reconnecting" or "closed", and how often it has reconnected. */
static int report_status(lua_State *L) {
  Connection *self = check_open(L);
  natsConnStatus status = natsConnection_Status(self->connection);
  uint64_t reconnections = 0;
  natsConnection_GetStats(self->connection, self->statistics);
  natsStatistics_GetCounts(self->statistics, NULL, NULL, NULL, NULL, &reconnections);
  lua_pushstring(L, status_name(status));
  lua_pushinteger(L, (lua_Integer)reconnections);
  return 2;
}

/* last_error(): the text of the connection's latest error, such as a permission that the broker denied. */
static int last_error(lua_State *L) {
  const char *words = NULL;
  natsConnection_GetLastError(check_open(L)->connection, &words);
  lua_pushstring(L, words ? words : "");
  return 1;
}

/* descriptor(): becomes readable when there is something to receive. */
static int descriptor(lua_State *L) {
  lua_pushinteger(L, check_open(L)->wake[0]);
  return 1;
}

void allot_open_nats(lua_State *L) {
  static const luaL_Reg methods[] = {
      {"publish", publish},       {"receive", receive},       {"release", release},
      {"status", report_status},  {"descriptor", descriptor}, {"close", close_connection},
      {"last_error", last_error}, {"__gc", close_connection}, {NULL, NULL}};
  allot_define_class(L, CONNECTION, methods);
  lua_pushcfunction(L, connect_to_broker);
  lua_setfield(L, -2, "nats_connect");
}
