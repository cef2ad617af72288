-- Scales, ticks and grid lines.
local markup = require "allot.report.plot.markup"
local text = require "allot.base.text"

local axes = {}

-- Numbers that differ by this share are taken as equal, since rounding alone can part them.
local ROUNDING = 1e-9
-- A number below this has no tenth that is safe to compute with.
local TINY = 1e-300
-- A log scale reaches this factor past its values, which keeps them off the edges.
local LOG_MARGIN = 1.3
-- It labels at most this many powers of ten, and also their doubles and fives if it spans less than this factor.
local MOST_DECADES, NARROW_SPAN = 8, 300
-- A tick's label has at most this many significant digits.
local LABEL_DIGITS = 10
-- Large ticks are written as multiples of these.
local LARGE_UNITS = { { size = 1e12, letter = "T" }, { size = 1e9, letter = "G" }, { size = 1e6, letter = "M" } }
-- In pixels: a label's character, and the margins on either side of the frame.
local CHARACTER_WIDTH, LEAST_LEFT_MARGIN, RIGHT_MARGIN = 7, 30, 24
-- In pixels: the room around a label up the side, without and with a suffix, which may be a wide character.
local LABEL_PADDING, SUFFIX_PADDING = 12, 22

---@class allot.Scale
---@field low number
---@field high number
---@field ticks number[]
---@field log? boolean

---@param rough number
---@return number spacing 1, 2 or 5 times a power of ten, whichever is about nearest on a log scale
local function round_spacing(rough)
  local power = 10.0 ^ math.floor(math.log(rough, 10))
  if rough > 7 * power then return power * 10 end
  if rough > 3 * power then return power * 5 end
  if rough > 1.4 * power then return power * 2 end
  return power
end

---@param low number
---@param high number
---@param count integer about how many ticks
---@param widen? boolean out to the next ticks
---@return allot.Scale
function axes.linear(low, high, count, widen)
  if high - low <= ROUNDING * math.abs(high) then
    local margin = math.abs(high) > TINY and math.abs(high) / 10 or 1
    if low ~= 0 then low = low - margin end
    high = high + margin
  end
  local spacing = round_spacing((high - low) / count)
  local first, last = math.ceil(low / spacing - ROUNDING), math.floor(high / spacing + ROUNDING)
  if widen then
    first, last = math.floor(low / spacing + ROUNDING), math.ceil(high / spacing - ROUNDING)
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
  low, high = low / LOG_MARGIN, high * LOG_MARGIN
  local first, last = math.floor(math.log(low, 10)), math.ceil(math.log(high, 10))
  local factors = high / low < NARROW_SPAN and { 1, 2, 5 } or { 1 }
  local ticks = {}
  for exponent = first, last, (last - first) // MOST_DECADES + 1 do
    for _, factor in ipairs(factors) do
      local tick = factor * 10.0 ^ exponent
      if low <= tick and tick <= high then ticks[#ticks + 1] = tick end
    end
  end
  return { low = low, high = high, ticks = ticks, log = true }
end

---@param tick number
---@return string
local function tick_label(tick)
  for _, unit in ipairs(LARGE_UNITS) do
    local size = math.abs(tick) / unit.size
    if size >= 1 and size < 1000 then return text.figure(tick / unit.size, LABEL_DIGITS) .. unit.letter end
  end
  return text.figure(tick, LABEL_DIGITS)
end

---@param scale allot.Scale
---@param from number
---@param to number
---@return fun(value: number): number
local function mapping(scale, from, to)
  local warp = scale.log and math.log or tonumber
  local low, span = warp(scale.low), warp(scale.high) - warp(scale.low)
  return function(value)
    local within = math.max(scale.low, math.min(scale.high, value))
    return from + (to - from) * (warp(within) - low) / span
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
  local padding = suffix and SUFFIX_PADDING or LABEL_PADDING
  local labels = {}
  local left = LEAST_LEFT_MARGIN
  for k, tick in ipairs(up.ticks) do
    labels[k] = tick_label(tick) .. (suffix or "")
    left = math.max(left, #labels[k] * CHARACTER_WIDTH + padding)
  end
  local right = drawing.width - RIGHT_MARGIN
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
    local label = tick_label(tick)
    local x = frame.x(tick)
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
