-- The other end of workers and NATS: answers queries for a scenario's workloads.
local amounts = require "allot.base.amounts"
local json = require "allot.base.json"
local line_splitter = require "allot.sources.line_splitter"
local loop = require "allot.async.loop"
local messages = require "allot.sources.messages"
local query = require "allot.sources.query"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local uv = require "luv"

---@class allot.Server
---@field named table<string, allot.Workload>
---@field jobs integer
---@field private unit? allot.Unit
---@field private resources? string[]
---@field private busy table<string, integer> queries running for each workload
---@field private bell allot.Bell rings when one ends
local Server = {}
Server.__index = Server

local CHUNK_BYTES = 1 << 16 -- read at a time from a file

---@param workloads allot.Workload[]
---@param jobs integer
---@param unit? allot.Unit
---@param resources? string[] sorted, if its amounts are tables
---@return allot.Server
function Server.new(workloads, jobs, unit, resources)
  local self =
    setmetatable({ named = {}, busy = {}, jobs = jobs, unit = unit, running = 0, bell = loop.bell() }, Server)
  self.resources = resources
  for _, workload in ipairs(workloads) do
    self.named[workload.name] = workload
    self.busy[workload.name] = 0
  end
  return self
end

---@private
---@param name string
---@return boolean
function Server:has_slot(name) return self.running < self.jobs and self.busy[name] < (self.named[name].jobs or 1) end

---@private
---@param request allot.Request
---@return string? problem if the asking side's scenario does not match this one
function Server:mismatch(request)
  local name = request.workload
  local workload = self.named[name]
  if not workload then
    return ("there is no workload %s here%s"):format(text.quote(name), schema.suggest(name, schema.names(self.named)))
  end
  if not amounts.matches(request.amount, self.resources) then
    local asked = text.safe(amounts.describe(amounts.resources(request.amount)))
    return ("the query's amount is %s, but the server takes %s"):format(asked, amounts.describe(self.resources))
  end
  local problem = messages.compare_units(request.unit, self.unit)
  if problem then return problem end
  if amounts.clamp(request.amount, workload.min, workload.max) ~= amounts.intern(request.amount) then
    return ("%s is outside its min and max"):format(text.number(request.amount))
  end
  return nil
end

---Waits for a slot and asks the workload. The answer travels raw, and repeats are the asking side's affair.
---@param request? allot.Request
---@param problem? string
---@return allot.Reply
function Server:answer(request, problem)
  problem = problem or self:mismatch(request)
  if problem then return { id = request and request.id, error = problem, fatal = true, unit = self.unit } end
  local name = request.workload
  local workload = self.named[name]
  while not self:has_slot(name) do
    self.bell:wait()
  end
  self.running = self.running + 1
  self.busy[name] = self.busy[name] + 1
  local _ <close> = loop.defer(function()
    self.running = self.running - 1
    self.busy[name] = self.busy[name] - 1
    self.bell:ring()
  end)
  local answer, message, fatal = query.staged(workload, request.amount)
  if answer then return { id = request.id, answer = answer, unit = self.unit } end
  return { id = request.id, error = message, fatal = fatal == true, unit = self.unit }
end

---@return fun(): string? read gives the next chunk of standard input, waiting for it
---@return userdata? stream
local function standard_input()
  if uv.guess_handle(0) == "file" then
    return function() return io.stdin:read(CHUNK_BYTES) end
  end
  local stream = uv.guess_handle(0) == "tty" and uv.new_tty(0, true) or uv.new_pipe()
  if stream.open then stream:open(0) end
  ---@return string?
  local function read()
    return loop.wait(function(wake)
      stream:read_start(function(_, chunk)
        stream:read_stop()
        wake(chunk)
      end)
    end)
  end
  return read, stream
end

---Serves JSON lines until standard input ends and every query is answered.
---@param send fun(line: string): boolean false once nobody listens
function Server:over_lines(send)
  local read, stream = standard_input()
  local _ <close> = loop.defer(function() loop.close(stream) end)
  local open = 0
  local heard = true
  local failure
  ---@param request? allot.Request
  ---@param problem? string
  local function reply(request, problem)
    open = open + 1
    local ok, outcome = pcall(send, json.encode(self:answer(request, problem)))
    open = open - 1
    if not (ok and outcome) then heard = false end
    if not ok then failure = failure or outcome end
    self.bell:ring()
  end
  local feed = line_splitter.new(
    function(line) loop.spawn(reply, messages.read_request(line)) end,
    function() loop.spawn(reply, nil, "the query is longer than the limit of 1 MiB") end
  )
  repeat
    local chunk = read()
    feed(chunk)
    loop.sleep(0)
    local most_open = chunk and self.jobs or 0 -- At the end of the input, every query must be answered.
    while heard and open > most_open do
      self.bell:wait()
    end
  until not chunk or not heard
  if failure then error(failure, 0) end
end

return Server
