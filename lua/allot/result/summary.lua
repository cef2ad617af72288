-- A result in plain words, for the terminal and for reports.
local amounts = require "allot.base.amounts"
local change = require "allot.result.change"
local lists = require "allot.base.lists"
local peaks = require "allot.answers.peaks"
local percent = require "allot.base.percent"
local promises = require "allot.result.promises"
local rows = require "allot.result.rows"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local text = require "allot.base.text"

local summary = {}

local MOST_LISTED = 8
local TERMINAL_COLUMNS = 80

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

---@param estimate allot.Estimate
---@return string such as `95%`
function summary.confidence(estimate) return text.figure(100 * estimate.confidence, 6, math.floor) .. "%" end

---@param result allot.Result
---@return string words that limit a claim to the range of the sample files
local function scope(result)
  local is_negotiated = result.queries and not result.next
  return is_negotiated and "" or " within the amounts measured"
end

---@param result allot.Result
---@param figure string
---@return string
local function with_unit(result, figure)
  local unit = result.costs and result.costs.unit
  return unit and figure .. " " .. unit or figure
end

---@param result allot.Result whose workloads all minimize
---@param figure string
---@return string such as `0.86 s in all`
local function in_all(result, figure)
  return with_unit(result, figure) .. (result.costs.scaled and " in all, after weights and transforms" or " in all")
end

---@param result allot.Result
---@return string
local function sure_worth(result)
  if result.costs then return "takes at most " .. in_all(result, text.figure(0 - result.value, 6, math.ceil)) end
  return "is sure to earn " .. text.figure(result.value, 6, math.floor)
end

---@param result allot.Result
---@return string
local function guarantee(result)
  local worth = sure_worth(result)
  local margin = ""
  if result.regret > 0 then
    local in_percent = summary.percent(result)
    margin = " by more than " .. with_unit(result, summary.regret(result.regret))
    if in_percent then margin = ("%s (%s)"):format(margin, in_percent) end
  end
  local proviso = shapes.proviso(result.workloads)
  return ("split %s, and no other%s is better%s, provided %s."):format(worth, scope(result), margin, proviso)
end

---A loss is a share of the value, unless the tolerance is not, or the share would say nothing.
---@param result allot.Result
---@return string
local function likelihood(result)
  local estimate = result.estimate
  local claim = ("With %s confidence, no other split%s is better"):format(summary.confidence(estimate), scope(result))
  if estimate.loss == 0 then return claim .. "." end
  local loss = type(result.tolerance) ~= "number" and summary.percent { regret = estimate.loss, value = estimate.value }
  local likely
  if loss then
    likely = text.figure(100 * estimate.expected_loss / math.abs(estimate.value), 2) .. "%"
  else
    loss = with_unit(result, summary.regret(estimate.loss))
    likely = with_unit(result, text.figure(estimate.expected_loss, 2))
  end
  -- A rare large loss can lift the mean above the quantile, and it is then not what is likely.
  if estimate.expected_loss >= estimate.loss then return ("%s by more than %s."):format(claim, loss) end
  return ("%s by more than %s; about %s is likely."):format(claim, loss, likely)
end

---@param result { in_force?: allot.Allocation, allocation?: allot.Allocation, unit?: string }
---@return string? sentence what the live workloads hold, if there are any
function summary.in_force(result)
  if not result.in_force then return nil end
  local holdings = {}
  local is_reported = result.allocation ~= nil
  for k, name in ipairs(schema.names(result.in_force)) do
    local amount = amounts.intern(result.in_force[name])
    local format = amounts.is_table(amount) and "%s (%s)" or "%s %s"
    holdings[k] = format:format(text.safe(name), text.amount(amount, result.unit))
    is_reported = is_reported and amounts.intern(result.allocation[name]) == amount
  end
  if is_reported then return "The live workloads hold these amounts now." end
  local held = text.list(holdings, "and", MOST_LISTED)
  if not result.allocation then return ("The live workloads now hold: %s."):format(held) end
  return ("This split is not applied. The live workloads are back at %s; allot provision applies a new split."):format(
    held
  )
end

---The most that can be said of the split: an estimate, a guarantee, or why there is neither.
---@param result allot.Result
---@return string
function summary.claim(result)
  if result.unmet then return promises.claim(result) end
  if not result.allocation then
    local goal = rows.is_under_confidence(result) and "an estimate" or "a bound"
    if rows.resources(result) then
      return ("There is no split yet: %s needs every workload's max, and samples that fit the capacity."):format(goal)
    end
    return ("There is no split yet: %s needs every workload's min and max."):format(goal)
  end
  if result.estimate then return likelihood(result) end
  if rows.has_proof(result) then return "This " .. guarantee(result) end
  if result.unbounded and result.consistent then
    local format = "This split %s, provided %s. Its regret has no bound yet. %s"
    return format:format(
      sure_worth(result),
      shapes.proviso(result.workloads),
      peaks.explain(result.unbounded, result.unit)
    )
  end
  return "Some answers contradict what was assumed of them, so this split comes with no guarantee."
end

