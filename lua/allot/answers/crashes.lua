-- What one workload's stored answers and failures say about the amounts that work, when there are several resources.
local crashes = {}

---@alias allot.Histories table<allot.Amount, allot.History>

---A failure is put down to too little of a resource if the workload has answered with more, and never with as little.
---One that has never answered may simply have been broken.
---@param histories allot.Histories
---@param amount allot.Amount interned, that failed
---@return boolean
function crashes.is_crash(histories, amount)
  if type(amount) ~= "table" then return false end
  local works_with_more = false
  for other, history in pairs(histories) do
    if history.lines[1].answer then
      if other <= amount then return false end
      works_with_more = works_with_more or amount <= other
    end
  end
  return works_with_more
end

---@param histories allot.Histories
---@param amount allot.Amount interned
---@return "works"|"fails"|"unknown"
function crashes.outlook(histories, amount)
  local outlook = "unknown"
  for other, history in pairs(histories) do
    if history.lines[#history.lines].answer then
      if other <= amount then outlook = "works" end
    elseif other == amount or amount <= other and crashes.is_crash(histories, other) then
      return "fails"
    end
  end
  return outlook
end

return crashes
