-- Holds a result against today's split: what changing would gain, and what staying may lose.
-- An amount that allot could not hand out is bounded by its neighbours on the grid, since more never hurts:
-- the one above limits what today's split earns, and the one below what it loses.
local amounts = require "allot.base.amounts"
local current = require "allot.problem.current"
local rows = require "allot.result.rows"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local statistics = require "allot.base.statistics"
local text = require "allot.base.text"

---A figure that the answers do not support is absent.
---@class allot.Current
---@field allocation allot.Allocation
---@field kept boolean it is the result's allocation
---@field good_enough? boolean it is within the tolerance, by the estimate if the result has one
---@field at_risk? string[] the workloads whose `worst_allowed` it is not known to meet
---@field gain? number the least that the result's allocation earns over it
---@field regret? number
---@field estimate? { confidence: number, gain?: number, expected_gain?: number, loss?: number, expected_loss?: number }

-- A sum of decimals may be off by this factor.
local ROUNDING = 1 + 1e-12

---@param result allot.Result
---@param format string
---@param ... any
local function warn(result, format, ...) table.insert(result.warnings, format:format(...)) end

---@param problem allot.Problem
---@param split allot.Allocation
---@return allot.Amount? total if it is above the capacity
local function excessive_total(problem, split)
  local total = 0.0
  for _, workload in ipairs(problem.workloads) do
    total = amounts.map(function(sum, part) return sum + part end, total, split[workload.name])
  end
  local fits = total <= amounts.map(function(part) return part * ROUNDING end, problem.grid:amount(problem.capacity))
  if not fits then
    return amounts.map(function(part) return tonumber(("%.12g"):format(part)) end, total)
  end
end

---@param result allot.Result
---@param ledger allot.Ledger
---@param name string
---@param amount allot.Amount its current one
---@param above? allot.Amount that is measured in its place
---@return allot.Amount? failed the one of them that fails
local function failed_amount(result, ledger, name, amount, above)
  for _, failure in ipairs(result.failures or {}) do
    local failed = amounts.intern(failure.amount)
    if failure.workload == name and (failed == amount or failed == above) then return failed end
  end
  if above and ledger.problem.grid.resources and ledger.samples:would_crash(name, above) then return above end
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@param amount allot.Amount
---@return boolean
local function is_in_dip(ledger, workload, amount)
  if not ledger:dips(workload) then return false end
  for _, point in ipairs(ledger.samples:points(workload.name)) do
    if point.dip and amounts.intern(point.amount) == amount then return true end
  end
  return false
end

---The amounts that stand for a workload's current one. Warns of whatever is odd about it.
---@param result allot.Result
---@param ledger allot.Ledger
---@param workload allot.Member
---@param amount allot.Amount
---@return allot.Amount? below that earns no more
---@return allot.Amount? above that earns no less
local function stand_ins(result, ledger, workload, amount)
  local grid, name = ledger.problem.grid, workload.name
  local subject = ("the current amount of workload %s, %s,"):format(text.quote(name), text.amount(amount, grid.unit))
  local below, above = current.neighbours(ledger.problem, workload, amount)
  below, above = below and grid:amount(below), above and grid:amount(above)
  local failed = failed_amount(result, ledger, name, amount, above)
  if failed then
    local place = failed == amount and "there" or "at " .. text.amount(failed, grid.unit)
    return warn(result, "%s cannot be judged, since the workload fails %s.", subject, place)
  end
  if not above then
    local format = "%s cannot be judged, since nothing is measured above %s."
    return warn(result, format, subject, grid:show(workload.most))
  end
  if is_in_dip(ledger, workload, amount) then warn(result, "%s scores worse than a smaller one.", subject) end
  if below == above then return below, above end
  local oddity = below and "is no multiple of the step" or "is below its min of " .. grid:show(workload.least)
  if shapes.may_fall(workload.shape) then
    return warn(result, "%s %s, and cannot be judged, since more may hurt.", subject, oddity)
  end
  warn(result, "%s %s. The gain is counted from %s.", subject, oddity, text.amount(above, grid.unit))
  return below, above
end

---@param ledger allot.Ledger
---@param split allot.Allocation
---@return boolean is_split it has every workload, fits, and has a sample at or below each amount
local function is_split(ledger, split) return (pcall(ledger.samples.to_steps, ledger.samples, split)) end

---@param ledger allot.Ledger
---@param new allot.Allocation
---@param old allot.Allocation which need not fit the capacity
---@return number gain `-math.huge` if nothing bounds it
local function proven_gain(ledger, new, old)
  local samples, gain = ledger.samples, 0.0
  if is_split(ledger, old) then return 0 - samples:pairwise_regret(new, old) end
  for _, workload in ipairs(ledger.problem.workloads) do
    local name = workload.name
    local _, upper = samples:bounds(name, old[name])
    local least = samples:bounds(name, new[name]) - upper
    local cannot_lose = old[name] == new[name] or old[name] <= new[name] and not shapes.may_fall(samples:shape(name))
    if cannot_lose then least = math.max(0, least) end
    gain = gain + least
  end
  return gain
end

