-- Runs strategies over seeds. Answers are shared, so an expensive measurement is made once.
local Cache = require "allot.answers.cache"
local Live = require "allot.run.live"
local Negotiation = require "allot.negotiation"
local Problem = require "allot.problem"
local amounts = require "allot.base.amounts"
local drive = require "allot.run.driver"
local errors = require "allot.base.errors"
local json = require "allot.base.json"
local lists = require "allot.base.lists"
local loop = require "allot.async.loop"
local measure = require "allot.run.measure"
local notices = require "allot.base.notices"
local percent = require "allot.base.percent"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local statistics = require "allot.base.statistics"
local strategies = require "allot.run.strategies"
local summary = require "allot.result.summary"
local text = require "allot.base.text"

local compare = {}

-- Without a budget of the user's, this keeps a poor strategy from going on for ever.
local QUERIES_FOR_EACH_WORKLOAD = 200

---@class allot.Standing
---@field strategy string with the values of the options that vary
---@field option table<string, any> the settings that it was given
---@field reached integer how many runs reached the tolerance
---@field queries { median: number, min: integer, max: integer }
---@field regret? number the median, if every run has a proof
---@field value? number likewise
---@field estimate? allot.Estimate under confidence: the median of each figure
---@field seconds number the median of allot's own time
---@field runs allot.ComparedRun[]

---@class allot.ComparedRun
---@field seed integer
---@field queries integer
---@field reused integer of those, from the journal
---@field regret? number
---@field value? number
---@field estimate? allot.Estimate
---@field stopped string
---@field seconds number

---@class allot.Comparison
---@field strategies allot.Standing[] the best first
---@field failed { strategy: string, error: string, seed?: integer }[] the strategies that raised an error
---@field tolerance number|string
---@field confidence? number
---@field seeds integer
---@field measured integer how many queries reached a workload
---@field reused integer how many of the journal's answers and failures some run took
---@field warnings string[]
---@field stopped? "failed"|"interrupted"
---@field error? string
---@field in_force? allot.Allocation what the live workloads hold

