-- Scales, ticks and grid lines.
local markup = require "allot.report.plot.markup"
local text = require "allot.base.text"

local axes = {}

---@class allot.Scale
---@field low number
---@field high number
---@field ticks number[]
---@field log? boolean

---@param low number
---@param high number
---@param count integer about how many ticks
---@param widen? boolean out to the next ticks
---@return allot.Scale
function axes.linear(low, high, count, widen)
  if high - low <= 1e-9 * math.abs(high) then
    local margin = math.abs(high) > 1e-300 and math.abs(high) / 10 or 1
    low, high = low - (low == 0 and 0 or margin), high + margin
  end
  local rough = (high - low) / count
  local spacing = 10.0 ^ math.floor(math.log(rough, 10))
  spacing = spacing * (rough > 7 * spacing and 10 or rough > 3 * spacing and 5 or rough > 1.4 * spacing and 2 or 1)
  local first, last = math.ceil(low / spacing - 1e-9), math.floor(high / spacing + 1e-9)
  if widen then
    first, last = math.floor(low / spacing + 1e-9), math.ceil(high / spacing - 1e-9)
    low, high = first * spacing, last * spacing
  end
  local ticks = {}
  for k = first, last do
    ticks[#ticks + 1] = k * spacing
  end
  return { low = low, high = high, ticks = ticks }
end

---@param low number positive
---@param high number
---@return allot.Scale
function axes.logarithmic(low, high)
  low, high = low / 1.3, high * 1.3
  local first, last, ticks = math.floor(math.log(low, 10)), math.ceil(math.log(high, 10)), {}
  for exponent = first, last, (last - first) // 8 + 1 do
    for _, factor in ipairs(high / low < 300 and { 1, 2, 5 } or { 1 }) do
      local tick = factor * 10.0 ^ exponent
      if low <= tick and tick <= high then ticks[#ticks + 1] = tick end
    end
  end
  return { low = low, high = high, ticks = ticks, log = true }
end

---@param tick number
---@return string
local function tick_label(tick)
  for _, unit in ipairs { { 1e12, "T" }, { 1e9, "G" }, { 1e6, "M" } } do
    local size = math.abs(tick) / unit[1]
    if size >= 1 and size < 1000 then return text.figure(tick / unit[1], 10) .. unit[2] end
  end
  return text.figure(tick, 10)
end

---@param scale allot.Scale
---@param from number
---@param to number
---@return fun(value: number): number
local function mapping(scale, from, to)
  local warp = scale.log and math.log or tonumber
  local low, span = warp(scale.low), warp(scale.high) - warp(scale.low)
  return function(value)
    return from + (to - from) * (warp(math.max(scale.low, math.min(scale.high, value))) - low) / span
  end
end

---@class allot.Frame
---@field x fun(value: number): number
---@field y fun(value: number): number
---@field left number
---@field right number
---@field top number
---@field bottom number

---Draws the grid and the ticks' labels.
---@param drawing allot.Drawing
---@param across allot.Scale
---@param up allot.Scale
---@param top number
---@param bottom number
---@param suffix? string for the labels up the side
---@return allot.Frame
function axes.frame(drawing, across, up, top, bottom, suffix)
  local CHARACTER_WIDTH, labels, left = 7, {}, 30
  for k, tick in ipairs(up.ticks) do
    labels[k] = tick_label(tick) .. (suffix or "")
    left = math.max(left, #labels[k] * CHARACTER_WIDTH + (suffix and 22 or 12))
  end
  local right = drawing.width - 24
  local frame = {
    x = mapping(across, left, right),
    y = mapping(up, bottom, top),
    left = left,
    right = right,
    top = top,
    bottom = bottom,
  }
  for k, tick in ipairs(up.ticks) do
    drawing[#drawing + 1] = markup.path("grid", { { left, frame.y(tick) }, { right, frame.y(tick) } })
      .. markup.label("end", left - 6, frame.y(tick) + 4, labels[k])
  end
  local free_from = -math.huge
  for _, tick in ipairs(across.ticks) do
    local label, x = tick_label(tick), frame.x(tick)
    if x - #label * CHARACTER_WIDTH / 2 > free_from then
      free_from = x + #label * CHARACTER_WIDTH / 2 + 4
      drawing[#drawing + 1] = markup.path("grid", { { x, bottom }, { x, bottom + 4 } })
        .. markup.label("middle", x, bottom + 17, label)
    end
  end
  drawing[#drawing + 1] = markup.path("grid", { { left, bottom }, { right, bottom } })
  return frame
end

return axes
