-- The amounts that allot measures again on its own account, under confidence.
local amounts = require "allot.base.amounts"
local lists = require "allot.base.lists"

local repeats = {}

-- Answers are suspect when they are further apart than both this many times the noise, and this share of the larger.
local SUSPECT_NOISES, SUSPECT_SHARE = 2.5, 0.15

---The answers that each workload's `repeats` still calls for.
---@param ledger allot.Ledger
---@return allot.Query[]
local function declared(ledger)
  local queries = {}
  for _, workload in ipairs(ledger.problem.workloads) do
    for _, amount in ipairs(ledger:short_of_repeats(workload)) do
      queries[#queries + 1] = { workload = workload.name, amount = amount }
    end
  end
  return queries
end

---@param workload allot.Member
---@param first allot.Amount
---@param second allot.Amount
---@return number distance
---@return number farthest that no distance exceeds
local function distance_between(workload, first, second)
  if not amounts.is_table(first) then return math.abs(first - second), workload.max end
  local distance = 0
  for name, most in pairs(workload.max) do
    if most > 0 then distance = math.max(distance, math.abs(first[name] - second[name]) / most) end
  end
  return distance, 1
end

---An answer of 0 says nothing about noise that is a share of it, so any other amount is preferred.
---@param ledger allot.Ledger
---@param workload allot.Member
---@param amount number
---@return allot.Record? sample
local function nearest_to_repeat(ledger, workload, amount)
  local nearest, least = nil, math.huge
  local is_unrepeated = #ledger:answers(workload) == ledger.samples:count(workload.name)
  for _, record in ipairs(ledger:sorted(workload)) do
    local distance, farthest = distance_between(workload, record.amount, amount)
    if record.answer == 0 then distance = distance + farthest end
    local is_askable = not record.failed and not ledger:is_avoided(workload, record.amount)
    if is_askable and distance < least and (record.answer ~= 0 or is_unrepeated) then
      nearest, least = record, distance
    end
  end
  return nearest
end

---@param first number
---@param second number
---@param noise number
---@return boolean
local function are_far_apart(first, second, noise)
  local share = math.max(SUSPECT_NOISES * noise, SUSPECT_SHARE)
  return math.abs(first - second) > share * math.max(math.abs(first), math.abs(second))
end

---@alias allot.Suspicion fun(group: allot.Record[], best_below: number, noise: number): boolean

---Only a third answer says which of two is wild.
---@type allot.Suspicion
local function is_split(group, _, noise)
  if #group ~= 2 then return false end
  return are_far_apart(group[1].utility, group[2].utility, noise)
end

---One wild answer that is low hides all that lies below it.
---@type allot.Suspicion
local function is_lone_dip(group, best_below, noise)
  local utility = group[1].utility
  return #group == 1 and utility < best_below and are_far_apart(utility, best_below, noise)
end

---@param ledger allot.Ledger
---@param appraisal allot.Appraisal
---@param is_suspect allot.Suspicion
---@return allot.Query[]
local function suspects(ledger, appraisal, is_suspect)
  local queries = {}
  for _, workload in ipairs(ledger.problem.workloads) do
    if not workload.noise then
      local noise, best_below = appraisal.estimator.draws:learned(workload.name).noise, -math.huge
      for _, sample in ipairs(ledger:sorted(workload)) do
        if ledger.problem.grid.resources then best_below = ledger.samples:bounds(workload.name, sample.amount) end
        if is_suspect(ledger:group(workload, sample.amount), best_below, noise) then
          queries[#queries + 1] = { workload = workload.name, amount = sample.amount }
        end
        best_below = math.max(best_below, sample.utility)
      end
    end
  end
  return queries
end

---What is asked before the strategy has its turn.
---@param ledger allot.Ledger
---@param appraisal allot.Appraisal
---@return allot.Query[]
function repeats.urgent(ledger, appraisal)
  local tie_breakers = suspects(ledger, appraisal, is_split)
  return lists.append(declared(ledger), tie_breakers)
end

---What is asked before an estimate ends a run: it must not rest on noise that is only assumed, or on a lone dip.
---@param ledger allot.Ledger
---@param appraisal allot.Appraisal
---@return allot.Query[]
function repeats.last(ledger, appraisal)
  local queries = lists.append(repeats.urgent(ledger, appraisal), suspects(ledger, appraisal, is_lone_dip))
  for _, workload in ipairs(ledger.problem.workloads) do
    local name = workload.name
    local is_learned = not workload.noise and workload.least ~= workload.most
    if is_learned and appraisal.estimator.draws:learned(name).repeats == 0 then
      local sample = nearest_to_repeat(ledger, workload, appraisal.allocation[name])
      queries[#queries + 1] = sample and { workload = name, amount = sample.amount }
    end
  end
  return queries
end

return repeats
