-- Draws over several resources. The core knows an amount by its place among a workload's sites, from 0.
local Draws = require "allot.curves.draws"
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local sites = require "allot.curves.sites"
local text = require "allot.base.text"

---Where one workload is drawn.
---@class allot.Chart
---@field evidence allot.Evidence
---@field mesh allot.Steps[]
---@field is_whole boolean the mesh holds every amount within reach
---@field focus? allot.Steps where the sites are densest
---@field judged allot.Steps[] amounts that were judged, though they were no sites
---@field sites allot.Steps[]
---@field places table<allot.Steps, integer>

---@class allot.SurfaceDraws: allot.Draws
---@field private samples allot.Surfaces
---@field private charts table<string, allot.Chart>
---@field private known_amounts table<allot.Steps, table<string, number>> spares converting each site in each round
local SurfaceDraws = setmetatable({}, Draws)
SurfaceDraws.__index = SurfaceDraws

-- A site takes about as much work as this many samples of a curve.
local SITE_WORK = 0.25

---@param samples allot.Surfaces
---@param count integer
---@param seed integer
---@return allot.SurfaceDraws
function SurfaceDraws.new(samples, count, seed)
  local self = setmetatable(Draws.new(samples, count, seed), SurfaceDraws)
  self.charts = {}
  self.known_amounts = setmetatable({}, { __mode = "k" })
  return self
end

---@protected
---@return number
function SurfaceDraws:size()
  local count = 0
  for _, name in ipairs(self.samples.names) do
    count = count + #self.charts[name].sites
  end
  return self.samples.size + SITE_WORK * count
end

---Amounts that crash, or that lie beyond all that was measured, are left out.
---@private
---@param name string
---@return allot.Steps[] sites
function SurfaceDraws:list_sites(name)
  local chart, samples = self.charts[name], self.samples
  local evidence, list, is_seen = chart.evidence, {}, {}
  for _, steps in ipairs(lists.append(lists.copy(evidence.steps), chart.judged)) do
    if not is_seen[steps] then list[#list + 1] = steps end
    is_seen[steps] = true
  end
  if #list > limits.estimated_amounts then
    local message = "with several resources, confidence takes up to %s for each workload, and %s has more"
    errors.raise(message, text.count(limits.estimated_amounts, "measured amount"), text.quote(name))
  end
  local optional = lists.copy(chart.mesh)
  if chart.focus then
    lists.append(optional, sites.rings(samples.grid.resources, evidence.least, evidence.reach, chart.focus))
  end
  for _, steps in ipairs(optional) do
    if not is_seen[steps] then
      local amount = self:amount_of(steps)
      local _, upper = samples:bounds(name, amount)
      if upper < math.huge and not samples:would_crash(name, amount) then list[#list + 1] = steps end
    end
    is_seen[steps] = true
  end
  return list
end

---@private
---@param steps allot.Steps
---@return table<string, number>
function SurfaceDraws:amount_of(steps)
  self.known_amounts[steps] = self.known_amounts[steps] or self.samples.grid:amount(steps)
  return self.known_amounts[steps]
end

---Tells the core of a workload's sites and evidence.
---@private
---@param name string
function SurfaceDraws:brief(name)
  self:wait_until_idle()
  local chart, samples = self.charts[name], self.samples
  local evidence, resources = chart.evidence, samples.grid.resources
  chart.sites, chart.places = self:list_sites(name), {}
  local told = { capacity = {}, steps = {}, lowers = {}, uppers = {}, unusable = {} }
  local capacity = samples.grid:floor(samples.capacity)
  for r, resource in ipairs(resources) do
    told.capacity[r] = capacity[resource]
  end
  for k, steps in ipairs(chart.sites) do
    local amount = self:amount_of(steps)
    chart.places[steps] = k - 1
    for _, resource in ipairs(resources) do
      told.steps[#told.steps + 1] = steps[resource]
    end
    told.lowers[k], told.uppers[k] = -math.huge, math.huge
    if evidence.bounded then
      told.lowers[k], told.uppers[k] = samples:bounds(name, amount)
    end
    local is_within_reach = steps <= evidence.reach
    told.unusable[k] = not is_within_reach or evidence.is_avoided(amount) or nil
  end
  local places = {}
  for k, steps in ipairs(evidence.steps) do
    places[k] = chart.places[steps]
  end
  self.handle:tell(
    told,
    self.samples:place_of(name),
    places,
    evidence.answers,
    evidence.stand_ins,
    evidence.conversions,
    evidence.most_noise,
    evidence.bounded
  )
end

---@param name string
---@param evidence allot.Evidence
function SurfaceDraws:tell(name, evidence)
  local chart = self.charts[name]
  if not chart then
    chart = { judged = {} }
    chart.mesh, chart.is_whole = sites.mesh(self.samples.grid.resources, evidence.least, evidence.reach)
    self.charts[name] = chart
  end
  chart.evidence = evidence
  self:brief(name)
end

---@protected
---@param places integer[]
---@return allot.Allocation
function SurfaceDraws:to_allocation(places)
  local allocation = {}
  for index, name in ipairs(self.samples.names) do
    allocation[name] = amounts.copy(self:amount_of(self.charts[name].sites[places[index] + 1]))
  end
  return allocation
end

---Draws afresh if an amount is no site yet.
---@protected
---@param allocation allot.Allocation
---@return integer[] places
function SurfaceDraws:to_steps(allocation)
  self.samples:to_steps(allocation) -- Raises if it is no allocation.
  local places, is_stale = {}, false
  for index, name in ipairs(self.samples.names) do
    local chart, steps = self.charts[name], self.samples.grid:floor(allocation[name])
    if not chart.places[steps] then
      chart.judged[#chart.judged + 1] = steps
      self:brief(name)
      is_stale = true
    end
    places[index] = chart.places[steps]
  end
  if is_stale then Draws.update(self) end
  return places
end

---Picks a split, moves the densest sites there, and picks again.
---@return allot.Allocation best that loses least
function SurfaceDraws:update()
  local allocation, has_moved = Draws.update(self), false
  for _, name in ipairs(self.samples.names) do
    local chart, steps = self.charts[name], self.samples.grid:floor(allocation[name])
    if not chart.is_whole and chart.focus ~= steps then
      chart.focus, has_moved = steps, true
      self:brief(name)
    end
  end
  return has_moved and Draws.update(self) or allocation
end

---Between the sites, a workload earns what the best site below does.
---@param name string
---@param amount table<string, number>
---@return number[] utilities one for each draw
function SurfaceDraws:utilities(name, amount)
  local chart, index = self.charts[name], self.samples:place_of(name)
  local steps = self.samples:steps_of(index, amount)
  if chart.places[steps] then return self.handle:utilities(index, chart.places[steps]) end
  local best = {}
  for k, site in ipairs(chart.sites) do
    if site <= steps then
      for draw, utility in ipairs(self.handle:utilities(index, k - 1)) do
        best[draw] = math.max(best[draw] or utility, utility)
      end
    end
  end
  if not best[1] then
    errors.raise("workload %s is not drawn as low as %s", text.quote(name), self.samples.grid:show(steps))
  end
  return best
end

---@param name string
---@param amount table<string, number> that the allocation gives it
---@param losses number[] from `judge`
---@return allot.Steps[] sites
---@return number[] scores
function SurfaceDraws:scores(name, amount, losses)
  local chart = self.charts[name]
  local _, scores =
    self.handle:score(self.samples:place_of(name), chart.places[self.samples.grid:floor(amount)], losses)
  return chart.sites, scores
end

return SurfaceDraws
