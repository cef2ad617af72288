-- What a strategy sees. It is built afresh each round, so a strategy may sort or change it freely.
local schema = require "allot.base.schema"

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
---@field shape "monotone"|"concave"
---@field slots integer how many of its queries could start now
---@field cost fun(amount: number): number what a query there costs
---@field bins allot.ViewBin[]
---@field allocation_bin? allot.ViewBin
---@field witness_bin? allot.ViewBin

---@class allot.View
---@field workloads allot.ViewWorkload[]
---@field allocation allot.Allocation
---@field witness allot.Allocation
---@field value number
---@field regret number
---@field tolerance number the regret at which the run stops
---@field price number what one more unit of the resource is worth to the witness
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
---@param workload allot.Member
---@param open table<integer, allot.Entry>
---@param grid allot.Grid
local function place_middle(bin, workload, open, grid)
  local low, high = grid:floor(bin.low), grid:floor(bin.high)
  local marks = { low, math.max(low, math.min(high, workload.reach + 1)) }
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
  local middle = #bin.pending == 0 and widest_middle(marks)
  bin.middle = middle and grid:amount(middle) or nil
end

---@param negotiation allot.Negotiation
---@param workload allot.Member
---@return allot.ViewWorkload
local function view_workload(negotiation, workload)
  local problem, samples, solution = negotiation.problem, negotiation.ledger.samples, negotiation.solution
  local name, grid, open = workload.name, problem.grid, negotiation.agenda:open(workload)
  local amount, rival, price = solution.allocation[name], solution.witness[name], solution.price
  local bins, best_net = samples:bins(name), -math.huge
  local seen = {
    name = name,
    min = workload.min,
    max = workload.max,
    reach = grid:amount(workload.reach),
    shape = samples:shape(name),
    slots = negotiation.agenda:slots(workload),
    cost = function(asked) return problem:cost(workload, (grid:floor(asked))) end,
    bins = bins,
    allocation_bin = bins[1],
  }
  for j, bin in ipairs(bins) do
    bin.pending = {}
    if next(open) or bin.high > seen.reach then place_middle(bin, workload, open, grid) end
    bin.cost = bin.middle and (workload.cost and seen.cost(bin.middle) or 1)
    local peak, bottom, top = samples.set:bin_peak(workload.index, j, price * grid.step), bin.lower, bin.upper
    if seen.shape == "concave" then
      bottom, top = samples.set:bounds(workload.index, peak)
    elseif bin.low <= amount and amount < bin.high then
      peak = grid:floor(amount) + 1
    end
    bin.peak = grid:amount(peak)
    -- How far the bounds differ at the peak, less how much better the workload's best peak is.
    local net = top - price * bin.peak
    bin.stake, best_net = top - bottom + net, math.max(best_net, net)
    if bin.low < amount and amount <= bin.high then seen.allocation_bin = bin end
    if bin.low < rival and rival <= bin.high then seen.witness_bin = bin end
  end
  for _, bin in ipairs(bins) do
    bin.stake = bin.stake - best_net
  end
  -- Beside monotone workloads, the allocation and the witness need not lie where the price puts them.
  for asked, bin in
    pairs(seen.shape == "concave" and { [amount] = seen.allocation_bin, [rival] = seen.witness_bin } or {})
  do
    local lower, upper = samples:bounds(name, asked)
    bin.stake = math.max(bin.stake, upper - lower)
  end
  return seen
end

---@param negotiation allot.Negotiation assessed
---@param slots integer
---@return allot.View
return function(negotiation, slots)
  local solution, grid = negotiation.solution, negotiation.problem.grid
  local workloads, pending = {}, {}
  for i, workload in ipairs(negotiation.problem.workloads) do
    workloads[i] = view_workload(negotiation, workload)
    for _, bin in ipairs(workloads[i].bins) do
      for _, amount in ipairs(bin.pending) do
        pending[#pending + 1] = { workload = workload.name, amount = amount }
      end
    end
  end
  local samples = negotiation.ledger.samples:twin()
  samples.read_only = true
  return {
    workloads = workloads,
    allocation = schema.merge(solution.allocation),
    witness = schema.merge(solution.witness),
    value = solution.value,
    regret = solution.regret,
    tolerance = negotiation.assessor:tolerance(solution),
    price = solution.price,
    round = negotiation.rounds + 1,
    capacity = samples.capacity,
    step = grid.step,
    samples = samples,
    slots = slots,
    pending = pending,
    options = negotiation.settings,
    state = negotiation.state,
    random = negotiation.random,
    snap = function(amount) return grid:amount(math.floor(amount / grid.step + 0.5)) end,
  }
end
