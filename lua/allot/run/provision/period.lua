-- One period's negotiation, on the samples that still hold.
local Negotiation = require "allot.negotiation"
local Problem = require "allot.problem"
local drive = require "allot.run.driver"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local version_of = require "allot.problem.versions"

local ATTEMPTS = 3

---A sample beyond what the capacity now allows still bounds the curve, and spares a query at the new end.
---@param scenario allot.Scenario resolved
---@param memory allot.Cache
---@return allot.Problem
local function problem_on_known_ends(scenario, memory)
  local tight, workloads = Problem.new(scenario), {}
  for i, workload in ipairs(scenario.workloads) do
    local needed, nearest = tight.workloads[i].max, nil
    for _, entry in ipairs(memory:find(workload.name, needed) and {} or memory:entries(workload.name)) do
      local usable = entry.answer and entry.amount > needed and entry.amount <= (workload.max or math.huge)
      if usable and tight.grid:steps(entry.amount) then nearest = math.min(entry.amount, nearest or math.huge) end
    end
    workloads[i] = schema.merge(workload, { max = nearest or needed })
  end
  return Problem.new(schema.merge(scenario, { workloads = workloads }), true)
end

---@param negotiation allot.Negotiation
---@param amounts allot.Allocation in effect
local function start_from(negotiation, amounts)
  local problem, standing, left = negotiation.problem, {}, negotiation.problem.capacity
  for _, workload in ipairs(problem.workloads) do
    local steps = problem.grid:steps(amounts[workload.name])
    local fits = steps and workload.least <= steps and steps <= workload.reach
    left, standing[workload.name] = fits and left - steps or -1, amounts[workload.name]
    -- Demand seldom moves far, so where a workload stood is the first thing to ask.
    if fits and negotiation.ledger.samples.set:describe(workload.index) == 0 then negotiation:queue(workload, steps) end
  end
  negotiation.assessor.standing = left >= 0 and standing or nil
end

---Raises if the scenario cannot be negotiated at all.
---@param scenario allot.Scenario resolved
---@param period integer
---@param options allot.Options
---@param memory allot.Cache
---@param holdings allot.Holdings
---@param spent { queries: integer, cost: number, reused: integer } counts this period's own queries
---@return allot.Negotiation negotiation done
return function(scenario, period, options, memory, holdings, spent)
  ---@param workload allot.Workload
  ---@return boolean changed
  local function read_version(workload)
    local before = memory:version(workload.name)
    memory:declare(workload, scenario.unit, version_of(workload, period))
    return before ~= memory:version(workload.name)
  end
  for _, workload in ipairs(scenario.workloads) do
    read_version(workload)
  end
  memory:forgive()

  for attempt = 1, ATTEMPTS do
    local negotiation, asked, changed = Negotiation.of(problem_on_known_ends(scenario, memory), options), {}, {}
    memory:recall(negotiation)
    spent.reused = negotiation.queries
    negotiation:count_from(spent.queries, spent.cost)
    start_from(negotiation, holdings.amounts)
    drive(negotiation, {
      keep = function(outcome)
        asked[outcome.workload] = true
        return memory:keep(outcome, negotiation.problem.named[outcome.workload])
      end,
    })
    spent.queries, spent.cost = negotiation.queries, negotiation.cost
    if negotiation.halted == "interrupted" then return negotiation end
    -- If demand changed meanwhile, there is no telling which answers came before it.
    for _, workload in ipairs(scenario.workloads) do
      if asked[workload.name] and read_version(workload) then changed[#changed + 1] = text.quote(workload.name) end
    end
    if not changed[1] then return negotiation end
    if attempt == ATTEMPTS then
      errors.raise(
        "the version of %s changed during each of %d negotiations in a row",
        text.list(changed, "and", 5),
        ATTEMPTS
      )
    end
  end
end
