-- What a split leaves over, and which of several resources hold it back.
local amounts = require "allot.base.amounts"
local schema = require "allot.base.schema"

local scarcity = {}

---@param result allot.Result
---@param amount allot.Amount
---@return allot.Amount steps
local function in_steps(result, amount)
  return amounts.map(function(part, step) return math.floor(part / step + 0.5) end, amount, result.step)
end

---@param first number
---@param second number
---@return number
local function minus(first, second) return first - second end

---@param result allot.Result with an allocation
---@return allot.Amount steps
local function spare_steps(result)
  local steps = in_steps(result, result.capacity)
  for _, amount in pairs(result.allocation) do
    steps = amounts.map(minus, steps, in_steps(result, amount))
  end
  return steps
end

---@param result allot.Result with an allocation
---@return allot.Amount
function scarcity.unallocated(result)
  return amounts.map(function(steps, step)
    if math.tointeger(step) then return steps * step end
    return tonumber(("%.15g"):format(steps * step))
  end, spare_steps(result), result.step)
end

---A resource binds if none of it is left. So do those that a workload lacks for a better amount, even with all that
---is left. Only the better amounts that lack the fewest resources count, since a workload's max lacks nearly all.
---@param result allot.Result with an allocation of several resources
---@param better table<string, allot.Amount[]> by workload, the amounts known to be worth more than its own
---@return string[] resources sorted
function scarcity.binding(result, better)
  local resources, spare = schema.names(result.capacity), spare_steps(result)
  local lacked, fewest = {}, math.huge
  for name, wishes in pairs(better) do
    local own = in_steps(result, result.allocation[name])
    for _, wish in ipairs(wishes) do
      local wanted, short = in_steps(result, wish), {}
      for _, resource in ipairs(resources) do
        if wanted[resource] > own[resource] + spare[resource] then short[#short + 1] = resource end
      end
      if #short > 0 then fewest = math.min(fewest, #short) end
      for _, resource in ipairs(short) do
        lacked[resource] = math.min(lacked[resource] or #short, #short)
      end
    end
  end
  local binding = {}
  for _, resource in ipairs(resources) do
    if spare[resource] == 0 or lacked[resource] == fewest then binding[#binding + 1] = resource end
  end
  return binding
end

return scarcity
