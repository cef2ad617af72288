-- A NATS broker's JetStream work queues, as both ends use them. docs/nats.md lists the subjects.
local base64 = require "allot.base.base64"
local core = require "allot.core"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local json = require "allot.base.json"
local loop = require "allot.async.loop"
local notices = require "allot.base.notices"
local text = require "allot.base.text"
local uv = require "luv"

---@class allot.BrokerSettings
---@field url string
---@field queue? string keeps fleets on one broker apart; "allot" by default
---@field user? string
---@field password? string
---@field token? string
---@field credentials? string a .creds file
---@field tls? boolean
---@field ca? string a file of trusted certificates
---@field certificate? string
---@field key? string

---@class allot.JetStream
---@field name string random, and so this connection's alone
---@field queue string
---@field address string the URL without credentials
---@field on_delivery fun(subject: string, data: string, acknowledgement: string, handed_back: boolean)
---@field on_pull_end? fun(refusal?: string) hears that a pull has ended unfilled, and why if no other will do better
---@field set_ups integer how often `keep_set_up` has had to act; the broker may have lost messages before each
---@field private connection? userdata
---@field private replies table<string, fun(response: table)> by inbox subject
---@field private set_up_in? integer the count of reconnections at the last set-up
---@field private missing? boolean a stream or a consumer has gone since then
local JetStream = {}
JetStream.__index = JetStream

local SECOND = 1000000000 -- JetStream counts nanoseconds.
local KEPT_SECONDS = 7 * 24 * 3600 -- How long a stream keeps a message that nobody takes.
local DUPLICATE_SECONDS = 24 * 3600 -- How long it knows a query that is published again.
local REQUEST_SECONDS = 1 -- How long one request waits for its response.
local MOST_SILENCES = 60 -- So many requests in a row that a connected broker leaves unanswered mean that it never will.
local MOST_UNHEARD = 3 -- So many that nothing listens to, before any set-up, mean that JetStream is off.
local AWAY_SECONDS = 0.1 -- between looks at a broker that is away
local RENEWALS_PER_CLAIM = 4 -- A claim then survives a few late renewals.
local NAME_BYTES = 12 -- random, in a connection's name
local MOST_TOKEN_BYTES = 200 -- A token also names a consumer, and so a folder of the broker's.

-- JetStream's error codes.
local UNAVAILABLE = 10008
local CONSUMER_EXISTS = 10013
local NO_CONSUMER = 10014
local NO_MESSAGE = 10037
local NAME_IN_USE = 10058
local NO_STREAM = 10059

-- The codes of status messages.
local HEARTBEAT = "100"
local BAD_REQUEST = "400"
local CONFLICT = "409"
local NO_RESPONDERS = "503"
-- Conflicts that every later pull would meet as well. The others, such as a change of leader, pass.
local LASTING_CONFLICTS = { "^Exceeded MaxRequest", "^Consumer is push based" }

-- These take any value here, and are checked by hand, so that no message quotes them.
local secrets = { "url", "user", "password", "token" }
JetStream.kinds = {
  url = schema.required(schema.kind("a URL such as nats://host:4222", schema.any.accepts)),
  user = schema.any,
  password = schema.any,
  token = schema.any,
  queue = schema.kind(
    "letters, digits, - and _",
    function(queue) return type(queue) == "string" and queue:find("^[%w_-]+$") end
  ),
  credentials = schema.text,
  tls = schema.boolean,
  ca = schema.text,
  certificate = schema.text,
  key = schema.text,
}

---Raises if the settings are unusable, or NATS is not built in.
---@param settings allot.BrokerSettings with known fields
---@return string address the URL without credentials
function JetStream.check(settings)
  if not core.nats_connect then
    errors.raise("this allot was built without NATS; install libnats (libnats-dev on Debian) and build it again")
  end
  for _, name in ipairs(secrets) do
    if settings[name] ~= nil and type(settings[name]) ~= "string" then
      errors.raise("the NATS %s must be text", name)
    end
  end
  local scheme, rest = settings.url:match("^(%a+://)(.*)$")
  local host = (rest or settings.url):match("[^@]*$")
  if not (host:find("^[%w._-]+:?%d*/?$") or host:find("^%[[%x:.]+%]:?%d*/?$")) then
    errors.raise("the NATS URL must name a host, as in nats://host:4222")
  end
  if (settings.certificate == nil) ~= (settings.key == nil) then
    errors.raise("a NATS certificate and its key go together")
  end
  return (scheme or "") .. host
