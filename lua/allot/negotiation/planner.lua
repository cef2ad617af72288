-- Fills the queue: with the strategy's queries, or with allot's own when it offers none.
local edges = require "allot.negotiation.edges"
local errors = require "allot.base.errors"
local fallback = require "allot.negotiation.fallback"
local foothold = require "allot.negotiation.foothold"
local loop = require "allot.async.loop"
local peak_search = require "allot.negotiation.peak_search"
local random = require "allot.base.random"
local repeats = require "allot.negotiation.repeats"
local schema = require "allot.base.schema"
local strategy = require "allot.negotiation.strategy"
local text = require "allot.base.text"

---@alias allot.Viewer fun(): allot.View builds a fresh view

---@class allot.Planner
---@field fallback_rounds integer in which the strategy offered nothing new
---@field private ledger allot.Ledger
---@field private queue allot.Queue
---@field private strategy allot.Strategy
---@field private belongings table the strategy's own `options`, `state` and `random`, which join each view
---@field private has_started? boolean
local Planner = {}
Planner.__index = Planner

---@param ledger allot.Ledger
---@param queue allot.Queue
---@param options allot.Options
---@return allot.Planner
function Planner.new(ledger, queue, options)
  local chosen = options.strategy
  local is_table = ledger.problem.grid.resources ~= nil
  if not strategy.handles(chosen, is_table) then
    local for_one = 'handles only one resource; try "rule-out", or give it resources = "any" if it reads tables'
    errors.raise("strategy %s %s", text.quote(chosen.name), is_table and for_one or "needs a capacity that is a table")
  end
  if chosen.needs_confidence and not options.confidence then
    errors.raise("strategy %s only works under confidence; add --confidence 95%%", text.quote(chosen.name))
  end
  return setmetatable({
    ledger = ledger,
    queue = queue,
    strategy = chosen,
    belongings = { options = strategy.settings(chosen, options.option), state = {}, random = random(options.seed) },
    fallback_rounds = 0,
  }, Planner)
end

---Queues what is new among the offered queries. A workload that has queries waiting gets no more.
---@private
---@param offered any
---@return boolean any
function Planner:accept(offered)
  local queue, is_behind = self.queue, {}
  local before = queue.queued
  if type(offered) == "table" and (offered.workload or offered.amount) then
    errors.raise("it returns one query, and must return a list of them: { { workload = ..., amount = ... } }")
  end
  for _, query in ipairs(schema.expect(offered, schema.list, "what it returns")) do
    schema.expect(query, schema.table, "each query that it returns")
    local workload, steps = self.ledger.problem:locate(query.workload, query.amount)
    if is_behind[workload] == nil then is_behind[workload] = queue:has_waiting(workload) end
    if not is_behind[workload] then queue:add(workload, steps) end
  end
  return queue.queued > before
end

---@private
---@param hook "start"|"choose"
---@param viewer allot.Viewer
---@return boolean any
function Planner:consult(hook, viewer)
  local view = viewer()
  for name, belonging in pairs(self.belongings) do
    view[name] = belonging
  end
  local ok, outcome = errors.protect(function()
    local _ <close> = loop.preemptible(true)
    return self.strategy[hook](view)
  end)
  if ok then
    ok, outcome = pcall(self.accept, self, outcome)
  end
  if not ok then errors.raise("strategy %s: %s", text.quote(self.strategy.name), outcome) end
  return outcome
end

---Calls the strategy's `start`, the first time only.
---@param viewer allot.Viewer
function Planner:start(viewer)
  if self.has_started or not self.strategy.start then return end
  self.has_started = true
  self:consult("start", viewer)
end

---Plans queries that look for a first split. Raises if crashes leave none.
function Planner:find_foothold()
  if self.ledger.promises then
    self:accept(edges.towards_split(self.ledger))
    return
  end
  local queries = foothold.queries(self.ledger)
  if not queries then errors.raise("no split fits the capacity without giving some workload an amount that fails") end
  self:accept(queries)
end

---Plans a round that should lower the regret.
---@param viewer allot.Viewer
---@param solution allot.Solution
---@return boolean any
function Planner:choose(viewer, solution)
  local beside_peaks, is_searching = peak_search.queries(self.ledger, self.queue)
  if is_searching then return self:accept(beside_peaks) end
  local stays_unbounded = solution.regret == math.huge and not solution.estimate
  if stays_unbounded and peak_search.is_rest_settled(self.ledger, solution, viewer().tolerance) then return false end
  local informative
  if solution.estimate and self:accept(repeats.urgent(self.ledger, solution)) then return true end
  local has_edges = self.ledger.promises and self:accept(edges.under_rival(self.ledger, solution))
  if solution.estimate then
    -- A strategy that was written for the proof never asks again, so allot does that for it.
    if not self.strategy.needs_confidence then
      local query, is_repeat = fallback.most_informative(viewer())
      if is_repeat and self:accept { query } then return true end
      informative = query
    end
  end
  if self:consult("choose", viewer) or has_edges then return true end
  if self.queue.running > 0 then return false end
  local view = viewer()
  informative = informative or view.draws and fallback.most_informative(view)
  if not self:accept(informative and { informative } or fallback.useful(view)) then return false end
  self.fallback_rounds = self.fallback_rounds + 1
  return true
end

---Plans one of allot's own queries, without the strategy.
---@param viewer allot.Viewer
---@return boolean any
function Planner:fall_back(viewer) return self:accept(fallback.useful(viewer())) end

---Plans queries for the workloads whose amounts may break their limits.
---@param allocation allot.Allocation
---@return boolean any
function Planner:narrow_edges(allocation) return self:accept(edges.under_witness(self.ledger, allocation)) end

---Plans a round for a split that seems good enough, though a dip or unknown noise may hide something.
---@param viewer allot.Viewer
---@param solution allot.Solution
---@return boolean any
function Planner:double_check(viewer, solution)
  if self:accept((peak_search.queries(self.ledger, self.queue))) then return true end
  if solution.estimate then return self:accept(repeats.last(self.ledger, solution)) end
  if self.ledger.problem.grid.resources then return false end -- A surface has no bins beside a peak.
  if self.ledger.promises then return false end -- The view lacks the bins below a limit.
  return self.ledger:has_dips() and self:accept(fallback.beside_peaks(viewer(), self.ledger))
end

---@return string? sentence if allot had to choose for the strategy
function Planner:explain()
  if self.fallback_rounds == 0 then return nil end
  return ("strategy %s offered nothing new in %s, so allot chose those queries itself."):format(
    text.quote(self.strategy.name),
    text.count(self.fallback_rounds, "round")
  )
end

return Planner
