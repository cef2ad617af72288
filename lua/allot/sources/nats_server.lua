-- Feeds a server from a NATS work queue.
-- A pull cannot be taken back, and each workload has its own consumer. Pulls held open on all of them would bring
-- more queries than there are slots, so this asks which workloads have queries, and pulls one at a time.
local JetStream = require "allot.sources.jetstream"
local loop = require "allot.async.loop"
local messages = require "allot.sources.messages"
local schema = require "allot.base.schema"

---@class allot.NatsServer
---@field server allot.Server
---@field broker allot.JetStream
---@field names string[] of the workloads
---@field tokens string[] for the same
---@field held integer queries taken and not yet settled
---@field held_for table<string, integer> the same, by subject
---@field arrivals { subject: string, data: string, acknowledgement: string }[] not yet started
---@field turn integer the workload that was pulled last
---@field active number when it last started or settled a query
---@field bell allot.Bell rings when a query arrives or is settled, and when a pull ends
---@field pulling? boolean
---@field refusal? string why the broker will never hand over queries
local NatsServer = {}
NatsServer.__index = NatsServer

-- One query tends to follow another, so the pause between looks at the queue is a share of the time spent idle.
local PAUSE_SHARE = 0.1
local SHORTEST_PAUSE_SECONDS = 0.001
local LONGEST_PAUSE_SECONDS = 0.1
local PULL_SECONDS = 0.002 -- How long a pull stays open: its query is there already, or is another server's.
local SILENT_PULL_SECONDS = 1 -- After so long without its end, the consumer may be gone.
local REFUSED_SECONDS = 1 -- before a reply that the broker refused is sent again
local MOST_STARTS = 3 -- A query that so many servers have left unanswered is taken to be what ends them.

