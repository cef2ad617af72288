-- Line charts, and the one of regret against queries.
local axes = require "allot.report.plot.axes"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local markup = require "allot.report.plot.markup"
local percent = require "allot.base.percent"
local text = require "allot.base.text"

local lines = {}

---@class allot.Series
---@field name? string for the legend
---@field [integer] number[] points, each `{ x, y }`

---@class allot.LineChart
---@field series allot.Series[]
---@field title? string
---@field x_label? string
---@field y_label? string
---@field y_suffix? string follows each label up the side, as "%" may
---@field log_y? boolean zeros then lie on the bottom edge
---@field goal? number draws a level line there
local chart_kinds = {
  series = schema.required(schema.list),
  title = schema.text,
  x_label = schema.text,
  y_label = schema.text,
  y_suffix = schema.text,
  log_y = schema.boolean,
  goal = schema.number,
}
local series_kinds = {
  schema.kind(
    "a pair of finite numbers",
    function(point) return type(point) == "table" and schema.is_finite(point[1]) and schema.is_finite(point[2]) end
  ),
  name = schema.text,
}

-- In pixels: the chart's width, and the heights of its parts from the top down.
local WIDTH = 460
local TOP_MARGIN, TITLE_ROW, LABEL_ROW, PLOT_HEIGHT, AXIS_ROWS, LEGEND_ROW = 12, 22, 18, 220, 44, 18
-- The most characters that fit in the title, and in a name in the legend.
local LONGEST_TITLE, LONGEST_KEY = 58, 24
-- About how many ticks an axis has.
local TICKS = 5
-- The axis across starts at 0 if its last value is more than this many times its first.
local NEAR_ZERO_RATIO = 3
-- A share of a value smaller than this could overflow, so the regret is then drawn as it is.
local LEAST_VALUE = 1e-200

---@param chart allot.LineChart
---@return allot.Scale across
---@return allot.Scale up
local function scales(chart)
  local left, right = math.huge, -math.huge
  local low, high = math.huge, -math.huge
  local has_zero = false
  ---@param y number
  local function include(y)
    has_zero = has_zero or y <= 0
    if y > 0 or not chart.log_y then
      low, high = math.min(low, y), math.max(high, y)
    end
  end
  for k, series in ipairs(chart.series) do
    schema.check(series, series_kinds, "series " .. k)
    for _, point in ipairs(series) do
      left, right = math.min(left, point[1]), math.max(right, point[1])
      include(point[2])
    end
  end
  if left > right then errors.raise("a chart needs at least one point") end
  if chart.goal and (chart.goal > 0 or not chart.log_y) then include(chart.goal) end
  if low > high then
    low, high = 1, 1
  end
  if left > 0 and left < right / NEAR_ZERO_RATIO then left = 0 end
  local across = axes.linear(left, right, TICKS)
  if not chart.log_y then return across, axes.linear(low, high, TICKS, true) end
  if has_zero then low = low / 2 end -- Zeros lie on the bottom edge, clear of the least other value.
  return across, axes.logarithmic(low, high)
end

---Adds the legend below the drawing, in two columns.
---@param drawing allot.Drawing
---@param left number
---@param keys { class: string, name: string }[]
local function add_legend(drawing, left, keys)
  for k, key in ipairs(keys) do
    local column, row = (k - 1) % 2, (k - 1) // 2
    local x = left + column * (WIDTH - left) / 2
    local y = drawing.height + row * LEGEND_ROW + 8
    drawing[#drawing + 1] = markup.path(key.class, { { x, y }, { x + 34, y } })
      .. markup.label("key", x + 40, y + 4, text.clip(text.safe(key.name), LONGEST_KEY))
  end
  drawing.height = drawing.height + (#keys + 1) // 2 * LEGEND_ROW + 4
end

---@param chart allot.LineChart
---@return allot.Drawing drawing
---@return allot.Frame frame
function lines.draw(chart)
  local across, up = scales(schema.check(chart, chart_kinds, "the chart"))
  local drawing = { width = WIDTH, title = chart.title or chart.y_label or "chart" }
  local top = TOP_MARGIN
  if chart.title then
    top = top + TITLE_ROW
    drawing[#drawing + 1] = markup.label("title", 8, 20, text.clip(text.safe(chart.title), LONGEST_TITLE))
  end
  if chart.y_label then
    top = top + LABEL_ROW
    drawing[#drawing + 1] = markup.label("", 8, top - 12, chart.y_label)
  end
  drawing.height = top + PLOT_HEIGHT + AXIS_ROWS
  local frame = axes.frame(drawing, across, up, top, top + PLOT_HEIGHT, chart.y_suffix)
  drawing[#drawing + 1] = markup.label("middle", (frame.left + frame.right) / 2, frame.bottom + 35, chart.x_label or "")

  local keys = {}
  for k, series in ipairs(chart.series) do
    local style = "s" .. (k - 1) % markup.series_styles + 1
    local corners = {}
    for j, point in ipairs(series) do
      corners[j] = { frame.x(point[1]), frame.y(point[2]) }
    end
    if corners[1] then
      drawing[#drawing + 1] = markup.path("series " .. style, corners)
        .. markup.path("tip " .. style, { corners[#corners] }, true)
    end
    if series.name then keys[#keys + 1] = { class = "series " .. style, name = series.name } end
  end
  if chart.goal then
    drawing[#drawing + 1] =
      markup.path("goal", { { frame.left, frame.y(chart.goal) }, { frame.right, frame.y(chart.goal) } })
    keys[#keys + 1] = { class = "goal", name = "goal" }
  end
  add_legend(drawing, frame.left, keys)
  return drawing, frame
end

---@param standing allot.Result|allot.Moment
---@return number value
---@return number regret or the estimated loss, if there is an estimate
local function standing_of(standing)
  if standing.estimate then return standing.estimate.value, standing.estimate.loss end
  return standing.value, standing.regret
end

---Regret or estimated loss against queries on a log scale: as a share of the final value, if the tolerance is one.
---@param results allot.Result[]
---@param options? { title?: string, per_workload?: boolean }
---@return allot.Drawing drawing
---@return allot.Frame frame
function lines.regret(results, options)
  options = schema.check(options or {}, { title = schema.text, per_workload = schema.boolean }, "the options table")
  local relative = true
  for _, result in ipairs(results) do
    if not (result.history and result.history[1]) then errors.raise("this result has no history of regret to draw") end
    if result.unbounded then errors.raise("this result has a peak without a bound, and so no regret to draw") end
    local has_share = percent.fraction(result.tolerance) and math.abs((standing_of(result))) > LEAST_VALUE
    if not has_share then relative = false end
  end
  local series = {}
  for k, result in ipairs(results) do
    series[k] = { name = result.strategy }
    local value = standing_of(result)
    for _, entry in ipairs(result.history) do
      local _, regret = standing_of(entry)
      if regret then -- There is none while a peak has no bound.
        table.insert(series[k], {
          entry.queries / (options.per_workload and #result.workloads or 1),
          relative and 100 * regret / math.abs(value) or regret,
        })
      end
    end
  end
  local tolerance = results[1].tolerance
  local goal = relative and 100 * percent.fraction(tolerance) or percent.of(tolerance, (standing_of(results[1])))
  local measure = results[1].estimate and "estimated loss" or "regret"
  return lines.draw {
    series = series,
    title = options.title,
    x_label = options.per_workload and "queries for each workload" or "queries",
    y_label = measure .. (relative and ", as a share of the final value (log scale)" or " (log scale)"),
    y_suffix = relative and "%" or nil,
    log_y = true,
    goal = goal > 0 and goal or nil,
  }
end

return lines
