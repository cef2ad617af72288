-- The samples, failures, allocation and witness of a workload with several resources, on any of its charts.
local amounts = require "allot.base.amounts"
local curves = require "allot.curves"
local markup = require "allot.report.plot.markup"
local panel = require "allot.report.plot.panel"
local rows = require "allot.result.rows"

local marks = {}

-- Each mark's corners, in pixels around its place.
marks.outlines = {
  sample = { { 0, 0 } },
  answer = { { 0, 0 } },
  dip = { { -3, -3 }, { 3, 3 }, { 0, 0 }, { -3, 3 }, { 3, -3 }, { 0, 0 } },
  failure = { { -3.5, -3 }, { 3.5, -3 }, { 0, 3.5 } },
  allocation = { { -5.5, -5.5 }, { 5.5, -5.5 }, { 5.5, 5.5 }, { -5.5, 5.5 } },
  witness = { { -7, 0 }, { 0, -7 }, { 7, 0 }, { 0, 7 } },
}

---A workload's answers, as its charts need them.
---@class allot.Subject
---@field result allot.Result
---@field workload allot.WorkloadSummary
---@field moments allot.Moment[]
---@field answers { record: allot.Record, mark: string, from: integer }[] each with the first moment that has it
---@field failures allot.Amount[] that have no answer

---@param result allot.Result
---@param workload allot.WorkloadSummary
---@param records { record: allot.Record }[]
---@return table<allot.Amount, boolean> by interned amount
local function dips_among(result, workload, records)
  local dips = {}
  if result.consistent or rows.is_under_confidence(result) then return dips end
  local samples = curves.new { capacity = result.capacity, step = result.step, workloads = { workload.name } }
  for _, entry in ipairs(records) do
    samples:add(workload.name, entry.record.amount, entry.record.lower or entry.record.utility, entry.record.upper)
  end
  for _, point in ipairs(samples:points(workload.name)) do
    dips[amounts.intern(point.amount)] = point.dip
  end
  return dips
end

---@param result allot.Result
---@param workload allot.WorkloadSummary
---@param records { place: integer, record: allot.Record }[]
---@param moments allot.Moment[]
---@return allot.Subject
function marks.subject(result, workload, records, moments)
  local subject = { result = result, workload = workload, moments = moments, answers = {}, failures = {} }
  local dips, answered = dips_among(result, workload, records), {}
  local from = 1
  for k, entry in ipairs(records) do
    while from < #moments and moments[from].answers < entry.place do
      from = from + 1
    end
    local amount = amounts.intern(entry.record.amount)
    local mark = rows.is_under_confidence(result) and "answer" or "sample"
    if dips[amount] then mark = "dip" end
    if entry.record.failed then mark = "failure" end
    subject.answers[k] = { record = entry.record, mark = mark, from = from }
    answered[amount] = true
  end
  for _, failure in ipairs(result.failures or {}) do
    if failure.workload == workload.name and not answered[amounts.intern(failure.amount)] then
      table.insert(subject.failures, failure.amount)
    end
  end
  return subject
end

---@param subject allot.Subject
---@param resource string
---@return number low
---@return number high between which lie all the amounts that its charts show
function marks.span(subject, resource)
  local low, high = subject.workload.min[resource], subject.workload.max[resource]
  for _, answer in ipairs(subject.answers) do
    low, high = math.min(low, answer.record.amount[resource]), math.max(high, answer.record.amount[resource])
  end
  for _, amount in ipairs(subject.failures) do
    low, high = math.min(low, amount[resource]), math.max(high, amount[resource])
  end
  return low, high
end

---@param class string
---@param mark string a key of `marks.outlines`
---@param x number
---@param y number
---@return string
function marks.at(class, mark, x, y)
  local corners = {}
  for k, corner in ipairs(marks.outlines[mark]) do
    corners[k] = { x + corner[1], y + corner[2] }
  end
  return markup.path(class, corners, true)
end

---@param subject allot.Subject
---@param elements { element: string, from: integer }[] from the back to the front; each stays once it has come
---@return string
function marks.lasting(subject, elements)
  local parts = {}
  for k, entry in ipairs(elements) do
    parts[k] = panel.during(entry.element, entry.from, #subject.moments, #subject.moments)
  end
  return table.concat(parts)
end

---@param subject allot.Subject
---@param place fun(record: allot.Record): number, number
---@return string
function marks.answers(subject, place)
  local elements = {}
  for k, answer in ipairs(subject.answers) do
    elements[k] = { element = marks.at(answer.mark, answer.mark, place(answer.record)), from = answer.from }
  end
  return '<g class="dots">' .. marks.lasting(subject, elements) .. "</g>"
end

---@param result allot.Result
---@return boolean
function marks.shows_witness(result) return result.consistent and not rows.is_under_confidence(result) end

---@param subject allot.Subject
---@param draw fun(mark: "allocation"|"witness", amount: table<string, number>): string?
---@return string
function marks.splits(subject, draw)
  local name = subject.workload.name
  local show, write = panel.layer()
  for m, moment in ipairs(subject.moments) do
    if moment.allocation then show(m, { draw("allocation", moment.allocation[name]) }) end
    if moment.witness and marks.shows_witness(subject.result) then
      show(m, { draw("witness", moment.witness[name]) })
    end
  end
  return write(#subject.moments)
end

return marks
