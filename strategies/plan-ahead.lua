-- Plans the fewest queries that would certify the curves if they were straight between their samples,
-- and asks those of them that bear on the witness. The guess only picks queries; the proof never rests on it.
--
-- A bin is settled when no witness can gain more there than its workload's allowance, a part of the tolerance.
-- At each end, a bin has some slack: how far a split through that end falls short of the best one. So a bin may
-- rise by its slack plus the allowance, and one that rises more must be cut into pieces.
local allot = require "allot"

-- With this few workloads, no single price fits them all, and samples that line up cost a witness a whole bin.
local FEW_WORKLOADS = 6
-- From this many on, a round asks about a third of them, since one answer hardly changes the plan.
local MANY_WORKLOADS = 24
local ALLOWANCE_UNITS = 100 -- for each workload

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
    if demand > capacity then low = price else high = price end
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
      local slack_low = others and best_value - others[2 * j - 1] - bin.lower or best + price * (bin.low + view.step) - (bin.upper - bin.rise)
      local slack_high = others and best_value - others[2 * j] - (bin.lower + bin.rise) or best + price * bin.high - bin.upper
      bin.slack_low, bin.slack_high = math.max(0, slack_low), math.max(0, slack_high)
      bin.overshoot = workload.shape == "concave" and bin.excess - own_noise or bin.rise - bin.slack_low
      if bin.middle and bin.overshoot > 0 then workload.open[#workload.open + 1] = bin end
    end
  end
  -- Samples seldom add up to the capacity exactly, and what is left over is lost.
  return noise + (few and 0 or math.max(0, math.min(misfit, view.tolerance / 2)))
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
    local count = math.min(pieces(workload, bin, allowance), (bin.high - bin.low) / view.step)
    if count > 1 then cost = cost + bin.cost * math.ceil(workload.shape == "concave" and math.log(count, 2) or count - 1) end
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
  for _, workload in ipairs(workloads) do
    local levels, most = { true }, 0
    for _, bin in ipairs(workload.open) do
      levels[math.ceil(bin.overshoot / unit)], most = true, math.max(most, bin.overshoot / unit)
    end
    local level = 1
    while level < math.min(most, 20 * ALLOWANCE_UNITS) do
      levels[level], level = true, math.max(level + 8, level * 6 // 5)
    end
    for share in pairs(levels) do
      if share <= units then savings:add(workload.name, share, -cost_to_settle(view, workload, share * unit)) end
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
  if whole % 2 == 1 and math.abs(end_of((before + 1) * count / whole) - 0.5) < math.abs(end_of(before * count / whole) - 0.5) then
    before = before + 1
  end
  -- Rounding up leaves leeway. Most of it goes to the left, where a curve that bends rises faster than guessed.
  return end_of(before - 0.7 * (whole - count))
end

---@param view allot.View
---@param workload PlannedWorkload
---@param bin PlannedBin
---@param few boolean
---@return number amount
local function cut(view, workload, bin, few)
  local count, growth = pieces(workload, bin, workload.allowance)
  local width, share = bin.high - bin.low, 0.5
  if few and count > 1 and growth >= 2 then
    -- Stay on the lattice that halving makes, so that the workloads' samples keep adding up alike.
    local offset, lattice = width * math.max(0.25, math.min(0.5, planned_cut(count, growth))), workload.max - workload.min
    while lattice > offset * 1.001 do
      lattice = lattice / 2
    end
    local snapped = workload.min + math.floor((bin.low + offset - workload.min) / lattice + 0.5) * lattice
    share = offset < width / 2 and (snapped - bin.low) / width or share
  elseif not few and #workload.bins == 1 then
    share = math.min(share, view.capacity / #view.workloads / width) -- Knowing nothing, try an even split.
  elseif not few and count > 1 and workload.shape == "monotone" then
    share = math.max(0.1, math.min(0.6, planned_cut(count, growth)))
  end
  local amount = view.snap(bin.low + share * width)
  -- A middle that is off centre avoids a failed amount, or stays within reach.
  local centred = math.abs(bin.middle - bin.low - width / 2) < view.step
  return centred and share ~= 0.5 and bin.low < amount and amount < bin.high and amount or bin.middle
end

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
        local score = (concave and bin.overshoot or bin.rise) * (#workloads > FEW_WORKLOADS and count ^ 2 or 1) / math.max(bin.cost, 1e-100) ^ COSTPOW
        if not best[list] or score > best[list].score then best[list] = { workload = workload, bin = bin, score = score } end
      end
    end
    urgent[#urgent + 1], doubtful[#doubtful + 1] = best[urgent], best[doubtful]
    planned[#planned + 1] = not best[urgent] and best[planned] or nil
  end
  for _, list in ipairs { urgent, planned, doubtful } do
    table.sort(list, function(a, b) return a.score > b.score or a.score == b.score and a.workload.name < b.workload.name end)
  end
  return urgent, planned, doubtful
end

return {
  name = "plan-ahead",
  summary = "Plan the cheapest samples that would certify the interpolated curves, and ask the witness's first.",
  options = { lean = 0.7, hi = 0.6, cp = 0.75, planned = 1, doubt = 0, cb = 1, minr=2, lo=0.25, first=0, snapall=0, sl=1.001, few=5 },
  choose = function(view)
    COSTPOW = view.options.cp
    local workloads, capacity = {}, view.capacity
    for _, workload in ipairs(view.workloads) do
      if workload.bins[1] then workloads[#workloads + 1] = workload else capacity = capacity - workload.min end
    end
    local spoken_for = measure_slack(view, workloads, capacity)
    share_out(view, workloads, math.max(view.tolerance * view.options.cb - spoken_for, spoken_for / 20, view.regret / 1000))

    local urgent, planned, doubtful = candidates(workloads)
    local wanted = math.max(view.slots, #workloads >= MANY_WORKLOADS and #workloads // 3 or 1)
    if #urgent == 0 and #view.pending == 0 then
      urgent = { table.unpack(doubtful, 1, math.min(#doubtful, math.max(1, wanted // 2))) }
    elseif view.options.planned == 1 and (view.slots > 1 or #view.pending > 0) then
      table.move(planned, 1, #planned, #urgent + 1, urgent)
    end
    local queries = {}
    for k = 1, math.min(#urgent, wanted) do
      local workload = urgent[k].workload
      queries[k] = { workload = workload.name, amount = cut(view, workload, urgent[k].bin, #workloads <= FEW_WORKLOADS) }
    end
    return queries
  end,
}
