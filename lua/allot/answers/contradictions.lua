-- Explains where answers contradict what was declared about them.
local text = require "allot.base.text"

local contradictions = {}

local MOST_EXPLAINED = 4

---The pair of samples with the deepest fall between them, and how many samples dip.
---@param records allot.Record[] by rising amount
---@return allot.Record? peak
---@return allot.Record? dip
---@return integer count
function contradictions.deepest_dip(records)
  local best, peak, dip, depth, count = records[1], nil, nil, 0, 0
  for _, record in ipairs(records) do
    local fall = (best.lower or best.utility) - (record.upper or record.utility)
    if fall > 1e-12 * math.abs(best.lower or best.utility) then
      count = count + 1
      if fall > depth then
        peak, dip, depth = best, record, fall
      end
    end
    if (record.lower or record.utility) > (best.lower or best.utility) then best = record end
  end
  return peak, dip, count
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return string
local function explain_dips(ledger, workload)
  local peak, dip, count = contradictions.deepest_dip(ledger:sorted(workload))
  local digits = 4
  while digits < 15 and text.figure(peak.answer, digits) == text.figure(dip.answer, digits) do
    digits = digits + 1
  end
  return ("workload %s does worse with more: %s, but %s%s."):format(
    text.quote(workload.name),
    ledger:show(peak, digits),
    ledger:show(dip, digits),
    count > 1 and (" (the deepest of %d dips)"):format(count) or ""
  )
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return string
local function explain_bend(ledger, workload)
  local records, sag, where = ledger:sorted(workload), -math.huge, nil
  for j = 2, #records - 1 do
    local before, record, after = records[j - 1], records[j], records[j + 1]
    local along = (record.amount - before.amount) / (after.amount - before.amount)
    local depth = before.utility + (after.utility - before.utility) * along - record.utility
    if depth > sag then
      sag, where = depth, j
    end
  end
  return ("workload %s is declared concave, but %s does worse than the line from %s to %s, \z
    so it counts as monotone."):format(
    text.quote(workload.name),
    ledger:show(records[where]),
    ledger:show(records[where - 1]),
    ledger:show(records[where + 1])
  )
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return string? sentence nil if its answers are consistent
function contradictions.explain(ledger, workload)
  local dips, bends = ledger:contradicts(workload)
  if dips then
    return explain_dips(ledger, workload) .. (bends and " So it is not concave, and counts as monotone." or "")
  end
  return bends and explain_bend(ledger, workload) or nil
end

---A few sentences, however many answers contradict.
---@param ledger allot.Ledger
---@return string[]
function contradictions.contradictions(ledger)
  local sentences, unexplained, any_dips = {}, {}, false
  for _, workload in ipairs(ledger.problem.workloads) do
    local dips, bends = ledger:contradicts(workload)
    any_dips = any_dips or dips
    if (dips or bends) and #sentences < MOST_EXPLAINED then
      sentences[#sentences + 1] = contradictions.explain(ledger, workload)
    elseif dips or bends then
      unexplained[#unexplained + 1] = text.quote(workload.name)
    end
  end
  if #unexplained > 0 then
    sentences[#sentences + 1] = ("more answers contradict their shape, in %s."):format(text.list(unexplained, "and", 5))
  end
  if any_dips then
    sentences[#sentences + 1] = "a dip counts as worth the best smaller amount, which is handed out in its place. "
      .. "If the answers are noisy, declare their noise; if they are costs, set minimize."
  end
  return sentences
end

---@param ledger allot.Ledger
---@return table<string, boolean> concave for each workload's name, whether a concave curve fits its samples
function contradictions.concavity(ledger)
  local set, concave = ledger.samples.set:copy(), {}
  for i, workload in ipairs(ledger.problem.workloads) do
    set:declare_shape(i, "concave")
    concave[workload.name] = select(3, set:describe(i)) == "concave"
  end
  return concave
end

local LONG_RUN = 12 -- samples for each workload

---@param ledger allot.Ledger
---@return string? sentence if a long run's samples all look concave, and are not all declared so
function contradictions.concave_advice(ledger)
  local workloads = ledger.problem.workloads
  if #ledger.records < LONG_RUN * math.max(3, #workloads) then return nil end
  local concave, undeclared = contradictions.concavity(ledger), false
  for _, workload in ipairs(workloads) do
    if not concave[workload.name] then return nil end
    undeclared = undeclared or not workload.shape
  end
  local advice = 'the samples all look concave. If the curves are, declaring shape = "concave" would save queries.'
  return undeclared and advice or nil
end

return contradictions
