-- The answer to "how much is enough?" in plain words, for the terminal and for reports.
local amounts = require "allot.base.amounts"
local lists = require "allot.base.lists"
local percent = require "allot.base.percent"
local promises = require "allot.result.promises"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local summary = require "allot.result.summary"
local text = require "allot.base.text"

---@class allot.SizeResult: allot.Result
---@field capacity? allot.Amount that is enough; absent while none is known to be
---@field capacity_floor? allot.Amount no split reaches the target with less; absent if none does at all
---@field scenario_capacity allot.Amount
---@field resource? string the one that is sized
---@field target number|string as it was given
---@field target_value? { lower: number, upper: number }
---@field best? { lower: number, upper: number } value at the scenario's capacity
---@field confidence? number|string then every bound is an estimate
---@field band? { capacity: number, lower: number, upper: number }[] with a report: the best value at some capacities

local size = {}

local DIGITS = 6

---@param result allot.SizeResult
---@param capacity allot.Amount
---@return string such as `512 MiB`, or `512 MiB of memory`
local function show(result, capacity)
  local resource = result.resource
  local shown = text.amount(amounts.part(capacity, resource), amounts.part(result.unit, resource))
  return resource and ("%s of %s"):format(shown, resource) or shown
end

---@param result allot.SizeResult
---@param value number
---@param is_lower boolean it is a lower bound, and so is rounded down
---@return string figure a cost if the workloads have costs
local function figure(result, value, is_lower)
  if not result.costs then return text.figure(value, DIGITS, is_lower and math.floor or math.ceil) end
  local cost = text.figure(0 - value, DIGITS, is_lower and math.ceil or math.floor)
  return result.costs.unit and cost .. " " .. result.costs.unit or cost
end

---@param result allot.SizeResult
---@param bounds { lower: number, upper: number }
---@return string such as `200 to 210`
local function between(result, bounds)
  local first, last = figure(result, bounds.lower, true), figure(result, bounds.upper, false)
  if first == last or bounds.lower == bounds.upper then return first end
  if result.costs then return ("%s to %s"):format(last, first) end
  return ("%s to %s"):format(first, last)
end

---@param result allot.SizeResult
---@return string
local function goal(result)
  local share = percent.fraction(result.target)
  if not share then return (result.costs and "a cost of " or "a value of ") .. text.amount(result.target) end
  if not result.costs then return percent.show(result.target) .. " of the best" end
  return ("a cost within %s%% of the least"):format(text.figure(100 - 100 * share, DIGITS))
end

---@param result allot.SizeResult with bounds
---@return string clause
local function finding(result)
  if not result.capacity_floor then
    local limit = result.costs and "each takes at least " or "none earns more than "
    local whole, most = show(result, result.scenario_capacity), figure(result, result.best.upper, false)
    return ("no split of %s reaches %s, since %s%s"):format(whole, goal(result), limit, most)
  end
  local floor = show(result, result.capacity_floor)
  if not result.capacity then
    return ("no split of less than %s reaches %s, and none is yet known that does"):format(floor, goal(result))
  end
  local enough = show(result, result.capacity)
  local less = floor == enough and "less" or "less than " .. floor
  return ("a capacity of %s is enough for %s, and %s is not"):format(enough, goal(result), less)
end

---@param result allot.SizeResult
---@return allot.Result result with the capacity that limits were held against
local function at_full_capacity(result) return schema.merge(result, { capacity = result.scenario_capacity }) end

---@param result allot.SizeResult
---@return string
function size.claim(result)
  if result.unmet then return promises.claim(at_full_capacity(result)) end
  if not result.best then return "There is no size yet: a bound needs a first split, and every workload's max." end
  if result.confidence then
    local confidence = summary.confidence { confidence = percent.probability(result.confidence) }
    return ("With %s confidence, %s."):format(confidence, finding(result))
  end
  if not result.consistent then
    return ("Some answers contradict what was assumed of them, so there is no guarantee that %s."):format(
      finding(result)
    )
  end
  return ("%s, provided %s."):format(finding(result):gsub("^%l", string.upper), shapes.proviso(result.workloads))
end

---@param result allot.SizeResult with bounds
---@return string
local function figures(result)
  local verb = result.costs and "takes" or "earns"
  local whole = show(result, result.scenario_capacity)
  local best = ("The best split of %s %s %s."):format(whole, verb, between(result, result.best))
  if result.confidence then best = "These are estimates. " .. best end
  if not result.allocation then return best end
  local limit = result.costs and "at most" or "at least"
  return ("%s This split %s %s %s."):format(best, verb, limit, figure(result, result.value, true))
end

---@param result allot.SizeResult
---@return string
local function spending(result)
  local spent = text.count(result.queries, "query", "queries")
  if #result.failures > 0 then spent = ("%s (%d failed)"):format(spent, #result.failures) end
  local tolerance = percent.show(result.tolerance)
  if percent.fraction(result.tolerance) then tolerance = tolerance .. " of the scenario's capacity" end
  if result.certified then return ("Certified to %s after %s."):format(tolerance, spent) end
  if result.confident then return ("Estimated to within %s after %s."):format(tolerance, spent) end
  return ("%s after %s."):format(summary.stops[result.stopped] or "Stopped", spent)
end

---@param result allot.SizeResult
---@return string[] sentences
function size.remarks(result)
  local remarks = {}
  if result.best and (result.consistent or result.confidence) then remarks[1] = figures(result) end
  if result.unmet then lists.append(remarks, promises.needs(at_full_capacity(result))) end
  if result.allocation then lists.append(remarks, promises.remarks(result)) end
  remarks[#remarks + 1] = spending(result)
  if result.reused > 0 then
    remarks[#remarks + 1] = text.count(result.reused, "earlier answer was", "earlier answers were") .. " reused."
  end
  remarks[#remarks + 1] = summary.in_force(result)
  return remarks
end

---@param result allot.SizeResult with an allocation
---@return string[][] cells the heading first
function size.cells(result)
  local resources = amounts.resources(result.capacity)
  local cells = { { "workload" } }
  for i, workload in ipairs(result.workloads) do
    cells[i + 1] = { text.safe(workload.name) }
  end
  for k = 1, resources and #resources or 1 do
    local resource = resources and resources[k]
    table.insert(cells[1], resource or "amount")
    for i, workload in ipairs(result.workloads) do
      local amount = amounts.part(result.allocation[workload.name], resource)
      table.insert(cells[i + 1], text.safe(text.amount(amount, amounts.part(result.unit, resource))))
    end
  end
  return cells
end

---@param bounds { range: table, floor: integer, enough?: integer } in steps
---@return string words for the progress line
function size.progress(bounds)
  local axis = bounds.range.axis
  if not bounds.enough then return "needs at least " .. axis:show(bounds.floor) end
  return ("needs %s to %s"):format(text.amount(axis:amount(bounds.floor)), axis:show(bounds.enough))
end

size.class = {}

---@param result allot.SizeResult
---@return string
function size.class.__tostring(result)
  local lines = { text.wrap(size.claim(result)) }
  for _, remark in ipairs(size.remarks(result)) do
    lines[#lines + 1] = text.wrap(remark)
  end
  if result.allocation then
    local cells = size.cells(result)
    table.insert(lines, 1, text.table(cells, "l" .. ("r"):rep(#cells[1] - 1)) .. "\n")
  end
  return table.concat(lines, "\n")
end

return size
