-- Tries a workload at a few amounts, and names the setting that answers whatever is amiss.
local Ledger = require "allot.answers.ledger"
local Problem = require "allot.problem"
local amounts = require "allot.base.amounts"
local contradictions = require "allot.answers.contradictions"
local errors = require "allot.base.errors"
local loop = require "allot.async.loop"
local noise = require "allot.run.check.noise"
local notices = require "allot.base.notices"
local probes = require "allot.run.check.probes"
local query = require "allot.sources.query"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local statistics = require "allot.base.statistics"
local slopes = require "allot.answers.slopes"
local text = require "allot.base.text"
local wall_time = require "allot.answers.wall_time"

---@class allot.Finding
---@field kind string such as "dip", "noise", "failure", "slow" or "concave"
---@field problem boolean it would spoil a run; otherwise it is advice
---@field message string

---@class allot.Examination
---@field name string
---@field samples { amount: allot.Amount, answer: number }[]
---@field seconds? number the median for a query
---@field noise? allot.Scatter
---@field warnings string[] about its commands
---@field findings allot.Finding[]

---@class allot.CheckOptions
---@field points integer how many amounts to try, or with several resources on each line
---@field confidence? number|string that the run will have
---@field on_query? fun(count: integer, amount: string) hears of each query before it is asked

-- How many repeats look for noise: usually, and when rounded answers or a contradiction may be hiding it.
local FEW_REPEATS, WARY_REPEATS = 5, 12
-- Noise that has been seen is measured from this many.
local MEASURING_REPEATS = 20
-- An answer that is whole, or that this format keeps unchanged, has probably been rounded.
local ROUNDED = "%.5g"
-- The bound to suggest, in standard deviations. A proof needs every answer of a run to stay within it.
local BOUND_DEVIATIONS = 3
local SLOW_SECONDS = 1
-- Fewer samples than this fit a shape too easily to suggest it.
local FEWEST_FOR_A_SHAPE = 4
-- A bound that is a share must stay below 100%.
local LARGEST_BOUND = 0.9

