-- The best split of the guessed surfaces, among the samples and some cells around the promising ones.
local allot = require "allot"
local cells = require "rule_out.cells"

-- Cells are tried this far from a promising one, as shares of its amounts, and at least one step further each time.
local STRIDES = { 0.04, 0.12, 0.35 }

---@class Hope
---@field value number
---@field cells table<string, Cell> by workload

---@param surface Surface
---@param centre Cell
---@return Cell[] around along each resource, along each pair, and along all at once
local function cells_around(surface, centre)
  local around = {}
  for rank, stride in ipairs(STRIDES) do
    local function moved(cell, k, sign)
      local steps = cell[k] + sign * math.max(rank, math.floor(stride * cell[k]))
      return cells.with(cell, k, math.max(surface.min[k], math.min(surface.reach[k], steps)))
    end
    for sign = -1, 1, 2 do
      local all = centre
      for k = 1, #centre do
        all = moved(all, k, sign)
        table.insert(around, moved(centre, k, sign))
        for other = k + 1, #centre do
          table.insert(around, moved(moved(centre, k, sign), other, -sign))
        end
      end
      table.insert(around, all)
    end
  end
  return around
end

---@param planned Planned
---@param centres Cell[]
---@return { cell: Cell, value: number }[] offers in which more always earns more
local function offers_of(planned, centres)
  local surface, all = planned.surface, {}
  for _, sample in ipairs(surface.samples) do
    table.insert(all, { cell = sample.cell, value = sample.lower })
  end
  for _, centre in ipairs(centres) do
    local guess = surface:guesser(centre)
    for _, cell in ipairs(cells_around(surface, centre)) do
      local _, _, noise = surface:bounds(cell)
      table.insert(all, { cell = cell, value = guess(cell) - noise })
    end
  end
  local offers = {}
  for i, offer in ipairs(all) do
    local is_beaten = not cells.is_within(offer.cell, surface.reach)
    for j, other in ipairs(all) do
      if is_beaten then break end
      if other.value >= offer.value and j ~= i and cells.is_within(other.cell, offer.cell) then
        is_beaten = j < i or other.value > offer.value or not cells.is_within(offer.cell, other.cell)
      end
    end
    if not is_beaten then table.insert(offers, offer) end
  end
  return offers
end

---@param view allot.View
---@param plan Plan
---@return Hope
return function(view, plan)
  local guessed = allot.samples { capacity = view.capacity, step = view.step, workloads = view.samples.names }
  for _, planned in ipairs(plan.workloads) do
    local centres = { cells.of(view, view.allocation[planned.name]), planned.peak }
    planned.offers = offers_of(planned, centres)
    for _, offer in ipairs(planned.offers) do
      guessed:add(planned.name, cells.amount(view, offer.cell), offer.value)
    end
  end
  local best = guessed:best_value { quick = true }
  local hope = { value = best.value, cells = {} }
  for _, planned in ipairs(plan.workloads) do
    local share, chosen = cells.of(view, best.allocation[planned.name]), nil
    for _, offer in ipairs(planned.offers) do
      if cells.is_within(offer.cell, share) and (not chosen or offer.value > chosen.value) then chosen = offer end
    end
    hope.cells[planned.name] = chosen.cell
  end
  return hope
end
