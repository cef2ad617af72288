-- Runs a strategy on small awkward problems, and reports its invalid, repeated and missing queries.
local awkward = require "allot.run.check.awkward"
local lists = require "allot.base.lists"
local negotiate = require "allot.run.negotiate"
local schema = require "allot.base.schema"
local strategy = require "allot.negotiation.strategy"
local text = require "allot.base.text"

local MAX_QUERIES = 300
-- For a strategy that needs confidence. A repeat is then no fault.
local CONFIDENCE = "95%"
-- Amounts that differ by less than this are the same step, on every grid here.
local SAME_AMOUNT = 1e-9

---@param given any
---@param known allot.Amount
---@return boolean
local function is_same(given, known)
  if type(known) ~= "table" then return schema.is_finite(given) and math.abs(given - known) < SAME_AMOUNT end
  if type(given) ~= "table" then return false end
  for resource, part in pairs(known) do
    if not is_same(given[resource], part) then return false end
  end
  return true
end

---@param view allot.View
---@param query any
---@return boolean
local function is_repeated(view, query)
  if type(query) ~= "table" or not view.allocation[query.workload] then return false end
  for _, list in ipairs { view.samples:points(query.workload), view.pending } do
    for _, known in ipairs(list) do
      if (known.workload or query.workload) == query.workload and is_same(query.amount, known.amount) then
        return true
      end
    end
  end
  return false
end

---Answers the oldest running query each time, so that the strategy meets pending ones.
---@param negotiation allot.Negotiation
local function play(negotiation)
  local running = {}
  while not negotiation:done() do
    local asked = negotiation:ask(negotiation.options.jobs - #running)
    local oldest = table.remove(lists.append(running, asked), 1)
    if oldest then
      local utility = negotiation.problem.named[oldest.workload].utility
      local answer = utility(oldest.amount)
      if answer then
        negotiation:tell(oldest.workload, oldest.amount, answer)
      else
        negotiation:fail(oldest.workload, oldest.amount, "out of memory")
      end
    end
  end
end

---@param load_strategy fun(): allot.Strategy
---@param option table
---@param problem table
---@return table examination
local function examine(load_strategy, option, problem)
  local chosen, repeated, findings = load_strategy(), {}, {}
  local confidence = chosen.needs_confidence and CONFIDENCE or nil
  local watched = schema.merge(chosen, {
    choose = function(view)
      local seen =
        { allocation = schema.merge(view.allocation), pending = schema.merge(view.pending), samples = view.samples }
      local queries = chosen.choose(view)
      if confidence or type(queries) ~= "table" then return queries end
      for _, query in ipairs(queries) do
        if is_repeated(seen, query) then repeated[#repeated + 1] = query end
      end
      return queries
    end,
  })
  local scenario =
    { capacity = problem.capacity, step = problem.step, workloads = problem.workloads, jobs = problem.jobs }
  local negotiation = negotiate.prepare(
    scenario,
    { strategy = watched, option = option, confidence = confidence, max_queries = MAX_QUERIES }
  )
  play(negotiation)
  local result = negotiation:result { quick = true }
  if result.error then
    findings[#findings + 1] = { kind = "invalid", problem = true, message = "is invalid: " .. result.error }
  end
  if repeated[1] then
    local message = ("repeated %s, first workload %s at %s. %s is never sampled or pending."):format(
      text.count(#repeated, "query", "queries"),
      text.quote(repeated[1].workload),
      text.number(repeated[1].amount),
      type(problem.capacity) == "table" and "A workload's middle" or "A bin's middle"
    )
    findings[#findings + 1] = { kind = "repeated", problem = true, message = message }
  end
  local fallback_rounds = negotiation:progress().fallback_rounds
  if fallback_rounds > 0 then
    local message = ("offered nothing new in %s, while the regret was above the tolerance and nothing was \z
      pending."):format(text.count(fallback_rounds, "round"))
    findings[#findings + 1] = { kind = "missing", problem = true, message = message }
  end
  return { name = problem[1], queries = result.queries, stopped = result.stopped, findings = findings }
end

---@param load_strategy fun(): allot.Strategy gives a fresh copy for each problem
---@param option table
---@return table[] examinations
return function(load_strategy, option)
  local chosen, problems, examinations = load_strategy(), {}, {}
  if strategy.handles(chosen, false) then lists.append(problems, awkward.with_one) end
  if strategy.handles(chosen, true) then lists.append(problems, awkward.with_several) end
  for k, problem in ipairs(problems) do
    examinations[k] = examine(load_strategy, option, problem)
  end
  return examinations
end
