-- Puts a workload's answers in the form that the draws take.
local Problem = require "allot.problem"
local limits = require "allot.base.limits"
local percent = require "allot.base.percent"

-- Noise acts on the raw answer, so a transform is tabulated: at each sampled answer, and at these shares around it.
local AROUND = { 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 0.9 }

---@param workload allot.Member
---@param answer number raw
---@return number answer of which more is better
local function upright(workload, answer)
  local signed = workload.minimize and -(answer + 0.0) or answer + 0.0
  return math.max(-limits.utility, math.min(signed, limits.utility))
end

---@param workload allot.Member with a transform
---@param records allot.Record[] one for each amount
---@return number[] conversions
local function tabulate(workload, records)
  local answers = {}
  for _, record in ipairs(records) do
    local answer = upright(workload, record.answer)
    answers[#answers + 1] = answer
    for _, share in ipairs(AROUND) do
      answers[#answers + 1] = answer * (1 - share)
      answers[#answers + 1] = answer / (1 - share)
    end
  end
  table.sort(answers)
  local conversions, highest = {}, -math.huge
  for _, answer in ipairs(answers) do
    -- A transform need not accept answers that nobody gave.
    local is_defined, utility = pcall(Problem.utility, workload, upright(workload, answer))
    if is_defined and math.abs(answer) <= limits.utility then
      highest = math.max(highest, utility)
      conversions[#conversions + 1] = answer
      conversions[#conversions + 1] = highest
    end
  end
  return conversions
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return number share
local function most_noise(ledger, workload)
  if Problem.is_exact(workload) then return 0 end
  -- Under `repeats`, the bound is on their median, and says little about one answer.
  if not ledger:has_sound_bounds(workload) or (workload.repeats or 1) > 1 then return math.huge end
  local share = percent.fraction(workload.noise)
  if share then return share end
  local smallest = math.huge
  for _, record in ipairs(ledger:answers(workload)) do
    smallest = math.min(smallest, math.abs(record.answer + 0.0))
  end
  return workload.noise / smallest
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return allot.Evidence
return function(ledger, workload)
  local evidence = { steps = {}, answers = {}, stand_ins = {}, conversions = {} }
  local is_converted = workload.transform and not Problem.is_exact(workload)
  if is_converted then evidence.conversions = tabulate(workload, ledger:sorted(workload)) end
  for k, record in ipairs(ledger:answers(workload)) do
    evidence.steps[k] = ledger.problem.grid:floor(record.amount)
    evidence.answers[k] = is_converted and upright(workload, record.answer) or record.utility
    evidence.stand_ins[k] = record.failed
  end
  evidence.most_noise = most_noise(ledger, workload)
  evidence.bounded = ledger:has_sound_bounds(workload)
  evidence.least, evidence.reach = workload.least, workload.reach
  function evidence.is_avoided(amount) return ledger:is_avoided(workload, amount) end
  return evidence
end
