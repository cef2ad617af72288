-- The best value against capacity, as a band between its bounds, with a size's target and its two bounds.
local amounts = require "allot.base.amounts"
local axes = require "allot.report.plot.axes"
local markup = require "allot.report.plot.markup"
local text = require "allot.base.text"

local band = {}

-- In pixels: the chart's size, and the top and bottom of its frame.
local WIDTH, HEIGHT, TOP, BOTTOM = 460, 300, 30, 256
-- About how many ticks an axis has.
local TICKS = 5
-- A cost may soar as capacity runs out, so the axis ends at this multiple of the target.
local HIGHEST_COST = 4

---@param result allot.SizeResult
---@return string
function band.quantity(result) return result.costs and "cost" or "value" end

---@param result allot.SizeResult
---@return string
function band.explain(result)
  local parts = {
    ("The best %s at each capacity %s in the band."):format(
      band.quantity(result),
      result.confidence and "is estimated to lie" or "lies"
    ),
    "The dotted line is the target.",
  }
  if not (result.consistent or result.confidence) then parts[1] = "The band rests on answers that contradict it." end
  if result.costs then table.insert(parts, "A cost far above it is drawn at the top edge.") end
  if result.capacity_floor then table.insert(parts, "Left of the dashed line, no split reaches the target.") end
  if result.capacity then table.insert(parts, "The solid line marks the capacity that is enough.") end
  return table.concat(parts, " ")
end

---More capacity never hurts. So between two points, the lower bound is the left one's and the upper the right one's.
---@param points { capacity: number, lower: number, upper: number }[]
---@param place fun(capacity: number, value: number): number[]
---@return number[][] corners
local function outline(points, place)
  local corners = {}
  for k, point in ipairs(points) do
    corners[#corners + 1] = place(point.capacity, point.lower)
    corners[#corners + 1] = place((points[k + 1] or point).capacity, point.lower)
  end
  for k = #points, 1, -1 do
    corners[#corners + 1] = place(points[k].capacity, points[k].upper)
    corners[#corners + 1] = place((points[k - 1] or points[k]).capacity, points[k].upper)
  end
  return corners
end

---@param result allot.SizeResult with a band
---@return allot.Drawing
function band.draw(result)
  local points, target, sign = result.band, result.target_value.upper, result.costs and -1 or 1
  local worst, best = math.min(points[1].lower, target), math.max(points[#points].upper, target)
  if result.costs and target < 0 then worst = math.max(worst, HIGHEST_COST * math.min(target, result.best.lower)) end
  local floor = result.capacity_floor and amounts.part(result.capacity_floor, result.resource)
  local across = axes.linear(math.min(points[1].capacity, floor or math.huge), points[#points].capacity, TICKS)
  local up = axes.linear(math.min(sign * worst, sign * best), math.max(sign * worst, sign * best), TICKS, true)
  local drawing = { width = WIDTH, height = HEIGHT, title = band.quantity(result) .. " against capacity" }
  local frame = axes.frame(drawing, across, up, TOP, BOTTOM)
  ---@param capacity number
  ---@param value number
  ---@return number[]
  local function place(capacity, value) return { frame.x(capacity), math.max(TOP, frame.y(sign * value)) } end
  ---@param class string
  ---@param capacity number
  local function mark(class, capacity)
    table.insert(drawing, markup.path(class, { { frame.x(capacity), TOP }, { frame.x(capacity), BOTTOM } }))
  end

  local unit, name = amounts.part(result.unit, result.resource), result.resource or "capacity"
  local caption = unit and ("%s (%s)"):format(name, text.safe(unit)) or name
  table.insert(drawing, markup.label("", 8, TOP - 12, band.quantity(result)))
  table.insert(drawing, markup.label("middle", (frame.left + frame.right) / 2, BOTTOM + 35, caption))
  table.insert(drawing, markup.path("band", outline(points, place), true))
  local level = frame.y(sign * target)
  table.insert(drawing, markup.path("goal", { { frame.left, level }, { frame.right, level } }))
  if result.capacity then mark("allocation", amounts.part(result.capacity, result.resource)) end
  if floor then mark("witness", floor) end
  return drawing
end

return band
