-- Picks the amounts at which draws over several resources hold a utility. All are in steps.
local amounts = require "allot.base.amounts"

local sites = {}

-- A workload's mesh has at most this many sites. A smaller grid is held whole.
local MESH_SITES = 150
-- A mesh's last gap in a resource is about this many times as wide as its first.
local MESH_GRADING = 6
-- Rings of sites lie around a focus, at these shares of its amount...
local RING_SHARES = { 1 / 3, 1 / 9, 1 / 27 }
-- ...or of this share of the range, if that is more.
local LEAST_RING_BASE = 1 / 16

---@param resources string[]
---@param least allot.Steps
---@param reach allot.Steps
---@return table<string, integer> counts of the mesh's amounts in each resource
---@return boolean is_whole the mesh holds every amount
local function mesh_counts(resources, least, reach)
  local counts, size = {}, 1
  local has_grown, is_whole
  repeat
    has_grown, is_whole = false, true
    for _, name in ipairs(resources) do
      local count = counts[name] or 1
      local grown_size = size // count * (count + 1)
      local has_more = count <= reach[name] - least[name]
      if has_more then is_whole = false end
      if has_more and grown_size <= MESH_SITES then
        count, size, has_grown = count + 1, grown_size, true
      end
      counts[name] = count
    end
  until not has_grown
  return counts, is_whole
end

---@param low integer
---@param high integer
---@param count integer
---@return integer[] ticks rising from the one to the other
local function ticks_between(low, high, count)
  local ticks = { low }
  for k = 2, count do
    local share = (MESH_GRADING ^ ((k - 1) / (count - 1)) - 1) / (MESH_GRADING - 1)
    ticks[k] = math.max(ticks[k - 1] + 1, low + math.floor(share * (high - low)))
  end
  return ticks
end

---@param resources string[]
---@param ticks table<string, integer[]>
---@param list allot.Steps[] gains every combination of them
local function combine(resources, ticks, list)
  local steps = {}
  ---@param place integer
  local function vary(place)
    local name = resources[place]
    if not name then
      list[#list + 1] = amounts.of(resources, steps)
      return
    end
    for _, tick in ipairs(ticks[name]) do
      steps[name] = tick
      vary(place + 1)
    end
  end
  vary(1)
end

---@param resources string[]
---@param least allot.Steps
---@param reach allot.Steps
---@return allot.Steps[] mesh
---@return boolean is_whole it holds every amount from the least to the reach
function sites.mesh(resources, least, reach)
  local counts, is_whole = mesh_counts(resources, least, reach)
  local ticks, mesh = {}, {}
  for _, name in ipairs(resources) do
    ticks[name] = ticks_between(least[name], reach[name], counts[name])
  end
  combine(resources, ticks, mesh)
  return mesh, is_whole
end

---A split's closest rivals lie near it, where a mesh is too coarse to hold them.
---@param resources string[]
---@param least allot.Steps
---@param reach allot.Steps
---@param focus allot.Steps
---@return allot.Steps[] rings with the focus itself, and some sites more than once
function sites.rings(resources, least, reach, focus)
  local rings = {}
  for _, share in ipairs(RING_SHARES) do
    local ticks = {}
    for _, name in ipairs(resources) do
      local own = focus[name]
      local radius = math.ceil(share * math.max(own, LEAST_RING_BASE * (reach[name] - least[name])))
      ticks[name] = { math.max(least[name], own - radius), own, math.min(reach[name], own + radius) }
    end
    combine(resources, ticks, rings)
  end
  return rings
end

return sites
