-- Spots a tolerance that more queries would not reach, and says why.
local Samples = require "allot.curves.samples"
local amounts = require "allot.base.amounts"
local edges = require "allot.negotiation.edges"
local percent = require "allot.base.percent"
local summary = require "allot.result.summary"
local text = require "allot.base.text"

local futility = {}

-- Noise is only blamed once the regret is within this factor of the widths of the noisiest samples.
local NOISE_IN_SIGHT = 2
-- Queries go on while they could remove the larger of these shares of the noise's regret,
-- or the smaller one when the tolerance is only just out of reach.
local WORTH_REMOVING, WORTH_REMOVING_WHEN_CLOSE = 0.25, 0.05
-- A value is tiny when the workloads' ranges are this many times as large.
local TINY_RATIO = 100
-- Under confidence and without a budget, a run gives up once it has this many answers for each workload,
-- and would need more than the second number.
local FAIR_TRY, MOST_UNBUDGETED = 40, 1000
-- Noise is only blamed for a loss of up to this many times the scatter of one answer from each workload.
local LOSS_OF_NOISE = 4
-- A forecast of this many answers is as good as never.
local UNREACHABLE = 1e9

---@param points allot.Point[]
---@param amount number
---@param side "lower"|"upper"
---@return number
local function interpolate(points, amount, side)
  local j = 1
  while points[j].amount < amount do
    j = j + 1
  end
  local below, above = points[j - 1], points[j]
  if above.amount == amount then return above[side] end
  return below[side] + (above[side] - below[side]) * (amount - below.amount) / (above.amount - below.amount)
end

---An estimate of the allocation's regret if every amount were measured, with today's noise:
---the best that a witness could do on the samples and on the steps beside the allocation.
---@param ledger allot.Ledger
---@param allocation allot.Allocation
---@return number
local function regret_of_noise(ledger, allocation)
  local samples, grid = ledger:rivals(), ledger.problem.grid
  local gains = Samples.new { capacity = samples.capacity, step = samples.step, workloads = samples.names }
  for _, workload in ipairs(ledger.problem.workloads) do
    local points, own = samples:points(workload.name), allocation[workload.name]
    local sure, uppers = interpolate(points, own, "lower"), {}
    local least = grid:floor(points[1].amount)
    for steps = math.max(least, grid:floor(own) - 1), math.min(workload.most, grid:floor(own) + 1) do
      uppers[grid:amount(steps)] = interpolate(points, grid:amount(steps), "upper")
    end
    for _, point in ipairs(points) do
      uppers[point.amount] = point.upper
    end
    local slope = samples:max_slope(workload.name) or math.huge
    for amount, upper in pairs(uppers) do
      local most = amount > own and slope * (amount - own) or 0
      gains:add(workload.name, amount, math.min(most, upper - sure))
    end
  end
  return gains:best_value().value
end

---The same over several resources. A witness can there trade one resource for another, so it nearly always gains
---the whole width of the sample under each workload's amount.
---@param ledger allot.Ledger
---@param allocation allot.Allocation
---@return number
local function widths_at(ledger, allocation)
  local total = 0
  for _, workload in ipairs(ledger.problem.workloads) do
    local own, best, width = amounts.intern(allocation[workload.name]), -math.huge, 0
    for _, record in ipairs(ledger:sorted(workload)) do
      if record.lower and record.amount <= own and record.lower > best then
        best, width = record.lower, record.upper - record.lower
      end
    end
    total = total + width
  end
  return total
end

---@param ledger allot.Ledger
---@param solution allot.Solution
---@param tolerance number
---@return string? reason
local function too_noisy(ledger, solution, tolerance)
  if ledger.noise <= tolerance or solution.regret > NOISE_IN_SIGHT * ledger.noise then return nil end
  local measure = ledger.problem.grid.resources and widths_at or regret_of_noise
  local noise = math.min(solution.regret, measure(ledger, solution.allocation))
  if noise <= tolerance then return nil end
  local worth_removing =
    math.max(WORTH_REMOVING_WHEN_CLOSE * noise, math.min(WORTH_REMOVING * noise, noise - tolerance))
  if solution.regret - noise > worth_removing then return nil end
  return ("the noise alone leaves a regret of about %s, so the tolerance is out of reach; %s is reachable. \z
    To go lower, try --confidence 95%%, or raise repeats and declare less noise."):format(
    text.figure(noise, 3),
    summary.regret_and_percent(solution)
  )
end

