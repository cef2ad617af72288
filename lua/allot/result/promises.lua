-- What a result says of `worst_allowed`, and of amounts at which a workload fails.
local amounts = require "allot.base.amounts"
local text = require "allot.base.text"

local promises = {}

---@alias allot.Reading { amount: allot.Amount, answer: number, failed?: boolean }

---@class allot.Limit
---@field workload string
---@field worst_allowed number
---@field minimize? boolean the answer must be at most that, and otherwise at least
---@field met? allot.Reading the least sample that is known to meet it
---@field broken? allot.Reading the largest below that, which is known to break it
---@field refused? allot.Amount the amount in a given split, if that is not known to meet it

local MOST_NAMED = 8

---@param record? allot.Record
---@return allot.Reading?
local function reading(record)
  return record and { amount = amounts.copy(record.amount), answer = record.answer, failed = record.failed }
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@param amount allot.Amount interned
---@return allot.Amount? failed the sample that its value there rests on, if a `failed_answer` stood in for that
local function failure_under(ledger, workload, amount)
  local support
  for _, record in ipairs(ledger:sorted(workload)) do
    if record.amount <= amount then
      -- Of several resources, a real answer is only displaced by a sample that lies above it.
      if not support or support.failed or support.amount <= record.amount then support = record end
    end
  end
  return support and support.failed and amounts.copy(support.amount) or nil
end

---@param result allot.Result
---@param ledger allot.Ledger with limits, and every end point
local function add_limits(result, ledger)
  local standings = ledger.promises:outlook().standings
  result.limits = {}
  for k, workload in ipairs(ledger.promises.workloads) do
    local broken, met = standings[workload]:edge()
    result.limits[k] = {
      workload = workload.name,
      worst_allowed = workload.worst_allowed,
      minimize = workload.minimize,
      met = reading(met),
      broken = reading(broken),
    }
    local before, after = standings[workload]:relapse()
    if before then
      result.consistent = false
      local format = "workload %s meets its worst_allowed with %s, but not with more: %s. \z
        It only gets an amount that was measured to meet it."
      table.insert(result.warnings, format:format(text.quote(workload.name), ledger:show(before), ledger:show(after)))
    end
  end
  if result.allocation then return end
  local is_proven = not ledger.under_confidence and ledger.promises:is_impossible()
  result.unmet = is_proven and "impossible" or "unknown"
end

