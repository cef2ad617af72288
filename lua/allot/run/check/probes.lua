-- The amounts at which `check` tries a workload, and what they show of each resource.
local amounts = require "allot.base.amounts"
local lists = require "allot.base.lists"
local schema = require "allot.base.schema"

local probes = {}

---@param from integer|allot.Steps
---@param to integer|allot.Steps
---@param count integer
---@return (integer|allot.Steps)[] evenly spaced, with both ends; on a coarse grid some are the same
local function line(from, to, count)
  local points = {}
  for k = 0, count - 1 do
    points[k + 1] = amounts.map(function(low, high) return low + (high - low) * k // (count - 1) end, from, to)
  end
  return points
end

---@param steps allot.Steps
---@param resource string
---@param part integer
---@return allot.Steps
local function with(steps, resource, part) return amounts.intern(schema.merge(steps, { [resource] = part })) end

---From min to max. With several resources, also every corner, and each resource alone while the others are at their
---max, where a crash is least likely.
---@param workload allot.Member
---@param resources? string[]
---@param count integer of amounts on each line
---@return (integer|allot.Steps)[] steps in which no amount comes before a smaller one
function probes.steps(workload, resources, count)
  local least, most = workload.least, workload.most
  local all, corners = line(least, most, count), { most }
  for _, resource in ipairs(resources or {}) do
    lists.append(all, line(with(most, resource, least[resource]), most, count))
    for k = 1, #corners do
      corners[#corners + 1] = with(corners[k], resource, least[resource])
    end
  end
  all = lists.distinct(lists.append(all, corners))
  table.sort(all, amounts.precedes)
  return all
end

---@param resource string
---@param records allot.Record[]
---@param failed table<string, number>[] amounts
---@return boolean idle some samples differ in that resource alone, and neither an answer nor a failure depends on it
function probes.is_idle(resource, records, failed)
  local ranges, is_varied = {}, false -- By the amounts of the other resources: the utilities that fit every sample.
  for _, record in ipairs(records) do
    local others = with(record.amount, resource, 0)
    is_varied = is_varied or ranges[others] ~= nil
    local range = ranges[others] or { lower = -math.huge, upper = math.huge }
    range.lower = math.max(range.lower, record.lower or record.utility)
    range.upper = math.min(range.upper, record.upper or record.utility)
    if range.lower > range.upper then return false end
    ranges[others] = range
  end
  for _, amount in ipairs(failed) do
    if ranges[with(amount, resource, 0)] then return false end
  end
  return is_varied
end

return probes
