-- What a strategy sees. It is built afresh each round, so a strategy may sort or change it freely.
local add_draws = require "allot.negotiation.draws_view"
local amounts = require "allot.base.amounts"
local brief = require "allot.negotiation.brief"
local lists = require "allot.base.lists"
local shapes = require "allot.curves.shapes"
local view_corner = require "allot.negotiation.corner_view"

local View = { __tostring = brief.view }

---@class allot.ViewBin: allot.Bin
---@field peak number the amount in it that suits a witness best, at the price
---@field stake number about how much of the regret rests on what is unknown in it
---@field pending number[] the amounts in it that are being asked
---@field cost? number of a query at its middle

---@class allot.ViewWorkload
---@field name string
---@field min number
---@field max number
---@field reach number the most that the others' minimums leave it, up to `max`
---@field shape string that its bounds rest on
---@field max_slope? number that its bounds rest on
---@field slots integer how many of its queries could start now
---@field cost fun(amount: number): number what a query there costs
---@field noise? number under confidence: the scatter of one answer, as a share
---@field scores? fun(): number[], number[] under confidence: amounts, and how much an answer at each would say
---@field bins allot.ViewBin[]
---@field allocation_bin? allot.ViewBin
---@field witness_bin? allot.ViewBin

---@class allot.View
---@field workloads allot.ViewWorkload[]|allot.CornerWorkload[]
---@field resources? string[] if the capacity is a table, and so every amount, the step and the price are too
---@field allocation allot.Allocation
---@field witness allot.Allocation
---@field value number
---@field regret number
---@field tolerance number the regret at which the run stops
---@field price number what one more unit of the resource is worth to the witness
---@field estimate? allot.Estimate under confidence, like the next
---@field draws? allot.ViewDraw[]
---@field sizing? boolean the run seeks a size, so the capacity and the tolerance change from round to round
---@field round integer
---@field capacity number
---@field step number
---@field samples allot.Samples read only
---@field slots integer
---@field pending allot.Query[]
---@field options table<string, any>
---@field state table
---@field random fun(low?: integer, high?: integer): number
---@field snap fun(amount: number): number the nearest amount on the grid

---The middle of the widest stretch between the ends of a bin and the failed amounts inside it.
---@param marks integer[] in steps, the ends included
---@return integer?
local function widest_middle(marks)
  table.sort(marks)
  local middle, widest = nil, 1
  for k = 2, #marks do
    if marks[k] - marks[k - 1] > widest then
      middle, widest = (marks[k] + marks[k - 1]) // 2, marks[k] - marks[k - 1]
    end
  end
  return middle
end

