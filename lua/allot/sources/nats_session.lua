-- The asking side's connection to NATS: keeps its queries in the queue until they are answered or withdrawn.
local JetStream = require "allot.sources.jetstream"
local loop = require "allot.async.loop"
local messages = require "allot.sources.messages"
local schema = require "allot.base.schema"

---@class allot.NatsQuery
---@field request allot.Request
---@field wake fun() called once it has a reply or a failure
---@field reply? allot.Reply
---@field failure? string why no server can reply
---@field stored? integer its sequence number in the stream
---@field sent_in? integer the broker's `set_ups` when it confirmed the query
---@field losses integer how often it has vanished from the queue
---@field suspect? boolean the last audit did not find it

---@class allot.NatsSession
---@field broker allot.JetStream
---@field waiting table<integer, allot.NatsQuery> by id
---@field private tender? allot.Task
---@field private bell allot.Bell wakes the tender
---@field private nudged? boolean it has more to do
---@field private refusal? string why the broker will never hand over answers
---@field private pulled number when answers were last pulled
---@field private credit integer how many more that pull may bring
---@field private withdrawals integer under way
---@field private on_withdrawn? fun() hears when the last of them ends
local Session = {}
Session.__index = Session

local TICK_SECONDS = 0.25 -- between looks at the connection while a query waits
local BATCH = 256 -- answers that one pull may bring
local PULL_SECONDS = 2 -- How long a pull stays open.
local RENEW_PULL_SECONDS = PULL_SECONDS - 2 * TICK_SECONDS -- Early, so that one is always open.
local AUDIT_SECONDS = 1 -- between checks that the broker still has the waiting queries
local MOST_LOSSES = 5 -- A query that has vanished so often is not sent again.
local LINGER_SECONDS = 2 -- How long closing waits for withdrawals.
-- The broker removes the consumer of a negotiation that died without saying so.
local CONSUMER = { inactive_threshold = 3600, ack_wait = 2 }

---@param settings allot.BrokerSettings
---@return allot.NatsSession? session
---@return string? message
function Session.open(settings)
  local broker, message = JetStream.connect(settings, 0, 1)
  if not broker then return nil, message end
  local self = setmetatable(
    { broker = broker, waiting = {}, last_id = 0, pulled = 0, credit = 0, withdrawals = 0, bell = loop.bell() },
    Session
  )
  ---@param data string
  ---@param acknowledgement string
  function broker.on_delivery(_, data, acknowledgement)
    broker:settle(acknowledgement, "+ACK")
    self.credit = self.credit - 1
    local reply = messages.read_reply(data)
    local query = reply and self.waiting[reply.id] -- A duplicate or a late answer finds none.
    if not query then return end
    self.waiting[reply.id] = nil
    query.reply = reply
    query.wake()
  end
  ---@param refusal? string
  function broker.on_pull_end(refusal) self.refusal = self.refusal or refusal end
  return self
end

---@private
---@param query allot.NatsQuery
---@param failure string
function Session:fail(query, failure)
  self:drop(query)
  query.failure = failure
  query.wake()
end

---A stream that was made anew gives the same numbers to others' queries, so the message is looked at first.
---This uses callbacks, since it must go on when every task has been cancelled.
---@private
---@param query allot.NatsQuery that is stored
function Session:withdraw(query)
  local broker = self.broker
  local place = { seq = query.stored }
  self.withdrawals = self.withdrawals + 1
  broker:send(broker:api("STREAM.MSG.GET", "query"), place, function(response)
    if JetStream.holds(response, query.request) then broker:send(broker:api("STREAM.MSG.DELETE", "query"), place) end
    self.withdrawals = self.withdrawals - 1
    if self.withdrawals == 0 and self.on_withdrawn then self.on_withdrawn() end
  end)
end

---Stops waiting for a query, and withdraws it if it has no reply.
---@param query allot.NatsQuery
function Session:drop(query)
  if not self.waiting[query.request.id] then return end
  self.waiting[query.request.id] = nil
  if query.stored then self:withdraw(query) end
end

