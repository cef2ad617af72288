-- Asks a workload one question, with its retries and repeats.
local amounts = require "allot.base.amounts"
local base = require "allot.sources.base"
local errors = require "allot.base.errors"
local loop = require "allot.async.loop"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local stage = require "allot.sources.staging"
local statistics = require "allot.base.statistics"
local text = require "allot.base.text"

local query = {}

---@param utility function|allot.Source
---@param amount allot.Amount
---@param name string
---@param unit? allot.Unit
---@return any ...
local function call(utility, amount, name, unit)
  if base.is_source(utility) then return utility(amount, name, unit) end
  local _ <close> = loop.preemptible(true)
  return utility(amounts.copy(amount))
end

---One bare run of the workload, for use within `staged`.
---@param workload allot.Workload
---@param amount allot.Amount
---@return number? answer
---@return string? message
---@return boolean? fatal
function query.once(workload, amount)
  local ok, answer, message, fatal = errors.protect(call, workload.utility, amount, workload.name, workload.unit)
  if not ok then return nil, answer, true end
  if schema.is_finite(answer) then return answer end
  if not answer and message ~= nil then return nil, tostring(message), fatal == true or nil end
  return nil, ("the answer must be a finite number, not %s"):format(text.quote(answer)), true
end

---Wraps the runs of one measurement in the workload's `hold`, `setup`, `warmup` and `teardown`.
---@param workload allot.Workload
---@param amount allot.Amount
---@param runs? allot.Runs a single run by default
---@return number? answer
---@return string? message
---@return boolean? fatal
function query.staged(workload, amount, runs)
  ---@type allot.Runs
  local function run_once() return query.once(workload, amount) end
  return stage(workload, amount, run_once, runs or run_once)
end

---The median of the workload's repeats.
---@param workload allot.Workload
---@param amount allot.Amount
---@return number? answer
---@return string? message
---@return boolean? fatal the workload is broken, and not merely failing at this amount
function query.ask(workload, amount)
  return query.staged(workload, amount, function()
    local answers = {}
    for run = 1, workload.repeats or 1 do
      local answer, message, fatal = query.once(workload, amount)
      if not answer then return nil, message, fatal end
      answers[run] = answer
    end
    return statistics.median(answers)
  end)
end

local named_by_scenario = setmetatable({}, { __mode = "k" })

---Asks one of a scenario's workloads about an amount.
---@param scenario allot.Scenario
---@param name string
---@param amount allot.Amount
---@return number? answer raw, before `weight`, `transform` and `minimize`
---@return string? message
---@return boolean? fatal the workload is broken, and not merely failing at this amount
function query.by_name(scenario, name, amount)
  local known = (named_by_scenario[scenario] or {})[name]
  local moved = known and type(scenario.workloads) == "table" and scenario.workloads[known.place] ~= known.workload
  if not known or moved then
    local named = {}
    local resolved = scenarios.resolve(scenario)
    for place, workload in ipairs(resolved.workloads) do
      named[workload.name] = { place = place, workload = workload, resources = amounts.resources(resolved.capacity) }
    end
    named_by_scenario[scenario] = named
    known = named[name]
    if not known then schema.refuse_workload(name, schema.names(named)) end
  end
  local workload = schema.merge(known.workload, { unit = scenario.unit })
  schema.expect(amount, known.resources and amounts.kind or schema.nonnegative, "allot.query: the amount")
  if not amounts.matches(amount, known.resources) then
    local given = amounts.describe(amounts.resources(amount))
    errors.raise("allot.query: the amount must be %s, not %s", amounts.describe(known.resources), given)
  end
  return query.ask(workload, amounts.intern(amount))
end

return query
