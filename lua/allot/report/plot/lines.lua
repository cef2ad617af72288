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

local WIDTH, PLOT_HEIGHT, LEGEND_ROW = 460, 220, 18

---@param chart allot.LineChart
---@return allot.Scale across
---@return allot.Scale up
local function scales(chart)
  local left, right, low, high, has_zero = math.huge, -math.huge, math.huge, -math.huge, false
  ---@param y number
  local function include(y)
    has_zero = has_zero or y <= 0
    if y > 0 or not chart.log_y then
      low, high = math.min(low, y), math.max(high, y)
    end
  end
  for k, series in ipairs(chart.series) do
    for _, point in ipairs(schema.check(series, series_kinds, "series " .. k)) do
      left, right = math.min(left, point[1]), math.max(right, point[1])
      include(point[2])
    end
  end
  if left > right then errors.raise("a chart needs at least one point") end
  if chart.goal and (chart.goal > 0 or not chart.log_y) then include(chart.goal) end
  if low > high then
    low, high = 1, 1
  end
  local across = axes.linear(left > 0 and left < right / 3 and 0 or left, right, 5)
  return across, chart.log_y and axes.logarithmic(has_zero and low / 2 or low, high) or axes.linear(low, high, 5, true)
end

---@param chart allot.LineChart
---@return allot.Drawing drawing
---@return allot.Frame frame
function lines.draw(chart)
  local across, up = scales(schema.check(chart, chart_kinds, "the chart"))
  local top = 12 + (chart.title and 22 or 0) + (chart.y_label and 18 or 0)
  local drawing = { width = WIDTH, height = top + PLOT_HEIGHT + 44, title = chart.title or chart.y_label or "chart" }
  drawing[1] = (chart.title and markup.label("title", 8, 20, text.clip(text.safe(chart.title), 58)) or "")
    .. (chart.y_label and markup.label("", 8, top - 12, chart.y_label) or "")
  local frame = axes.frame(drawing, across, up, top, top + PLOT_HEIGHT, chart.y_suffix)
  drawing[#drawing + 1] = markup.label("middle", (frame.left + frame.right) / 2, frame.bottom + 35, chart.x_label or "")

  local keys = {}
  for k, series in ipairs(chart.series) do
    local style, corners = "s" .. (k - 1) % markup.series_styles + 1, {}
    for j, point in ipairs(series) do
      corners[j] = { frame.x(point[1]), frame.y(point[2]) }
    end
    if corners[1] then
      drawing[#drawing + 1] = markup.path("series " .. style, corners)
        .. markup.path("tip " .. style, { corners[#corners] }, true)
    end
    keys[#keys + 1] = series.name and { "series " .. style, series.name }
  end
  if chart.goal then
    drawing[#drawing + 1] =
      markup.path("goal", { { frame.left, frame.y(chart.goal) }, { frame.right, frame.y(chart.goal) } })
    keys[#keys + 1] = { "goal", "goal" }
  end
  for k, key in ipairs(keys) do
    local x, y = frame.left + (k - 1) % 2 * (WIDTH - frame.left) / 2, drawing.height + (k - 1) // 2 * LEGEND_ROW + 8
    drawing[#drawing + 1] = markup.path(key[1], { { x, y }, { x + 34, y } })
      .. markup.label("key", x + 40, y + 4, text.clip(text.safe(key[2]), 24))
  end
  drawing.height = drawing.height + (#keys + 1) // 2 * LEGEND_ROW + 4
  return drawing, frame
end

---Regret against queries on a log scale: as a share of the final value, if the tolerance is a share.
---@param results allot.Result[]
---@param options? { title?: string, per_workload?: boolean }
---@return allot.Drawing drawing
---@return allot.Frame frame
function lines.regret(results, options)
  options = schema.check(options or {}, { title = schema.text, per_workload = schema.boolean }, "the options table")
  local tolerance, relative, series = results[1].tolerance, true, {}
  for _, result in ipairs(results) do
    if not (result.history and result.history[1]) then errors.raise("this result has no history of regret to draw") end
    relative = relative and percent.fraction(result.tolerance) and math.abs(result.value) > 1e-200
  end
  for k, result in ipairs(results) do
    series[k] = { name = result.strategy }
    for j, entry in ipairs(result.history) do
      series[k][j] = {
        entry.queries / (options.per_workload and #result.workloads or 1),
        relative and 100 * entry.regret / math.abs(result.value) or entry.regret,
      }
    end
  end
  local goal = relative and 100 * percent.fraction(tolerance) or percent.of(tolerance, results[1].value)
  return lines.draw {
    series = series,
    title = options.title,
    x_label = options.per_workload and "queries for each workload" or "queries",
    y_label = relative and "regret, as a share of the final value (log scale)" or "regret (log scale)",
    y_suffix = relative and "%" or nil,
    log_y = true,
    goal = goal > 0 and goal or nil,
  }
end

return lines
