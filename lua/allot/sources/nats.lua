-- allot.nats: asks servers through a JetStream work queue.
local JetStream = require "allot.sources.jetstream"
local base = require "allot.sources.base"
local schema = require "allot.base.schema"
local json = require "allot.base.json"
local loop = require "allot.async.loop"
local messages = require "allot.sources.messages"
local text = require "allot.base.text"

---@class allot.NatsSpec: allot.BrokerSettings
---@field timeout? number seconds for each query, its wait in the queue included
---@field retries? integer
local kinds = schema.merge(JetStream.kinds, base.kinds)

---@class allot.NatsQuery
---@field request allot.Request
---@field wake fun(reply?: allot.Reply, fatal?: boolean)
---@field stored? integer its sequence number in the stream
---@field sent_in? integer the life of the broker that confirmed it
---@field abandoned? boolean nobody waits for it any more

---A connection, and the queries that wait on it.
---@class allot.NatsSession
---@field broker allot.JetStream
---@field waiting table<integer, allot.NatsQuery> by id
---@field tender? allot.Task
---@field bell allot.Bell wakes the tender
---@field life? integer the count of reconnections when the broker was last set up
---@field pulled number when answers were last pulled
---@field credit integer how many more that pull may bring

---@class allot.NatsSource: allot.Source
---@field spec allot.NatsSpec
---@field private session? allot.NatsSession
local Remote = base.class()

local TICK_SECONDS = 0.25 -- between looks at the connection while a query waits
local BATCH = 256 -- answers that one pull may bring
local RENEW_PULL_SECONDS = JetStream.PULL_SECONDS - 2 * TICK_SECONDS -- Early, so that one is always open.
-- The broker removes the consumer of a negotiation that died without saying so.
local CONSUMER = { inactive_threshold = 3600, ack_wait = 2 }

---@param broker allot.JetStream
---@param sequence integer
local function withdraw(broker, sequence)
  broker:publish(
    "$JS.API.STREAM.MSG.DELETE." .. broker:stream("query"),
    json.encode { seq = sequence },
    "_INBOX." .. broker.name .. ".0"
  )
end

---Publishes the queries that this life of the broker has not confirmed. It drops those that it still has.
---@param session allot.NatsSession
---@param life integer
local function send_waiting(session, life)
  local broker = session.broker
  for id, query in pairs(schema.merge(session.waiting)) do
    if query.sent_in ~= life and session.waiting[id] then
      local subject = broker:subject("query", JetStream.token(query.request.workload))
      local receipt = broker:request(subject, query.request, broker.name .. "-" .. id)
      if not receipt then return end
      if type(receipt.error) == "table" then
        query.wake(
          { error = ("NATS at %s refused the query: %s"):format(broker.address, tostring(receipt.error.description)) },
          true
        )
      else
        query.sent_in = life
        query.stored = receipt.seq
        if query.abandoned then withdraw(broker, receipt.seq) end
      end
    end
  end
end

---Keeps the queries published and the answers pulled, for as long as any query waits.
---@param session allot.NatsSession
---@return string? failure
local function tend(session)
  local broker = session.broker
  while next(session.waiting) do
    local status, life = broker:status()
    if status == "closed" then return broker:farewell() end
    session.nudged = false
    if life ~= session.life or loop.now() > session.pulled + CONSUMER.inactive_threshold / 2 then
      local ok, message = broker:set_up("answer", { broker.name }, CONSUMER)
      if not ok then return message end
      session.life = life
      session.credit = 0
    end
    if session.credit <= 0 or loop.now() > session.pulled + RENEW_PULL_SECONDS then
      broker:pull("answer", broker.name, BATCH)
      session.pulled = loop.now()
      session.credit = BATCH
    end
    send_waiting(session, life)
    if not session.nudged then session.bell:wait(TICK_SECONDS) end
  end
end

---@private
---@return allot.NatsSession? session
---@return string? message
function Remote:connect()
  local broker, message = JetStream.connect(self.spec, 0, 1)
  if not broker then return nil, message end
  local session = { broker = broker, waiting = {}, last_id = 0, pulled = 0, credit = 0, bell = loop.bell() }
  ---@param data string
  ---@param acknowledgement string
  function broker.on_delivery(_, data, acknowledgement)
    broker:settle(acknowledgement, "+ACK")
    session.credit = session.credit - 1
    local reply = messages.read_reply(data)
    local query = reply and session.waiting[reply.id] -- A duplicate or a late answer finds none.
    if query then query.wake(reply) end
  end
  session.forget = loop.at_shutdown(function() self:close() end)
  self.session = session
  return session
end

---@param session allot.NatsSession
local function keep_tended(session)
  session.nudged = true
  session.bell:ring()
  if session.tender and not session.tender:done() then return end
  session.tender = loop.spawn(function()
    local failure = tend(session)
    for _, query in pairs(session.waiting) do
      query.wake({ error = failure }, true)
    end
  end)
end

---@param amount number
---@param name string
---@return number? answer
---@return string? message
---@return boolean? fatal
function Remote:attempt(amount, name)
  JetStream.token(name)
  if not self.session then
    local connected, message = self:connect()
    if not connected then return nil, message, true end
  end
  local session = self.session
  session.last_id = session.last_id + 1
  local id = session.last_id
  local broker = session.broker
  local timeout = self.spec.timeout
  local query =
    { request = { id = id, workload = name, amount = amount, reply = broker:subject("answer", broker.name) } }
  local _ <close> = loop.defer(function()
    session.waiting[id] = nil
    query.abandoned = not query.answered
    if query.abandoned and query.stored then withdraw(broker, query.stored) end
  end)
  local _ <close> = timeout and loop.defer(loop.deadline(timeout, function() query.wake() end))
  local reply, fatal = loop.wait(function(wake)
    query.wake = wake
    session.waiting[id] = query
    keep_tended(session)
  end)
  if not reply then
    return nil, ("no server answered through %s within %s s"):format(broker.address, text.number(timeout))
  end
  query.answered = true
  if fatal then self:close() end
  if reply.error and not fatal then return nil, "its server replied: " .. reply.error end
  return reply.answer, reply.error, fatal
end

function Remote:close()
  local session = self.session
  if not session then return end
  self.session = nil
  session.forget()
  if session.tender then session.tender:cancel() end
  for _, query in pairs(session.waiting) do
    query.wake({ error = "the connection to NATS was closed" }, true)
  end
  local broker = session.broker
  broker:publish(
    ("$JS.API.CONSUMER.DELETE.%s.%s"):format(broker:stream("answer"), broker.name),
    "",
    "_INBOX." .. broker.name .. ".0"
  )
  broker:close()
end

---@param spec allot.NatsSpec
---@return allot.NatsSource
return function(spec)
  if type(spec) ~= "table" then spec = {} end -- A bare URL must not be quoted back.
  JetStream.check(schema.check(spec, kinds, "allot.nats"))
  -- A journal stays valid when the broker moves, so the address is no part of what was measured.
  return setmetatable({ spec = spec, retries = spec.retries, command = { "nats", spec.queue or "allot" } }, Remote)
end