---Publishes the queries that the broker has not confirmed since its last set-up. It drops those that it still has.
---@private
function Session:send_waiting()
  local broker = self.broker
  for id, query in pairs(schema.merge(self.waiting)) do
    if self.waiting[id] and query.sent_in ~= broker.set_ups then
      local subject = broker:subject("query", JetStream.token(query.request.workload))
      local receipt = broker:request(subject, query.request, ("%s-%d-%d"):format(broker.name, id, query.losses))
      if not receipt or JetStream.is_missing(receipt) then return end
      if receipt.error then
        self:fail(query, ("NATS at %s refused the query: %s"):format(broker.address, receipt.error.description))
      else
        query.sent_in = broker.set_ups
        query.stored = receipt.seq
        query.suspect = false
        if not self.waiting[id] and not query.reply then self:withdraw(query) end
      end
    end
  end
end

---Finds the queries that left the queue unanswered: expired, purged, or dropped while this side was away.
---A server stores its reply before the query leaves, so one is lost only if no reply is on its way either.
---@private
function Session:audit()
  local broker = self.broker
  local lost = {}
  for _, query in pairs(schema.merge(self.waiting)) do
    if query.stored then
      local response = broker:request(broker:api("STREAM.MSG.GET", "query"), { seq = query.stored })
      if not response then return end
      local absent = JetStream.holds(response, query.request) == false
      if absent and query.suspect then lost[#lost + 1] = query end
      query.suspect = absent
    end
  end
  local answers = broker:request(broker:api("CONSUMER.INFO", "answer", broker.name))
  if not answers or answers.num_pending ~= 0 or answers.num_ack_pending ~= 0 then return end
  for _, query in ipairs(lost) do
    if self.waiting[query.request.id] then self:replace(query) end
  end
end

---@private
---@param query allot.NatsQuery that is lost
function Session:replace(query)
  query.losses = query.losses + 1
  query.stored = nil
  query.sent_in = nil
  if query.losses < MOST_LOSSES then return end
  self:fail(query, ("the query left the queue at %s unanswered %d times"):format(self.broker.address, query.losses))
end

---Keeps the queries published and the answers pulled, for as long as any query waits.
---@private
---@return string? failure
function Session:tend()
  local broker = self.broker
  local audited = loop.now()
  while next(self.waiting) do
    if self.refusal then return self.refusal end
    self.nudged = false
    local set_ups = broker.set_ups
    local ok, message = broker:keep_set_up("answer", { broker.name }, CONSUMER)
    if not ok then return message end
    if broker.set_ups ~= set_ups or self.credit <= 0 or loop.now() > self.pulled + RENEW_PULL_SECONDS then
      broker:pull("answer", broker.name, BATCH, PULL_SECONDS)
      self.pulled = loop.now()
      self.credit = BATCH
    end
    self:send_waiting()
    if loop.now() > audited + AUDIT_SECONDS then
      self:audit()
      audited = loop.now()
    end
    if not self.nudged then self.bell:wait(TICK_SECONDS) end
  end
end

---@private
---@param failure string
function Session:fail_all(failure)
  for _, query in pairs(self.waiting) do
    self:fail(query, failure)
  end
end

---Queues a query. The caller must `drop` it in the end.
---@param name string
---@param amount allot.Amount
---@param unit? allot.Unit
---@param wake fun()
---@return allot.NatsQuery
function Session:submit(name, amount, unit, wake)
  self.last_id = self.last_id + 1
  local reply = self.broker:subject("answer", self.broker.name)
  local request = { id = self.last_id, workload = name, amount = amount, unit = unit, reply = reply, attended = true }
  local query = { request = request, wake = wake, losses = 0 }
  self.waiting[request.id] = query
  self.nudged = true
  self.bell:ring()
  if not self.tender or self.tender:done() then
    self.tender = loop.spawn(function()
      local failure = self:tend()
      if failure then self:fail_all(failure) end
    end)
  end
  return query
end

---@param query allot.NatsQuery
---@return boolean taken the broker confirms that it has handed the query to a server
function Session:was_taken(query)
  local broker = self.broker
  if not query.stored then return false end
  local consumer = broker:consumer("query", JetStream.token(query.request.workload))
  return consumer ~= nil and query.stored ~= nil and consumer.delivered.stream_seq >= query.stored
end

function Session:close()
  local broker = self.broker
  if self.tender then self.tender:cancel() end
  self:fail_all("the connection to NATS was closed")
  broker:send(broker:api("CONSUMER.DELETE", "answer", broker.name))
  if self.withdrawals == 0 or broker:status() ~= "connected" then return broker:close() end
  local cancel = loop.deadline(LINGER_SECONDS, function() broker:close() end)
  function self.on_withdrawn()
    cancel()
    loop.after(0, function() broker:close() end) -- Not while the connection is being read.
  end
end

return Session
