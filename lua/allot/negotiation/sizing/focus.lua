-- Chooses a size's queries: it picks the capacity whose doubt matters most, and shows the strategy that one.
-- It takes the planner's place in a negotiation.
local amounts = require "allot.base.amounts"
local build_view = require "allot.negotiation.view"
local shapes = require "allot.curves.shapes"

---@class allot.Focus
---@field fallback_rounds integer
---@field is_noise_bound? boolean at the last round, only noise kept the bounds apart
---@field private ledger allot.Ledger
---@field private queue allot.Queue
---@field private planner allot.Planner
---@field private sizer allot.Sizer
---@field private guess? integer
local Focus = { fallback_rounds = 0 }
Focus.__index = Focus

-- A strategy is asked to bring a doubt down to a share of itself, which lies between these.
local LEAST_SHARE, MOST_SHARE = 0.05, 0.9
-- The guess at the answer is good to this part of the tolerance.
local GUESS_GRAIN = 4
-- A doubt is left alone once all but this share of it is noise.
local WORTH_ASKING = 0.1

---@param ledger allot.Ledger
---@param queue allot.Queue
---@param planner allot.Planner
---@param sizer allot.Sizer
---@return allot.Focus
function Focus.new(ledger, queue, planner, sizer)
  return setmetatable({ ledger = ledger, queue = queue, planner = planner, sizer = sizer }, Focus)
end

---@param bounds allot.SizeBounds
---@param size integer
---@return number doubt how far apart the bounds on the best value are there
local function doubt_at(bounds, size)
  local upper = bounds.gauge.upper(size)
  if upper == -math.huge then return 0 end
  return upper - bounds.gauge.lower(size)
end

---The sizes to ask about, the most pressing first. Once nothing is in doubt at the last two, the bounds have met.
---@private
---@param bounds allot.SizeBounds
---@return integer[] sizes
---@return number share of its doubt that each may keep
function Focus:rank(bounds)
  local range, tolerance = bounds.range, self.sizer.tolerance
  local enough = bounds.enough or range.most + 1
  local decisive = bounds.enough and enough - tolerance - 1 or range.most
  -- Lower bounds come near the truth long before upper ones do, so they make the better guess at the answer.
  ---@param size integer
  ---@return boolean
  local function seems_enough(size) return bounds.gauge.lower(size) >= bounds.target.lower - bounds.rounding end
  self.guess = range:search(seems_enough, self.guess, math.max(1, tolerance // GUESS_GRAIN))
  local likely = math.max(bounds.floor, math.min(decisive, self.guess - tolerance // 2))
  local sizes = { likely, decisive }
  if self.sizer.share then
    local of_target = bounds.target.upper - bounds.target.lower
    table.insert(sizes, of_target > doubt_at(bounds, likely) and 1 or 3, range.most)
  end
  return sizes, math.max(LEAST_SHARE, math.min(MOST_SHARE, tolerance / (enough - bounds.floor)))
end

---@param samples allot.Samples
---@param witness allot.Allocation
---@return number doubt at its amounts, less the noise of the samples that bound them
local function doubt_beyond_noise(samples, witness)
  local total = 0
  for _, name in ipairs(samples.names) do
    local amount = witness[name]
    local lower, upper = samples:bounds(name, amount)
    local ceiling = amounts.is_table(amount) and samples:ceiling(name, amount)
    if not ceiling then ceiling = (samples:bin(name, amount) or { high = amount }).high end
    local ceiling_lower, ceiling_upper = samples:bounds(name, ceiling)
    total = total + math.max(0, (upper - lower) - (ceiling_upper - ceiling_lower))
  end
  return total
end

---The upper bound counts a concave workload's gain from the least that it may get, so that amount matters too.
---@param ledger allot.Ledger
---@param witness allot.Allocation
---@return allot.Allocation amounts at which a limit's doubt loosens the bound
local function relied_on(ledger, witness)
  local relied = {}
  for _, workload in ipairs(ledger.problem.workloads) do
    local is_flat = shapes.named[ledger.samples:shape(workload.name)].flat_bins
    relied[workload.name] = is_flat and witness[workload.name] or workload.min
  end
  return relied
end

---A split's surplus lowers its regret, but adds nothing to what it is sure to earn. So the strategy sees none.
---@param samples allot.Samples
---@param allocation allot.Allocation
---@return allot.Allocation
local function without_surplus(samples, allocation)
  if samples.grid.resources then return allocation end
  local lowered = samples:spa(allocation)
  for _, name in ipairs(samples.names) do
    local in_force = { shape = samples:shape(name), max_slope = samples:max_slope(name) }
    if not shapes.has_flat_bins(in_force) then lowered[name] = allocation[name] end
  end
  return lowered
end

---@private
---@param bounds allot.SizeBounds
---@param size integer
---@param standing { round: integer, slots: integer, share: number }
---@return boolean any
function Focus:ask_at(bounds, size, standing)
  local doubt = doubt_at(bounds, size)
  if doubt <= bounds.rounding then return false end
  local ledger = bounds.range:ledger(self.ledger, size)
  local _, sure = bounds.gauge.lower(size)
  local _, hope = bounds.gauge.upper(size)
  local solution = sure
  if not self.ledger.under_confidence then
    if ledger.promises and self.planner:narrow_edges(relied_on(ledger, hope.witness)) then return true end
    if ledger.noise > 0 and doubt_beyond_noise(ledger.samples, hope.witness) < WORTH_ASKING * doubt then
      self.is_noise_bound = true
      return false
    end
    solution = sure
      and {
        allocation = without_surplus(ledger.samples, sure.allocation),
        value = sure.value,
        witness = hope.witness,
        price = hope.price,
        regret = doubt,
      }
  end
  local seen = { round = standing.round, slots = standing.slots, tolerance = standing.share * doubt }
  ---@return allot.View
  local function viewer()
    local view = build_view(ledger, self.queue, solution or hope, seen)
    view.sizing = true
    return view
  end
  -- Beside crashes or limits no split may be known yet, and a strategy needs a split to improve.
  if not solution then return self.planner:fall_back(viewer) end
  return self.planner:choose(viewer, solution)
end

---@param viewer allot.Viewer
---@param solution allot.Solution with its `size`
---@return boolean any
function Focus:choose(viewer, solution)
  local view = viewer()
  local sizes, share = self:rank(solution.size)
  self.is_noise_bound = false
  for _, size in ipairs(sizes) do
    if self:ask_at(solution.size, size, { round = view.round, slots = view.slots, share = share }) then return true end
  end
  return false
end

---@param viewer allot.Viewer
function Focus:start(viewer) self.planner:start(viewer) end

function Focus:find_foothold() self.planner:find_foothold() end

---@param viewer allot.Viewer
---@param solution allot.Solution
---@return boolean any
function Focus:double_check(viewer, solution) return self.planner:double_check(viewer, solution) end

---A strategy aims at a low regret, so it is no fault of its own if it leaves a value in doubt.
---@return nil
function Focus.explain() return nil end

return Focus
