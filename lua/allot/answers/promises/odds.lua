-- Under confidence, the draws say whether an amount meets a limit.
local Problem = require "allot.problem"

local odds = {}

-- A limit lies at least this far above the utility of a failure: as a share of that, or as a utility.
local CLEAR_SHARE, CLEAR_UTILITY = 1e-9, 1e-100

---The draws know only utilities, and a failure must fall short even where its `failed_answer` would not.
---@param ledger allot.Ledger
---@param workload allot.Member with a limit, and no transform
---@return number utility the least that meets it
function odds.required(ledger, workload)
  local required = Problem.utility(workload, workload.worst_allowed)
  for _, record in ipairs(ledger:answers(workload)) do
    if record.failed then
      return math.max(required, record.utility + math.max(CLEAR_SHARE * math.abs(record.utility), CLEAR_UTILITY))
    end
  end
  return required
end

---@alias allot.Verdict fun(amount: allot.Amount): boolean? whether it meets the limit; nil if that is in doubt

---@param ledger allot.Ledger
---@param workload allot.Member with a limit
---@param draws allot.Draws up to date
---@param confidence number
---@return allot.Verdict
function odds.verdict(ledger, workload, draws, confidence)
  local required = odds.required(ledger, workload)
  return function(amount)
    local is_drawn, utilities = pcall(draws.utilities, draws, workload.name, amount)
    if not is_drawn then return nil end -- It lies outside the workload's range, or off the grid.
    local meeting = 0
    for _, utility in ipairs(utilities) do
      if utility >= required then meeting = meeting + 1 end
    end
    if meeting / #utilities >= confidence then return true end
    if (#utilities - meeting) / #utilities >= confidence then return false end
  end
end

return odds
