-- One period's negotiation, on the samples that still hold.
local Live = require "allot.run.live"
local Negotiation = require "allot.negotiation"
local Problem = require "allot.problem"
local drive = require "allot.run.driver"
local errors = require "allot.base.errors"
local measure = require "allot.run.measure"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local version_of = require "allot.problem.versions"

-- How often a period starts over because a version changed while it was measured.
local ATTEMPTS = 3

---@param workload allot.Workload
---@param needed number the most that it could get
---@param grid allot.Grid
---@param cache allot.Cache
---@return number max that amount, or the nearest above it that has an answer
local function known_end(workload, needed, grid, cache)
  if cache:find(workload.name, needed) then return needed end
  local nearest
  for _, entry in ipairs(cache:entries(workload.name)) do
    local usable = entry.answer and entry.amount > needed and entry.amount <= (workload.max or math.huge)
    if usable and grid:steps(entry.amount) then nearest = math.min(entry.amount, nearest or math.huge) end
  end
  return nearest or needed
end

---A sample beyond what the capacity now allows still bounds the curve, and spares a query at the new end.
---With several resources it would also draw queries beyond the capacity, which a live workload cannot be given.
---@param scenario allot.Scenario resolved
---@param cache allot.Cache
---@return allot.Problem
local function problem_on_known_ends(scenario, cache)
  local tight, workloads = Problem.new(scenario), {}
  if tight.grid.resources then return tight end
  for i, workload in ipairs(scenario.workloads) do
    workloads[i] = schema.merge(workload, { max = known_end(workload, tight.workloads[i].max, tight.grid, cache) })
  end
  return Problem.new(schema.merge(scenario, { workloads = workloads }), true)
end

---A result is held against the `current` split only while all of that is in force.
---@param problem allot.Problem is changed
---@param in_force allot.Allocation
local function drop_outdated_current(problem, in_force)
  local is_outdated = false
  for _, workload in ipairs(problem.workloads) do
    if not workload.current or workload.current ~= in_force[workload.name] then is_outdated = true end
  end
  if not is_outdated then return end
  for _, workload in ipairs(problem.workloads) do
    workload.current = nil
  end
end

---Raises if the scenario cannot be negotiated at all.
---@param scenario allot.Scenario resolved
---@param period integer
---@param provisioner allot.Provisioner
---@param spent { queries: integer, cost: number, reused: integer } counts this period's own queries
---@return allot.Negotiation negotiation done
return function(scenario, period, provisioner, spent)
  local options, cache, holdings = provisioner.options, provisioner.cache, provisioner.holdings
  ---@param workload allot.Workload
  ---@return boolean changed
  local function read_version(workload)
    local before = cache:version(workload.name)
    provisioner.steadiness:declare(workload, provisioner.grid, version_of(workload, period))
    return before ~= cache:version(workload.name)
  end
  for _, workload in ipairs(scenario.workloads) do
    read_version(workload)
  end
  cache:forgive()

  for attempt = 1, ATTEMPTS do
    local problem = problem_on_known_ends(scenario, cache)
    drop_outdated_current(problem, holdings.home or holdings.amounts)
    local negotiation = Negotiation.new(problem, options)
    local asked, changed = {}, {}
    cache:recall(negotiation)
    spent.reused = negotiation:progress().queries
    negotiation:count_from(spent.queries, spent.cost)
    local live = Live.attach(negotiation.problem, holdings)
    negotiation:start_from(holdings.home or holdings.amounts)
    drive(negotiation, {
      ask = function(workload, amount)
        local unrecorded = holdings:expose(workload, amount)
        if unrecorded then
          negotiation:stop("failed", unrecorded)
          return nil, unrecorded, true
        end
        asked[workload.name] = true
        return measure(negotiation, cache, workload, amount)
      end,
    })
    local unreleased = live and live:release()
    if unreleased then negotiation:stop("failed", unreleased) end
    local progress = negotiation:progress()
    spent.queries, spent.cost = progress.queries, progress.cost
    if progress.stopped == "interrupted" then return negotiation end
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