---Moves a bin's middle off failed amounts and within reach, and notes what is pending inside.
---@param bin allot.ViewBin
---@param reach integer
---@param open table<integer, allot.Entry>
---@param grid allot.Grid
local function place_middle(bin, reach, open, grid)
  local low, high = grid:floor(bin.low), grid:floor(bin.high)
  local marks = { low, math.max(low, math.min(high, reach + 1)) }
  for steps, entry in pairs(open) do
    if low < steps and steps < marks[2] then
      if entry.state == "failed" then
        marks[#marks + 1] = steps
      else
        bin.pending[#bin.pending + 1] = grid:amount(steps)
      end
    end
  end
  table.sort(bin.pending)
  local middle
  if #bin.pending == 0 then middle = widest_middle(marks) end
  bin.middle = middle and grid:amount(middle)
end

---A strategy is spared a peak: allot searches beside the top itself, and there is nothing to gain beyond it.
---@param bins allot.ViewBin[]
---@param points allot.Point[]
local function level_peak(bins, points)
  local best = -math.huge
  for j, bin in ipairs(bins) do
    if points[j].upper <= best then
      bin.lower, bin.upper, bin.rise, bin.middle = best, best, 0, nil
    elseif bin.upper == math.huge then
      bin.upper = math.max(points[j].upper, points[j + 1].upper)
    end
    bin.gap = bin.upper - bin.lower
    best = math.max(best, points[j].lower)
  end
end

---@param bin allot.ViewBin? that holds the amount
---@param samples allot.Samples
---@param amount number
local function raise_stake_to_gap(bin, samples, amount)
  if not bin then return end
  local lower, upper = samples:bounds(bin.workload, amount)
  bin.stake = math.max(bin.stake, upper - lower)
end

---Gives each bin its peak, and its stake: how far the bounds differ at the peak,
---less how much better the workload's best peak suits a witness.
---@param seen allot.ViewWorkload
---@param samples allot.Samples
---@param grid allot.Grid
---@param solution allot.Solution
local function weigh_bins(seen, samples, grid, solution)
  local name, price = seen.name, solution.price
  local amount, rival = solution.allocation[name], solution.witness[name]
  local flat_bins = shapes.has_flat_bins(seen)
  local peaks, lowers, uppers = samples:peaks(name, price)
  local best_net = -math.huge
  for j, bin in ipairs(seen.bins) do
    local lower, upper = lowers[j] or bin.lower, uppers[j] or bin.upper
    bin.peak = peaks[j]
    -- Up to the allocation's own amount, a witness gains nothing.
    if flat_bins and bin.low <= amount and amount < bin.high then bin.peak = grid:amount(grid:floor(amount) + 1) end
    local net = upper - price * bin.peak
    bin.stake = upper - lower + net
    if net > best_net then best_net = net end
  end
  for _, bin in ipairs(seen.bins) do
    bin.stake = bin.stake - best_net
  end
  if flat_bins then return end
  -- Beside workloads with flat bins, the allocation and the witness need not lie where the price puts them.
  if rival ~= amount then raise_stake_to_gap(seen.allocation_bin, samples, amount) end
  raise_stake_to_gap(seen.witness_bin, samples, rival)
end

---@param ledger allot.Ledger
---@param queue allot.Queue
---@param solution allot.Solution
---@param workload allot.Member
---@return allot.ViewWorkload
local function view_workload(ledger, queue, solution, workload)
  local problem, samples = ledger.problem, ledger:rivals()
  local name, grid, open = workload.name, problem.grid, queue:open(workload)
  local amount, rival = solution.allocation[name], solution.witness[name]
  local bins = samples:bins(name)
  local min = bins[1] and bins[1].low or workload.max -- A limit may have ruled out the lowest amounts.
  local reach = math.min(workload.most, grid:floor(min) + ledger:spare())
  local seen = {
    name = name,
    min = min,
    max = workload.max,
    reach = grid:amount(reach),
    shape = samples:shape(name),
    max_slope = samples:max_slope(name),
    slots = queue:slots(workload),
    cost = function(asked) return workload.cost and queue:entry(workload, (grid:floor(asked))).cost or 1 end,
    bins = bins,
    allocation_bin = bins[1],
  }
  for _, bin in ipairs(bins) do
    bin.pending = {}
    if next(open) or bin.high > seen.reach then place_middle(bin, reach, open, grid) end
    if bin.middle then bin.cost = workload.cost and seen.cost(bin.middle) or 1 end
    if bin.low < amount and amount <= bin.high then seen.allocation_bin = bin end
    if bin.low < rival and rival <= bin.high then seen.witness_bin = bin end
  end
  if shapes.named[seen.shape].may_fall then level_peak(bins, samples:points(name)) end
  weigh_bins(seen, samples, grid, solution)
  return seen
end

---@param amount number
---@param step number
---@return integer
local function nearest_steps(amount, step) return math.floor(amount / step + 0.5) end

---The planner adds the strategy's own `options`, `state` and `random`.
---@param ledger allot.Ledger
---@param queue allot.Queue
---@param solution allot.Solution
---@param standing { round: integer, slots: integer, tolerance: number }
---@return allot.View
return function(ledger, queue, solution, standing)
  local grid = ledger.problem.grid
  local see = grid.resources and view_corner or view_workload
  local workloads, pending = {}, {}
  for i, workload in ipairs(ledger.problem.workloads) do
    workloads[i] = see(ledger, queue, solution, workload)
    for _, steps in ipairs(queue:pending(workload)) do
      pending[#pending + 1] = { workload = workload.name, amount = amounts.copy(grid:amount(steps)) }
    end
  end
  local samples = ledger:rivals():read_only_twin()
  if grid.resources then samples:make_plain() end
  local view = {
    workloads = workloads,
    allocation = amounts.copy_all(solution.allocation),
    witness = amounts.copy_all(solution.witness),
    value = solution.value,
    regret = solution.regret < math.huge and solution.regret or solution.witness_regret,
    tolerance = standing.tolerance,
    price = amounts.copy(solution.price),
    resources = grid.resources and lists.copy(grid.resources),
    round = standing.round,
    capacity = amounts.copy(samples.capacity),
    step = amounts.copy(grid.step),
    samples = samples,
    slots = standing.slots,
    pending = pending,
    snap = function(amount) return amounts.copy(grid:amount(amounts.map(nearest_steps, amount, grid.step))) end,
  }
  if solution.estimate then add_draws(view, ledger.problem, queue, solution) end
  return setmetatable(view, View)
end
