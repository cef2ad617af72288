-- Keeps re-allocating as demand and capacity change.
local Grid = require "allot.curves.grid"
local Holdings = require "allot.run.provision.holdings"
local Cache = require "allot.answers.cache"
local Result = require "allot.result"
local base = require "allot.sources.base"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local interrupt = require "allot.async.interrupt"
local json = require "allot.base.json"
local loop = require "allot.async.loop"
local negotiate_period = require "allot.run.provision.period"
local retreat = require "allot.run.provision.retreat"
local scenarios = require "allot.problem.scenario"
local strategy = require "allot.run.strategies"

---@class allot.ProvisionOptions: allot.Options
---@field every? number seconds from the start of one period to the next; 60 by default
---@field periods? integer no end by default
---@field dry_run? boolean apply nothing
---@field clock? fun(): number seconds, for `max_age` in simulated time
---@field on_period? fun(result: allot.PeriodResult): boolean? false ends the loop
local own_kinds = {
  every = schema.nonnegative,
  periods = schema.whole(1),
  dry_run = schema.boolean,
  clock = schema.callable,
  on_period = schema.callable,
}

---Its `allocation` is what is in effect, and `queries` and `cost` are this period's own.
---@class allot.PeriodResult: allot.Result
---@field period integer
---@field reused integer answers from earlier periods
---@field changes allot.Change[]

---@class allot.Provisioner
---@field given allot.Scenario
---@field options allot.Options
---@field grid allot.Grid
---@field memory allot.Cache
---@field holdings allot.Holdings
---@field stopping fun(): boolean
---@field workloads allot.Workload[] of the last period
---@field admitted? boolean some period has said who the workloads are
local Provisioner = {}
Provisioner.__index = Provisioner

---Ends the workers and connections that no workload uses any more.
---@param workloads allot.Workload[]
function Provisioner:admit(workloads)
  local in_use, named, gone = {}, {}, {}
  for _, workload in ipairs(workloads) do
    in_use[workload.utility], named[workload.name] = true, true
  end
  for _, workload in ipairs(self.workloads) do
    gone[#gone + 1] = not in_use[workload.utility] and workload or nil
  end
  base.close_all(gone)
  self.workloads, self.admitted = workloads, true
  self.memory:retain(named)
  self.holdings:meet(workloads)
end

---The guarantee is always about the amounts in effect. If they were not negotiated, they are audited if possible.
---@param negotiation? allot.Negotiation
---@param result? allot.Result
---@return allot.Result
function Provisioner:describe_holdings(negotiation, result)
  local amounts, same = json.object(schema.merge(self.holdings.amounts)), result and result.allocation
  for name in pairs(same and schema.merge(amounts, result.allocation) or {}) do
    same = same and amounts[name] == result.allocation[name]
  end
  if same and not next(self.holdings.unsure) then return result end
  local bare = schema.merge(
    result or { samples = {}, warnings = {}, consistent = true },
    { allocation = amounts, certified = false }
  )
  for _, field in ipairs { "witness", "value", "regret", "witness_regret", "regret_floor", "optimal", "workloads" } do
    bare[field] = nil
  end
  if not negotiation or next(self.holdings.unsure) or negotiation.ledger:has_dips() then return bare end
  local samples = negotiation.ledger.samples
  local audited, _, _, solution = pcall(samples.max_regret, samples, amounts)
  return audited and schema.merge(Result.new(negotiation.ledger, solution), bare) or bare
end

---@param period integer
---@return allot.PeriodResult
function Provisioner:run_period(period)
  local spent, scenario, negotiation, result = { queries = 0, cost = 0, reused = 0 }, nil, nil, nil
  local ok, problem = errors.protect(function()
    -- The capacity comes first: if it has fallen, the last workloads must shrink even when the new ones are unknown.
    scenario = scenarios.resolve(schema.merge(self.given, { workloads = self.workloads }), period)
    scenario = scenarios.resolve(schema.merge(self.given, { capacity = scenario.capacity }), period)
    self:admit(scenario.workloads)
    if not scenario.workloads[1] then return end
    negotiation = negotiate_period(scenario, period, self.options, self.memory, self.holdings, spent)
    result = negotiation:result { quick = spent.queries == 0 }
  end)
  local failures = { not ok and problem or result and result.error or nil }
  if result and not result.allocation and not failures[1] then
    failures[1] = "it stopped before every end point was known"
  end

  local changes = {}
  if scenario and self.admitted and not self.stopping() then
    local negotiated = not failures[1] and result and result.allocation
    local moved, problems = errors.protect(function()
      local target = negotiated or retreat(scenario, self.grid, self.holdings, self.memory)
      local refusals
      changes, refusals = self.holdings:move_to(target, self.grid:floor(scenario.capacity), self.grid, self.stopping)
      refusals[#refusals + 1] = select(2, self.memory:compact())
      return refusals
    end)
    problems = moved and problems or { problems }
    table.move(problems, 1, #problems, #failures + 1, failures)
  end

  result = self:describe_holdings(negotiation, result)
  result.period, result.changes, result.capacity = period, changes, scenario and scenario.capacity
  result.queries, result.cost, result.reused = spent.queries, spent.cost, spent.reused
  result.error = failures[1] and not self.stopping() and table.concat(failures, "\n") or nil
  result.stopped = self.stopping() and "interrupted" or result.error and "failed" or result.stopped
  result.certified = result.certified and not result.error
  table.move(self.memory.warnings, 1, #self.memory.warnings, #result.warnings + 1, result.warnings)
  self.memory.warnings = {}
  return result
end

---Negotiates and applies a split in every period, until the periods are over or a signal comes.
---@param scenario allot.Scenario
---@param options? allot.ProvisionOptions
---@return allot.PeriodResult last
---@return string? signal that ended it, such as "sigterm"
return function(scenario, options)
  options = schema.check(options or {}, schema.merge(scenarios.option_kinds, own_kinds), "the options table")
  local overrides = {}
  for name in pairs(scenarios.option_kinds) do
    overrides[name] = options[name]
  end
  local settings = scenarios.options(scenarios.check(scenario), overrides)
  settings.strategy = strategy.load(settings.strategy)
  strategy.settings(settings.strategy, settings.option)
  if type(scenario.workloads) == "table" then -- What is wrong in every period is bad input, and no passing failure.
    scenarios.resolve(schema.merge(scenario, { capacity = 0 }))
  end

  local _ <close> = loop.preemptible(false)
  local bell = loop.bell()
  local listener <close> = interrupt.listen(function() bell:ring() end)
  local memory <close> = Cache.open(settings.journal, options.clock, true)
  local self = setmetatable({
    given = scenario,
    options = settings,
    grid = Grid.new(scenario.step, scenario.unit),
    memory = memory,
    holdings = Holdings.new(memory, scenario.unit, options.dry_run),
    stopping = function() return listener.heard ~= nil end,
    workloads = {},
  }, Provisioner)
  local _ <close> = loop.defer(function() base.close_all(self.workloads) end)

  local period, due = 0, loop.now()
  while true do
    period = period + 1
    local result = self:run_period(period)
    local go_on = not options.on_period or options.on_period(result) ~= false
    due = math.max(loop.now(), due + (options.every or 60)) -- A period that overruns delays the next, and no more.
    if go_on and period ~= options.periods and not listener.heard then bell:wait(due - loop.now()) end
    if not go_on or period == options.periods or listener.heard then return result, listener.heard end
  end
end
