-- A NATS broker's JetStream work queues, as both ends use them. docs/nats.md lists the subjects.
local core = require "allot.core"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local json = require "allot.base.json"
local loop = require "allot.async.loop"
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
---@field private connection? userdata
---@field private replies table<string, fun(data: string)> by inbox subject
local JetStream = {}
JetStream.__index = JetStream

local SECOND = 1000000000 -- JetStream counts nanoseconds.
local KEPT_SECONDS = 7 * 24 * 3600 -- How long a stream keeps a message that nobody takes.
local DUPLICATE_SECONDS = 24 * 3600 -- How long it knows a query that is published again.
local REQUEST_SECONDS = 1 -- How long one request waits for its response.
local SETUP_SECONDS = 4 -- So long a silence from a connected broker means that JetStream is off.
local RENEWALS_PER_CLAIM = 4 -- A claim then survives a few late renewals.
local NAME_BYTES = 12 -- random, in a connection's name
local MOST_TOKEN_BYTES = 200 -- A token also names a consumer, and so a folder of the broker's.
local NAME_IN_USE, CONSUMER_EXISTS = 10058, 10013 -- JetStream's error codes

JetStream.PULL_SECONDS = 2 -- How long a pull stays open.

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
  }, JetStream)
  self.poll = uv.new_poll(connection:descriptor())
  self.poll:start("r", function()
    for subject, data, acknowledgement, handed_back in connection.receive, connection do
      if self.replies[subject] then self.replies[subject](data) end
      if acknowledgement and acknowledgement:find("^%$JS%.ACK%.") then
        self.on_delivery(subject, data, acknowledgement, handed_back)
      end
    end
  end)
  self.poll:unref() -- Whoever waits for a message also has a timer.
  return self
end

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

---Asks JetStream once.
---@param subject string
---@param body table
---@param id? string
---@return table? response nil if none came in time
function JetStream:request(subject, body, id)
  self.requests = self.requests + 1
  local inbox = ("_INBOX.%s.%d"):format(self.name, self.requests)
  local wake
  local _ <close> = loop.defer(function() self.replies[inbox] = nil end)
  local _ <close> = loop.defer(loop.deadline(REQUEST_SECONDS, function() wake() end))
  local data = loop.wait(function(resume)
    wake = resume
    self.replies[inbox] = resume
    if self:status() == "connected" then self:publish(subject, json.encode(body), inbox, id) end
  end)
  return data and json.decode(data)
end

---Creates a stream or a consumer, unless it exists. Waits out a broker that is away.
---@private
---@param subject string
---@param body table
---@return boolean? ok
---@return string? message
function JetStream:create(subject, body)
  local silences = 0
  while self:status() ~= "closed" do
    local response = self:request("$JS.API." .. subject, body)
    if response then
      local problem = response.error
      if type(problem) ~= "table" then return true end
      if problem.err_code == NAME_IN_USE or problem.err_code == CONSUMER_EXISTS then return true end
      return nil, ("NATS at %s refused %s: %s"):format(self.address, subject, tostring(problem.description))
    end
    silences = self:status() == "connected" and silences + 1 or 0
    if silences * REQUEST_SECONDS >= SETUP_SECONDS then
      return nil,
        ("JetStream does not answer at %s; start the broker with -js, and let this user reach $JS.API"):format(
          self.address
        )
    end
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

---@param side "query"|"answer"
---@return string
function JetStream:stream(side) return self.queue .. "_" .. side end

---@param side "query"|"answer"
---@param token string
---@return string
function JetStream:subject(side, token) return ("%s.%s.%s"):format(self.queue, side, token) end

---Asks for up to so many messages within the next `PULL_SECONDS`. They reach `on_delivery`.
---@param side "query"|"answer"
---@param token string
---@param batch integer
function JetStream:pull(side, token, batch)
  if self:status() ~= "connected" then return end
  local subject = ("$JS.API.CONSUMER.MSG.NEXT.%s.%s"):format(self:stream(side), token)
  self:publish(
    subject,
    json.encode { batch = batch, expires = JetStream.PULL_SECONDS * SECOND },
    "_INBOX." .. self.name .. ".pull"
  )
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
