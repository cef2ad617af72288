-- Spots a tolerance that more queries would not reach, and says why.
local Samples = require "allot.curves.samples"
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
  local samples, grid = ledger.samples, ledger.problem.grid
  local gains = Samples.new { capacity = samples.capacity, step = samples.step, workloads = samples.names }
  for _, workload in ipairs(ledger.problem.workloads) do
    local points, own = samples:points(workload.name), allocation[workload.name]
    local sure, uppers = interpolate(points, own, "lower"), {}
    for steps = math.max(workload.least, grid:floor(own) - 1), math.min(workload.most, grid:floor(own) + 1) do
      uppers[grid:amount(steps)] = interpolate(points, grid:amount(steps), "upper")
    end
    for _, point in ipairs(points) do
      uppers[point.amount] = point.upper
    end
    for amount, upper in pairs(uppers) do
      gains:add(workload.name, amount, amount > own and upper - sure or math.min(0, upper - sure))
    end
  end
  return gains:best_value().value
end

---@param ledger allot.Ledger
---@param solution allot.Solution
---@param tolerance number
---@return string? reason
local function too_noisy(ledger, solution, tolerance)
  if ledger.noise <= tolerance or solution.regret > NOISE_IN_SIGHT * ledger.noise then return nil end
  local noise = math.min(solution.regret, regret_of_noise(ledger, solution.allocation))
  if noise <= tolerance then return nil end
  local worth_removing =
    math.max(WORTH_REMOVING_WHEN_CLOSE * noise, math.min(WORTH_REMOVING * noise, noise - tolerance))
  if solution.regret - noise > worth_removing then return nil end
  return ("the noise alone leaves a regret of about %s, so the tolerance is out of reach; %s is reachable. \z
    To go lower, raise repeats and declare less noise."):format(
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
    local bottom = samples:bounds(workload.name, workload.min)
    local top = samples:bounds(workload.name, ledger.problem.grid:amount(workload.reach))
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
---@param solution allot.Solution whose regret is above the tolerance
---@param tolerance number as a utility
---@param given number|string the tolerance as the user wrote it
---@return string? reason nil while more queries are worth asking
function futility.explain(ledger, solution, tolerance, given)
  local reason = too_noisy(ledger, solution, tolerance)
  if reason then return reason end
  if ledger.negative and percent.fraction(given) then return cancels_out(ledger, solution) end
end

return futility
