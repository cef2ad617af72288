-- Spots a tolerance that more queries would not reach, and says why.
local Samples = require "allot.curves.samples"
local percent = require "allot.base.percent"
local summary = require "allot.result.summary"
local text = require "allot.base.text"

local futility = {}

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
  if ledger.noise <= tolerance or solution.regret > 2 * ledger.noise then return nil end
  local noise = math.min(solution.regret, regret_of_noise(ledger, solution.allocation))
  -- Go on while queries could still bring the regret well down, or perhaps within the tolerance.
  local reducible = solution.regret - noise
  if noise <= tolerance or reducible > math.max(0.05 * noise, math.min(0.25 * noise, noise - tolerance)) then
    return nil
  end
  local in_percent = summary.percent { regret = solution.regret, value = solution.value }
  return ("the noise alone leaves a regret of about %s, so the tolerance is out of reach; %s%s is reachable. \z
    To go lower, raise repeats and declare less noise."):format(
    text.figure(noise, 3),
    summary.regret(solution.regret),
    in_percent and " (" .. in_percent .. ")" or ""
  )
end

---@param ledger allot.Ledger
---@param solution allot.Solution
---@return string? reason
local function cancels_out(ledger, solution)
  local ranges, magnitudes, samples = 0, 0, ledger.samples
  for _, workload in ipairs(ledger.problem.workloads) do
    local bottom, top =
      samples.set:bounds(workload.index, workload.least), samples.set:bounds(workload.index, workload.reach)
    ranges = ranges + top - bottom
    -- Without both signs nothing cancels, however small the value is beside the range.
    magnitudes = magnitudes
      + math.max(math.abs((samples:bounds(workload.name, solution.allocation[workload.name]))), math.min(top, -bottom))
  end
  if math.abs(solution.value) + solution.regret > math.min(ranges, magnitudes) / 100 then return nil end
  return ("costs and payoffs cancel to a value of %s, tiny beside the workloads' ranges, \z
    so a share of it is no useful tolerance. Give an absolute tolerance, such as %s."):format(
    text.figure(solution.value, 3),
    text.figure(math.min(ranges, magnitudes) / 100, 1, math.ceil)
  )
end

---@param ledger allot.Ledger
---@param solution allot.Solution whose regret is above the tolerance
---@param tolerance number|string
---@return string? reason nil while more queries are worth asking
function futility.reason(ledger, solution, tolerance)
  return too_noisy(ledger, solution, percent.of(tolerance, solution.value))
    or ledger.negative and percent.fraction(tolerance) and cancels_out(ledger, solution)
    or nil
end

return futility