---@param ledger allot.Ledger
---@param solution allot.Solution
---@return string? reason
local function cancels_out(ledger, solution)
  local ranges, magnitudes, samples = 0, 0, ledger.samples
  for _, workload in ipairs(ledger.problem.workloads) do
    local bottom, at_most = samples:bounds(workload.name, workload.min)
    if bottom == -math.huge then bottom = at_most end -- The lowest corner has crashed.
    local top = samples:bounds(workload.name, ledger.problem.grid:amount(workload.reach))
    top = math.max(top, bottom)
    local earned = samples:bounds(workload.name, solution.allocation[workload.name])
    ranges = ranges + top - bottom
    -- Without both signs nothing cancels, however small the value is beside the range.
    magnitudes = magnitudes + math.max(math.abs(earned), math.min(top, -bottom))
  end
  local tiny = math.min(ranges, magnitudes) / TINY_RATIO
  if math.abs(solution.value) + solution.regret > tiny then return nil end
  return ("costs and payoffs cancel to a value of %s, tiny beside the workloads' ranges, \z
    so a share of it is no useful tolerance. Give an absolute tolerance, such as %s."):format(
    text.figure(solution.value, 3),
    text.figure(tiny, 1, math.ceil)
  )
end

---@param ledger allot.Ledger
---@param appraisal allot.Appraisal
---@param tolerance number
---@return number answers about how many it would take in all, since a loss falls as the root of their number
local function answers_needed(ledger, appraisal, tolerance)
  return #ledger.records * (appraisal.estimate.loss / tolerance) ^ 2
end

---@param ledger allot.Ledger
---@param appraisal allot.Appraisal
---@param tolerance number
---@return string
local function say_what_is_reachable(ledger, appraisal, tolerance)
  local estimate, needed = appraisal.estimate, answers_needed(ledger, appraisal, tolerance)
  local forecast = "No number of measurements would reach the tolerance"
  if needed < UNREACHABLE then
    forecast = ("The tolerance would take roughly %s measurements"):format(
      text.amount(tonumber(("%.2g"):format(needed)))
    )
  end
  return ("%s. %s is reached now, and four times as many would reach about %s."):format(
    forecast,
    summary.regret_and_percent { regret = estimate.loss, value = estimate.value },
    summary.regret_and_percent { regret = estimate.loss / 2, value = estimate.value }
  )
end

---@param ledger allot.Ledger
---@param appraisal allot.Appraisal
---@param tolerance number as a utility
---@return string? sentence nil if it is not the noise that keeps the estimate above the tolerance
function futility.too_noisy_for_budget(ledger, appraisal, tolerance)
  local estimator, scatter = appraisal.estimator, 0
  for _, workload in ipairs(ledger.problem.workloads) do
    local earned = estimator:utility(workload.name, appraisal.allocation[workload.name]).value
    scatter = scatter + estimator.draws:learned(workload.name).noise * math.abs(earned)
  end
  if scatter <= tolerance or appraisal.estimate.loss > LOSS_OF_NOISE * scatter then return nil end
  return "the noise is too large for this tolerance and budget. " .. say_what_is_reachable(ledger, appraisal, tolerance)
end

---@param ledger allot.Ledger
---@param appraisal allot.Appraisal
---@param goal allot.Goal
---@return string? reason
local function out_of_reach(ledger, appraisal, goal)
  if appraisal.is_not_worth_moving then
    return "a move is not likely to gain more than the tolerance, so the split in force stays."
  end
  local workloads = #ledger.problem.workloads
  if goal.has_budget or #ledger.records < FAIR_TRY * workloads then return nil end
  local doubt = ledger.promises and edges.explain_drawn_doubt(ledger, appraisal)
  if doubt then return doubt end
  if answers_needed(ledger, appraisal, goal.tolerance) <= MOST_UNBUDGETED * workloads then return nil end
  if ledger:gives_proof() and ledger.noise == 0 then return nil end -- Exact answers do far better than the root.
  local reachable = say_what_is_reachable(ledger, appraisal, goal.tolerance)
  return ("the noise is too large for this tolerance. %s Set max_queries to go on."):format(reachable)
end

---@class allot.Goal
---@field tolerance number as a utility
---@field given number|string the tolerance as the user wrote it
---@field has_budget boolean

---@param ledger allot.Ledger
---@param solution allot.Solution that is not within the tolerance
---@param goal allot.Goal
---@return string? reason nil while more queries are worth asking
function futility.explain(ledger, solution, goal)
  local reason
  if solution.estimate then
    reason = out_of_reach(ledger, solution, goal)
  else
    reason = ledger.promises and edges.explain_doubt(ledger, solution, goal.tolerance)
      or too_noisy(ledger, solution, goal.tolerance)
  end
  if reason then return reason end
  if ledger.negative and percent.fraction(goal.given) then return cancels_out(ledger, solution) end
end

return futility
