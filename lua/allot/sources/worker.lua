-- allot.worker: one lasting process that answers JSON lines.
local Child = require "allot.sources.child"
local base = require "allot.sources.base"
local schema = require "allot.base.schema"
local json = require "allot.base.json"
local line_splitter = require "allot.sources.line_splitter"
local loop = require "allot.async.loop"
local messages = require "allot.sources.messages"
local slips = require "allot.sources.slips"
local text = require "allot.base.text"

---@class allot.WorkerSpec
---@field [integer] string|number the program and its arguments
---@field timeout? number seconds for each query
---@field retries? integer
---@field env? table<string, string|number> added to allot's own
---@field cwd? string

---One life of the process.
---@class allot.WorkerLife
---@field child allot.Child
---@field waiting table<integer, fun(reply: allot.Reply, unproven?: boolean, ended?: boolean)> by id
---@field asked table<integer, { amount: allot.Amount, unit?: allot.Unit }> the same queries
---@field sent integer
---@field forget fun()

---@class allot.WorkerSource: allot.Source
---@field spec allot.WorkerSpec
---@field private life? allot.WorkerLife
---@field private last_id integer
---@field private has_replied? boolean in any life
local Worker = base.class()

local FAREWELL_SECONDS = 0.2 -- in which a worker may end by itself once its input is closed
local UNASKED_SECONDS = 60 -- for a start with no input, if there is no `timeout`

local NO_ANSWER = "exited without answering"
local NO_QUERY = "a reply to no query"
local TOO_LONG = "printed a line that is longer than the limit of 1 MiB"

---@param line string
---@param problem string
---@return string
local function misprint(line, problem) return ("printed %s, which is %s"):format(text.quote(line), problem) end

---@param words string
---@return string
local function without_digits(words) return (words:gsub("%d+", "")) end

---Ends the process, and fails every query that waits for it.
---@private
---@param life allot.WorkerLife
---@param event string
---@param patience? number
function Worker:retire(life, event, patience)
  if self.life == life then self.life = nil end
  life.forget()
  life.child:stop(patience)
  for id, wake in pairs(life.waiting) do
    life.waiting[id] = nil
    wake({ error = life.child:explain(event) }, life.sent > 1, true)
  end
end

---@private
---@param life allot.WorkerLife
---@param line string
function Worker:hear(life, line)
  local reply, problem = messages.read_reply(line)
  if reply and not (schema.integer.accepts(reply.id) and reply.id <= self.last_id) then problem = NO_QUERY end
  if problem then return self:retire(life, misprint(line, problem)) end
  local wake = life.waiting[reply.id]
  if not wake then return end
  self.has_replied = true
  local asked = life.asked[reply.id]
  reply = messages.as_asked(reply, asked.amount, asked.unit)
  wake {
    answer = reply.answer,
    error = reply.error and life.child:explain("replied: " .. reply.error),
    fatal = reply.fatal,
  }
end

---@private
---@return allot.WorkerLife? life
---@return string? message
function Worker:start()
  local life = { waiting = {}, asked = {}, sent = 0 }
  local message
  life.child, message = Child.start(self.spec, {
    input = true,
    on_output = line_splitter.new(function(line) self:hear(life, line) end, function() self:retire(life, TOO_LONG) end),
    on_end = function() self:retire(life, life.child.ending or NO_ANSWER) end,
  })
  if not life.child then return nil, message end
  life.forget = loop.at_shutdown(function() self:close() end)
  self.life = life
  return life
end

---@private
---@param amount allot.Amount
---@param name string
---@param unit? allot.Unit
---@return allot.Reply reply
---@return boolean? unproven the process failed, but perhaps over another query
---@return boolean? ended the process died or printed nonsense, in place of a reply or a time-out
function Worker:exchange(amount, name, unit)
  local life = self.life
  self.last_id = self.last_id + 1
  life.sent = life.sent + 1
  local id = self.last_id
  local timeout = self.spec.timeout
  life.asked[id] = { amount = amount, unit = unit }
  local _ <close> = loop.defer(function()
    life.waiting[id] = nil
    life.asked[id] = nil
    if self.life == life then life.child:hold(next(life.waiting) ~= nil) end
  end)
  local _ <close> = timeout
    and loop.defer(loop.deadline(timeout, function()
      local wake = life.waiting[id]
      if not wake then return end
      wake { error = life.child:explain(("timed out after %s s"):format(text.number(timeout))) }
      self:retire(life, "was ended because another query timed out")
    end))
  return loop.wait(function(wake)
    life.waiting[id] = function(...)
      life.waiting[id] = nil
      wake(...)
    end
    life.child:hold(true)
    life.child:send(json.encode { id = id, workload = name, amount = amount })
    return function() self:retire(life, "was ended because another query was cancelled") end
  end)
end

---@private
---@return boolean
function Worker:is_answering() return self.life ~= nil and next(self.life.waiting) ~= nil end

---Starts the program with no input, to tell a broken one from one that a query brought down.
---@private
---@param failure string how it failed over a query
---@return boolean same it fails in the same words, but for numbers such as times
function Worker:fails_unasked(failure)
  local child, wake
  local _ <close> = loop.defer(function()
    if child then child:stop() end
  end)
  local _ <close> = loop.defer(loop.deadline(self.spec.timeout or UNASKED_SECONDS, function() wake() end))
  local event = loop.wait(function(resume)
    wake = resume
    child = Child.start(self.spec, {
      on_output = line_splitter.new(function(line)
        local _, problem = messages.read_reply(line)
        resume(misprint(line, problem or NO_QUERY))
      end, function() resume(TOO_LONG) end),
      on_end = function() resume(child.ending or NO_ANSWER) end,
    })
    if not child then resume() end
  end)
  if not event then return false end
  -- Its standard error is complete only if it has ended.
  if event:find("^printed") then return without_digits(failure):find(without_digits(event), 1, true) ~= nil end
  return without_digits(child:explain(event)) == without_digits(failure)
end

---@param amount allot.Amount
---@param name string
---@param unit? allot.Unit
---@return number? answer
---@return string? message
---@return boolean? fatal
function Worker:attempt(amount, name, unit)
  for _, alone in ipairs { false, true } do
    if not self.life then Child.await_turn() end
    while self.reserved or (alone and self:is_answering()) do
      self.bell:wait()
    end
    -- A query is only blamed for the death of a process that it had to itself.
    self.reserved = alone
    local _ <close> = loop.defer(function()
      if alone then self.reserved = false end
      self.bell:ring()
    end)
    if not self.life then
      local started, message = self:start()
      if not started then return nil, slips.explain_start(self.spec, message), true end
    end
    local reply, unproven, ended = self:exchange(amount, name, unit)
    if alone or not unproven then
      if ended and not self.has_replied and self:fails_unasked(reply.error) then return nil, reply.error, true end
      return reply.answer, reply.error, reply.fatal
    end
  end
end

function Worker:close()
  if self.life then self:retire(self.life, "was closed", FAREWELL_SECONDS) end
end

---@param spec allot.WorkerSpec
---@return allot.WorkerSource
return function(spec)
  slips.refuse_one_string(spec, "allot.worker")
  schema.check(spec, Child.kinds, "allot.worker")
  local settings = base.digest { spec.env or {}, spec.cwd or "" }
  return setmetatable({
    spec = base.in_seconds(spec),
    retries = spec.retries,
    command = Child.words(spec),
    settings = settings,
    last_id = 0,
    bell = loop.bell(),
  }, Worker)
end