---@param runs table[]
---@param field string
---@return number[] values sorted
local function column(runs, field)
  local values = {}
  for _, run in ipairs(runs) do
    values[#values + 1] = run[field]
  end
  table.sort(values)
  return values
end

---@param results allot.Result[] under confidence
---@return allot.Estimate
local function median_estimate(results)
  local estimates, median = {}, {}
  for k, result in ipairs(results) do
    estimates[k] = result.estimate
  end
  for _, field in ipairs { "confidence", "loss", "expected_loss", "value" } do
    median[field] = statistics.median(column(estimates, field))
  end
  return median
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
      reused = result.reused,
      regret = result.regret,
      value = result.value,
      estimate = result.estimate,
      stopped = result.stopped,
      seconds = seconds[k],
    }
    if result.stopped == "tolerance" then reached = reached + 1 end
  end
  local queries = column(runs, "queries")
  local standing = { strategy = results[1].strategy, runs = runs, reached = reached }
  standing.queries = { median = statistics.median(queries), min = queries[1], max = queries[#queries] }
  for _, field in ipairs { "regret", "value", "seconds" } do
    local values = column(runs, field)
    if #values == #runs then standing[field] = statistics.median(values) end
  end
  if results[1].estimate then standing.estimate = median_estimate(results) end
  for _, result in ipairs(results) do
    if result.queries == queries[(#queries + 1) // 2] then return standing, result end
  end
end

---One problem, with the answers that its runs share.
---@class allot.Trial
---@field problem allot.Problem
---@field cache allot.Cache
---@field measured integer
---@field reused integer
---@field private taken table<string, true> the journal's lines that `reused` has counted
local Trial = {}
Trial.__index = Trial

---@param scenario allot.Scenario
---@param options? allot.Options for the journal, and what to reuse of it
---@return allot.Trial
function compare.trial(scenario, options)
  options = options or {}
  local problem = Problem.new(scenarios.resolve(scenario))
  local cache = Cache.open(options.journal)
  cache:configure(options, function() return problem.workloads end)
  cache:declare_all(problem)
  cache:warn_of_edit(problem)
  return setmetatable({ problem = problem, cache = cache, measured = 0, reused = 0, taken = {} }, Trial)
end

---Where repeats count, a run's k-th asking of an amount gets the k-th answer, so that it never sees one twice.
---@private
---@param negotiation allot.Negotiation
---@return fun(workload: allot.Member, amount: allot.Amount): table? find the stored line for a query
function Trial:replay(negotiation)
  local askings = {}
  return function(workload, amount)
    local name = workload.name
    amount = amounts.intern(amount)
    askings[name] = askings[name] or {}
    local asking = (askings[name][amount] or 0) + 1
    askings[name][amount] = asking
    local line = self.cache:reusable(negotiation, name, amount)[asking]
    if not line or not self.cache:is_inherited(line) then return line end
    negotiation:count_reused(1)
    local key = ("%d %s %s"):format(asking, text.number(amount), name)
    if not self.taken[key] then self.reused = self.reused + 1 end
    self.taken[key] = true
    return line
  end
end

---@param options allot.Options
---@return allot.Result result
---@return number seconds of allot's own
function Trial:run(options)
  if not (options.max_queries or options.max_cost or options.max_time) then
    options = schema.merge(options, { max_queries = QUERIES_FOR_EACH_WORKLOAD * #self.problem.workloads })
  end
  local negotiation = Negotiation.new(self.problem, options)
  local find_stored, started = self:replay(negotiation), loop.now()
  local running, waiting_since, waited = 0, 0, 0 -- Time in which any query runs is not allot's own.
  ---@param workload allot.Member
  ---@param amount allot.Amount
  ---@return number?, string?, boolean?
  local function ask(workload, amount)
    local known = find_stored(workload, amount)
    if known then return known.answer, known.message end
    self.measured = self.measured + 1
    if running == 0 then waiting_since = loop.now() end
    running = running + 1
    local answer, message, fatal = measure(negotiation, self.cache, workload, amount)
    running = running - 1
    if running == 0 then waited = waited + loop.now() - waiting_since end
    return answer, message, fatal
  end
  drive(negotiation, { ask = ask })
  return negotiation:result { quick = true }, loop.now() - started - waited
end

---@param comparison allot.Comparison is stopped if the run was cut short
---@param result allot.Result
local function note_stop(comparison, result)
  if result.stopped == "failed" or result.stopped == "interrupted" then
    comparison.stopped, comparison.error = result.stopped, result.error
  elseif not result.allocation then
    comparison.stopped, comparison.error = "failed", "the time ran out before the end points were known"
  end
end

---@param first allot.Standing
---@param second allot.Standing
---@return boolean
local function is_ahead(first, second)
  local first_share, second_share = first.reached / #first.runs, second.reached / #second.runs
  if first_share ~= second_share then return first_share > second_share end
  if first.queries.median ~= second.queries.median then return first.queries.median < second.queries.median end
  local first_loss = first.estimate and first.estimate.loss or first.regret or math.huge
  local second_loss = second.estimate and second.estimate.loss or second.regret or math.huge
  if first_loss ~= second_loss then return first_loss < second_loss end
  return first.strategy < second.strategy
end

---@param trials allot.Trial[] which may repeat
---@param field "measured"|"reused"
---@return integer
local function total(trials, field)
  local sum, counted = 0, {}
  for _, trial in ipairs(trials) do
    if not counted[trial] then sum = sum + trial[field] end
    counted[trial] = true
  end
  return sum
end

---@param result allot.Result
---@return boolean
local function is_strategys_fault(result)
  local opening = ("strategy %s: "):format(text.quote(result.strategy))
  return result.stopped == "failed" and (result.error or ""):sub(1, #opening) == opening
end

---Loads the strategy anew, so that nothing that its files hold outlasts a run.
---@param trial allot.Trial
---@param contender allot.Contender
---@param seed integer
---@return allot.Result? result nil if the strategy failed
---@return number|string seconds of allot's own, or else the strategy's error
local function run_afresh(trial, contender, seed)
  local loads, chosen = errors.protect(strategies.load, contender.which)
  if not loads then return nil, chosen end
  chosen.name = contender.name
  local result, seconds = trial:run(schema.merge(contender.options, { strategy = chosen, seed = seed }))
  if is_strategys_fault(result) then return nil, result.error end
  return result, seconds
end

---@param comparison allot.Comparison is told of a failure or a stop
---@param trials allot.Trial[]
---@param contender allot.Contender
---@param on_seed fun(k: integer)
---@return allot.Standing? standing nil if the strategy failed, or no run ended
---@return allot.Result? typical
local function run_seeds(comparison, trials, contender, on_seed)
  if contender.error then
    table.insert(comparison.failed, { strategy = contender.name, error = contender.error })
    return nil
  end
  local options, results, seconds = contender.options, {}, {}
  for k, trial in ipairs(trials) do
    on_seed(k)
    local seed = options.seed + k - 1
    local result, seconds_or_error = run_afresh(trial, contender, seed)
    if not result then
      table.insert(comparison.failed, { strategy = contender.name, error = seconds_or_error, seed = seed })
      return nil
    end
    note_stop(comparison, result)
    if comparison.stopped then break end
    results[k], seconds[k] = result, seconds_or_error
  end
  if not results[1] then return nil end
  local standing, typical = summarize(results, seconds, options.seed)
  standing.option = json.object(schema.merge(options.option))
  return standing, typical
end

---@param trials allot.Trial[] one for each seed; they may all be the same one
---@param contenders allot.Contender[]
---@param on_run? fun(strategy: string, done: integer, total: integer)
---@return allot.Comparison comparison
---@return allot.Result[] typical each strategy's median run, in the same order
function compare.run(trials, contenders, on_run)
  local goal = contenders[1].options
  local comparison = { strategies = {}, failed = {}, seeds = #trials, tolerance = goal.tolerance, warnings = {} }
  comparison.confidence = goal.confidence and percent.probability(goal.confidence)
  for _, contender in ipairs(contenders) do
    -- Raises now, and not after the others have measured.
    if not contender.error then Negotiation.new(trials[1].problem, contender.options) end
  end
  local live = Live.open(trials[1].problem, trials[1].cache) -- Trials that differ are generated, and never live.
  local _ <close> = notices.collect(comparison.warnings) -- The run that measures may not be a typical one.
  local typical_of = {}
  for place, contender in ipairs(contenders) do
    local standing, typical = run_seeds(comparison, trials, contender, function(k)
      if on_run then on_run(contender.name, (place - 1) * #trials + k - 1, #trials * #contenders) end
    end)
    if standing then
      table.insert(comparison.strategies, standing)
      typical_of[standing] = typical
    end
    if comparison.stopped then break end
  end

  if live then
    live:conclude(comparison)
    if comparison.error then comparison.stopped = comparison.stopped or "failed" end
    local left_with = summary.in_force { in_force = comparison.in_force, unit = trials[1].problem.grid.unit }
    comparison.warnings[#comparison.warnings + 1] = left_with
  end

  table.sort(comparison.strategies, is_ahead)
  comparison.measured, comparison.reused = total(trials, "measured"), total(trials, "reused")
  lists.append(comparison.warnings, trials[1].cache.warnings)
  local typical = {}
  for k, standing in ipairs(comparison.strategies) do
    typical[k] = typical_of[standing]
    lists.append(comparison.warnings, typical[k].warnings)
  end
  comparison.warnings = lists.distinct(comparison.warnings)
  return comparison, typical
end

return compare
