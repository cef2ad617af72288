-- What each shape means to the Lua side. Its bounds and its witness's items are in core/curves/.
local core = require "allot.core"
local schema = require "allot.base.schema"

---@class allot.Shape
---@field name string
---@field proviso string what the guarantee assumes of it
---@field flat_bins boolean its bounds are the same all through a bin, and rest on that bin's ends alone
---@field may_fall? boolean a dip does not contradict it
---@field saves_queries? boolean it is worth suggesting where the samples fit it
---@field breach? fun(records: allot.Record[], show: fun(record: allot.Record): string): string what contradicts it

---The sample that lies furthest below the line between its neighbours.
---@param records allot.Record[] by rising amount
---@param show fun(record: allot.Record): string
---@return string
local function deepest_sag(records, show)
  local deepest, where = -math.huge, nil
  for j = 2, #records - 1 do
    local before, record, after = records[j - 1], records[j], records[j + 1]
    local along = (record.amount - before.amount) / (after.amount - before.amount)
    local depth = before.utility + (after.utility - before.utility) * along - record.utility
    if depth > deepest then
      deepest, where = depth, j
    end
  end
  local sag, before, after = show(records[where]), show(records[where - 1]), show(records[where + 1])
  return ("%s does worse than the line from %s to %s"):format(sag, before, after)
end

---A sample that is no better than an earlier one, and the later one that rises furthest above it.
---@param records allot.Record[] by rising amount
---@param show fun(record: allot.Record): string
---@return string
local function second_rise(records, show)
  local best, valley, highest, found = records[1], nil, 0, nil
  for j = 2, #records do
    local record = records[j]
    local lower, upper = record.lower or record.utility, record.upper or record.utility
    if valley and lower - valley.upper > highest then
      highest, found = lower - valley.upper, { valley.before, valley.record, record }
    end
    local is_past_top = upper <= (best.lower or best.utility)
    if is_past_top and (not valley or upper < valley.upper) then
      valley = { before = best, record = record, upper = upper }
    end
    if lower > (best.lower or best.utility) then best = record end
  end
  local before, low, after = table.unpack(found)
  local move = before.utility == low.utility and "stays level" or "gets worse"
  return ("it %s from %s to %s, and then improves to %s"):format(move, show(before), show(low), show(after))
end

---@type table<string, allot.Shape>
local named = {
  monotone = { proviso = "more never hurts", flat_bins = true },
  concave = {
    proviso = "returns diminish where declared",
    flat_bins = false,
    saves_queries = true,
    breach = deepest_sag,
  },
  peaked = {
    proviso = "each peaked curve rises to one top and never rises again",
    flat_bins = true,
    may_fall = true,
    breach = second_rise,
  },
}

local shapes = {
  named = named,
  ---@type allot.Shape[] the default first
  list = {},
  kind = schema.one_of(core.shapes),
}
shapes.kind.hints = {
  convex = 'A convex cost under minimize, which falls ever more slowly, is a concave utility: declare "concave". \z
    A convex utility, whose returns grow, is the opposite promise: declare no shape.',
}
for k, name in ipairs(core.shapes) do
  named[name].name = name
  shapes.list[k] = named[name]
end

---What a workload has when it declares no shape, or when its samples contradict the one that it declares.
shapes.default = shapes.list[1]

---@param name? string nil for the default
---@return boolean may_fall more can hurt under that shape
function shapes.may_fall(name) return named[name or shapes.default.name].may_fall == true end

---@param workload { shape: string, max_slope?: number } as they are in force
---@return boolean flat its bounds are the same all through a bin
function shapes.has_flat_bins(workload) return named[workload.shape].flat_bins and not workload.max_slope end

---What a guarantee assumes of some workloads.
---@param workloads { shape: string, max_slope?: number }[]
---@return string
function shapes.proviso(workloads)
  local in_use = {}
  local any_slope = false
  for _, workload in ipairs(workloads) do
    if workload.max_slope then any_slope = true end
    in_use[workload.shape] = true
    if not shapes.may_fall(workload.shape) then in_use[shapes.default.name] = true end
  end
  local provisos = {}
  for _, shape in ipairs(shapes.list) do
    if in_use[shape.name] then
      if provisos[1] then provisos[#provisos + 1] = shape.may_fall and ", except that " or " and " end
      provisos[#provisos + 1] = shape.proviso
    end
  end
  if any_slope then provisos[#provisos + 1] = " and no utility rises faster than its max_slope" end
  return table.concat(provisos)
end

return shapes
