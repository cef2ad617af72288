-- How much answers scatter, judged from repeats at several amounts.
local statistics = require "allot.base.statistics"

---The standard deviation of one answer. With Gaussian noise, `low` to `high` holds it 95 times in 100.
---@class allot.Scatter
---@field likely number
---@field low number
---@field high number
---@field furthest number of any answer from the median at its amount
---@field relative boolean these are shares of the answer, and not in its own unit
---@field repeats integer

-- A standard normal variate exceeds this with probability 2.5%.
local NORMAL_TAIL = 1.959964
-- Answers that scatter by more than this share lie near zero, where a share means little.
local LARGEST_SHARE = 0.3

---A quantile of the chi-squared distribution over its degrees of freedom, by Wilson and Hilferty's cube.
---@param freedom integer 2 or more
---@param normal number the same quantile of the standard normal
---@return number
local function chi_squared_ratio(freedom, normal)
  local variance = 2 / (9 * freedom)
  return (1 - variance + normal * math.sqrt(variance)) ^ 3
end

---@param groups number[][]
---@param relative boolean
---@return allot.Scatter? scatter nil if a share of some amount's answers has no meaning
local function pool(groups, relative)
  local squares, repeats, furthest = 0, 0, 0
  for _, answers in ipairs(groups) do
    local sorted = table.move(answers, 1, #answers, 1, {})
    local mean, median = statistics.mean(sorted), statistics.median(sorted)
    local least, most = sorted[1], sorted[#sorted]
    if relative and least < most and least <= 0 and most >= 0 then return nil end
    local scale = relative and math.abs(mean) or 1
    if scale > 0 then
      for _, answer in ipairs(answers) do
        squares = squares + ((answer - mean) / scale) ^ 2
      end
      repeats = repeats + #answers - 1
      furthest = math.max(furthest, (median - least) / scale, (most - median) / scale)
    end
  end
  local likely, freedom = math.sqrt(squares / repeats), math.max(2, repeats)
  return {
    likely = likely,
    low = likely / math.sqrt(chi_squared_ratio(freedom, NORMAL_TAIL)),
    high = likely / math.sqrt(chi_squared_ratio(freedom, -NORMAL_TAIL)),
    furthest = furthest,
    relative = relative,
    repeats = repeats,
  }
end

local noise = {}

---@param groups number[][] the answers at each amount
---@return boolean
function noise.is_seen(groups)
  for _, answers in ipairs(groups) do
    for _, answer in ipairs(answers) do
      if answer ~= answers[1] then return true end
    end
  end
  return false
end

---@param groups number[][] the answers at each amount
---@return allot.Scatter? scatter nil if every repeat gave the same answer
function noise.measure(groups)
  if not noise.is_seen(groups) then return nil end
  local scatter = pool(groups, true)
  if scatter and scatter.high < LARGEST_SHARE then return scatter end
  return pool(groups, false)
end

return noise
