-- A workload over two resources, as two maps: the least that it earns at each amount, and the most.
-- A sample bounds every amount above it from below, and every amount below it from above. So each paints a box out to
-- a corner of the map, and tighter bounds are painted over looser ones.
local amounts = require "allot.base.amounts"
local axes = require "allot.report.plot.axes"
local marks = require "allot.report.plot.marks"
local markup = require "allot.report.plot.markup"
local rows = require "allot.result.rows"
local text = require "allot.base.text"

local map = {}

-- In pixels: a map's size, the top and bottom of its frame, and the room for the name up its side.
local WIDTH, HEIGHT, TOP, BOTTOM, SIDE = 240, 200, 22, 162, 14
-- In pixels: the key to the shades, each shade in it, and how far a caption is above its frame.
local KEY_HEIGHT, SWATCH_WIDTH, SWATCH_HEIGHT, CAPTION_RISE = 22, 20, 10, 9
-- As many as the styles define.
local SHADES = 7
-- About how many ticks each axis has, and the most characters of its name.
local TICKS, LONGEST_HEADING = 4, 24

---@alias allot.Level { amount: table<string, number>, lower: number, upper: number, from: integer }

---@param subject allot.Subject
---@return allot.Level[] levels what bounds the utility at each sample; none if nothing can be trusted to
local function levels_of(subject)
  local levels = {}
  if subject.workload.curve then
    for k, point in ipairs(subject.workload.curve) do
      levels[k] = { amount = point.amount, lower = point.lower, upper = point.upper, from = #subject.moments }
    end
  elseif marks.shows_witness(subject.result) then
    for k, answer in ipairs(subject.answers) do
      local record = answer.record
      local lower, upper = record.lower or record.utility, record.upper or record.utility
      levels[k] = { amount = record.amount, lower = lower, upper = upper, from = answer.from }
    end
  end
  return levels
end

---@param levels allot.Level[]
---@return number worst
---@return number best
local function range_of(levels)
  local worst, best = math.huge, -math.huge
  for _, level in ipairs(levels) do
    worst, best = math.min(worst, level.lower), math.max(best, level.upper)
  end
  return worst, best
end

---@param class string
---@param x number
---@param y number
---@param other_x number
---@param other_y number
---@return string
local function box(class, x, y, other_x, other_y)
  return markup.path(class, { { x, y }, { other_x, y }, { other_x, other_y }, { x, other_y } }, true)
end

---Where amounts fall on a map. Each is the middle of a cell that is one step wide.
---@class allot.Plane
---@field right number its edge
---@field place fun(amount: table<string, number>, steps?: number): number, number moved by that many steps
---@field cover fun(class: string, amount: table<string, number>, side: "lower"|"upper"): string what it bounds

---@param drawing allot.Drawing gets the axes
---@param subject allot.Subject
---@return allot.Plane
local function draw_plane(drawing, subject)
  local result, scales = subject.result, {}
  local resources, headings = rows.resources(result), rows.amount_headings(result)
  for k, resource in ipairs(resources) do
    local low, high = marks.span(subject, resource)
    scales[k] = axes.linear(low - result.step[resource] / 2, high + result.step[resource] / 2, TICKS)
    headings[k] = text.clip(text.safe(headings[k]), LONGEST_HEADING)
  end
  local frame = axes.frame(drawing, scales[1], scales[2], TOP, BOTTOM)
  drawing[#drawing + 1] = box("unknown", frame.left, TOP, frame.right, BOTTOM)
    .. markup.label("middle", (frame.left + frame.right) / 2, HEIGHT - 5, headings[1])
    .. ('<g transform="rotate(-90)">%s</g>'):format(markup.label("middle", -(TOP + BOTTOM) / 2, 1, headings[2]))
  local across, up = resources[1], resources[2]
  local plane = { right = frame.right }
  function plane.place(amount, steps)
    steps = steps or 0
    return frame.x(amount[across] + steps * result.step[across]), frame.y(amount[up] + steps * result.step[up])
  end
  function plane.cover(class, amount, side)
    if side == "lower" then return box(class, frame.right, TOP, plane.place(amount, -0.5)) end
    return box(class, frame.left, BOTTOM, plane.place(amount, 0.5))
  end
  return plane
end

---@param subject allot.Subject
---@param plane allot.Plane
---@param levels allot.Level[]
---@param side "lower"|"upper"
---@return string
local function shading(subject, plane, levels, side)
  local worst, best = range_of(levels)
  local by_shade = {}
  for shade = 1, SHADES do
    by_shade[shade] = {}
  end
  for _, level in ipairs(levels) do
    local share = best > worst and (level[side] - worst) / (best - worst) or 1
    local shade = math.min(SHADES, 1 + math.floor(share * SHADES))
    table.insert(by_shade[shade], { element = plane.cover("shade m" .. shade, level.amount, side), from = level.from })
  end
  local parts = {}
  for k = 1, SHADES do
    parts[k] = marks.lasting(subject, by_shade[side == "lower" and k or SHADES + 1 - k])
  end
  return table.concat(parts)
end

---@param subject allot.Subject
---@param amount table<string, number> that failed
---@return boolean
local function is_crash(subject, amount)
  for _, answer in ipairs(subject.answers) do
    if amounts.intern(answer.record.amount) <= amounts.intern(amount) then return false end
  end
  return true
end

---A result does not say when an amount failed, so a replay shows these at its end.
---@param subject allot.Subject
---@param plane allot.Plane
---@return string
local function failures(subject, plane)
  local elements, last = {}, #subject.moments
  for _, amount in ipairs(subject.failures) do
    if is_crash(subject, amount) then
      table.insert(elements, 1, { element = plane.cover("crashed", amount, "upper"), from = last })
    end
    elements[#elements + 1] = { element = marks.at("failure", "failure", plane.place(amount)), from = last }
  end
  return marks.lasting(subject, elements)
end

---@param result allot.Result
---@param side "lower"|"upper" of the utility
---@return string
local function caption(result, side)
  local is_least = (side == "lower") == (result.costs == nil)
  local likely = result.estimate and "likely " or ""
  return ("%s: %sat %s"):format(rows.quantity(result), likely, is_least and "least" or "most")
end

---@param subject allot.Subject
---@param levels allot.Level[]
---@param side "lower"|"upper"
---@return allot.Drawing
local function draw_side(subject, levels, side)
  local drawing = { width = (levels[1] and WIDTH or 2 * WIDTH) - SIDE / 2 }
  local plane = draw_plane(drawing, subject)
  if levels[1] then
    drawing[#drawing + 1] = markup.label("key end", plane.right, TOP - CAPTION_RISE, caption(subject.result, side))
      .. shading(subject, plane, levels, side)
  end
  drawing[#drawing + 1] = failures(subject, plane)
    .. marks.answers(subject, function(record) return plane.place(record.amount) end)
    .. marks.splits(subject, function(mark, amount) return marks.at(mark .. " spot", mark, plane.place(amount)) end)
  return drawing
end

---@param result allot.Result
---@param levels allot.Level[]
---@return string[] elements the shades in a row, from the worst utility to the best
local function key_to_shades(result, levels)
  local worst, best = range_of(levels)
  local left = WIDTH - SHADES * SWATCH_WIDTH / 2
  local elements = {
    markup.label("end", left - 6, SWATCH_HEIGHT, rows.in_users_terms(result, worst)),
    markup.label("", left + SHADES * SWATCH_WIDTH + 6, SWATCH_HEIGHT, rows.in_users_terms(result, best)),
  }
  for shade = 1, SHADES do
    local right = left + shade * SWATCH_WIDTH
    elements[#elements + 1] = box("m" .. shade, right - SWATCH_WIDTH, 1, right, 1 + SWATCH_HEIGHT)
  end
  return elements
end

---@param subject allot.Subject
---@return allot.Drawing drawing with one map and no shades, if nothing bounds the utility
function map.draw(subject)
  local levels = levels_of(subject)
  local drawing = { width = 2 * WIDTH, height = HEIGHT, markup.moved(SIDE, 0, draw_side(subject, levels, "lower")) }
  if not levels[1] then return drawing end
  drawing[2] = markup.moved(WIDTH + SIDE, 0, draw_side(subject, levels, "upper"))
  drawing[3] = markup.moved(0, HEIGHT + 4, key_to_shades(subject.result, levels))
  drawing.height = HEIGHT + KEY_HEIGHT
  return drawing
end

return map
