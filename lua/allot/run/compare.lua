-- Runs strategies over seeds. Answers are shared, so an expensive amount is measured once.
local Cache = require "allot.answers.cache"
local Negotiation = require "allot.negotiation"
local Problem = require "allot.problem"
local drive = require "allot.run.driver"
local schema = require "allot.base.schema"
local loop = require "allot.async.loop"
local query = require "allot.sources.query"
local scenarios = require "allot.problem.scenario"
local statistics = require "allot.base.statistics"
local version_of = require "allot.problem.versions"

local compare = {}

-- Without a budget of the user's, this keeps a poor strategy from going on for ever.
local QUERIES_FOR_EACH_WORKLOAD = 200

---@class allot.Standing
---@field strategy string
---@field reached integer how many runs reached the tolerance
---@field queries { median: number, min: integer, max: integer }
---@field regret number the median
---@field value number the median
---@field seconds number the median of allot's own time
---@field runs { seed: integer, queries: integer, regret: number, value: number, stopped: string, seconds: number }[]

---@class allot.Comparison
---@field strategies allot.Standing[] the best first
---@field tolerance number|string
---@field seeds integer
---@field measured integer how many queries reached a workload
---@field warnings string[]
---@field stopped? "failed"|"interrupted"
---@field error? string

---@param runs table[]
---@param field string
---@return number[] values sorted
local function column(runs, field)
  local values = {}
  for k, run in ipairs(runs) do
    values[k] = run[field]
  end
  table.sort(values)
  return values
end

---@param results allot.Result[] of one strategy, by seed
---@param seconds number[]
---@param first_seed integer
---@return allot.Standing standing
---@return allot.Result typical
local function summarize(results, seconds, first_seed)
  local runs, reached = {}, 0
  for k, result in ipairs(results) do
    runs[k] = {
      seed = first_seed + k - 1,
      queries = result.queries,
      regret = result.regret,
      value = result.value,
      stopped = result.stopped,
      seconds = seconds[k],
    }
    reached = reached + (result.stopped == "tolerance" and 1 or 0)
  end
  local queries = column(runs, "queries")
  local standing = { strategy = results[1].strategy, runs = runs, reached = reached }
  standing.queries = { median = statistics.median(queries), min = queries[1], max = queries[#queries] }
  for _, field in ipairs { "regret", "value", "seconds" } do
    standing[field] = statistics.median(column(runs, field))
  end
  for _, result in ipairs(results) do
    if result.queries == queries[(#queries + 1) // 2] then return standing, result end
  end
end

---One problem, with the answers that its runs share.
---@class allot.Trial
---@field problem allot.Problem
---@field memory allot.Cache
---@field measured integer
local Trial = {}
Trial.__index = Trial

---@param scenario allot.Scenario
---@param journal? string
---@return allot.Trial
function compare.trial(scenario, journal)
  local problem = Problem.new(scenarios.resolve(scenario))
  local memory = Cache.open(journal)
  for _, workload in ipairs(problem.workloads) do
    memory:declare(workload, problem.grid.unit, version_of(workload, 1))
  end
  memory:forgive()
  return setmetatable({ problem = problem, memory = memory, measured = 0 }, Trial)
end

---@param options allot.Options
---@return allot.Result result
---@return number seconds of allot's own
function Trial:run(options)
  local budget = not (options.max_cost or options.max_time) and QUERIES_FOR_EACH_WORKLOAD * #self.problem.workloads
    or nil
  local negotiation = Negotiation.of(self.problem, schema.merge({ max_queries = budget }, options))
  local started, waited, waiting, waiting_since = loop.now(), 0, 0, 0
  ---@param workload allot.Member
  ---@param amount number
  ---@return number?, string?, boolean?
  local function ask(workload, amount)
    local known = self.memory:find(workload.name, amount)
    if known then return known.answer, known.message end
    self.measured, waiting, waiting_since = self.measured + 1, waiting + 1, waiting == 0 and loop.now() or waiting_since
    local answer, message, fatal = query.ask(workload, amount)
    local kept, problem =
      self.memory:keep({ amount = amount, answer = answer, message = message, fatal = fatal }, workload)
    if not kept then negotiation:stop("failed", problem) end
    waiting = waiting - 1
    if waiting == 0 then waited = waited + loop.now() - waiting_since end
    return answer, message, fatal
  end
  drive(negotiation, { ask = ask })
  return negotiation:result { quick = true }, loop.now() - started - waited
end

---@param trials allot.Trial[] one for each seed; they may all be the same one
---@param contenders allot.Options[] one for each strategy
---@param on_run? fun(strategy: string, done: integer, total: integer)
---@return allot.Comparison comparison
---@return allot.Result[] typical each strategy's median run, in the same order
function compare.run(trials, contenders, on_run)
  local comparison, typical_of, done =
    { strategies = {}, seeds = #trials, tolerance = contenders[1].tolerance, warnings = {} }, {}, 0
  for _, options in ipairs(contenders) do
    local results, seconds = {}, {}
    for k, trial in ipairs(comparison.stopped and {} or trials) do
      if on_run then on_run(options.strategy.name, done, #trials * #contenders) end
      local result, own_seconds = trial:run(schema.merge(options, { seed = options.seed + k - 1 }))
      if result.stopped == "failed" or result.stopped == "interrupted" or not result.allocation then
        comparison.stopped = result.stopped == "interrupted" and result.stopped or "failed"
        comparison.error = result.error
          or result.stopped == "max_time" and "the time ran out before the end points were known"
          or nil
        break
      end
      results[k], seconds[k], done = result, own_seconds, done + 1
    end
    if results[1] then
      local standing, typical = summarize(results, seconds, options.seed)
      comparison.strategies[#comparison.strategies + 1], typical_of[standing] = standing, typical
    end
  end

  table.sort(comparison.strategies, function(a, b)
    if a.reached / #a.runs ~= b.reached / #b.runs then return a.reached / #a.runs > b.reached / #b.runs end
    if a.queries.median ~= b.queries.median then return a.queries.median < b.queries.median end
    return a.regret < b.regret or a.regret == b.regret and a.strategy < b.strategy
  end)
  local typical, counted = {}, {}
  comparison.measured = 0
  for _, trial in ipairs(trials) do
    comparison.measured, counted[trial] = comparison.measured + (counted[trial] and 0 or trial.measured), true
  end
  for k, standing in ipairs(comparison.strategies) do
    typical[k] = typical_of[standing]
    table.move(typical[k].warnings, 1, #typical[k].warnings, #comparison.warnings + 1, comparison.warnings)
  end
  return comparison, typical
end

return compare
