local statistics = {}

---@param numbers number[] not empty; gets sorted
---@return number
function statistics.median(numbers)
  table.sort(numbers)
  local below, above = numbers[(#numbers + 1) // 2], numbers[#numbers // 2 + 1]
  return below == above and below or below / 2 + above / 2
end

return statistics
