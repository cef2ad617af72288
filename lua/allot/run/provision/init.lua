-- Keeps re-allocating as demand and capacity change.
local Cache = require "allot.answers.cache"
local Holdings = require "allot.run.provision.holdings"
local Result = require "allot.result"
local Steadiness = require "allot.run.provision.steadiness"
local amounts = require "allot.base.amounts"
local base = require "allot.sources.base"
local curves = require "allot.curves"
local errors = require "allot.base.errors"
local interrupt = require "allot.async.interrupt"
local json = require "allot.base.json"
local lists = require "allot.base.lists"
local loop = require "allot.async.loop"
local negotiate_period = require "allot.run.provision.period"
local promises = require "allot.result.promises"
local retreat = require "allot.run.provision.retreat"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local strategies = require "allot.run.strategies"
local strategy = require "allot.negotiation.strategy"
local units = require "allot.base.units"

local EVERY_SECONDS = 60

---@class allot.ProvisionOptions: allot.Options
---@field every? number seconds from the start of one period to the next; 60 by default
---@field periods? integer no end by default
---@field dry_run? boolean apply nothing
---@field clock? fun(): number seconds, for `max_age` in simulated time
---@field on_period? fun(result: allot.PeriodResult): boolean? false ends the loop
local own_kinds = {
  every = units.or_time(schema.nonnegative),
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
---@field in_doubt? string[] the workloads that `allocation` leaves out, since what they hold is not known

---@class allot.Provisioner
---@field given allot.Scenario
---@field options allot.Options
---@field grid? allot.Grid|allot.Lattice known, like the holdings, once there has been a capacity
---@field cache allot.Cache
---@field holdings? allot.Holdings
---@field dry_run? boolean
---@field steadiness allot.Steadiness
---@field stopping fun(): boolean
---@field workloads allot.Workload[] of the last period
---@field admitted? boolean some period has said who the workloads are
local Provisioner = {}
Provisioner.__index = Provisioner

---The first capacity says what the resources are. Raises if a later one has others.
---@param capacity allot.Amount
function Provisioner:count_in(capacity)
  if not self.grid then
    self.grid = curves.grid(schema.merge(self.given, { capacity = capacity }))
    self.holdings = Holdings.new(self.cache, self.grid, self.dry_run)
  elseif not amounts.matches(capacity, self.grid.resources) then
    local was, now = amounts.describe(self.grid.resources), amounts.describe(amounts.resources(capacity))
    errors.raise("the capacity was %s and is now %s; the resources can change only with a restart", was, now)
  end
end

---@return allot.Allocation amounts
---@return string[] in_doubt
function Provisioner:in_force()
  if self.holdings then return self.holdings:in_force() end
  local as_recorded = { resources = (self.cache.standing or {}).resources, unit = self.given.unit }
  return Holdings.new(self.cache, as_recorded):in_force()
end

---Ends the workers and connections that no workload uses any more.
---@param workloads allot.Workload[]
function Provisioner:admit(workloads)
  local in_use, named, gone = {}, {}, {}
  for _, workload in ipairs(workloads) do
    in_use[workload.utility] = true
    named[workload.name] = true
  end
  for _, workload in ipairs(self.workloads) do
    if not in_use[workload.utility] then gone[#gone + 1] = workload end
  end
  base.close_all(gone)
  self.workloads = workloads
  self.admitted = true
  self.cache:retain(named)
  self.holdings:meet(workloads)
end

---@param first allot.Allocation
---@param second allot.Allocation
---@return boolean
local function is_same_split(first, second)
  for name in pairs(schema.merge(first, second)) do
    if amounts.intern(first[name]) ~= amounts.intern(second[name]) then return false end
  end
  return true
end

---@param result allot.Result
function Provisioner:withhold_verdict(result)
  result.certified = false
  if self.options.confidence then result.confident = false end
end

---A guarantee or an estimate is always about the amounts in effect.
---If they were not negotiated, they are audited if possible.
---@param negotiation? allot.Negotiation
---@param result? allot.Result
---@return allot.Result
function Provisioner:describe_holdings(negotiation, result)
  local held, in_doubt = self:in_force()
  local is_sure = not in_doubt[1]
  if is_sure and result and result.allocation and is_same_split(held, result.allocation) then return result end
  local bare = schema.merge(result or { samples = {}, warnings = {}, consistent = true })
  for _, field in ipairs(Result.solution_fields) do
    bare[field] = nil
  end
  bare.workloads, bare.estimate, bare.current = nil, nil, nil
  bare.allocation = json.object(held)
  if not is_sure then bare.in_doubt = in_doubt end
  self:withhold_verdict(bare)
  local audit = is_sure and negotiation and negotiation:audit(amounts.intern_all(held))
  return schema.merge(audit or {}, bare)
end

---What a period has come to so far. An error leaves the later fields unset.
---@class allot.Attempt
---@field spent { queries: integer, cost: number, reused: integer }
---@field scenario? allot.Scenario
---@field negotiation? allot.Negotiation
---@field result? allot.Result
---@field target? allot.Allocation

---@param period integer
---@param attempt allot.Attempt is filled in
function Provisioner:negotiate(period, attempt)
  -- The capacity comes first: if it has fallen, the last workloads must shrink even when the new ones are unknown.
  local capacity = scenarios.capacity_in(self.given, period)
  self:count_in(capacity)
  local scenario = schema.merge(self.given, { capacity = capacity, workloads = self.workloads })
  attempt.scenario = scenario
  scenario.workloads = scenarios.workloads_in(self.given, period)
  self:admit(scenario.workloads)
  if #scenario.workloads == 0 then return end
  attempt.negotiation = negotiate_period(scenario, period, self, attempt.spent)
  local result = attempt.negotiation:result { quick = attempt.spent.queries == 0 }
  attempt.result = result
  if result.error then error(result.error, 0) end
  if result.unmet then errors.raise("%s\n%s", promises.claim(result), table.concat(promises.needs(result), "\n")) end
  if not result.allocation then errors.raise("it stopped before every end point was known") end
  local standing = attempt.negotiation:meets_limits(self.holdings.amounts) and self.holdings.amounts or {}
  attempt.target = self.steadiness:choose(attempt.negotiation.problem, result, standing)
  if not is_same_split(attempt.target, result.allocation) and attempt.spent.queries > 0 then
    table.insert(result.warnings, "a new split seems to gain no more than noise explains, so the standing one is kept.")
  end
end

---@param scenario allot.Scenario resolved
---@param negotiated? allot.Allocation without one, the workloads only shrink as far as they must
---@return allot.Change[] changes
---@return string[] failures
function Provisioner:move(scenario, negotiated)
  local target = negotiated or retreat(scenario, self.grid, self.holdings, self.cache)
  local changes, failures = self.holdings:move_to(target, self.grid:floor(scenario.capacity), self.grid, self.stopping)
  local compacted, message = self.cache:compact()
  if not compacted then failures[#failures + 1] = message end
  return changes, failures
end

---@param scenario allot.Scenario resolved
---@return allot.Change[] changes
---@return string[] failures
function Provisioner:restore(scenario) return self.holdings:restore(self.grid:floor(scenario.capacity), self.grid) end

---@param period integer
---@return allot.PeriodResult
function Provisioner:run_period(period)
  local spent = { queries = 0, cost = 0, reused = 0 }
  local attempt, changes, failures = { spent = spent }, {}, {}
  local ok, problem = errors.protect(self.negotiate, self, period, attempt)
  if not ok then failures[1] = problem end

  ---@param action fun(self: allot.Provisioner, scenario: allot.Scenario, split?: allot.Allocation): table, table
  local function change_by(action)
    local moved, outcome, refusals = errors.protect(action, self, attempt.scenario, attempt.target)
    if moved then
      lists.append(changes, outcome)
      lists.append(failures, refusals)
    else
      failures[#failures + 1] = outcome
    end
  end
  if attempt.scenario and self.admitted then
    if not self.stopping() then change_by(self.move) end
    change_by(self.restore)
  end

  local result = self:describe_holdings(attempt.negotiation, attempt.result)
  result.period = period
  for _, change in ipairs(changes) do
    change.from, change.to = amounts.copy(change.from), amounts.copy(change.to)
  end
  result.changes = changes
  result.capacity = attempt.scenario and amounts.copy(attempt.scenario.capacity)
  result.queries, result.cost, result.reused = spent.queries, spent.cost, spent.reused
  if self.stopping() then
    result.stopped, result.error = "interrupted", nil
  elseif failures[1] then
    result.stopped, result.error = "failed", table.concat(failures, "\n")
    self:withhold_verdict(result)
  end
  lists.append(result.warnings, self.cache.warnings)
  self.cache.warnings = {}
  return result
end

---Negotiates and applies a split in every period, until the periods are over or a signal comes.
---@param scenario allot.Scenario
---@param options? allot.ProvisionOptions
---@return allot.PeriodResult last
---@return string? signal that ended it, such as "sigterm"
return function(scenario, options)
  options = schema.check(options or {}, schema.merge(scenarios.option_kinds, own_kinds), "the options table")
  scenario = scenarios.check(scenario)
  local settings = strategies.load_into(scenarios.options(scenario, scenarios.pick_options(options)))
  strategy.settings(settings.strategy, settings.option)
  if type(scenario.workloads) == "table" then -- What is wrong in every period is bad input, and no passing failure.
    scenarios.workloads_in(scenario, 1)
  end

  local _ <close> = loop.preemptible(false)
  local bell = loop.bell()
  local listener <close> = interrupt.listen(function() bell:ring() end)
  local cache <close> = Cache.open(settings.journal, options.clock, true)
  cache:configure(settings, function() return scenarios.workloads_in(scenario, 1) end)
  local self = setmetatable({
    given = scenario,
    options = settings,
    cache = cache,
    dry_run = options.dry_run,
    steadiness = Steadiness.new(cache),
    stopping = function() return listener.heard ~= nil end,
    workloads = {},
  }, Provisioner)
  if not schema.is_callable(scenario.capacity) then
    self:count_in(scenario.capacity)
  elseif type(scenario.step) == "number" then -- That too says that there is one resource.
    self:count_in(0)
  end
  local _ <close> = loop.defer(function() base.close_all(self.workloads) end)

  local period, due = 0, loop.now()
  while true do
    period = period + 1
    local result = self:run_period(period)
    local go_on = not options.on_period or options.on_period(result) ~= false
    local every = units.seconds(options.every) or EVERY_SECONDS
    due = math.max(loop.now(), due + every) -- An overrun delays only the next period.
    if not go_on or period == options.periods then return result, listener.heard end
    if not listener.heard then bell:wait(math.max(0, due - loop.now())) end
    if listener.heard then return result, listener.heard end
  end
end
