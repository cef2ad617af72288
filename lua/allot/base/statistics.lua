local statistics = {}

---@param numbers number[] not empty; gets sorted
---@return number
function statistics.median(numbers)
  table.sort(numbers)
  local below, above = numbers[(#numbers + 1) // 2], numbers[#numbers // 2 + 1]
  return below == above and below or below / 2 + above / 2
end

---@param numbers number[] not empty
---@return number
function statistics.mean(numbers)
  local first, offsets = numbers[1], 0.0 -- Measured from the first, so that equal numbers give exactly themselves.
  for _, number in ipairs(numbers) do
    offsets = offsets + (number - first)
  end
  return first + offsets / #numbers
end

---The number that one more like these stays at or below with the probability.
---@param numbers number[] not empty; gets sorted
---@param probability number
---@return number
function statistics.quantile(numbers, probability)
  table.sort(numbers)
  local rank = math.floor(probability * (#numbers + 1) + 0.5)
  return numbers[math.max(1, math.min(rank, #numbers))]
end

return statistics
