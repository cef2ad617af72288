-- Tries a workload at a few amounts, and names the setting that answers whatever is amiss.
local Ledger = require "allot.answers.ledger"
local Problem = require "allot.problem"
local contradictions = require "allot.answers.contradictions"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local loop = require "allot.async.loop"
local query = require "allot.sources.query"
local statistics = require "allot.base.statistics"
local text = require "allot.base.text"

---@class allot.Finding
---@field kind string such as "dip", "noise", "failure", "slow" or "concave"
---@field problem boolean it would spoil a run; otherwise it is advice
---@field message string

---@class allot.Examination
---@field name string
---@field samples { amount: number, answer: number }[]
---@field seconds? number the median for a query
---@field findings allot.Finding[]

local REPETITIONS = 3
local SLOW_SECONDS = 1
-- Fewer samples than this fit a shape too easily to suggest it.
local FEWEST_FOR_A_SHAPE = 4
-- Noise above this share of the answers is suggested as an absolute bound.
local LARGEST_SHARE = 0.5

---@class allot.Examiner
---@field workload allot.Member
---@field ledger allot.Ledger of that workload alone
---@field report allot.Examination
---@field times number[]
local Examiner = {}
Examiner.__index = Examiner

---@param kind string
---@param problem boolean
---@param format string
---@param ... any
function Examiner:note(kind, problem, format, ...)
  local findings = self.report.findings
  for _, finding in ipairs(findings) do
    if finding.kind == kind then return end
  end
  findings[#findings + 1] = { kind = kind, problem = problem, message = format:format(...) }
end

---@param steps integer
---@return number? answer
function Examiner:ask(steps)
  local workload, grid, started = self.workload, self.ledger.problem.grid, loop.now()
  local answer, message, fatal = query.ask(workload, grid:amount(steps))
  self.times[#self.times + 1] = loop.now() - started
  if answer then return answer end
  local narrow = "narrow min and max"
  if steps == workload.most then narrow = "lower max" end
  if steps == workload.least then narrow = "raise min" end
  local excused = not fatal and workload.failed_answer ~= nil
  local remedy = ("Mend it, %s, or set failed_answer."):format(narrow)
  if fatal then remedy = ("Mend the model, or %s."):format(narrow) end
  if excused then remedy = "Its failed_answer stands in." end
  self:note(fatal and "error" or "failure", not excused, "fails at %s: %s\n%s", grid:show(steps), message, remedy)
end

---@param steps integer
---@param first number the answer there
function Examiner:repeat_at(steps, first)
  local least, most = first, first
  for _ = 2, REPETITIONS do
    local answer = self:ask(steps) or first
    least, most = math.min(least, answer), math.max(most, answer)
  end
  if least == most then return end
  local workload = self.workload
  local _, lower_ends_at, upper_starts_at = pcall(function()
    local worse, better = workload.minimize and most or least, workload.minimize and least or most
    return select(2, Problem.interval(workload, worse)), (Problem.interval(workload, better))
  end)
  if upper_starts_at and upper_starts_at <= lower_ends_at then return end
  -- A few answers understate the spread, so the whole of it is suggested on each side.
  local share = (most - least) / math.min(math.abs(least), math.abs(most))
  local setting = share < LARGEST_SHARE and ('"%s%%"'):format(text.figure(100 * share, 1, math.ceil))
    or text.number(tonumber((text.figure(most - least, 1, math.ceil):gsub(",", ""))))
  self:note(
    "noise",
    true,
    "is noisy: %d answers at %s ran from %s to %s. Set noise = %s or more, and repeats to bring it down.",
    REPETITIONS,
    self.ledger.problem.grid:show(steps),
    text.figure(least, 6),
    text.figure(most, 6),
    setting
  )
end

function Examiner:judge_shape()
  local ledger, workload = self.ledger, self.workload
  local records = ledger:sorted(workload)
  local dips = ledger:dips(workload)
  local peak, dip, count = contradictions.deepest_dip(records)
  if dips and count == #records - 1 then
    self:note(
      "falls",
      true,
      "only gets worse with more: %s, but %s. Set minimize = %s.",
      ledger:show(peak),
      ledger:show(dip),
      not workload.minimize
    )
  elseif dips then
    self:note(
      "dip",
      true,
      "dips: %s, but %s. If that is noise, declare noise. If it peaks, lower max, \z
        or answer with the best at or below the amount.",
      ledger:show(peak),
      ledger:show(dip)
    )
  elseif ledger:breaks_shape(workload) then
    local shape = workload.shape
    self:note("not " .. shape, true, 'is not %s, though it is declared so. Remove shape = "%s".', shape, shape)
  elseif #records > 1 and records[1].utility == records[#records].utility then
    self:note("flat", false, "is flat from its min to its max, so it needs no more than its min.")
  elseif #records >= FEWEST_FOR_A_SHAPE then
    local shape = contradictions.shape_to_suggest(ledger)
    local advice = 'looks %s at these amounts. If you know that it is, shape = "%s" saves most queries.'
    if shape then self:note(shape, false, advice, shape, shape) end
  end
end

---@param problem allot.Problem
---@param member allot.Member
---@param count integer how many amounts to try
---@return allot.Examination
return function(problem, member, count)
  local grid = problem.grid
  local alone =
    Problem.new { capacity = member.max, step = grid.step, unit = grid.unit, workloads = { schema.merge(member) } }
  local workload, report = alone.workloads[1], { name = member.name, samples = {}, findings = {} }
  local self = setmetatable({ workload = workload, ledger = Ledger.new(alone), report = report, times = {} }, Examiner)
  count = math.min(count, workload.most - workload.least + 1)
  for k = 0, count - 1 do
    local steps = workload.least + (workload.most - workload.least) * k // math.max(1, count - 1)
    local answer = self:ask(steps)
    if answer then
      report.samples[#report.samples + 1] = { amount = grid:amount(steps), answer = answer }
      local recorded, message = errors.protect(self.ledger.record, self.ledger, workload, steps, answer)
      if not recorded then self:note("error", true, "has no utility at %s: %s", grid:show(steps), message) end
    end
  end
  local middle = report.samples[#report.samples // 2 + 1]
  if middle then self:repeat_at(grid:floor(middle.amount), middle.answer) end
  self:judge_shape()
  report.seconds = statistics.median(self.times)
  if report.seconds >= SLOW_SECONDS then
    self:note(
      "slow",
      false,
      "is slow. Use --journal so that no answer is lost, --jobs to overlap workloads, \z
        and cost if some are slower than others."
    )
  end
  return report
end
