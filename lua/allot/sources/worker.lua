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
---@field waiting table<integer, fun(reply: allot.Reply, unproven?: boolean)> by id
---@field sent integer
---@field forget fun()

---@class allot.WorkerSource: allot.Source
---@field spec allot.WorkerSpec
---@field private life? allot.WorkerLife
---@field private last_id integer
local Worker = base.class()

local FAREWELL_SECONDS = 0.2 -- in which a worker may end by itself once its input is closed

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
    wake({ error = life.child:explain(event) }, life.sent > 1)
  end
end

---@private
---@param life allot.WorkerLife
---@param line string
function Worker:hear(life, line)
  local reply, problem = messages.read_reply(line)
  if reply and not (schema.integer.accepts(reply.id) and reply.id <= self.last_id) then
    problem = "a reply to no query"
  end
  if problem then return self:retire(life, ("printed %s, which is %s"):format(text.quote(line), problem)) end
  local wake = life.waiting[reply.id]
  if wake then
    wake { answer = reply.answer, error = reply.error and life.child:explain("replied: " .. reply.error) }
  end
end

---@private
---@return allot.WorkerLife? life
---@return string? message
function Worker:start()
  local life = { waiting = {}, sent = 0 }
  local message
  life.child, message = Child.start(self.spec, {
    input = true,
    on_output = line_splitter.new(
      function(line) self:hear(life, line) end,
      function() self:retire(life, "printed a line that is longer than the limit of 1 MiB") end
    ),
    on_end = function() self:retire(life, life.child.ending or "exited without answering") end,
  })
  if not life.child then return nil, message end
  life.forget = loop.at_shutdown(function() self:close() end)
  self.life = life
  return life
end

---@private
---@param amount number
---@param name string
---@return allot.Reply reply
---@return boolean? unproven the process failed, but perhaps over another query
function Worker:exchange(amount, name)
  local life = self.life
  self.last_id = self.last_id + 1
  life.sent = life.sent + 1
  local id = self.last_id
  local timeout = self.spec.timeout
  local _ <close> = loop.defer(function()
    life.waiting[id] = nil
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

---@param amount number
---@param name string
---@return number? answer
---@return string? message
---@return boolean? fatal
function Worker:attempt(amount, name)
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
    local reply, unproven = self:exchange(amount, name)
    if alone or not unproven then return reply.answer, reply.error end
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
    spec = spec,
    retries = spec.retries,
    command = Child.words(spec),
    settings = settings,
    last_id = 0,
    bell = loop.bell(),
  }, Worker)
end
