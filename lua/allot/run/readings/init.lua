-- What sample files hold. `solve`, `regret` and `next` start from it, as commands and in scripts.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local failures = require "allot.reader.failures"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local reader = require "allot.reader"
local text = require "allot.base.text"

local readings = {}

---@class allot.Readings
---@field workloads allot.Measured[]
---@field problem allot.Problem
---@field warnings string[]
---@field rows? allot.Rows

---@param paths string[]
---@param options allot.ReadOptions with what `reader.problem` takes; gains `keeps_failures`
---@return allot.Readings
function readings.of(paths, options)
  options.keeps_failures = true
  local workloads, warnings, rows = reader.measurements(paths, options)
  limits.expect_workloads(#workloads, options.confidence)
  local lone = {}
  for _, measured in ipairs(workloads) do
    local has_range = options.resources and measured.failed_calls
    if #measured.steps == 1 and not has_range then lone[#lone + 1] = text.quote(measured.name) end
  end
  if lone[1] then
    warnings[#warnings + 1] = ("only one amount is measured for %s, which fixes it there. "):format(
      text.list(lone, "and", 5)
    ) .. "Measure the least and the most that each workload may get."
  end
  local place = "the samples"
  if #paths == 1 and paths[1] ~= "-" then place = paths[1] end
  local problem = errors.within(place, reader.problem, workloads, options)
  return { workloads = workloads, problem = problem, warnings = warnings, rows = rows }
end

---@param workloads allot.Measured[]
---@param resource string
---@return allot.Steps total of each workload's sample with the least of that resource
local function leanest_total(workloads, resource)
  local total = 0
  for _, measured in ipairs(workloads) do
    local leanest = measured.steps[1]
    for _, steps in ipairs(measured.steps) do
      if steps[resource] < leanest[resource] then leanest = steps end
    end
    total = amounts.map(function(sum, part) return sum + part end, total, leanest)
  end
  return total
end

---With several resources the minimums may fit though no samples do.
---@param ledger allot.Ledger
---@param workloads allot.Measured[]
local function expect_split(ledger, workloads)
  local grid = ledger.problem.grid
  if not grid.resources or ledger.samples:has_split() then return end
  local lines = { ("no measured amounts that work fit the capacity of %s."):format(grid:show(ledger.problem.capacity)) }
  for _, resource in ipairs(grid.resources) do
    local total = grid:show(leanest_total(workloads, resource))
    lines[#lines + 1] = ("Those with the least %s add up to %s."):format(resource, total)
  end
  errors.raise('%s\nRaise --capacity, or measure the amounts that "allot next" suggests.', table.concat(lines, "\n"))
end

---@class allot.SamplesInHand
---@field ledger allot.Ledger
---@field warnings string[]
---@field failures? { workload: string, amount: allot.Amount, message: string }[] if there are any, or several resources

---@param read allot.Readings is left as it is
---@param options table
---@return allot.SamplesInHand
function readings.in_hand(read, options)
  local workloads, problem, warnings = read.workloads, read.problem, lists.copy(read.warnings)
  local ledger = reader.ledger(workloads, problem, read.rows, options.confidence)
  expect_split(ledger, workloads)
  local failed = failures.list(workloads, problem.grid)
  warnings[#warnings + 1] = failures.explain(failed, problem.grid)
  local lists_failures = failed[1] or problem.grid.resources
  return { ledger = ledger, warnings = warnings, failures = lists_failures and failed or nil }
end

---Raises if one of these options is given under confidence with no noise bound, when there is no proof.
---@param options table
---@param names string[]
function readings.expect_proof_for(options, names)
  if not options.confidence or options.noise then return end
  for _, name in ipairs(names) do
    if options[name] then
      errors.raise("--%s serves the proof, and under --confidence there is none without --noise", (name:gsub("_", "-")))
    end
  end
end

return readings