---@class allot.Examiner
---@field workload allot.Member
---@field ledger allot.Ledger of that workload alone
---@field report allot.Examination
---@field options allot.CheckOptions
---@field tried integer[] the steps that gave an answer, rising
---@field groups number[][] the answers at each of those
---@field failed allot.Amount[]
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
  local workload, grid = self.workload, self.ledger.problem.grid
  if self.options.on_query then self.options.on_query(#self.times + 1, grid:show(steps)) end
  local started = loop.now()
  local answer, message, fatal = query.ask(workload, grid:amount(steps))
  self.times[#self.times + 1] = loop.now() - started
  if answer then return answer end
  table.insert(self.failed, grid:amount(steps))
  if not fatal and not workload.failed_answer and self.ledger:would_be_crash(workload, grid:amount(steps)) then
    local advice = "That is taken for too little of a resource, and a run goes around it. A higher min saves queries."
    return self:note("crash", false, "crashes at %s: %s\n%s", grid:show(steps), message, advice)
  end
  local narrow = "narrow min and max"
  if steps == workload.most then narrow = "lower max" end
  if steps == workload.least then narrow = "raise min" end
  local excused = not fatal and workload.failed_answer ~= nil
  local remedy = ("Mend it, %s, or set failed_answer."):format(narrow)
  if fatal then remedy = ("Mend the model, or %s."):format(narrow) end
  if excused then remedy = "Its failed_answer stands in." end
  self:note(fatal and "error" or "failure", not excused, "fails at %s: %s\n%s", grid:show(steps), message, remedy)
end

---@param count integer
function Examiner:sweep(count)
  local workload, grid, samples = self.workload, self.ledger.problem.grid, self.report.samples
  for _, steps in ipairs(probes.steps(workload, grid.resources, count)) do
    local answer = self:ask(steps)
    if answer then
      samples[#samples + 1] = { amount = amounts.copy(grid:amount(steps)), answer = answer }
      self.tried[#samples], self.groups[#samples] = steps, { answer }
      local recorded, message = errors.protect(self.ledger.record, self.ledger, workload, steps, answer)
      if not recorded then self:note("error", true, "has no utility at %s: %s", grid:show(steps), message) end
    end
  end
end

---Goes over the amounts in turn, since answers that come back to back share the machine's state and agree too well.
---@param count integer
function Examiner:ask_again(count)
  local places = #self.tried
  for k = 0, count - 1 do
    local place = 1 + k % places
    if count < places then place = 1 + (places - 1) * k // (count - 1) end
    local answer = self:ask(self.tried[place])
    if answer then table.insert(self.groups[place], answer) end
  end
end

---@return integer
function Examiner:repeats_to_find_noise()
  if
    self.ledger:dips(self.workload)
    or self.ledger:breaks_shape(self.workload)
    or self.ledger:loses_slope(self.workload)
  then
    return math.max(WARY_REPEATS, #self.tried)
  end
  for _, sample in ipairs(self.report.samples) do
    local answer = sample.answer
    if answer % 1 ~= 0 and tonumber(ROUNDED:format(answer)) ~= answer then return FEW_REPEATS end
  end
  return WARY_REPEATS
end

---@return allot.Scatter?
function Examiner:measure_noise()
  if #self.tried == 0 then return nil end
  local asked = self:repeats_to_find_noise()
  self:ask_again(asked)
  if noise.is_seen(self.groups) then self:ask_again(math.max(MEASURING_REPEATS - asked, #self.tried)) end
  return noise.measure(self.groups)
end

---@return boolean holds at each amount, some one truth is within the declared noise of every answer
function Examiner:bound_holds()
  if not self.workload.noise then return false end
  local raw = { noise = self.workload.noise }
  for _, answers in ipairs(self.groups) do
    local _, _, lower_ends_at = pcall(Problem.interval, raw, math.min(table.unpack(answers)))
    local known, upper_starts_at = pcall(Problem.interval, raw, math.max(table.unpack(answers)))
    if not known or not lower_ends_at or upper_starts_at > lower_ends_at then return false end
  end
  return true
end

---A `noise` setting that covers so many standard deviations, and every answer seen.
---@param scatter allot.Scatter
---@param deviations number
---@return number|string
local function bound_for(scatter, deviations)
  local bound = math.max(deviations * scatter.high, scatter.furthest)
  if scatter.relative then return text.figure(100 * math.min(bound, LARGEST_BOUND), 2, math.ceil) .. "%" end
  return tonumber((text.figure(bound, 2, math.ceil):gsub(",", ""))) or bound
end

---@param scatter allot.Scatter
function Examiner:report_noise(scatter)
  local scale, unit = 1, ""
  if scatter.relative then
    scale, unit = 100, "%"
  end
  local seen = ("is noisy: an answer scatters by %s to %s, judging by %s at %s."):format(
    text.figure(scale * scatter.low, 2, math.floor) .. unit,
    text.figure(scale * scatter.high, 2, math.ceil) .. unit,
    text.count(scatter.repeats, "repeat"),
    text.count(#self.tried, "amount")
  )
  local bound = bound_for(scatter, BOUND_DEVIATIONS)
  local setting = scatter.relative and text.quote(bound) or text.number(bound)
  local declared, confidence = self.workload.noise, self.options.confidence
  local advice
  if confidence and not declared then
    advice = "Under confidence, allot learns that as it goes."
  elseif confidence then
    advice = ("That is more than it declares. Remove noise, so that it is learned, or set noise = %s."):format(setting)
  else
    advice = ("%s with --confidence 95%%, which learns the noise. For a proof, set noise = %s or more, \z
      and repeats to bring it down."):format(declared and "Remove noise and run" or "Run", setting)
  end
  self:note("noise", declared ~= nil or not confidence, "%s\n%s", seen, advice)
end

---@param scatter allot.Scatter
function Examiner:judge_clock(scatter)
  local share = scatter.likely
  if not scatter.relative then
    local answers = {}
    for place, group in ipairs(self.groups) do
      answers[place] = statistics.mean(group)
    end
    share = share / statistics.mean(answers)
  end
  if wall_time.is_noisy(self.workload, share) then
    self:note("wall time", false, "answers with wall times, which scatter widely. %s", wall_time.advice)
  end
end

---@param problem allot.Problem
---@param member allot.Workload
---@return allot.Ledger ledger of that workload alone
---@return allot.Member workload
local function ledger_for(problem, member)
  local grid = problem.grid
  local alone = Problem.new { capacity = member.max, step = grid.step, unit = grid.unit, workloads = { member } }
  return Ledger.new(alone), alone.workloads[1]
end

---Replaces the ledger with one of the medians, each blurred by as much as noise could have moved it.
---@param problem allot.Problem
---@param member allot.Member
---@param scatter allot.Scatter
function Examiner:allow_for_noise(problem, member, scatter)
  -- The largest of n Gaussian errors is seldom above the root of 2 ln n deviations.
  local blur = bound_for(scatter, math.sqrt(2 * math.log(#self.tried)))
  local ledger, workload = ledger_for(problem, schema.merge(member, { noise = blur }))
  for place, steps in ipairs(self.tried) do
    -- An amount whose blur reaches outside the transform's domain says nothing about the shape.
    errors.protect(ledger.record, ledger, workload, steps, statistics.median(self.groups[place]))
  end
  self.ledger, self.workload = ledger, workload
end

---@param records allot.Record[] by rising amount
---@return boolean rises some sample is surely better than one at a smaller amount
local function ever_rises(records)
  for k, record in ipairs(records) do
    for j = 1, k - 1 do
      local below = records[j]
      local is_better = (record.lower or record.utility) > (below.upper or below.utility)
      if is_better and below.amount <= record.amount then return true end
    end
  end
  return false
end

---@param records allot.Record[]
function Examiner:judge_resources(records)
  local idle = {}
  for _, resource in ipairs(self.ledger.problem.grid.resources) do
    if probes.is_idle(resource, records, self.failed) then idle[#idle + 1] = resource end
  end
  if not idle[1] then return end
  local advice =
    "gains nothing%s from more %s at these amounts. If that holds throughout, a max at its min saves queries."
  self:note("idle resource", false, advice, self.workload.noise and " beyond its noise" or "", text.list(idle, "or"))
end

---@param blurred boolean the samples are so wide that almost any shape would fit
function Examiner:judge_shape(blurred)
  local ledger, workload = self.ledger, self.workload
  local records = ledger:sorted(workload)
  local dips = ledger:dips(workload)
  local peak, dip, count = contradictions.deepest_dip(records)
  if dips and (count == #records - 1 or blurred and not ever_rises(records)) then
    self:note(
      "falls",
      true,
      "only gets worse with more: %s, but %s. Set minimize = %s.",
      ledger:show(peak),
      ledger:show(dip),
      not workload.minimize
    )
  elseif contradictions.looks_peaked(ledger, workload) then
    local advice = 'dips: %s, but %s. It rises and then falls, so if more can really hurt, set shape = "peaked".'
    self:note("dip", true, advice, ledger:show(peak), ledger:show(dip))
  elseif shapes.may_fall(workload.shape) and ledger:breaks_shape(workload) then
    local breach = shapes.named.peaked.breach(records, function(record) return ledger:show(record) end)
    self:note("not peaked", true, "is declared peaked, but %s.", breach)
  elseif dips then
    self:note(
      "dip",
      true,
      "dips: %s, but %s. Repeats show no noise that explains it. If it peaks, lower max, \z
        or answer with the best at or below the amount.",
      ledger:show(peak),
      ledger:show(dip)
    )
  elseif ledger:breaks_shape(workload) then
    local shape = workload.shape
    self:note("not " .. shape, true, 'is not %s, though it is declared so. Remove shape = "%s".', shape, shape)
  elseif ledger:loses_slope(workload) then
    self:note("too steep", true, "%s. Raise max_slope, or remove it.", slopes.breach(ledger, workload))
  elseif ledger.problem.grid.resources then
    self:judge_resources(records)
  elseif #records > 1 and records[1].utility == records[#records].utility and not shapes.may_fall(workload.shape) then
    self:note("flat", false, "is flat from its min to its max, so it needs no more than its min.")
  elseif #records >= FEWEST_FOR_A_SHAPE and not blurred then
    local shape = contradictions.shape_to_suggest(ledger)
    local advice = 'looks %s at these amounts. If you know that it is, shape = "%s" saves most queries.'
    if shape then self:note(shape, false, advice, shape, shape) end
  end
end

---@param problem allot.Problem
---@param member allot.Member
---@param options allot.CheckOptions
---@return allot.Examination
return function(problem, member, options)
  local report = { name = member.name, samples = {}, findings = {}, warnings = {} }
  local _ <close> = notices.collect(report.warnings)
  local self =
    setmetatable({ options = options, report = report, tried = {}, groups = {}, failed = {}, times = {} }, Examiner)
  self.ledger, self.workload = ledger_for(problem, schema.merge(member))
  self:sweep(options.points)
  report.noise = self:measure_noise()
  local undeclared = report.noise ~= nil and not self:bound_holds()
  if undeclared then
    self:report_noise(report.noise)
    self:allow_for_noise(problem, member, report.noise)
  end
  if report.noise then self:judge_clock(report.noise) end
  self:judge_shape(undeclared)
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
