-- Explains where answers contradict what was declared about them.
local Samples = require "allot.curves.samples"
local shapes = require "allot.curves.shapes"
local slopes = require "allot.answers.slopes"
local text = require "allot.base.text"

local contradictions = {}

local MOST_EXPLAINED, MOST_NAMED = 4, 5
-- A fall of less than this share is rounding.
local ROUNDING = 1e-12
-- Two answers are shown with the fewest digits in this range that tell them apart.
local FEWEST_DIGITS, MOST_DIGITS = 4, 15
-- A shape is suggested after this many samples for each workload, counting at least the fewest workloads.
local LONG_RUN, FEWEST_WORKLOADS = 12, 3

---With several resources, not every earlier sample lies below a later one.
---@param records allot.Record[]
---@param record allot.Record
---@return allot.Record
local function best_at_or_below(records, record)
  local best = record
  for _, other in ipairs(records) do
    if other.amount <= record.amount and (other.lower or other.utility) > (best.lower or best.utility) then
      best = other
    end
  end
  return best
end

---The pair of samples with the deepest fall between them, and how many samples dip.
---@param records allot.Record[] by rising amount
---@return allot.Record? peak
---@return allot.Record? dip
---@return integer count
function contradictions.deepest_dip(records)
  local best, peak, dip = records[1], nil, nil
  local depth, count = 0, 0
  for _, record in ipairs(records) do
    if type(record.amount) == "table" then best = best_at_or_below(records, record) end
    local height = best.lower or best.utility
    local fall = height - (record.upper or record.utility)
    if fall > ROUNDING * math.abs(height) then
      count = count + 1
      if fall > depth then
        peak, dip, depth = best, record, fall
      end
    end
    if (record.lower or record.utility) > height then best = record end
  end
  return peak, dip, count
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return string
local function explain_dips(ledger, workload)
  local peak, dip, count = contradictions.deepest_dip(ledger:sorted(workload))
  local digits = FEWEST_DIGITS
  while digits < MOST_DIGITS and text.figure(peak.answer, digits) == text.figure(dip.answer, digits) do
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
local function explain_breach(ledger, workload)
  local breach = shapes.named[workload.shape].breach(
    ledger:sorted(workload),
    function(record) return ledger:show(record) end
  )
  local name = text.quote(workload.name)
  return ("workload %s is declared %s, but %s, so it counts as %s."):format(
    name,
    workload.shape,
    breach,
    shapes.default.name
  )
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return string? sentence nil if its answers fit its shape and its noise
local function explain_shape(ledger, workload)
  local clash = ledger:clash(workload)
  if clash then
    local name, first, second = text.quote(workload.name), text.figure(clash[1].answer), ledger:show(clash[2])
    return ("workload %s answered %s and then %s, further apart than its declared noise allows."):format(
      name,
      first,
      second
    )
  end
  local dips, breaks_shape = ledger:dips(workload), ledger:breaks_shape(workload)
  if breaks_shape and shapes.named[workload.shape].may_fall then return explain_breach(ledger, workload) end
  if dips and breaks_shape then
    local consequence = (" So it is not %s, and counts as %s."):format(workload.shape, shapes.default.name)
    return explain_dips(ledger, workload) .. consequence
  end
  if dips then return explain_dips(ledger, workload) end
  if breaks_shape then return explain_breach(ledger, workload) end
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return string? sentences nil if its answers are consistent
function contradictions.explain(ledger, workload)
  local of_shape, of_slope = explain_shape(ledger, workload), slopes.explain(ledger, workload)
  if of_shape and of_slope then return of_shape .. " " .. of_slope:gsub("^%l", string.upper) end
  return of_shape or of_slope
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return boolean fits its samples dip, as those of a curve with one peak would
function contradictions.looks_peaked(ledger, workload)
  if ledger.problem.grid.resources or not ledger:dips(workload) then return false end
  local records = ledger:sorted(workload)
  local top = contradictions.deepest_dip(records)
  if top == records[1] then return false end
  local alone = { { name = workload.name, shape = "peaked" } }
  local trial = Samples.new { capacity = 0, step = ledger.problem.grid.step, workloads = alone }
  for _, record in ipairs(records) do
    trial:add(workload.name, record.amount, record.lower or record.utility, record.upper)
  end
  return trial:shape(workload.name) == "peaked"
end

---@param ledger allot.Ledger
---@return string? sentence on the dips of the workloads that have not declared a peak
local function advise_on_dips(ledger)
  local any, peaked = false, {}
  for _, workload in ipairs(ledger.problem.workloads) do
    if not shapes.may_fall(workload.shape) and ledger:dips(workload) then any = true end
    if #peaked <= MOST_NAMED and contradictions.looks_peaked(ledger, workload) then
      peaked[#peaked + 1] = text.quote(workload.name)
    end
  end
  if not any then return nil end
  local advice = "a dip counts as worth the best smaller amount, which is handed out in its place. "
    .. "If the answers are noisy, use --confidence 95% or declare their noise; if they are costs, set minimize."
  if ledger.under_confidence then
    advice = "the estimate allows for dips, but a proof cannot. "
      .. "If the answers are noisy, leave noise unset, so that it is learned; if they are costs, set minimize."
  end
  if not peaked[1] then return advice end
  if #peaked > MOST_NAMED then peaked[#peaked] = "others" end
  return ('%s The samples of %s rise and then fall: if more can really hurt, declare shape = "peaked".'):format(
    advice,
    text.list(peaked)
  )
end

---A few sentences, however many answers contradict.
---@param ledger allot.Ledger
---@return string[]
function contradictions.explain_all(ledger)
  local sentences, unexplained = {}, {}
  for _, workload in ipairs(ledger.problem.workloads) do
    if #sentences < MOST_EXPLAINED then
      sentences[#sentences + 1] = contradictions.explain(ledger, workload)
    elseif ledger:contradicts(workload) then
      unexplained[#unexplained + 1] = text.quote(workload.name)
    end
  end
  if #unexplained > 0 then
    local names = text.list(unexplained, "and", MOST_NAMED)
    sentences[#sentences + 1] = ("more answers contradict their shape, in %s."):format(names)
  end
  sentences[#sentences + 1] = advise_on_dips(ledger)
  return sentences
end

---@param ledger allot.Ledger
---@return string? shape that would save queries, that every workload's samples fit, and that some have not declared
function contradictions.shape_to_suggest(ledger)
  if ledger.problem.grid.resources then return nil end
  local all_declared = true
  for _, workload in ipairs(ledger.problem.workloads) do
    if not workload.shape then all_declared = false end
  end
  if all_declared then return nil end
  for _, shape in ipairs(shapes.list) do
    if shape.saves_queries and ledger.samples:all_fit(shape.name) then return shape.name end
  end
end

---@param ledger allot.Ledger
---@return string? sentence if the run was long, and a shape could have shortened it
function contradictions.shape_advice(ledger)
  if ledger.under_confidence then return nil end
  if #ledger.records < LONG_RUN * math.max(FEWEST_WORKLOADS, #ledger.problem.workloads) then return nil end
  local shape = contradictions.shape_to_suggest(ledger)
  local advice = 'the samples all look %s. If the curves are, declaring shape = "%s" would save queries.'
  return shape and advice:format(shape, shape)
end

return contradictions
