-- What is known of one workload, and a guess at the rest. It serves until the workload's next answer.
local cells = require "rule_out.cells"
local regression = require "rule_out.regression"

local is_within = cells.is_within

-- A guess rests on this many of the nearest samples.
local NEIGHBOURS = 28
-- Kernels are chosen once there are this many samples.
local ENOUGH_TO_TUNE = 6
-- Distances are on a log scale that starts this share of the range below zero.
local LOG_OFFSET = 0.02

---@class Sample: Observation
---@field cell Cell
---@field lower number
---@field upper number

---@class Corner
---@field cell Cell
---@field upper number

---@class Surface
---@field min Cell
---@field max Cell
---@field reach Cell
---@field samples Sample[]
---@field corners Corner[] those within reach
---@field private observations Observation[] the samples and the crashes
---@field private poor number what a crash counts as
---@field private offsets number[]
---@field private kernels? table[]
---@field private is_tuned? boolean
---@field private guessers table<string, Guesser> by the cell that each is for
local Surface = {}
Surface.__index = Surface

---@alias Guesser fun(cell: Cell): number

---@param view allot.View
---@param workload allot.CornerWorkload
---@param crashes Cell[]
---@param earlier? Surface of the same workload
---@return Surface
function Surface.new(view, workload, crashes, earlier)
  local self = setmetatable({ samples = {}, corners = {}, observations = {}, offsets = {}, guessers = {} }, Surface)
  self.min = cells.of(view, workload.min)
  self.max = cells.of(view, workload.max)
  self.reach = cells.of(view, workload.reach)
  self.kernels = earlier and earlier.kernels
  for k, most in ipairs(self.max) do
    self.offsets[k] = math.max(LOG_OFFSET * (most - self.min[k]), 1 - self.min[k])
  end

  local lowest, highest = math.huge, -math.huge
  for j, point in ipairs(view.samples:points(workload.name)) do
    local cell, value = cells.of(view, point.amount), (point.lower + point.upper) / 2
    local sample = { cell = cell, place = self:place(cell), lower = point.lower, upper = point.upper, value = value }
    sample.noise = math.abs(point.upper - value)
    self.samples[j] = sample
    self.observations[j] = sample
    lowest = math.min(lowest, value)
    highest = math.max(highest, value)
  end
  -- A crash stands in as a very poor answer. Without it, the guess would lead from one crash to the next step up.
  local poor = lowest - math.max(highest - lowest, math.abs(highest))
  for _, cell in ipairs(crashes) do
    table.insert(self.observations, { place = self:place(cell), value = poor, noise = 0 })
  end
  self.poor = poor
  for _, corner in ipairs(view.samples:corners(workload.name)) do
    local cell = cells.of(view, corner.amount)
    for k, least in ipairs(self.min) do
      cell[k] = math.max(cell[k], least)
    end
    if is_within(cell, self.reach) then table.insert(self.corners, { cell = cell, upper = corner.upper }) end
  end
  return self
end

---@param cell Cell
---@return number[] place from 0 to 1 along each resource
function Surface:place(cell)
  local place = {}
  for k, offset in ipairs(self.offsets) do
    local least = self.min[k] + offset
    place[k] = math.log((cell[k] + offset) / least) / math.log((self.max[k] + offset + 1) / least)
  end
  return place
end

---@param cell Cell
---@return number lower
---@return number upper
---@return number noise of the sample that sets the upper bound
function Surface:bounds(cell)
  local lower, upper, noise, samples = -math.huge, math.huge, 0, self.samples
  for j = 1, #samples do
    local sample = samples[j]
    if sample.lower > lower and is_within(sample.cell, cell) then lower = sample.lower end
    if sample.upper < upper and is_within(cell, sample.cell) then
      upper, noise = sample.upper, sample.noise
    end
  end
  return lower, upper, noise
end

---@private
---@param cell Cell
---@return Observation[]
function Surface:nearest(cell)
  if #self.observations <= NEIGHBOURS then return self.observations end
  local place, distances, order = self:place(cell), {}, {}
  for j, observation in ipairs(self.observations) do
    order[j], distances[j] = j, 0
    for k, coordinate in ipairs(observation.place) do
      distances[j] = distances[j] + math.abs(coordinate - place[k])
    end
  end
  table.sort(order, function(a, b) return distances[a] < distances[b] or distances[a] == distances[b] and a < b end)
  local nearest = {}
  for j = 1, NEIGHBOURS do
    nearest[j] = self.observations[order[j]]
  end
  return nearest
end

---@param focus Cell
---@return Guesser guess which is at its best near the focus, and always within the bounds
function Surface:guesser(focus)
  local key = #self.observations > NEIGHBOURS and cells.key(focus) or "everywhere"
  if self.guessers[key] then return self.guessers[key] end
  local fit = regression.fit(self:nearest(focus), self.kernels)
  if not self.is_tuned and #self.samples >= ENOUGH_TO_TUNE then
    fit = regression.retune(fit, #self.samples % #focus + 1)
    self.kernels = fit.kernels
    self.is_tuned = true
  end
  local known = {}
  self.guessers[key] = function(cell)
    local at = cells.key(cell)
    if not known[at] then
      local lower, upper = self:bounds(cell)
      if lower < upper then lower = math.max(lower, self.poor, regression.predict(fit, self:place(cell))) end
      known[at] = math.min(lower, upper)
    end
    return known[at]
  end
  return self.guessers[key]
end

return Surface