---@param ledger allot.Ledger
---@return boolean
local function has_end_points(ledger)
  for _, workload in ipairs(ledger.problem.workloads) do
    local samples = ledger:sorted(workload)
    if not samples[1] then return false end
    local has_both = samples[1].amount == workload.min and samples[#samples].amount == workload.max
    if not (has_both or ledger.problem.grid.resources) then return false end
  end
  return true
end

---Adds each workload's `fails_at`.
---@param result allot.Result
---@param ledger allot.Ledger
function promises.mark_failures(result, ledger)
  for i, workload in ipairs(ledger.problem.workloads) do
    if workload.failed_answer and result.allocation then
      result.workloads[i].fails_at = failure_under(ledger, workload, amounts.intern(result.allocation[workload.name]))
    end
  end
end

---Adds `limits`, `unmet`, and each workload's `fails_at`.
---@param result allot.Result
---@param ledger allot.Ledger
function promises.describe(result, ledger)
  promises.mark_failures(result, ledger)
  if ledger.promises and has_end_points(ledger) then add_limits(result, ledger) end
end

---@param result allot.Result
---@param amount allot.Amount
---@return string
local function show(result, amount)
  return (amounts.is_table(amount) and "(%s)" or "%s"):format(text.amount(amount, result.unit))
end

---@param limit allot.Limit
---@return string such as `at most 200`
local function bound(limit)
  local side = limit.minimize and "at most" or "at least"
  return side .. " " .. text.amount(limit.worst_allowed)
end

---@param result allot.Result
---@param sample allot.Reading
---@return string
local function outcome(result, sample)
  local answer = sample.failed and "fails" or "answers " .. text.figure(sample.answer, 6)
  return ("%s at %s"):format(answer, show(result, sample.amount))
end

---@param result allot.Result
---@param limit allot.Limit
---@return string sentence
local function need(result, limit)
  local met, broken, seen = limit.met, limit.broken, {}
  seen[#seen + 1] = broken and outcome(result, broken)
  seen[#seen + 1] = met and outcome(result, met)
  local subject = text.quote(limit.workload)
  local amount
  if met and (not broken or amounts.is_table(met.amount)) then
    amount = show(result, met.amount)
    return ("%s answers %s with %s: it %s."):format(subject, bound(limit), amount, text.list(seen))
  elseif met and met.amount - broken.amount < 1.5 * result.step then
    amount = show(result, met.amount)
  elseif met then
    amount = ("more than %s and up to %s"):format(show(result, broken.amount), show(result, met.amount))
  elseif broken then
    amount = "more than " .. show(result, broken.amount)
  else
    return ("For %s, the noise leaves in doubt whether any amount answers %s."):format(subject, bound(limit))
  end
  return ("%s needs %s to answer %s: it %s."):format(subject, amount, bound(limit), text.list(seen))
end

---@param result allot.Result
---@return string? sentence why the limits leave no split, if they do
function promises.claim(result)
  if not result.unmet then return nil end
  if result.unmet == "refused" then return "This split is not known to meet every worst_allowed." end
  local claim = result.unmet == "impossible" and "No split of %s can" or "No split of %s is known to"
  local is_from_files = not result.queries or result.next
  local scope = is_from_files and " within the amounts measured" or ""
  return (claim .. " meet every worst_allowed%s."):format(show(result, result.capacity), scope)
end

---@param result allot.Result with `unmet`
---@return string[] sentences who needs how much
function promises.needs(result)
  local sentences, is_limited = {}, {}
  for _, limit in ipairs(result.limits) do
    is_limited[limit.workload] = true
    if limit.refused then
      local given = ("It gives %s %s."):format(text.quote(limit.workload), show(result, limit.refused))
      sentences[#sentences + 1] = given .. " " .. need(result, limit)
    elseif result.unmet ~= "refused" then
      sentences[#sentences + 1] = need(result, limit)
    end
  end
  if result.confident ~= nil then sentences[#sentences + 1] = "These needs are estimates." end
  local others = amounts.map(function() return 0 end, amounts.intern(result.capacity))
  local nothing = others
  for _, workload in ipairs(result.workloads) do
    if not is_limited[workload.name] then
      others = amounts.map(function(sum, part) return sum + part end, others, amounts.intern(workload.min))
    end
  end
  if others ~= nothing and result.unmet ~= "refused" then
    sentences[#sentences + 1] = ("The other workloads' minimums take %s."):format(show(result, others))
  end
  return sentences
end

---@param result allot.Result with an allocation
---@return string[] sentences to stand beside the split
function promises.remarks(result)
  local sentences, failing, kept = {}, {}, {}
  for _, workload in ipairs(result.workloads) do
    local given = amounts.intern(result.allocation[workload.name])
    if workload.fails_at then
      local where = "where it fails"
      if amounts.intern(workload.fails_at) ~= given then
        where = "where it may fail as it does at " .. show(result, workload.fails_at)
      end
      failing[#failing + 1] = ("%s %s, %s"):format(text.quote(workload.name), show(result, given), where)
    end
  end
  if failing[1] then
    sentences[1] = ("This split gives %s. A failed_answer counts as an answer like any other; \z
      set worst_allowed to keep a workload from failing."):format(text.list(failing, "and", MOST_NAMED))
  end
  for k, limit in ipairs(result.limits or {}) do
    kept[k] = ("%s %s"):format(text.quote(limit.workload), bound(limit))
  end
  if kept[1] and (result.consistent or result.estimate) then
    local format = "It meets every worst_allowed (%s), and is compared only with splits that could."
    if result.estimate then
      format = "It meets each worst_allowed (%s) with that confidence, and is compared only with splits that meet them."
    end
    sentences[#sentences + 1] = format:format(text.list(kept, "and", MOST_NAMED))
  end
  return sentences
end

return promises
