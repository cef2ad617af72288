-- A result in plain words, for the terminal and for reports.
local percent = require "allot.base.percent"
local shapes = require "allot.curves.shapes"
local text = require "allot.base.text"

local summary = {}

-- A regret of this many percent of the value, or more, is shown without its percentage.
local MEANINGLESS_PERCENT = 1000

---@param regret number
---@return string
function summary.regret(regret) return text.figure(regret, 3, math.ceil) end

---@param result { regret: number, value: number }
---@return string? percent of the value's magnitude, rounded up; nil when that says nothing
function summary.percent(result)
  local in_percent = 100 * result.regret / math.abs(result.value)
  if in_percent < MEANINGLESS_PERCENT then
    return text.figure(in_percent, in_percent > 0.1 and 3 or 2, math.ceil) .. "%"
  end
end

---@param result { regret: number, value: number }
---@return string such as `3.07 (0.969%)`
function summary.regret_and_percent(result)
  local regret, in_percent = summary.regret(result.regret), summary.percent(result)
  return in_percent and ("%s (%s)"):format(regret, in_percent) or regret
end

---@param result allot.Result
---@return string
function summary.guarantee(result)
  if not result.allocation then return "There is no split yet: a bound needs every workload's min and max." end
  local is_negotiated = result.queries and not result.next
  return ("This split is sure to earn %s, and no other%s is better%s, provided %s."):format(
    text.figure(result.value, 6, math.floor),
    is_negotiated and "" or " within the amounts measured",
    result.regret == 0 and "" or " by more than " .. summary.regret_and_percent(result),
    shapes.proviso(result.workloads)
  )
end

local stops = {
  not_worth_asking = "Stopped because the next query would cost more than the regret that is left",
  max_queries = "Stopped at the limit on queries",
  max_cost = "Stopped at the limit on cost",
  max_time = "Stopped at the time limit",
  exhausted = "Stopped because more queries would not help",
  failed = "Stopped by a failure",
  interrupted = "Interrupted",
}

---@param result allot.Result
---@return string
local function spending(result)
  local spent = text.count(result.queries, "query", "queries")
  if result.cost ~= result.queries then spent = ("%s costing %s"):format(spent, text.figure(result.cost)) end
  if #result.failures > 0 then spent = ("%s (%d failed)"):format(spent, #result.failures) end
  if result.rounds > 0 and not result.next then
    spent = ("%s in %s"):format(spent, text.count(result.rounds, "round"))
  end
  local tolerance = percent.show(result.tolerance)
  if result.stopped == "tolerance" then
    return ("%s %s after %s."):format(result.certified and "Certified to" or "Reached", tolerance, spent)
  end
  local short = result.certified and "" or (", short of the tolerance of %s"):format(tolerance)
  if not result.stopped then return ("So far %s%s."):format(spent, short) end
  return ("%s after %s%s."):format(stops[result.stopped], spent, result.consistent and short or "")
end

---What follows the guarantee: how far to trust it, and what it cost.
---@param result allot.Result
---@return string[] sentences
function summary.remarks(result)
  local remarks = {}
  if not result.consistent then
    remarks[1] = "Some answers contradict what was assumed of them, so this is not certified."
  end
  if result.queries then
    remarks[#remarks + 1] = spending(result)
  elseif result.optimal and result.regret > 0 then
    remarks[#remarks + 1] = "On these samples, no split has a lower regret."
  elseif result.regret > 0 then
    local floor = text.figure(result.regret_floor, 3, math.floor)
    remarks[#remarks + 1] = ("On these samples, no split can have a regret below %s."):format(floor)
  end
  return remarks
end

---@param result allot.Result
---@return number unallocated
function summary.unallocated(result)
  local steps = math.floor(result.capacity / result.step + 0.5)
  for _, amount in pairs(result.allocation) do
    steps = steps - math.floor(amount / result.step + 0.5)
  end
  if math.tointeger(result.step) then return steps * result.step end
  return tonumber(("%.15g"):format(steps * result.step))
end

---The table of workloads, with its heading first. Names are as they were given.
---@param result allot.Result
---@return string[][]
function summary.rows(result)
  local rows = { { "workload", result.unit or "amount", "utility", "witness", "samples" } }
  for i, workload in ipairs(result.workloads) do
    local lower, upper = text.figure(workload.lower), text.figure(workload.upper)
    rows[i + 1] = {
      workload.name,
      text.amount(result.allocation[workload.name]),
      lower == upper and lower or lower .. " to " .. upper,
      text.amount(result.witness[workload.name]),
      text.amount(workload.samples),
    }
  end
  local unallocated = summary.unallocated(result)
  if unallocated > 0 then rows[#rows + 1] = { "(unallocated)", text.amount(unallocated), "", "", "" } end
  return rows
end

---@param result allot.Result
---@return string[][]
local function learned_rows(result)
  local rows = { { "workload", result.unit or "amount", "answer" } }
  for i, record in ipairs(result.samples) do
    rows[i + 1] = { record.workload, text.amount(record.amount), text.amount(record.answer) }
  end
  return rows
end

---@param result allot.Result
---@return string
function summary.text(result)
  local rows = result.allocation and summary.rows(result) or learned_rows(result)
  for _, row in ipairs(rows) do
    row[1], row[2] = text.safe(row[1]), text.safe(row[2])
  end
  local lines = { text.wrap(summary.guarantee(result)) }
  for _, remark in ipairs(summary.remarks(result)) do
    lines[#lines + 1] = text.wrap(remark)
  end
  if #rows > 1 then table.insert(lines, 1, text.table(rows, "lrrrr") .. "\n") end
  return table.concat(lines, "\n")
end

return summary
