-- Plans the fewest queries that would certify the curves if they were straight between their samples,
-- and asks those of them that bear on the witness. The guess only picks queries; the proof never rests on it.
--
-- A bin is settled when no witness can gain more there than its workload's allowance, a part of the tolerance.
-- At each end, a bin has some slack: how far a split through that end falls short of the best one. So a bin may
-- rise by its slack plus the allowance, and one that rises more must be cut into pieces.
--
-- With few workloads, the last queries are chosen by playing the run to its end on guessed answers.
local allot = require "allot"

-- With this few workloads, no single price fits them all, and samples that line up cost a witness a whole bin.
local FEW_WORKLOADS = 6
-- From this many on, a round asks about a third of them, since one answer hardly changes the plan.
local MANY_WORKLOADS = 24
local ALLOWANCE_UNITS = 100 -- for each workload
-- Rehearsals begin at this multiple of the tolerance, and give up after so many queries.
local ENDGAME, LONGEST_REHEARSAL = 3, 50

-- Planning

---@class PlannedBin: allot.ViewBin
---@field slack_low number
---@field slack_high number
---@field overshoot number what a witness gains there, noise apart

---@class PlannedWorkload: allot.ViewWorkload
---@field open PlannedBin[] the bins with an overshoot and something to ask
---@field allowance number

---The best that a workload's samples earn when each unit of the resource costs the price, and at what amount.
---@param workload allot.ViewWorkload
---@param price number
---@return number surplus
---@return number amount
local function best_at_price(workload, price)
  local first = workload.bins[1]
  local best, amount = first.upper - first.rise - price * first.low, first.low
  for _, bin in ipairs(workload.bins) do
    local surplus = bin.upper - price * bin.high
    if surplus > best then
      best, amount = surplus, bin.high
    end
  end
  return best, amount
end

---The price at which the workloads together would just buy the capacity.
---@param workloads allot.ViewWorkload[]
---@param capacity number
---@return number
local function clearing_price(workloads, capacity)
  local high = 0
  for _, workload in ipairs(workloads) do
    for _, bin in ipairs(workload.bins) do
      high = math.max(high, bin.rise / (bin.high - bin.low))
    end
  end
  local low = high * 1e-15
  for _ = 1, 18 do
    local price, demand = math.sqrt(low) * math.sqrt(high), 0
    for _, workload in ipairs(workloads) do
      demand = demand + select(2, best_at_price(workload, price))
    end
    if demand > capacity then
      low = price
    else
      high = price
    end
  end
  return high
end

---For each end of each bin in turn, the best total of any split through it, less the workload's own utility.
---@param view allot.View
---@param workload allot.ViewWorkload
---@return number[]
local function exact_others(view, workload)
  local amounts = {}
  for j, bin in ipairs(workload.bins) do
    amounts[2 * j - 1] = math.min(workload.reach, view.snap(bin.low + view.step))
    amounts[2 * j] = math.min(workload.reach, bin.high)
  end
  return view.samples:value_of_others(workload.name, amounts)
end

