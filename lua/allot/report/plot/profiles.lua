-- A workload over three or four resources: its answers against each resource in turn.
local axes = require "allot.report.plot.axes"
local marks = require "allot.report.plot.marks"
local markup = require "allot.report.plot.markup"
local panel = require "allot.report.plot.panel"
local rows = require "allot.result.rows"
local text = require "allot.base.text"

local profiles = {}

-- In pixels: a chart's size, and the top and bottom of its frame.
local WIDTH, HEIGHT, TOP, BOTTOM = 240, 150, 14, 110
-- About how many ticks a resource's axis has, and the most characters of its name.
local TICKS, LONGEST_HEADING = 4, 24

---@param subject allot.Subject
---@param resource string
---@param heading string
---@return allot.Drawing
local function draw_profile(subject, resource, heading)
  local drawing = { width = WIDTH }
  local sign = subject.result.costs and -1 or 1
  local low, high = marks.span(subject, resource)
  local up = panel.utility_scale(subject.answers, nil, sign)
  local frame = axes.frame(drawing, axes.linear(low, high, TICKS), up, TOP, BOTTOM)
  local failures = {}
  for k, amount in ipairs(subject.failures) do
    local element = marks.at("failure", "failure", frame.x(amount[resource]), TOP - 8)
    failures[k] = { element = element, from = #subject.moments }
  end
  ---@param mark string
  ---@param amount table<string, number>
  ---@return string
  local function upright(mark, amount)
    return markup.path(mark, { { frame.x(amount[resource]), TOP - 4 }, { frame.x(amount[resource]), BOTTOM } })
  end
  heading = text.clip(text.safe(heading), LONGEST_HEADING)
  drawing[#drawing + 1] = markup.label("middle", (frame.left + frame.right) / 2, HEIGHT - 7, heading)
    .. marks.splits(subject, upright)
    .. marks.lasting(subject, failures)
    .. marks.answers(
      subject,
      function(record) return frame.x(record.amount[resource]), frame.y(sign * record.utility) end
    )
  return drawing
end

---@param subject allot.Subject
---@return allot.Drawing
function profiles.draw(subject)
  local headings = rows.amount_headings(subject.result)
  local drawing = { width = 2 * WIDTH, height = (#headings + 1) // 2 * HEIGHT }
  for k, resource in ipairs(rows.resources(subject.result)) do
    drawing[k] = markup.moved((k - 1) % 2 * WIDTH, (k - 1) // 2 * HEIGHT, draw_profile(subject, resource, headings[k]))
  end
  return drawing
end

return profiles
