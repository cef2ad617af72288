-- Picks a run's last queries by playing it to its end on guessed answers.
local bins = require "plan_ahead.bins"

-- A rehearsal gives up after this many queries.
local LONGEST_REHEARSAL = 50
-- The cuts of a witness's bin that are tried, as shares of its width.
local WITNESS_CUTS = { 1 / 2, 1 / 3, 2 / 3 }

---The cubic's slope where a bin meets its neighbour: a weighted harmonic mean of their slopes.
---@param bin allot.ViewBin
---@param neighbour? allot.ViewBin
---@return number slope as a multiple of the bin's own
local function end_slope(bin, neighbour)
  if not neighbour then return 1 end
  if neighbour.rise <= 0 then return 0 end
  local width, other = bin.high - bin.low, neighbour.high - neighbour.low
  local divisor = width + 2 * other + (2 * width + other) * (bin.rise / width) / (neighbour.rise / other)
  return 3 * (width + other) / divisor
end

---A monotone cubic through the samples (Fritsch and Butland, 1984).
---@param workload allot.ViewWorkload
---@param amount number
---@return number utility
local function guess(workload, amount)
  local j = 1
  while workload.bins[j].high < amount do
    j = j + 1
  end
  local bin = workload.bins[j]
  local left, right = end_slope(bin, workload.bins[j - 1]), end_slope(bin, workload.bins[j + 1])
  local t = (amount - bin.low) / (bin.high - bin.low)
  return bin.lower + bin.rise * t * (t * (3 - 2 * t) + left * (1 - t) ^ 2 - right * t * (1 - t))
end

---The witness's bin with the widest gap for its cost, if any has a gap.
---@param view allot.View
---@param samples allot.Samples
---@param witness allot.Allocation
---@return allot.ViewWorkload? workload
---@return number? middle
local function widest_gap(view, samples, witness)
  local widest, chosen, middle = 0, nil, nil
  for _, workload in ipairs(view.workloads) do
    local bin = samples:bin(workload.name, witness[workload.name])
    if bin and bin.middle then
      local score = bin.gap / bins.cost_weight(workload.cost(bin.middle))
      if score > widest then
        widest, chosen, middle = score, workload, bin.middle
      end
    end
  end
  return chosen, middle
end

---What it would cost to finish, on guessed answers, by asking this query and then halving the widest gaps.
---@param view allot.View
---@param workload allot.ViewWorkload
---@param amount number
---@param enough number a cost at which to give up
---@return number cost less a little for a finish with room to spare; infinite if it gave up
local function rehearse(view, workload, amount, enough)
  local samples = view.samples:copy()
  local cost = 0
  for _ = 1, LONGEST_REHEARSAL do
    cost = cost + workload.cost(amount)
    local answer = guess(workload, amount)
    if workload.max_slope then
      local lower, upper = samples:bounds(workload.name, amount)
      answer = math.max(lower, math.min(upper, answer))
    end
    samples:add(workload.name, amount, answer)
    local solution = samples:minimax { quick = true }
    if solution.regret <= view.tolerance then
      return cost - workload.cost(amount) * (1 - solution.regret / view.tolerance)
    end
    if cost >= enough then break end
    workload, amount = widest_gap(view, samples, solution.witness)
    if not workload then break end
  end
  return math.huge
end

---@param view allot.View
---@param workload PlannedWorkload
---@param topped_up number its amount if it got all that the allocation's samples leave
---@return number[] amounts that one, and the cuts of the witness's bin
local function finishing_moves(view, workload, topped_up)
  local amounts = {}
  ---@param bin allot.ViewBin
  ---@param amount number
  local function add_if_inside(bin, amount)
    if bin.low < amount and amount < bin.high then table.insert(amounts, amount) end
  end
  for _, bin in ipairs(workload.bins) do
    if bin.middle and bin.gap > 0 and bins.is_centred(view, bin) then
      add_if_inside(bin, topped_up)
      if bin == workload.witness_bin then
        for _, share in ipairs(WITNESS_CUTS) do
          -- Half a step less makes a tie round down, as a bin's middle does.
          add_if_inside(bin, view.snap(bin.low + share * (bin.high - bin.low - view.step / 2)))
        end
      end
    end
  end
  return amounts
end

---The planned query, unless another would finish sooner.
---@param view allot.View
---@param plan Plan
---@param workload PlannedWorkload
---@param amount number
---@return allot.Query
return function(view, plan, workload, amount)
  local best = { workload = workload.name, amount = amount }
  local least = rehearse(view, workload, amount, math.huge)
  local finishes = least < math.huge
  if not finishes then return best end
  local supports = view.samples:spa(view.allocation)
  local left = view.capacity
  for _, support in pairs(supports) do
    left = left - support
  end
  for _, other in ipairs(plan.workloads) do
    for _, move in ipairs(finishing_moves(view, other, view.snap(supports[other.name] + left))) do
      local cost = rehearse(view, other, move, least)
      if cost < least then
        least = cost
        best = { workload = other.name, amount = move }
      end
    end
  end
  return best
end
