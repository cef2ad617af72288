-- allot.nats: asks servers through a JetStream work queue.
local JetStream = require "allot.sources.jetstream"
local Session = require "allot.sources.nats_session"
local base = require "allot.sources.base"
local schema = require "allot.base.schema"
local loop = require "allot.async.loop"
local messages = require "allot.sources.messages"
local text = require "allot.base.text"

---@class allot.NatsSpec: allot.BrokerSettings
---@field timeout? number seconds for each query, its wait in the queue included
---@field retries? integer
local kinds = schema.merge(JetStream.kinds, base.kinds)

---@class allot.NatsSource: allot.Source
---@field spec allot.NatsSpec
---@field private session? allot.NatsSession
---@field private forget? fun() takes back the closing at shutdown
local Remote = base.class()

---Sends one query, and waits until it ends or its time is up.
---@private
---@param amount allot.Amount
---@param name string
---@param unit? allot.Unit
---@return allot.NatsQuery query
---@return boolean? untaken its time ran out before any server had it
function Remote:exchange(amount, name, unit)
  local session, timeout = self.session, self.spec.timeout
  local query, wake
  local _ <close> = loop.defer(function()
    if query then session:drop(query) end
  end)
  local _ <close> = timeout and loop.defer(loop.deadline(timeout, function() wake() end))
  loop.wait(function(resume)
    wake = resume
    query = session:submit(name, amount, unit, resume)
  end)
  if query.reply or query.failure then return query end
  local taken = session:was_taken(query)
  return query, not (taken or query.reply or query.failure)
end

---@param amount allot.Amount
---@param name string
---@param unit? allot.Unit
---@return number? answer
---@return string? message
---@return boolean? fatal
function Remote:attempt(amount, name, unit)
  JetStream.token(name)
  local address, query, untaken
  for _ = 0, self.retries or 0 do
    if not self.session then
      local session, message = Session.open(self.spec)
      if not session then return nil, message, true end
      self.session = session
      self.forget = loop.at_shutdown(function() self:close() end)
    end
    address = self.session.broker.address
    query, untaken = self:exchange(amount, name, unit)
    if not untaken then break end
  end
  if query.failure then
    self:close()
    return nil, query.failure, true
  end
  if query.reply then
    local reply = messages.as_asked(query.reply, amount, unit)
    if reply.answer then return reply.answer end
    return nil, "its server replied: " .. reply.error, reply.fatal
  end
  local late = ("timed out after %s s"):format(text.number(self.spec.timeout))
  if not untaken then return nil, ("%s: no server answered through %s"):format(late, address) end
  -- Nothing was measured, so this says nothing about the amount.
  return nil, ("%s: no server took the query from %s; start one, or raise the timeout"):format(late, address), true
end

function Remote:close()
  local session = self.session
  if not session then return end
  self.session = nil
  self.forget()
  session:close()
end

---@param spec allot.NatsSpec
---@return allot.NatsSource
return function(spec)
  if type(spec) ~= "table" then spec = {} end -- A bare URL must not be quoted back.
  JetStream.check(schema.check(spec, kinds, "allot.nats"))
  -- A journal stays valid when the broker moves, so the address is no part of what was measured.
  spec = base.in_seconds(spec)
  return setmetatable({ spec = spec, retries = spec.retries, command = { "nats", spec.queue or "allot" } }, Remote)
end
