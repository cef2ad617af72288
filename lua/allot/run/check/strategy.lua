-- Runs a strategy on small awkward problems, and reports its invalid, repeated and missing queries.
local lists = require "allot.base.lists"
local negotiate = require "allot.run.negotiate"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local MAX_QUERIES = 300
-- For a strategy that needs confidence. A repeat is then no fault.
local CONFIDENCE = "95%"
-- Amounts that differ by less than this are the same step, on every grid here.
local SAME_AMOUNT = 1e-9

---@param name string
---@param utility function
---@param more? table
---@return allot.Workload
local function workload(name, utility, more) return schema.merge({ name = name, utility = utility }, more or {}) end

---@param at number
---@return function
local function cliff(at)
  return function(amount) return amount >= at and at + 10 or 0 end
end

---@return number
local function flat() return 5 end

local problems = {
  { "one workload", capacity = 50, workloads = { workload("a", math.sqrt) } },
  {
    "flat curves",
    capacity = 40,
    workloads = { workload("a", flat), workload("b", math.sqrt), workload("c", flat), workload("d", math.sqrt) },
  },
  {
    "cliffs",
    capacity = 64,
    workloads = { workload("a", cliff(21)), workload("b", cliff(43)), workload("c", cliff(30)) },
  },
  {
    "fixed amounts",
    capacity = 30,
    workloads = {
      workload("a", math.sqrt, { min = 4, max = 4 }),
      workload("b", math.sqrt, { min = 2 }),
      workload("c", cliff(9)),
    },
  },
  {
    "costs, in tenths",
    capacity = 4,
    step = 0.1,
    workloads = {
      workload("a", function(amount) return 3 / amount end, { min = 0.1, minimize = true }),
      workload("b", function(amount) return 1 / amount end, { min = 0.3, minimize = true }),
    },
  },
  {
    "pending queries",
    capacity = 60,
    jobs = 4,
    workloads = {
      workload("a", math.sqrt, { jobs = 3 }),
      workload("b", cliff(25), { jobs = 2 }),
      workload("c", math.sqrt),
    },
  },
}

---@param view allot.View
---@param query any
---@return boolean
local function is_repeated(view, query)
  if type(query) ~= "table" or not view.allocation[query.workload] or not schema.is_finite(query.amount) then
    return false
  end
  for _, list in ipairs { view.samples:points(query.workload), view.pending } do
    for _, known in ipairs(list) do
      if
        math.abs(known.amount - query.amount) < SAME_AMOUNT and (known.workload or query.workload) == query.workload
      then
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
      negotiation:tell(oldest.workload, oldest.amount, utility(oldest.amount))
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
    local message = ("repeated %s, first workload %s at %s. A bin's middle is never sampled or pending."):format(
      text.count(#repeated, "query", "queries"),
      text.quote(repeated[1].workload),
      text.number(repeated[1].amount)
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
  local examinations = {}
  for k, problem in ipairs(problems) do
    examinations[k] = examine(load_strategy, option, problem)
  end
  return examinations
end
