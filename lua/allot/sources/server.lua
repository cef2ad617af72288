-- The other end of workers and NATS: answers queries for a scenario's workloads.
local JetStream = require "allot.sources.jetstream"
local schema = require "allot.base.schema"
local json = require "allot.base.json"
local line_splitter = require "allot.sources.line_splitter"
local loop = require "allot.async.loop"
local messages = require "allot.sources.messages"
local query = require "allot.sources.query"
local text = require "allot.base.text"
local uv = require "luv"

---@class allot.Server
---@field private named table<string, allot.Workload>
---@field private jobs integer
---@field private busy table<string, integer> queries running for each workload
---@field private bell allot.Bell rings when one ends
local Server = {}
Server.__index = Server

local TICK_SECONDS = 0.25 -- between looks at the connection and the pulls
local RENEW_PULL_SECONDS = JetStream.PULL_SECONDS - 2 * TICK_SECONDS -- Early, so that one is always open.
local REFUSED_SECONDS = 1 -- before a reply that the broker refused is sent again
local CHUNK_BYTES = 1 << 16 -- read at a time from a file

---@param workloads allot.Workload[]
---@param jobs integer
---@return allot.Server
function Server.new(workloads, jobs)
  local self = setmetatable({ named = {}, busy = {}, jobs = jobs, running = 0, bell = loop.bell() }, Server)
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

---Waits for a slot and asks the workload. The answer travels raw, and repeats are the asking side's affair.
---@private
---@param request? allot.Request
---@param problem? string
---@return allot.Reply
function Server:answer(request, problem)
  if problem then return { id = request and request.id, error = problem } end
  local name = request.workload
  local workload = self.named[request.workload]
  if not workload then
    return {
      id = request.id,
      error = ("there is no workload %s here%s"):format(
        text.quote(name),
        schema.suggest(name, schema.names(self.named))
      ),
    }
  end
  if request.amount < (workload.min or 0) or request.amount > (workload.max or math.huge) then
    return { id = request.id, error = ("%s is outside its min and max"):format(text.number(request.amount)) }
  end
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
  local answer, message = query.staged(workload, request.amount)
  return { id = request.id, answer = answer, error = message }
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

---Stores the reply before it acknowledges the query, so that a crash between the two loses nothing.
---@private
---@param broker allot.JetStream
---@param data string
---@param acknowledgement string
function Server:work(broker, data, acknowledgement)
  local request, problem = messages.read_request(data)
  local asker = request and type(request.reply) == "string" and request.reply:match("%.([%w_-]+)$")
  -- A query must not be able to make this server publish anywhere else.
  if not asker or request.reply ~= broker:subject("answer", asker) then
    return broker:settle(acknowledgement, "+TERM")
  end
  local reply = self:answer(request, problem)
  while broker:status() ~= "closed" do
    local receipt = broker:request(request.reply, reply)
    if receipt and not receipt.error then return broker:settle(acknowledgement, "+ACK") end
    if receipt then loop.sleep(REFUSED_SECONDS) end
  end
end

---Serves a NATS work queue until it is cancelled or the broker turns it away.
---@param settings allot.BrokerSettings
---@param claim_seconds number how long after this server's death its query goes to another
---@param on_ready fun(address: string)
---@return string message why it cannot go on
function Server:over_nats(settings, claim_seconds, on_ready)
  local pulled = {} -- when to pull again, by subject
  local arrivals = {}
  local held = 0 -- queries taken and not yet settled
  local names = schema.names(self.named)
  local tokens = {}
  for i, name in ipairs(names) do
    tokens[i] = JetStream.token(name)
  end
  local broker <close>, message = JetStream.connect(settings, self.jobs, claim_seconds)
  if not broker then return message end
  ---@param subject string
  ---@param data string
  ---@param acknowledgement string
  ---@param handed_back boolean
  function broker.on_delivery(subject, data, acknowledgement, handed_back)
    pulled[subject] = nil
    if not handed_back then arrivals[#arrivals + 1] = { data = data, acknowledgement = acknowledgement } end
    self.bell:ring()
  end

  local served_life
  while broker:status() ~= "closed" do
    local life = select(2, broker:status())
    if life ~= served_life then
      local ok, problem = broker:set_up("query", tokens, { ack_wait = claim_seconds })
      if not ok then return problem end
      if not served_life then on_ready(broker.address) end
      served_life = life
      pulled = {}
    end
    while arrivals[1] do
      held = held + 1
      loop.spawn(function(arrival)
        self:work(broker, arrival.data, arrival.acknowledgement)
        held = held - 1
        self.bell:ring()
      end, table.remove(arrivals, 1))
    end
    for i, token in ipairs(tokens) do
      local subject = broker:subject("query", token)
      if held < self.jobs and self:has_slot(names[i]) and loop.now() >= (pulled[subject] or 0) then
        broker:pull("query", token, 1)
        pulled[subject] = loop.now() + RENEW_PULL_SECONDS
      end
    end
    self.bell:wait(TICK_SECONDS)
  end
  return broker:farewell()
end

return Server