---Gives each bin its slack and overshoot, and each workload its open bins.
---@param view allot.View
---@param workloads PlannedWorkload[]
---@param capacity number
---@return number spoken_for the part of the tolerance that no cut wins back
local function measure_slack(view, workloads, capacity)
  local few, price = #workloads <= FEW_WORKLOADS, clearing_price(workloads, capacity)
  local best_value = few and view.samples:best_value().value
  local noise, misfit = 0, price * capacity
  for _, workload in ipairs(workloads) do
    local best, others = best_at_price(workload, price), few and exact_others(view, workload)
    local own_noise = workload.allocation_bin.gap - workload.allocation_bin.rise
    noise = noise + own_noise
    misfit = misfit + best - own_noise - view.samples:bounds(workload.name, view.allocation[workload.name])
    workload.open = {}
    for j, bin in ipairs(workload.bins) do
      local slack_low = others and best_value - others[2 * j - 1] - bin.lower
        or best + price * (bin.low + view.step) - (bin.upper - bin.rise)
      local slack_high = others and best_value - others[2 * j] - (bin.lower + bin.rise)
        or best + price * bin.high - bin.upper
      bin.slack_low, bin.slack_high = math.max(0, slack_low), math.max(0, slack_high)
      bin.overshoot = workload.shape == "concave" and bin.stake - own_noise or bin.rise - bin.slack_low
      if bin.middle and bin.overshoot > 0 then workload.open[#workload.open + 1] = bin end
    end
  end
  -- Samples seldom add up to the capacity exactly, and what is left over is lost. Later ones win back about half.
  return noise + (few and 0 or math.max(0, math.min(misfit, view.tolerance) / 2))
end

---@param a number
---@param b number
---@return number
local function log_mean(a, b) return math.abs(a - b) <= 1e-9 * a and a or (a - b) / math.log(a / b) end

---Each piece may rise by the slack at its start, so the pieces' widths form a geometric series.
---@param workload PlannedWorkload
---@param bin PlannedBin
---@param allowance number
---@return number pieces a fraction; at most 1 if the bin is settled
---@return number growth from one piece's width to the next
local function pieces(workload, bin, allowance)
  -- Halving a concave bin quarters its overshoot.
  if workload.shape == "concave" then return math.sqrt(math.max(0, bin.overshoot) / allowance), 1 end
  local first, last = bin.slack_low + allowance, bin.slack_high + allowance
  if bin.rise <= first then return bin.rise / first, 1 end
  local fall = math.max(bin.rise + last - first, bin.rise / 1000) -- What the others lose across the bin.
  return log_mean(bin.rise, fall) / log_mean(first, last), fall / bin.rise
end

---@param view allot.View
---@param workload PlannedWorkload
---@param allowance number
---@return number cost of settling every bin
local function cost_to_settle(view, workload, allowance)
  local cost = 0
  for _, bin in ipairs(workload.open) do
    if bin.overshoot > allowance then
      local count = math.min(pieces(workload, bin, allowance), (bin.high - bin.low) / view.step)
      cost = cost + bin.cost * math.ceil(workload.shape == "concave" and math.log(count, 2) or count - 1)
    end
  end
  return cost
end

---Splits the budget into allowances at the least cost, which is the very problem that allot solves.
---@param view allot.View
---@param workloads PlannedWorkload[]
---@param budget number
local function share_out(view, workloads, budget)
  local names, units = {}, ALLOWANCE_UNITS * #workloads
  for i, workload in ipairs(workloads) do
    names[i] = workload.name
  end
  local savings, unit = allot.samples { capacity = units, workloads = names }, budget / units
  local highest, spacing = math.min(units, 10 * ALLOWANCE_UNITS), #workloads >= MANY_WORKLOADS and 1.6 or 1.2
  for _, workload in ipairs(workloads) do
    -- The cost falls in steps: at each bin's overshoot, and in between as fewer pieces do.
    local levels, most, level = {}, 1, 1
    for _, bin in ipairs(workload.open) do
      local settling = math.max(1, math.ceil(math.min(highest, bin.overshoot / unit)))
      most, levels[settling] = math.max(most, settling), #workload.open <= 8 or nil
    end
    levels[most] = true
    while level < most do
      levels[level], level = true, math.max(level + 8, math.floor(level * spacing))
    end
    for share in pairs(levels) do
      savings:add(workload.name, share, -cost_to_settle(view, workload, share * unit))
    end
  end
  local shares, left = savings:spa(savings:best_value().allocation), units
  for _, share in pairs(shares) do
    left = left - share
  end
  for _, workload in ipairs(workloads) do
    workload.allowance = unit * (shares[workload.name] + left / #workloads)
  end
end

-- Cutting

---Where, as a share of the bin's width, the plan has the cut nearest to the middle.
---@param count number pieces, more than 1
---@param growth number
---@return number
local function planned_cut(count, growth)
  ---@param piece number
  ---@return number
  local function end_of(piece)
    if math.abs(growth - 1) < 1e-6 then return piece / count end
    if growth < 1 then return (1 - growth ^ piece) / (1 - growth ^ count) end
    return (growth ^ (piece - count) - growth ^ -count) / (1 - growth ^ -count)
  end
  local whole = math.ceil(count)
  local before = whole // 2
  if
    whole % 2 == 1
    and math.abs(end_of((before + 1) * count / whole) - 0.5) < math.abs(end_of(before * count / whole) - 0.5)
  then
    before = before + 1
  end
  -- Rounding up leaves leeway. Most of it goes to the left, where a curve that bends rises faster than guessed.
  return end_of(before - 0.7 * (whole - count))
end

---A middle that is off centre avoids a failed amount or stays within reach, so it is the only safe cut.
---@param view allot.View
---@param bin allot.ViewBin
---@return boolean
local function is_centred(view, bin) return math.abs(bin.middle - (bin.low + bin.high) / 2) < 0.75 * view.step end

---@param view allot.View
---@param workload PlannedWorkload
---@param bin PlannedBin
---@param few boolean
---@return number amount
local function cut(view, workload, bin, few)
  local count, growth = pieces(workload, bin, workload.allowance)
  local width, share = bin.high - bin.low, 0.5
  if workload.shape == "concave" and #workload.bins > 1 then
    -- A sample at the allocation lifts the chord under it, as well as lowering the bound above.
    share = math.max(0.2, math.min(0.8, (view.allocation[workload.name] - bin.low) / width))
  elseif few and count > 1 and growth >= 2 then
    -- Stay on the lattice that halving makes, so that the workloads' samples keep adding up alike.
    local offset, lattice =
      width * math.max(0.25, math.min(0.5, planned_cut(count, growth))), workload.max - workload.min
    while lattice > offset * 1.001 do
      lattice = lattice / 2
    end
    local snapped = workload.min + math.floor((bin.low + offset - workload.min) / lattice + 0.5) * lattice
    share = offset < width / 2 and (snapped - bin.low) / width or share
  elseif not few and #workload.bins == 1 then
    share = math.min(share, view.capacity / #view.workloads / width) -- Knowing nothing, try an even split.
  elseif not few and count > 1 then
    share = math.max(0.1, math.min(0.6, planned_cut(count, growth)))
  end
  local amount = view.snap(bin.low + share * width)
  return is_centred(view, bin) and share ~= 0.5 and bin.low < amount and amount < bin.high and amount or bin.middle
end

---A dear query is put off, but less than in proportion, since it is often needed in the end.
---@param cost number
---@return number
local function cost_weight(cost) return math.max(cost, 1e-100) ^ 0.75 end

---@class Candidate
---@field workload PlannedWorkload
---@field bin PlannedBin
---@field score number

---Sorts the bins into three lists, of which each workload has at most one entry, the best first.
---@param workloads PlannedWorkload[]
---@return Candidate[] urgent the witness's, and not settled
---@return Candidate[] planned not settled, of the other workloads
---@return Candidate[] doubtful the witness's, though the plan has them as settled
local function candidates(workloads)
  local urgent, planned, doubtful = {}, {}, {}
  for _, workload in ipairs(workloads) do
    local concave, best = workload.shape == "concave", {}
    for _, bin in ipairs(workload.slots > 0 and workload.bins or {}) do
      local count = bin.middle and pieces(workload, bin, workload.allowance) or 0
      local witnessed = concave or bin == workload.witness_bin
      local list = count > 1 and (witnessed and urgent or planned) or count > 0 and witnessed and doubtful
      if list then
        local score = (concave and bin.overshoot or bin.rise)
          * (#workloads > FEW_WORKLOADS and count ^ 2 or 1)
          / cost_weight(bin.cost)
        if not best[list] or score > best[list].score then
          best[list] = { workload = workload, bin = bin, score = score }
        end
      end
    end
    urgent[#urgent + 1], doubtful[#doubtful + 1] = best[urgent], best[doubtful]
    planned[#planned + 1] = not best[urgent] and best[planned] or nil
  end
  for _, list in ipairs { urgent, planned, doubtful } do
    table.sort(
      list,
      function(a, b) return a.score > b.score or a.score == b.score and a.workload.name < b.workload.name end
    )
  end
  return urgent, planned, doubtful
end

-- Rehearsing

---A monotone cubic through the samples (Fritsch and Butland, 1984).
---@param bins allot.ViewBin[]
---@param amount number
---@return number utility
local function guess(bins, amount)
  local j = 1
  while bins[j].high < amount do
    j = j + 1
  end
  local bin = bins[j]
  local width = bin.high - bin.low
  ---@param neighbour? allot.ViewBin
  ---@return number slope at that end, over the bin's own
  local function end_slope(neighbour)
    if not neighbour or neighbour.rise <= 0 then return neighbour and 0 or 1 end
    local other = neighbour.high - neighbour.low
    return 3
      * (width + other)
      / (width + 2 * other + (2 * width + other) * (bin.rise / width) / (neighbour.rise / other))
  end
  local t = (amount - bin.low) / width
  return bin.lower
    + bin.rise * t * (t * (3 - 2 * t) + end_slope(bins[j - 1]) * (1 - t) ^ 2 - end_slope(bins[j + 1]) * t * (1 - t))
end

---What it would cost to finish, on guessed answers, by asking this query and then halving the widest gaps.
---@param view allot.View
---@param workload PlannedWorkload
---@param amount number
---@param enough number a cost at which to give up
---@return number cost less a little for a finish with room to spare
local function rehearse(view, workload, amount, enough)
  local samples, cost = view.samples:copy(), 0
  for _ = 1, LONGEST_REHEARSAL do
    cost = cost + workload.cost(amount)
    local solution = samples:add(workload.name, amount, guess(workload.bins, amount)):minimax { quick = true }
    if solution.regret <= view.tolerance then
      return cost - workload.cost(amount) * (1 - solution.regret / view.tolerance)
    end
    local widest = 0
    for _, other in ipairs(cost < enough and view.workloads or {}) do
      local bin = samples:bin(other.name, solution.witness[other.name])
      local score = bin and bin.middle and bin.gap / cost_weight(other.cost(bin.middle)) or 0
      if score > widest then
        workload, amount, widest = other, bin.middle, score
      end
    end
    if widest == 0 then break end
  end
  return math.huge
end

---@param view allot.View
---@param workload PlannedWorkload
---@param topped_up number its amount if it got all that the allocation's samples leave
---@return number[] amounts that one, and the halves and thirds of the witness's bin
local function finishing_moves(view, workload, topped_up)
  local amounts = {}
  for _, bin in ipairs(workload.bins) do
    local options = { topped_up }
    for k, share in ipairs(bin == workload.witness_bin and { 1 / 2, 1 / 3, 2 / 3 } or {}) do
      options[k + 1] = view.snap(bin.low + share * (bin.high - bin.low - view.step / 2))
    end
    for _, amount in ipairs(bin.middle and bin.gap > 0 and is_centred(view, bin) and options or {}) do
      if bin.low < amount and amount < bin.high then amounts[#amounts + 1] = amount end
    end
  end
  return amounts
end

---The planned query, unless another would finish sooner.
---@param view allot.View
---@param workloads PlannedWorkload[]
---@param workload PlannedWorkload
---@param amount number
---@return allot.Query
local function best_finish(view, workloads, workload, amount)
  local least = rehearse(view, workload, amount, math.huge)
  local supports, left = view.samples:spa(view.allocation), view.capacity
  for _, support in pairs(supports) do
    left = left - support
  end
  for _, other in ipairs(least < math.huge and workloads or {}) do
    for _, option in ipairs(finishing_moves(view, other, view.snap(supports[other.name] + left))) do
      local cost = rehearse(view, other, option, least)
      if cost < least then
        workload, amount, least = other, option, cost
      end
    end
  end
  return { workload = workload.name, amount = amount }
end

return {
  name = "plan-ahead",
  summary = "Plan the cheapest samples that would certify the interpolated curves, and ask the witness's first.",
  choose = function(view)
    local workloads, capacity, all_monotone = {}, view.capacity, true
    for _, workload in ipairs(view.workloads) do
      workloads[#workloads + 1] = workload.bins[1] and workload
      capacity, all_monotone =
        capacity - (workload.bins[1] and 0 or workload.min), all_monotone and workload.shape == "monotone"
    end
    local spoken_for = measure_slack(view, workloads, capacity)
    share_out(view, workloads, math.max(view.tolerance - spoken_for, spoken_for / 20, view.regret / 1000))

    local alone, few = view.slots == 1 and #view.pending == 0, #workloads <= FEW_WORKLOADS
    local wanted = math.max(view.slots, #workloads >= MANY_WORKLOADS and #workloads // 3 or 1)
    local chosen, planned, doubtful = candidates(workloads)
    if #chosen == 0 and #view.pending == 0 then
      chosen, wanted = doubtful, math.max(1, wanted // 2) -- The plan was too hopeful.
    elseif not alone then
      table.move(planned, 1, #planned, #chosen + 1, chosen) -- A slot would stand idle otherwise.
    end

    local queries = {}
    for k = 1, math.min(#chosen, wanted) do
      local workload = chosen[k].workload
      queries[k] = { workload = workload.name, amount = cut(view, workload, chosen[k].bin, few) }
    end
    if
      queries[1]
      and alone
      and few
      and all_monotone
      and spoken_for == 0
      and view.regret <= ENDGAME * view.tolerance
    then
      return { best_finish(view, workloads, chosen[1].workload, queries[1].amount) }
    end
    return queries
  end,
}
