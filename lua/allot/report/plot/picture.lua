-- Picks the picture of a workload by the number of resources: a curve, maps, or a chart for each resource.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local legend = require "allot.report.plot.legend"
local map = require "allot.report.plot.map"
local marks = require "allot.report.plot.marks"
local markup = require "allot.report.plot.markup"
local panel = require "allot.report.plot.panel"
local profiles = require "allot.report.plot.profiles"
local rows = require "allot.result.rows"
local schema = require "allot.base.schema"
local summary = require "allot.result.summary"
local text = require "allot.base.text"

local picture = {}

-- The height of the heading in pixels, and the most characters of a name in it.
local HEADING_HEIGHT, LONGEST_NAME = 24, 26
-- In pixels: the legend, and the room between its keys.
local LEGEND_WIDTH, KEY_GAP = 480, 6
-- The legend's pictures of an area and of an upright line, and where it puts the middle of a mark.
local BOX, UPRIGHT, MIDDLE = { { 2, -5 }, { 17, -5 }, { 17, 5 }, { 2, 5 } }, { { 9, -6 }, { 9, 6 } }, 9

---@param result allot.Result
---@return integer
function picture.resource_count(result) return #rows.amount_headings(result) end

---Between two samples the band runs from the low end of the first to the high end of the second.
---@param points allot.CurvePoint[] at the samples, rising
---@param resource string
---@return allot.CurvePoint[] curve whose amounts are numbers
local function staircase(points, resource)
  local curve = {}
  for k, point in ipairs(points) do
    local before, after = points[k - 1] or point, points[k + 1] or point
    curve[2 * k - 1] = schema.merge(point, { amount = point.amount[resource], lower = before.lower })
    curve[2 * k] = schema.merge(point, { amount = point.amount[resource], upper = after.upper })
  end
  return curve
end

---Draws a curve, from a result whose amounts are tables of one resource.
---@param result allot.Result
---@param workload allot.WorkloadSummary
---@param records { place: integer, record: allot.Record }[]
---@param moments allot.Moment[]
---@param truth? fun(amount: table<string, number>): number
---@return allot.Drawing
local function draw_sole(result, workload, records, moments, truth)
  local name, resource = workload.name, rows.resources(result)[1]
  local plain = schema.merge(workload, { min = workload.min[resource], max = workload.max[resource] })
  plain.curve = workload.curve and staircase(workload.curve, resource)
  local plain_records, plain_moments = {}, {}
  for k, entry in ipairs(records) do
    local record = schema.merge(entry.record, { amount = entry.record.amount[resource] })
    plain_records[k] = { place = entry.place, record = record }
  end
  for m, moment in ipairs(moments) do
    plain_moments[m] = {
      answers = moment.answers,
      allocation = moment.allocation and { [name] = moment.allocation[name][resource] },
      witness = moment.witness and { [name] = moment.witness[name][resource] },
    }
  end
  local plain_result = schema.merge(result, { step = result.step[resource] })
  plain_result.unit = amounts.part(result.unit, resource)
  local plain_truth = truth and function(amount) return truth { [resource] = amount } end
  return panel.draw(plain_result, plain, plain_records, plain_moments, plain_truth)
end

---@param result allot.Result
---@param workload allot.WorkloadSummary
---@param records { place: integer, record: allot.Record }[]
---@param moments allot.Moment[]
---@param truth? fun(amount: allot.Amount): number
---@return allot.Drawing
function picture.draw(result, workload, records, moments, truth)
  if not rows.resources(result) then return panel.draw(result, workload, records, moments, truth) end
  local count = picture.resource_count(result)
  if count == 1 then return draw_sole(result, workload, records, moments, truth) end
  if truth then errors.raise("a true curve can be drawn over one resource, and this result has %d", count) end
  local subject = marks.subject(result, workload, records, moments)
  local charts = count == 2 and map.draw(subject) or profiles.draw(subject)
  return {
    width = charts.width,
    height = HEADING_HEIGHT + charts.height,
    title = workload.name,
    markup.label("title", 8, 17, text.clip(text.safe(workload.name), LONGEST_NAME)),
    marks.splits(subject, function(mark, amount)
      if mark == "allocation" then
        return markup.label("key end", charts.width - 10, 17, "gets " .. rows.brief(amount))
      end
    end),
    markup.moved(0, HEADING_HEIGHT, charts),
  }
end

---@param result allot.Result
---@return boolean its maps have bounds or an estimate to show
local function is_shaded(result) return result.estimate ~= nil or marks.shows_witness(result) end

---@param mark string
---@param class? string
---@return allot.Key
local function key_to(mark, class)
  local corners = {}
  for k, corner in ipairs(marks.outlines[mark]) do
    corners[k] = { MIDDLE + corner[1], corner[2] }
  end
  return { class = class or mark, name = mark, corners = corners, closed = true }
end

---@param result allot.Result
---@param truth? boolean
---@return allot.Drawing
function picture.legend(result, truth)
  local count = picture.resource_count(result)
  if count == 1 then return panel.legend(result, truth) end
  local is_estimated = rows.is_under_confidence(result)
  local keys = { key_to(is_estimated and "answer" or "sample") }
  for _, mark in ipairs { "allocation", marks.shows_witness(result) and "witness" or nil } do
    keys[#keys + 1] = count == 2 and key_to(mark, mark .. " spot") or { class = mark, name = mark, corners = UPRIGHT }
  end
  if not (result.consistent or is_estimated) then keys[#keys + 1] = key_to("dip") end
  if count == 2 and is_shaded(result) then
    keys[#keys + 1] = { class = "unknown", name = "no bound", corners = BOX, closed = true }
  end
  if result.failures and result.failures[1] then
    keys[#keys + 1] = key_to("failure")
    if count == 2 then keys[#keys + 1] = { class = "crashed", name = "crashes", corners = BOX, closed = true } end
  end
  return legend(keys, LEGEND_WIDTH, KEY_GAP)
end

---@param result allot.Result
---@return string[] sentences on how to read the pictures
function picture.explain(result)
  local count, quantity = picture.resource_count(result), rows.quantity(result):gsub("^%l", string.upper)
  local confidence = result.estimate and summary.confidence(result.estimate)
  if count > 2 then
    return { quantity .. " against each resource in turn. The dots on one chart also differ in the other resources." }
  end
  if count == 2 then
    local axes = text.list(rows.amount_headings(result))
    if not is_shaded(result) then return { ("The amounts of %s that were measured."):format(axes) } end
    local notes = { ("%s over %s."):format(quantity, axes) }
    if confidence then
      local note = "At each sample, the two maps hold %s of the draws between them. Elsewhere they show what follows \z
        from that if more never hurts."
      notes[2] = note:format(confidence)
    else
      notes[2] = "At each amount, the truth lies between the two maps. Where they differ, there is more to learn."
    end
    return notes
  end
  local resources = rows.resources(result)
  local unit = result.unit and " in " .. amounts.part(result.unit, resources and resources[1]) or ""
  local notes = { ("%s against %s%s."):format(quantity, resources and resources[1] or "the amount", unit) }
  if confidence then
    notes[2] = ("At each amount, the band holds %s of the curves that could have given all the answers."):format(
      confidence
    )
  elseif marks.shows_witness(result) then
    notes[2] = "The true curve lies somewhere in the band."
  end
  return notes
end

return picture
