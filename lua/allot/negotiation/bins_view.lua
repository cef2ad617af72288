-- What a strategy sees of a workload with one resource. Most rounds read only the allocation's bin and the witness's,
-- so the list of all bins is made when it is first read, from what was known when the view was built.
local shapes = require "allot.curves.shapes"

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

---All that a workload's bins are made from. It is the workload's metatable until its `bins` are read.
---Amounts here are in steps.
---@class allot.BinSource
---@field set userdata the core's samples
---@field grid allot.Grid
---@field workload allot.Member
---@field count integer of bins
---@field flat_bins boolean
---@field reach integer
---@field own integer the allocation's amount
---@field price number of a unit
---@field cost fun(amount: number): number
---@field best_net? number the most that any peak's upper bound is above its price
---@field unanswered? table<integer, string> the state of each query that waits, runs or has failed
---@field levels? table<integer, number> by index, the utility of each bin that lies past a peak
---@field [integer] allot.ViewBin those made so far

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

---Where to halve a bin, off failed amounts and within reach. Notes what is pending inside.
---@param source allot.BinSource
---@param low integer
---@param high integer
---@param pending number[] is filled
---@return integer? middle
local function find_middle(source, low, high, pending)
  if high > source.reach then high = source.reach + 1 end
  if high - low <= 1 then return nil end
  if not source.unanswered then return (low + high) // 2 end
  local marks = { low, high }
  for steps, state in pairs(source.unanswered) do
    if low < steps and steps < high then
      if state == "failed" then
        marks[#marks + 1] = steps
      else
        pending[#pending + 1] = source.grid:amount(steps)
      end
    end
  end
  table.sort(pending)
  if pending[1] then return nil end
  return widest_middle(marks)
end

---@param set userdata
---@param place integer
---@return table<integer, number> levels
local function levels_past_peak(set, place)
  local levels, best = {}, -math.huge
  for index = 1, set:describe(place) - 1 do
    local _, lower, upper = set:sample(place, index)
    if upper <= best then levels[index] = best end
    best = math.max(best, lower)
  end
  return levels
end

---A strategy is spared a peak: allot searches beside the top itself, and there is nothing to gain beyond it.
---@param source allot.BinSource
---@param index integer
---@param bin allot.ViewBin
local function level_peak(source, index, bin)
  local level = source.levels[index]
  if level then
    bin.lower, bin.upper, bin.rise = level, level, 0
    bin.middle, bin.cost = nil, nil
  elseif bin.upper == math.huge then
    local _, _, at_low = source.set:sample(source.workload.index, index)
    local _, _, at_high = source.set:sample(source.workload.index, index + 1)
    bin.upper = math.max(at_low, at_high)
  end
  bin.gap = bin.upper - bin.lower
end

---Its stake is how far the bounds differ at its peak, less how much better the workload's best peak suits a witness.
---@param source allot.BinSource without a `best_net`, this bin is taken for the best one, and sets it
---@param index integer
---@return allot.ViewBin
local function make_bin(source, index)
  local set, grid, workload, pending = source.set, source.grid, source.workload, {}
  local peak, low, high, lower, upper, gap, rise =
    set:bin_peak(workload.index, index, source.price * grid.step, source.own)
  local bin = {
    workload = workload.name,
    low = low,
    high = high,
    lower = lower,
    upper = upper,
    gap = gap,
    rise = rise,
    middle = find_middle(source, low, high, pending),
    pending = pending,
    peak = peak,
  }
  if grid.step ~= 1 then
    bin.low, bin.high, bin.peak = grid:amount(low), grid:amount(high), grid:amount(peak)
    bin.middle = bin.middle and grid:amount(bin.middle)
  end
  bin.cost = bin.middle and source.cost(bin.middle)
  if source.levels then
    level_peak(source, index, bin)
    lower, upper = bin.lower, bin.upper
  elseif not source.flat_bins then
    lower, upper = set:bounds(workload.index, peak)
  end
  local net = upper - source.price * bin.peak
  source.best_net = source.best_net or net
  bin.stake = upper - lower + net - source.best_net
  return bin
end

---@param source allot.BinSource
---@param index integer
---@return allot.ViewBin bin the same table each time
local function bin_at(source, index)
  source[index] = source[index] or make_bin(source, index)
  return source[index]
end

---@param source allot.BinSource
---@param steps integer
---@return allot.ViewBin? bin with `low < steps <= high`
local function bin_holding(source, steps)
  local index = source.set:count_below(source.workload.index, steps)
  if index == 0 or index > source.count then return nil end
  return bin_at(source, index)
end

---@param source allot.BinSource
---@param bin allot.ViewBin? that holds the amount
---@param steps integer
local function raise_stake_to_gap(source, bin, steps)
  if not bin then return end
  local lower, upper = source.set:bounds(source.workload.index, steps)
  bin.stake = math.max(bin.stake, upper - lower)
end

---Makes the workload a plain table.
---@param seen allot.ViewWorkload
local function add_bins(seen)
  local source = getmetatable(seen)
  if rawget(seen, "bins") == nil then
    local bins = {}
    for index = 1, source.count do
      bins[index] = source[index] or make_bin(source, index)
    end
    seen.bins = bins
  end
  setmetatable(seen, nil)
end

---@param seen allot.ViewWorkload
---@param field any that it lacks
---@return allot.ViewBin[]?
local function read_missing(seen, field)
  if field ~= "bins" then return nil end
  add_bins(seen)
  return seen.bins
end

---@param seen allot.ViewWorkload
---@return function next
---@return allot.ViewWorkload
local function all_fields(seen)
  add_bins(seen)
  return next, seen
end

---@param open table<integer, allot.Entry>
---@return table<integer, string>? states nil if there are none
local function states_of(open)
  if not next(open) then return nil end
  local states = {}
  for steps, entry in pairs(open) do
    states[steps] = entry.state
  end
  return states
end

---@return integer
local function unit_cost() return 1 end

---@param queue allot.Queue
---@param grid allot.Grid
---@param workload allot.Member
---@return fun(amount: number): number
local function cost_of(queue, grid, workload)
  if not workload.cost then return unit_cost end
  return function(amount) return queue:entry(workload, (grid:floor(amount))).cost end
end

---@param ledger allot.Ledger
---@param queue allot.Queue
---@param solution allot.Solution
---@param workload allot.Member
---@param set userdata a snapshot of the samples that a witness may take
---@return allot.ViewWorkload
return function(ledger, queue, solution, workload, set)
  local name, place, grid = workload.name, workload.index, ledger.problem.grid
  local samples, _, shape = set:describe(place)
  local min = samples > 1 and set:sample(place, 1) or workload.most -- A limit may have ruled out the lowest amounts.
  local reach = math.min(workload.most, min + ledger:spare())
  local seen = {
    name = name,
    min = grid:amount(min),
    max = workload.max,
    reach = grid:amount(reach),
    shape = shape,
    max_slope = workload.max_slope and ledger:rivals():max_slope(name),
    slots = queue:slots(workload),
    cost = cost_of(queue, grid, workload),
    allocation_bin = nil,
    witness_bin = nil,
  }
  if samples <= 1 then
    seen.bins = {}
    return seen
  end

  local own, rival = grid:floor(solution.allocation[name]), grid:floor(solution.witness[name])
  local source = {
    __index = read_missing,
    __pairs = all_fields,
    set = set,
    grid = grid,
    workload = workload,
    count = samples - 1,
    flat_bins = shapes.has_flat_bins(seen),
    reach = reach,
    own = own,
    price = solution.price,
    cost = seen.cost,
    unanswered = states_of(queue:open(workload)),
    levels = shapes.may_fall(shape) and levels_past_peak(set, place) or nil,
  }
  bin_at(source, set:best_bin(place, solution.price * grid.step, own)) -- The other stakes are counted from it.
  seen.allocation_bin = bin_holding(source, own) or bin_at(source, 1)
  seen.witness_bin = bin_holding(source, rival)
  if not source.flat_bins then
    -- Beside workloads with flat bins, the allocation and the witness need not lie where the price puts them.
    if rival ~= own then raise_stake_to_gap(source, seen.allocation_bin, own) end
    raise_stake_to_gap(source, seen.witness_bin, rival)
  end
  return setmetatable(seen, source)
end