---Reads $JS.ACK.[domain.account.]stream.consumer.deliveries.sequence.delivery.time.pending[.more]
---@param acknowledgement string
---@return integer deliveries
---@return string identity the same for each delivery of the message
local function read_acknowledgement(acknowledgement)
  local SHORT_FORM = 9
  local tokens = {}
  for token in acknowledgement:gmatch("[^.]+") do
    tokens[#tokens + 1] = token
  end
  local first = #tokens == SHORT_FORM and 5 or 7
  return tonumber(tokens[first]) or 1, ("%s-%s"):format(tokens[first + 1], tokens[first + 3])
end

---Counts this start of a query. The broker's count of deliveries will not do, since it includes those handed back.
---Each start after the first leaves a numbered note, and the broker says whether it has seen that number before.
---@param request allot.Request
---@param acknowledgement string
---@return boolean
function NatsServer:may_start(request, acknowledgement)
  local deliveries, identity = read_acknowledgement(acknowledgement)
  if deliveries == 1 then return true end
  for start = 2, MOST_STARTS do
    local receipt = self.broker:request(request.reply, { start = start }, ("start-%s-%d"):format(identity, start))
    if not (receipt and receipt.duplicate) then return true end
  end
  return false
end

---Stores the reply before it acknowledges the query, so that a crash between the two loses nothing.
---@param data string
---@param acknowledgement string
function NatsServer:work(data, acknowledgement)
  local broker = self.broker
  local request, problem = messages.read_request(data)
  local asker = request and type(request.reply) == "string" and request.reply:match("%.([%w_-]+)$")
  -- A query must not be able to make this server publish anywhere else.
  if not asker or request.reply ~= broker:subject("answer", asker) then
    return broker:settle(acknowledgement, "+TERM")
  end
  if request.attended == true and not broker:is_present(asker) then return broker:settle(acknowledgement, "+TERM") end
  if not self:may_start(request, acknowledgement) then
    problem = ("servers started this query %d times and never answered; its model may be ending them"):format(
      MOST_STARTS
    )
  end
  local reply = self.server:answer(request, problem)
  while broker:status() ~= "closed" do
    local receipt = broker:request(request.reply, reply)
    if receipt and not receipt.error then return broker:settle(acknowledgement, "+ACK") end
    if receipt then loop.sleep(REFUSED_SECONDS) end
  end
end

function NatsServer:start_arrivals()
  while self.arrivals[1] do
    local arrival = table.remove(self.arrivals, 1)
    local subject = arrival.subject
    self.held = self.held + 1
    self.held_for[subject] = (self.held_for[subject] or 0) + 1
    self.active = loop.now()
    loop.spawn(function()
      self:work(arrival.data, arrival.acknowledgement)
      self.held = self.held - 1
      self.held_for[subject] = self.held_for[subject] - 1
      self.active = loop.now()
      self.bell:ring()
    end)
  end
end

---@param token string
function NatsServer:pull(token)
  local broker = self.broker
  local silent = false
  local _ <close> = loop.defer(loop.deadline(SILENT_PULL_SECONDS, function()
    silent = true
    self.bell:ring()
  end))
  self.pulling = true
  broker:pull("query", token, 1, PULL_SECONDS)
  while self.pulling and not silent do
    self.bell:wait()
  end
  -- Some brokers send no status for a consumer that they lack.
  if self.pulling then broker:request(broker:api("CONSUMER.INFO", "query", token)) end
end

---Gives each workload that has a query in the stream its turn, while slots are free.
function NatsServer:take_queries()
  local broker, server = self.broker, self.server
  if self.held >= server.jobs then return end
  local stream = broker:request(broker:api("STREAM.INFO", "query"), { subjects_filter = broker:subject("query", "*") })
  local queued = stream and stream.state and stream.state.subjects
  if not queued then return end
  for _ = 1, #self.tokens do
    if self.held >= server.jobs or broker:status() ~= "connected" then return end
    self.turn = self.turn % #self.tokens + 1
    local token = self.tokens[self.turn]
    local subject = broker:subject("query", token)
    local slots = server.named[self.names[self.turn]].jobs or 1
    if queued[subject] and (self.held_for[subject] or 0) < slots then
      self:pull(token)
      self:start_arrivals()
    end
  end
end

---Serves until it is cancelled or the broker turns it away.
---@param server allot.Server
---@param settings allot.BrokerSettings
---@param claim_seconds number how long after this server's death its query goes to another
---@param on_ready fun(address: string)
---@return string message why it cannot go on
return function(server, settings, claim_seconds, on_ready)
  local self = setmetatable({
    server = server,
    names = schema.names(server.named),
    tokens = {},
    held = 0,
    held_for = {},
    arrivals = {},
    turn = 0,
    active = 0,
    bell = loop.bell(),
  }, NatsServer)
  for i, name in ipairs(self.names) do
    self.tokens[i] = JetStream.token(name)
  end
  local broker <close>, message = JetStream.connect(settings, server.jobs, claim_seconds)
  if not broker then return message end
  self.broker = broker
  ---@param subject string
  ---@param data string
  ---@param acknowledgement string
  ---@param handed_back boolean
  function broker.on_delivery(subject, data, acknowledgement, handed_back)
    if not handed_back then
      table.insert(self.arrivals, { subject = subject, data = data, acknowledgement = acknowledgement })
    end
    broker.on_pull_end()
  end
  ---@param refusal? string
  function broker.on_pull_end(refusal)
    self.refusal = self.refusal or refusal
    self.pulling = false
    self.bell:ring()
  end

  while not self.refusal do
    local is_first = broker.set_ups == 0
    local ok, problem = broker:keep_set_up("query", self.tokens, { ack_wait = claim_seconds })
    if not ok then return problem end
    if is_first then on_ready(broker.address) end
    self:take_queries()
    self:start_arrivals()
    local pause = math.max(PAUSE_SHARE * (loop.now() - self.active), SHORTEST_PAUSE_SECONDS)
    self.bell:wait(math.min(pause, LONGEST_PAUSE_SECONDS))
  end
  return self.refusal
end