summary.stops = {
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
    if result.certified then return ("Certified to %s after %s."):format(tolerance, spent) end
    if result.confident then return ("Estimated to be within %s after %s."):format(tolerance, spent) end
    return ("Stopped after %s."):format(spent)
  end
  if result.unmet and result.stopped then return ("%s after %s."):format(summary.stops[result.stopped], spent) end
  local is_short = not (result.certified or result.confident) and (result.consistent or result.estimate)
  local short = is_short and (", short of the tolerance of %s"):format(tolerance) or ""
  if not result.stopped then return ("So far %s%s."):format(spent, short) end
  return ("%s after %s%s."):format(summary.stops[result.stopped], spent, short)
end

---@param result allot.Result with an estimate
---@return string
local function basis(result)
  local least, most = math.huge, 0
  for _, workload in ipairs(result.workloads) do
    least, most = math.min(least, workload.noise), math.max(most, workload.noise)
  end
  local source = "This is an estimate from " .. text.count(#result.samples, "measurement")
  if most == 0 then return source .. ", taken as exact." end
  local low, high = rows.noise(least), rows.noise(most)
  return ("%s, whose noise was %s."):format(source, low == high and low or low .. " to " .. high)
end

---@param result allot.Result with an estimate
---@return string[] sentences
local function estimate_remarks(result)
  local total = rows.in_users_terms(result, result.estimate.value)
  local worth = result.costs and "take about " .. in_all(result, total) or "earn about " .. total
  local remarks = { basis(result), ("The split is likely to %s."):format(worth) }
  if rows.has_proof(result) then
    remarks[#remarks + 1] = "The declared noise also gives a proof: this " .. guarantee(result)
  elseif not result.consistent then
    remarks[#remarks + 1] = "Some answers contradict what was declared of them, so there is no proof beside it."
  end
  return remarks
end

---@param result allot.Result with a proof
---@return string? sentence on how far another split could lower the regret
local function floor_of(result)
  if result.regret == 0 then return nil end
  if result.optimal then return "On these samples, no split has a lower regret." end
  local floor = text.figure(result.regret_floor, 3, math.floor)
  return ("On these samples, no split can have a regret below %s."):format(with_unit(result, floor))
end

---@param result allot.Result of sample files, with a tolerance
---@return string
local function verdict(result)
  local is_within = result.certified
  if result.estimate then is_within = result.confident end
  local subject = result.estimate and "The estimate" or "The regret"
  return ("%s is %s the tolerance of %s."):format(
    subject,
    is_within and "within" or "short of",
    percent.show(result.tolerance)
  )
end

---@param binding string[]
---@return string sentence
local function what_binds(binding)
  if #binding == 0 then return "No resource is known to bind." end
  if #binding == 1 then return ("The resource that binds is %s."):format(binding[1]) end
  return ("The resources that bind are %s."):format(text.list(binding))
end

---What follows the claim: how far to trust it, and what it cost.
---@param result allot.Result
---@return string[] sentences
function summary.remarks(result)
  local remarks = {}
  if result.estimate then
    remarks = estimate_remarks(result)
  elseif not result.consistent and not rows.is_under_confidence(result) then
    remarks[1] = "If the measurements are noisy, --confidence 95% gives an estimate that allows for it."
  elseif rows.has_proof(result) and not result.queries then
    remarks[1] = floor_of(result)
  end
  if result.unmet then
    remarks = promises.needs(result)
  elseif result.allocation then
    remarks = lists.append(promises.remarks(result), remarks)
  end
  if result.binding and (result.consistent or result.estimate) then
    remarks[#remarks + 1] = what_binds(result.binding)
  end
  if result.queries then
    remarks[#remarks + 1] = spending(result)
  elseif result.tolerance and result.allocation and (result.estimate or rows.has_proof(result)) then
    remarks[#remarks + 1] = verdict(result)
  end
  if (result.reused or 0) > 0 then
    remarks[#remarks + 1] = text.count(result.reused, "earlier answer was", "earlier answers were") .. " reused."
  end
  remarks[#remarks + 1] = summary.in_force(result)
  return remarks
end

---A table of several resources gives up its count of samples where it is too wide for a terminal.
---@param result allot.Result
---@param cells string[][] safe
---@return string
local function laid_out(result, cells)
  local alignment, last = "l" .. ("r"):rep(#cells[1]), #cells[1]
  local whole = text.table(cells, alignment)
  local is_too_wide = text.width(whole:match("[^\n]*")) > TERMINAL_COLUMNS
  if not (is_too_wide and rows.resources(result) and cells[1][last] == "samples") then return whole end
  for _, row in ipairs(cells) do
    row[last] = nil
  end
  return text.table(cells, alignment)
end

---@param result allot.Result
---@return string
function summary.text(result)
  local cells = result.allocation and rows.of_split(result) or rows.of_answers(result)
  for _, row in ipairs(cells) do
    for column, cell in ipairs(row) do
      row[column] = text.safe(cell)
    end
  end
  local lines = { text.wrap(summary.claim(result)) }
  for _, remark in ipairs(summary.remarks(result)) do
    lines[#lines + 1] = text.wrap(remark)
  end
  if #cells > 1 and not result.unmet then table.insert(lines, 1, laid_out(result, cells) .. "\n") end
  local opening = change.opening(result)
  if opening then table.insert(lines, 1, text.wrap(opening) .. "\n") end
  return table.concat(lines, "\n")
end

return summary
