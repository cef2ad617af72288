-- Picks the cell that rules out a corner, and with it as much else as it can.
--
-- A cell is open while its upper bound, less its rent, is above the bar. An answer u at x closes each cell y <= x
-- with u - rent(y) <= bar. With two resources that is a triangle, and the task is to cover the open cells with few:
--
--     memory  +--------x      The corner w is to lie just inside the long side.
--               \      |      That leaves a choice of x along a contour of the guess,
--                 w    |      and the one that closes the most probes is taken.
--                   \  |
--                     \+  cores
local cells = require "rule_out.cells"

-- The share of its room that a query uses. The rest is for a guess that is too low.
local BOLDNESS = 0.9
-- A query goes at least this share of the way from the guess to the upper bound, so that a jump is not crept up on.
local LEAST_RISE = 0.3
-- It goes at most this share of the way, so that the bound is likely to fall.
local MOST_RISE = 0.8
-- How many directions from the corner are tried, besides those of single resources.
local DIRECTIONS = 7
-- A search along a direction halves its stretch this many times.
local HALVINGS = 7
-- About this many probes stand for the open cells.
local PROBES = 160
-- A score also grows with this power of the cells from the corner to the query. Probes are too sparse to tell a box
-- from a sliver, which moves the corner on by a mere step.
local VOLUME_POWER = 0.5

---@param surface Surface
---@param from Cell
---@param to Cell
---@param is_low fun(cell: Cell): boolean
---@return Cell furthest on the way that is low, or else the start
local function advance(surface, from, to, is_low)
  if is_low(to) then return to end
  local furthest, near, far = from, 0, 1
  for _ = 1, HALVINGS do
    local share, cell = (near + far) / 2, {}
    for k = 1, #surface.max do
      -- The square makes the search finest near the start.
      cell[k] = from[k] + math.floor((to[k] - from[k]) * share * share + 0.5)
    end
    if is_low(cell) then
      furthest, near = cell, share
    else
      far = share
    end
  end
  return furthest
end

---@param view allot.View
---@param surface Surface
---@param corner Cell
---@param is_low fun(cell: Cell): boolean
---@return Cell[] candidates from which no resource can grow and stay low
local function contour(view, surface, corner, is_low)
  local count, candidates = #corner, {}
  for direction = 1, count + (count > 1 and DIRECTIONS or 0) do
    local weights, heaviest, to = {}, 0, {}
    for k = 1, count do
      weights[k] = direction > count and -math.log(1 - view.random()) or k == direction and 1 or 0
      heaviest = math.max(heaviest, weights[k])
    end
    for k = 1, count do
      to[k] = corner[k] + math.floor((surface.max[k] - corner[k]) * weights[k] / heaviest)
    end
    local cell = advance(surface, corner, to, is_low)
    for turn = 1, count do
      local k = (direction + turn) % count + 1
      if cell[k] < surface.max[k] and is_low(cells.with(cell, k, cell[k] + 1)) then
        cell = advance(surface, cell, cells.with(cell, k, surface.max[k]), is_low)
      end
    end
    candidates[direction] = cell
  end
  return candidates
end

---@param view allot.View
---@param surface Surface
---@param prices number[]
---@param bar number
---@param candidates Cell[]
---@return { cell: Cell, bearable: number }[] probes open cells, each with the highest answer that closes it
local function scatter_probes(view, surface, prices, bar, candidates)
  local open = {}
  for _, corner in ipairs(surface.corners) do
    if corner.upper - cells.rent(corner.cell, prices) > bar then
      for _, candidate in ipairs(candidates) do
        if cells.is_within(corner.cell, candidate) then
          table.insert(open, corner)
          break
        end
      end
    end
  end
  local probes = {}
  for j = 1, open[1] and PROBES or 0 do
    local corner = open[j % #open + 1]
    local depth, cell = corner.upper - cells.rent(corner.cell, prices) - bar, {}
    for k, from in ipairs(corner.cell) do
      local span = surface.reach[k] - from + 1
      if prices[k] > 0 then span = math.min(span, depth / prices[k] + 1) end
      cell[k] = j <= #open and from or from + math.floor(span * view.random())
    end
    local bearable = bar + cells.rent(cell, prices)
    if corner.upper > bearable and select(2, surface:bounds(cell)) > bearable then
      table.insert(probes, { cell = cell, bearable = bearable })
    end
  end
  return probes
end

---@param view allot.View
---@param plan Plan
---@param planned Planned
---@param corner Cell
---@param target number the upper bound that would rule it out
---@return table<string, number>? amount
return function(view, plan, planned, corner, target)
  local surface, workload = planned.surface, planned.workload
  local guess = surface:guesser(corner)
  local _, upper, noise = surface:bounds(corner)
  local rise = math.max(BOLDNESS * (target - noise - guess(corner)), LEAST_RISE * (upper - noise - guess(corner)))
  local level = guess(corner) + math.min(rise, MOST_RISE * (upper - noise - guess(corner)))
  local candidates = contour(view, surface, corner, function(cell) return guess(cell) <= level end)

  local bar = math.max(target, level + noise) - cells.rent(corner, plan.prices)
  local probes = scatter_probes(view, surface, plan.prices, bar, candidates)
  local best, best_score = nil, 0
  for _, cell in ipairs(candidates) do
    local answer, closed = guess(cell) + noise, 1
    for _, probe in ipairs(probes) do
      if answer <= probe.bearable and cells.is_within(probe.cell, cell) then closed = closed + 1 end
    end
    local amount, volume = cells.amount(view, cell), 1.0
    for k, from in ipairs(corner) do
      volume = volume * (cell[k] - from + 1)
    end
    local score = workload.can_ask(amount) and closed * volume ^ VOLUME_POWER / workload.cost(amount) or 0
    if score > best_score then
      best, best_score = amount, score
    end
  end
  return best
end