end

---A workload's name as one token of a subject.
---@param name string
---@return string
function JetStream.token(name)
  local token = name:gsub("[^%w_-]", function(byte) return ("=%02X"):format(byte:byte()) end)
  if #token == 0 or #token > MOST_TOKEN_BYTES then
    errors.raise(
      "over NATS, a workload's name takes 1 to %d bytes, so %s will not do",
      MOST_TOKEN_BYTES,
      text.quote(name)
    )
  end
  return token
end

---@param details string libnats's own words, which may quote the URL
---@param settings allot.BrokerSettings
---@return string
local function without_secrets(details, settings)
  local words =
    { settings.url:match("^%a*:?/*(.*)@") or "", settings.user or "", settings.password or "", settings.token or "" }
  for piece in words[1]:gmatch("[^:@]+") do
    words[#words + 1] = piece
  end
  for _, secret in ipairs(words) do
    if secret ~= "" and details:find(secret, 1, true) then return "" end
  end
  return (details:gsub("^%(.-%): ", ""))
end

---@param data string
---@param status? string
---@return table response whose `error`, if it has one, is a table
local function read_response(data, status)
  if status then return { error = { status = status, description = "status " .. status } } end
  local response = json.decode(data)
  if response and (response.error == nil or type(response.error) == "table") then return response end
  return { error = { description = "the response is not JetStream's" } }
end

---@param settings allot.BrokerSettings checked
---@param slots integer how many queries a server may hold at once; 0 for the asking side
---@param claim_seconds number
---@return allot.JetStream? broker
---@return string? message
function JetStream.connect(settings, slots, claim_seconds)
  local name = uv.random(NAME_BYTES):gsub(".", function(byte) return ("%02x"):format(byte:byte()) end)
  local address = JetStream.check(settings)
  local secure = settings.tls or settings.ca or settings.certificate or settings.url:find("^tls:")
  local connection, cause, details = core.nats_connect(
    schema.merge(settings, { tls = secure }),
    "_INBOX." .. name .. ".*",
    slots,
    math.floor(claim_seconds * 1000 / RENEWALS_PER_CLAIM)
  )
  if not connection then
    details = without_secrets(tostring(details or ""), settings)
    local hint = (cause .. details):find("[Aa]uth") and "; check the credentials" or ""
    if details ~= "" and details ~= cause then cause = ("%s (%s)"):format(cause, details) end
    return nil, ("cannot connect to NATS at %s: %s%s"):format(address, cause, hint)
  end
  local self = setmetatable({
    connection = connection,
    name = name,
    address = address,
    queue = settings.queue or "allot",
    replies = {},
    requests = 0,
    set_ups = 0,
  }, JetStream)
  self.poll = uv.new_poll(connection:descriptor())
  self.poll:start("r", function()
    for subject, data, acknowledgement, handed_back, status, description in connection.receive, connection do
      if self.replies[subject] then
        self.replies[subject](read_response(data, status))
      elseif acknowledgement and acknowledgement:find("^%$JS%.ACK%.") then
        self.on_delivery(subject, data, acknowledgement, handed_back)
      elseif status and subject == self:inbox("pull") then
        self:hear_pull_status(status, description or "")
      end
    end
  end)
  self.poll:unref() -- Whoever waits for a message also has a timer.
  return self
end

---@private
---@param status string
---@param description string
function JetStream:hear_pull_status(status, description)
  if status == HEARTBEAT then return end
  if status == NO_RESPONDERS or description == "Consumer Deleted" then self.missing = true end
  local lasting = status == BAD_REQUEST
  for _, pattern in ipairs(LASTING_CONFLICTS) do
    if status == CONFLICT and description:find(pattern) then lasting = true end
  end
  local refusal = lasting and ("NATS at %s refused a pull: %s"):format(self.address, text.safe(description)) or nil
  if self.on_pull_end then self.on_pull_end(refusal) end
end

---@private
---@param token string|integer
---@return string
function JetStream:inbox(token) return ("_INBOX.%s.%s"):format(self.name, token) end

---@return "connected"|"reconnecting"|"closed" status
---@return integer? reconnections
function JetStream:status()
  if not self.connection then return "closed" end
  return self.connection:status()
end

---@return string
function JetStream:farewell()
  local words = "NATS at %s closed the connection; check the credentials"
  return words:format(self.address)
end

---@param subject string
---@param data string
---@param reply? string
---@param id? string
function JetStream:publish(subject, data, reply, id)
  if self.connection then self.connection:publish(subject, data, reply, id) end
end

---Asks JetStream once, without waiting. Nothing is held back for a broker that is away, which may return as another.
---@param subject string
---@param body? table
---@param on_response? fun(response: table) must not wait
---@param id? string
---@return fun() forget stops listening for the response
function JetStream:send(subject, body, on_response, id)
  self.requests = self.requests + 1
  local inbox = self:inbox(self.requests)
  local function forget() self.replies[inbox] = nil end
  if on_response then self.replies[inbox] = function(response)
    forget()
    on_response(response)
  end end
  if self:status() == "connected" then self:publish(subject, body and json.encode(body) or "", inbox, id) end
  return forget
end

---@private
---@param subject string
---@param body? table
---@param id? string
---@return table? response nil if none came in time
function JetStream:exchange(subject, body, id)
  local wake
  local _ <close> = loop.defer(self:send(subject, body, function(response) wake(response) end, id))
  local _ <close> = loop.defer(loop.deadline(REQUEST_SECONDS, function() wake() end))
  return loop.wait(function(resume) wake = resume end)
end

---Asks JetStream once. If the response shows that a stream or a consumer has gone, `keep_set_up` will act.
---@param subject string
---@param body? table
---@param id? string
---@return table? response nil if none came in time
function JetStream:request(subject, body, id)
  local response = self:exchange(subject, body, id)
  if JetStream.is_missing(response) then self.missing = true end
  return response
end

---@param response? table
---@return boolean missing the request was for a stream or a consumer that is not there
function JetStream.is_missing(response)
  local problem = response and response.error
  if not problem then return false end
  return problem.status == NO_RESPONDERS or problem.err_code == NO_STREAM or problem.err_code == NO_CONSUMER
end

---Asks until JetStream responds, through a stall or an election.
---@private
---@param subject string
---@param body? table
---@return table? response nil, with no message, if the broker is away
---@return string? message
function JetStream:insist(subject, body)
  for attempt = 1, MOST_SILENCES do
    if self:status() ~= "connected" then return nil end
    local response = self:exchange(subject, body)
    local problem = response and response.error or {}
    if response and not problem.status and problem.err_code ~= UNAVAILABLE then return response end
    if problem.status and self.set_ups == 0 and attempt >= MOST_UNHEARD then break end
    if response then loop.sleep(REQUEST_SECONDS) end
    if self:was_denied(subject) then break end
  end
  local words = "JetStream does not answer at %s; start the broker with -js, and let this user reach $JS.API"
  return nil, words:format(self.address)
end

---@private
---@param subject string
---@return boolean
function JetStream:was_denied(subject)
  if not self.connection then return false end
  local words = self.connection:last_error():lower()
  return words:find("permissions violation", 1, true) ~= nil and words:find(subject:lower(), 1, true) ~= nil
end

---Creates a stream or a consumer, unless it exists. Waits out a broker that is away.
---@private
---@param subject string
---@param body table
---@return boolean? ok
---@return string? message
function JetStream:create(subject, body)
  while self:status() ~= "closed" do
    local response, message = self:insist("$JS.API." .. subject, body)
    if message then return nil, message end
    if response then
      local problem = response.error
      if not problem or problem.err_code == NAME_IN_USE or problem.err_code == CONSUMER_EXISTS then return true end
      if problem.err_code == NO_STREAM then return true end -- Deleted this moment: the next request finds that out.
      return nil, ("NATS at %s refused %s: %s"):format(self.address, subject, tostring(problem.description))
    end
    loop.sleep(AWAY_SECONDS)
  end
  return nil, self:farewell()
end

---Makes sure of both streams, and of a consumer on one of them for each token.
---@param side "query"|"answer"
---@param tokens string[]
---@param settings table for the consumers
---@return boolean? ok
---@return string? message
function JetStream:set_up(side, tokens, settings)
  local steps = {}
  for i, kind in ipairs { "query", "answer" } do
    local stream = self:stream(kind)
    steps[i] = {
      "STREAM.CREATE." .. stream,
      {
        name = stream,
        subjects = { self:subject(kind, "*") },
        retention = "workqueue",
        storage = "file",
        max_age = KEPT_SECONDS * SECOND,
        duplicate_window = DUPLICATE_SECONDS * SECOND,
      },
    }
  end
  for _, token in ipairs(tokens) do
    local config = { durable_name = token, filter_subject = self:subject(side, token), ack_policy = "explicit" }
    for name, seconds in pairs(settings) do
      config[name] = math.floor(seconds * SECOND)
    end
    steps[#steps + 1] = {
      ("CONSUMER.DURABLE.CREATE.%s.%s"):format(self:stream(side), token),
      { stream_name = self:stream(side), config = config },
    }
  end
  for _, step in ipairs(steps) do
    local ok, message = self:create(step[1], step[2])
    if not ok then return nil, message end
  end
  return true
end

---Calls `set_up` at first, after a reconnection, and when a stream or a consumer has gone.
---@param side "query"|"answer"
---@param tokens string[]
---@param settings table for the consumers
---@return boolean? ok
---@return string? message
function JetStream:keep_set_up(side, tokens, settings)
  local status, life = self:status()
  if status == "closed" then return nil, self:farewell() end
  if life == self.set_up_in and not self.missing then return true end
  if life == self.set_up_in then
    local words = "NATS at %s has lost a stream or a consumer of the queue %s; setting it up again"
    notices.announce(words:format(self.address, text.quote(self.queue)))
  end
  local ok, message = self:set_up(side, tokens, settings)
  if not ok then return nil, message end
  self.missing = false
  self.set_up_in = life
  self.set_ups = self.set_ups + 1
  return true
end

---@param action string such as "CONSUMER.INFO"
---@param side "query"|"answer"
---@param token? string names a consumer
---@return string subject of that request to JetStream
function JetStream:api(action, side, token)
  local subject = ("$JS.API.%s.%s"):format(action, self:stream(side))
  return token and subject .. "." .. token or subject
end

---Looks at a consumer of the other end's, which need not exist.
---@param side "query"|"answer"
---@param token string
---@return table? state
function JetStream:consumer(side, token)
  local response = self:insist(self:api("CONSUMER.INFO", side, token))
  return response and not response.error and response or nil
end

---@param response table to STREAM.MSG.GET
---@param body table
---@return boolean? holds whether it is a message with this body; nil if the response does not tell
function JetStream.holds(response, body)
  if response.message then return response.message.data == base64(json.encode(body)) end
  if response.error and response.error.err_code == NO_MESSAGE then return false end
  return nil
end

---Whether anything listens to another connection's inbox. In doubt, it does.
---@param name string that connection's
---@return boolean
function JetStream:is_present(name)
  local present = true
  local _ <close> = loop.defer(self:send(("_INBOX.%s.present"):format(name), nil, function() present = false end))
  -- Only the broker responds, with "no responders", and it does so before it turns to the next request.
  self:request(self:api("STREAM.INFO", "answer"))
  return present
end

---@param side "query"|"answer"
---@return string
function JetStream:stream(side) return self.queue .. "_" .. side end

---@param side "query"|"answer"
---@param token string
---@return string
function JetStream:subject(side, token) return ("%s.%s.%s"):format(self.queue, side, token) end

---Asks for up to so many messages within so many seconds. They reach `on_delivery`.
---@param side "query"|"answer"
---@param token string
---@param batch integer
---@param seconds number
function JetStream:pull(side, token, batch, seconds)
  if self:status() ~= "connected" then return end
  local body = json.encode { batch = batch, expires = math.floor(seconds * SECOND) }
  self:publish(self:api("CONSUMER.MSG.NEXT", side, token), body, self:inbox("pull"))
end

---@param acknowledgement string
---@param verdict "+ACK"|"+TERM"
function JetStream:settle(acknowledgement, verdict)
  self:publish(acknowledgement, verdict)
  if self.connection then self.connection:release(acknowledgement) end
end

function JetStream:close()
  if not self.connection then return end
  loop.close(self.poll)
  self.connection:close()
  self.connection = nil
end
JetStream.__close = JetStream.close

return JetStream
