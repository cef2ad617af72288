-- Says when wall times scatter so much that CPU time would serve better.
local contradictions = require "allot.answers.contradictions"
local text = require "allot.base.text"

local wall_time = {}

local LARGE_NOISE = 0.1 -- as a share of the answer
local MOST_NAMED = 5

wall_time.advice = 'If the work is bound by the processor, measure = "cpu" is steadier on a busy machine.'

---@param workload allot.Workload
---@param noise number as a share of the answer
---@return boolean
function wall_time.is_noisy(workload, noise)
  return type(workload.utility) == "table" and workload.utility.answers_wall_time == true and noise >= LARGE_NOISE
end

---Without repeats, noise shows only as dips. A curve that only falls is a missing `minimize` instead.
---@param ledger allot.Ledger
---@param workload allot.Member
---@return number share
local function depth_of_dips(ledger, workload)
  if not ledger:dips(workload) then return 0 end
  local peak, dip, count = contradictions.deepest_dip(ledger:sorted(workload))
  local only_falls = count == ledger.samples:count(workload.name) - 1
  if not peak or only_falls or peak.failed or dip.failed then return 0 end
  return math.abs(peak.answer - dip.answer) / math.max(math.abs(peak.answer), math.abs(dip.answer))
end

---@param ledger allot.Ledger
---@param entries { noise?: number }[] a result's workloads, with the noise that was learned
---@return string? warning
function wall_time.explain(ledger, entries)
  local names = {}
  for i, workload in ipairs(ledger.problem.workloads) do
    local learned = entries[i] and entries[i].noise
    if wall_time.is_noisy(workload, learned or depth_of_dips(ledger, workload)) then
      names[#names + 1] = text.quote(workload.name)
    end
  end
  if #names == 0 then return nil end
  return ("the wall times of %s are noisy. %s"):format(text.list(names, "and", MOST_NAMED), wall_time.advice)
end

return wall_time