---Surfaces are drawn at the measured amounts, and at those of a split that has been judged.
---@param ledger allot.Ledger
---@param draws allot.Draws
---@param split allot.Allocation
---@return boolean is_drawn
local function draw_at(ledger, draws, split)
  if not ledger.problem.grid.resources then return true end
  local unmeasured = schema.merge(split)
  for _, record in ipairs(ledger.records) do
    if record.amount == split[record.workload] then unmeasured[record.workload] = nil end
  end
  if not next(unmeasured) then return true end
  if not is_split(ledger, split) then return false end
  for name, amount in pairs(unmeasured) do
    if select(2, ledger.samples:bounds(name, amount)) == math.huge then return false end
  end
  draws:judge(split)
  return true
end

---@param ledger allot.Ledger
---@param draws allot.Draws
---@param new allot.Allocation
---@param old allot.Allocation which need not fit the capacity
---@return number[] gains one for each draw
local function drawn_gains(ledger, draws, new, old)
  local gains = {}
  for _, workload in ipairs(ledger.problem.workloads) do
    local before = draws:utilities(workload.name, old[workload.name])
    for draw, after in ipairs(draws:utilities(workload.name, new[workload.name])) do
      gains[draw] = (gains[draw] or 0) + (after - before[draw])
    end
  end
  return gains
end

---@param result allot.Result
---@param ledger allot.Ledger
---@param solution allot.Solution|allot.Appraisal
---@param above allot.Allocation earns no less than today's split
local function add_gain(result, ledger, solution, above)
  local today, new = result.current, amounts.intern_all(result.allocation)
  if rows.has_proof(result) or result.unbounded and result.consistent then
    local gain = proven_gain(ledger, new, above)
    if schema.is_finite(gain) then today.gain = gain end
  end
  if not (today.estimate and draw_at(ledger, solution.estimator.draws, above)) then return end
  local gains, least = drawn_gains(ledger, solution.estimator.draws, new, above), today.gain or -math.huge
  today.estimate.expected_gain = math.max(least, statistics.mean(gains))
  today.estimate.gain = math.max(least, statistics.quantile(gains, 1 - today.estimate.confidence))
end

---@param result allot.Result
---@param ledger allot.Ledger
---@param solution allot.Solution|allot.Appraisal
---@param below allot.Allocation earns no more than today's split
---@return allot.Solution|allot.Appraisal|nil audit
local function audit(result, ledger, solution, below)
  if result.current.kept then return solution end
  if not is_split(ledger, below) or ledger.promises and ledger.promises:at_risk(below)[1] then return nil end
  if solution.estimate then return solution.estimator:audit(solution.estimator:appraise(below)) end
  if rows.has_proof(result) then return select(3, ledger:solver():max_regret(below)) end
end

---@param result allot.Result
---@param audited allot.Solution|allot.Appraisal of today's split
---@param stopping? allot.Stopping
local function add_loss(result, audited, stopping)
  local today = result.current
  if rows.has_proof(result) and schema.is_finite(audited.regret) then today.regret = audited.regret end
  if today.estimate then
    today.estimate.loss, today.estimate.expected_loss = audited.estimate.loss, audited.estimate.expected_loss
  end
  if stopping and (today.regret or today.estimate) then
    today.good_enough = result.stopped ~= "failed" and stopping:is_within(audited)
  end
end

---@param ledger allot.Ledger with limits
---@param split allot.Allocation
---@return string[]? names of the workloads that it is not known to give enough; nil if there are none
local function names_at_risk(ledger, split)
  local names = {}
  for k, workload in ipairs(ledger.promises:at_risk(split)) do
    names[k] = workload.name
  end
  return names[1] and names
end

---Gives a result its `current`, and the warnings about it.
---@param result allot.Result with its `failures`
---@param ledger allot.Ledger
---@param solution? allot.Solution|allot.Appraisal that the result reports
---@param split allot.Allocation today's
---@param stopping? allot.Stopping if there is a tolerance
return function(result, ledger, solution, split, stopping)
  local problem = ledger.problem
  local today = { allocation = amounts.copy_all(split), kept = result.allocation ~= nil }
  result.current = today
  if stopping then today.good_enough = false end
  local total = excessive_total(problem, split)
  if total then
    local format = "the current split adds up to %s, more than the capacity of %s, so it cannot be kept."
    warn(result, format, text.amount(total, problem.grid.unit), problem.grid:show(problem.capacity))
  end
  if not result.allocation then return end
  today.at_risk = ledger.promises and names_at_risk(ledger, split)

  local below, above, has_below, has_above = {}, {}, total == nil, true
  for _, workload in ipairs(problem.workloads) do
    local name = workload.name
    below[name], above[name] = stand_ins(result, ledger, workload, split[name])
    has_below = has_below and below[name] ~= nil
    has_above = has_above and above[name] ~= nil
    today.kept = today.kept and amounts.intern(result.allocation[name]) == split[name]
  end
  if not has_above then return end
  today.estimate = result.estimate and { confidence = result.estimate.confidence }
  local audited = has_below and audit(result, ledger, solution, below)
  if audited then add_loss(result, audited, stopping) end
  add_gain(result, ledger, solution, above)
end
