-- One workload's samples, the band between its bounds, and its allocation and witness.
-- With several moments, each element says in which of them it shows, so a page can replay without redrawing.
local Samples = require "allot.curves.samples"
local axes = require "allot.report.plot.axes"
local legend = require "allot.report.plot.legend"
local markup = require "allot.report.plot.markup"
local rows = require "allot.result.rows"
local shapes = require "allot.curves.shapes"
local text = require "allot.base.text"

local panel = {}

---How things stood after so many answers.
---@class allot.Moment
---@field answers integer
---@field allocation? allot.Allocation
---@field witness? allot.Allocation

-- In pixels: a panel's size, and the top and bottom of its frame.
local WIDTH, HEIGHT, TOP, BOTTOM = 300, 170, 30, 146
-- The pixels between the keys of the legend, which has little room.
local KEY_GAP = 2
-- About how many ticks each axis has.
local TICKS_ACROSS, TICKS_UP = 4, 3
-- The straight pieces that draw a bin's upper bound where it bends, and those that draw a true curve.
local CURVE_PIECES, TRUTH_PIECES = 8, 250
-- The most characters of a name, and of a unit, that fit in the heading.
local LONGEST_NAME, LONGEST_UNIT = 22, 7

---@param result allot.Result
---@return allot.Moment
function panel.last_moment(result)
  return { answers = #result.samples, allocation = result.allocation, witness = result.witness }
end

---Each workload's records, with their places in the order answered.
---@param result allot.Result
---@return table<string, { place: integer, record: allot.Record }[]>
function panel.group_records(result)
  local grouped = {}
  for _, workload in ipairs(result.workloads) do
    grouped[workload.name] = {}
  end
  for place, record in ipairs(result.samples) do
    table.insert(grouped[record.workload], { place = place, record = record })
  end
  return grouped
end

---The upper bound climbs from the bin's low end, and the lower bound climbs to its high end.
---@param samples allot.Samples
---@param bin allot.Bin
---@param frame allot.Frame
---@return string
local function ramped_band(samples, bin, frame)
  local slope = samples:max_slope(bin.workload)
  local _, low_upper = samples:bounds(bin.workload, bin.low)
  local high_lower = samples:bounds(bin.workload, bin.high)
  local corners = {
    { bin.low, bin.lower },
    { bin.high - (high_lower - bin.lower) / slope, bin.lower },
    { bin.high, high_lower },
    { bin.high, bin.upper },
    { bin.low + (bin.upper - low_upper) / slope, bin.upper },
    { bin.low, low_upper },
  }
  for k, corner in ipairs(corners) do
    corners[k] = { frame.x(corner[1]), frame.y(corner[2]) }
  end
  return markup.path("band", corners, true)
end

---@param samples allot.Samples
---@param bin allot.Bin
---@param frame allot.Frame
---@return string
local function band(samples, bin, frame)
  local left, right = frame.x(bin.low), frame.x(bin.high)
  if shapes.named[samples:shape(bin.workload)].flat_bins then
    if samples:max_slope(bin.workload) then return ramped_band(samples, bin, frame) end
    local bottom, top = frame.y(bin.lower), frame.y(bin.upper)
    if bin.upper == math.huge then
      -- It may hide a peak, so it runs to the edge of the frame and has no lid.
      return markup.path("band", { { left, top }, { left, bottom }, { right, bottom }, { right, top } })
    end
    return markup.path("band", { { left, bottom }, { right, bottom }, { right, top }, { left, top } }, true)
  end
  local grid = samples.grid
  local low, high = grid:floor(bin.low), grid:floor(bin.high)
  local corners = { { right, frame.y((samples:bounds(bin.workload, bin.high))) }, { left, frame.y(bin.lower) } }
  for piece = 0, CURVE_PIECES do
    local amount = grid:amount(math.max(low + 1, low + (high - low) * piece // CURVE_PIECES))
    local _, upper = samples:bounds(bin.workload, amount)
    corners[#corners + 1] = { frame.x(amount), frame.y(upper) }
  end
  return markup.path("band", corners, true)
end

---@param samples allot.Samples of the one workload
---@param utilities table<number, number> as answered, by amount
---@param frame allot.Frame
---@return string[] bands
---@return string[] dots
local function knowledge(samples, utilities, frame)
  local name = samples.names[1]
  local bands, dots = {}, {}
  for j, bin in ipairs(samples:bins(name)) do
    bands[j] = band(samples, bin, frame)
  end
  for j, point in ipairs(samples:points(name)) do
    local x, y = frame.x(point.amount), frame.y(utilities[point.amount])
    if point.dip then
      dots[j] = markup.path("dip", { { x - 3, y - 3 }, { x + 3, y + 3 }, { x, y }, { x - 3, y + 3 }, { x + 3, y - 3 } })
    else
      dots[j] = markup.path("sample", { { x, y } }, true)
    end
  end
  return bands, dots
end

---@param element string
---@param from integer the first moment that shows it
---@param to integer
---@param last integer the moment at which a page opens
---@return string
function panel.during(element, from, to, last)
  local timing = ""
  if from > 1 or to ~= last then timing = (' data-shown="%d %d"'):format(from, to) end
  if to < last then timing = timing .. ' display="none"' end
  return (element:gsub("^<%a+", "%0" .. timing))
end

---Collects the elements that each moment shows, and writes each once for every unbroken stretch of moments.
---@return fun(moment: integer, elements: string[]) show
---@return fun(last: integer): string write
function panel.layer()
  local stretches, latest = {}, {}
  ---@param moment integer
  ---@param elements string[]
  local function show(moment, elements)
    for _, element in ipairs(elements) do
      local stretch = latest[element]
      if not stretch or stretch.to < moment - 1 then
        stretch = { element = element, from = moment }
        stretches[#stretches + 1] = stretch
        latest[element] = stretch
      end
      stretch.to = moment
    end
  end
  ---@param last integer
  ---@return string
  local function write(last)
    local parts = {}
    for k, stretch in ipairs(stretches) do
      parts[k] = panel.during(stretch.element, stretch.from, stretch.to, last)
    end
    return table.concat(parts)
  end
  return show, write
end

---The range in which the draws put the curve, and the likely curve in it.
---@param curve { amount: number, value: number, lower: number, upper: number }[]
---@param frame allot.Frame
---@return string
local function estimated_band(curve, frame)
  local outline, middle = {}, {}
  for k, point in ipairs(curve) do
    local x = frame.x(point.amount)
    outline[k] = { x, frame.y(point.upper) }
    outline[2 * #curve + 1 - k] = { x, frame.y(point.lower) }
    middle[k] = { x, frame.y(point.value) }
  end
  return markup.path("band", outline, true) .. markup.path("likely", middle)
end

---@param records { record: allot.Record }[]
---@param curve? { lower: number, upper: number }[]
---@param sign integer -1 to show costs
---@return allot.Scale
function panel.utility_scale(records, curve, sign)
  if #records == 0 then return axes.linear(0, 0, TICKS_UP, true) end
  local low, high = math.huge, -math.huge
  for _, entry in ipairs(records) do
    local record = entry.record
    low = math.min(low, record.lower or record.utility)
    high = math.max(high, record.upper or record.utility)
  end
  -- A band that strays across zero, where no answer does, is cut off there and costs no room.
  local floor, ceiling = low >= 0 and 0 or -math.huge, high <= 0 and 0 or math.huge
  for _, point in ipairs(curve or {}) do
    low, high = math.min(low, math.max(floor, point.lower)), math.max(high, math.min(ceiling, point.upper))
  end
  return axes.linear(math.min(sign * low, sign * high), math.max(sign * low, sign * high), TICKS_UP, true)
end

---@param truth fun(amount: number): number
---@param workload table an entry of `result.workloads`
---@param grid allot.Grid
---@param frame allot.Frame
---@return string
local function true_curve(truth, workload, grid, frame)
  local least, most = grid:floor(workload.min), grid:floor(workload.max)
  local corners = {}
  for piece = 0, TRUTH_PIECES do
    local amount = grid:amount(least + (most - least) * piece // TRUTH_PIECES)
    corners[piece + 1] = { frame.x(amount), frame.y(truth(amount)) }
  end
  return markup.path("truth", corners)
end

---@param result allot.Result
---@param workload table an entry of `result.workloads`
---@param records { place: integer, record: allot.Record }[]
---@param moments allot.Moment[]
---@param truth? fun(amount: number): number
---@return allot.Drawing
function panel.draw(result, workload, records, moments, truth)
  local name = workload.name
  local heading = markup.label("title", 8, 17, text.clip(text.safe(name), LONGEST_NAME))
  local drawing = { width = WIDTH, height = HEIGHT, title = name, heading }
  local across = axes.linear(workload.min, workload.max, TICKS_ACROSS)
  local sign = result.costs and -1 or 1
  local frame = axes.frame(drawing, across, panel.utility_scale(records, workload.curve, sign), TOP, BOTTOM)
  local height_of = frame.y
  frame.y = function(utility) return height_of(sign * utility) end
  local is_estimated = rows.is_under_confidence(result)
  local samples = Samples.new {
    capacity = workload.max,
    step = result.step,
    workloads = { { name = name, shape = workload.shape, max_slope = workload.max_slope } },
  }

  local show_bands, write_bands = panel.layer()
  local show_marks, write_marks = panel.layer()
  local show_dots, write_dots = panel.layer()
  local short_unit
  if result.unit and #result.unit <= LONGEST_UNIT then short_unit = result.unit end
  local utilities, bands, dots = {}, {}, {}
  local told = 0
  for m, moment in ipairs(moments) do
    local before = told
    while records[told + 1] and records[told + 1].place <= moment.answers do
      told = told + 1
      local record = records[told].record
      if is_estimated then
        dots[told] = markup.path("answer", { { frame.x(record.amount), frame.y(record.utility) } }, true)
      else
        utilities[record.amount] = record.utility
        samples:add(name, record.amount, record.lower or record.utility, record.upper)
      end
    end
    if told > before and not is_estimated then
      bands, dots = knowledge(samples, utilities, frame)
    end
    if result.consistent then show_bands(m, bands) end
    show_dots(m, dots)
    if moment.allocation then
      local own = frame.x(moment.allocation[name])
      show_marks(m, {
        markup.path("allocation", { { own, TOP - 4 }, { own, BOTTOM } }),
        markup.label("key end", WIDTH - 8, 17, "gets " .. text.amount(moment.allocation[name], short_unit)),
      })
    end
    if moment.witness and result.consistent and not is_estimated then
      local rival = frame.x(moment.witness[name])
      show_marks(m, { markup.path("witness", { { rival, TOP - 4 }, { rival, BOTTOM } }) })
    end
  end
  if workload.curve then drawing[#drawing + 1] = estimated_band(workload.curve, frame) end
  drawing[#drawing + 1] = write_bands(#moments) .. write_marks(#moments) .. write_dots(#moments)
  if truth then drawing[#drawing + 1] = true_curve(truth, workload, samples.grid, frame) end
  return drawing
end

-- The legend's picture of each class of mark.
local DOT, LINE, UPRIGHT = { { 9, 0 } }, { { 0, 0 }, { 18, 0 } }, { { 9, -6 }, { 9, 6 } }
local BOX, CROSS =
  { { 0, -5 }, { 18, -5 }, { 18, 5 }, { 0, 5 } }, { { 6, -3 }, { 12, 3 }, { 9, 0 }, { 6, 3 }, { 12, -3 } }

---@param result allot.Result
---@return allot.Key[]
local function keys_of(result)
  local allocation = { class = "allocation", name = "allocation", corners = UPRIGHT }
  if rows.is_under_confidence(result) then
    return {
      { class = "answer", name = "answer", corners = DOT, closed = true },
      { class = "band", name = "range", corners = BOX, closed = true },
      { class = "likely", name = "likely", corners = LINE },
      allocation,
    }
  end
  local sample = { class = "sample", name = "sample", corners = DOT, closed = true }
  if not result.consistent then return { sample, { class = "dip", name = "dip", corners = CROSS }, allocation } end
  return {
    sample,
    { class = "band", name = "bounds", corners = BOX, closed = true },
    allocation,
    { class = "witness", name = "witness", corners = UPRIGHT },
  }
end

---What the marks mean.
---@param result allot.Result
---@param truth? boolean
---@return allot.Drawing
function panel.legend(result, truth)
  local keys = keys_of(result)
  if truth then keys[#keys + 1] = { class = "truth", name = "true curve", corners = LINE } end
  return legend(keys, WIDTH, KEY_GAP)
end

return panel
