local Cache = require "allot.answers.cache"
local Live = require "allot.run.live"
local errors = require "allot.base.errors"
local examine_model = require "allot.run.check.models"
local examine_strategy = require "allot.run.check.strategy"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local interrupt = require "allot.async.interrupt"
local json = require "allot.base.json"
local loop = require "allot.async.loop"
local output = require "allot.cli.output"
local progress = require "allot.cli.progress"
local schema = require "allot.base.schema"
local strategies = require "allot.run.strategies"
local strategy = require "allot.negotiation.strategy"
local summary = require "allot.result.summary"
local text = require "allot.base.text"

local check = {}

local POINTS = 9

---@param parser table
function check.configure(parser)
  inputs.declare_scenario(parser, true)
  flags.option(parser, "points", "N", "How many amounts to try for each workload (default 9).", schema.whole(2, 1000))
  flags.option(parser, "strategy", "NAME|FILE", "Also run this strategy on small awkward problems.")
  flags.add(parser, "option confidence json")
end

---@param heading string
---@param findings allot.Finding[]
---@return string
local function describe(heading, findings)
  local lines, sound = {}, true
  for k, finding in ipairs(findings) do
    sound = sound and not finding.problem
    lines[k] = ("It " .. finding.message):gsub(
      "[^\n]+",
      function(line) return "  " .. (line:find("^ ") and text.safe(line) or text.wrap(text.safe(line), "  ", 2)) end
    )
  end
  return table.concat({ (sound and "ok       " or "PROBLEM  ") .. heading, table.unpack(lines) }, "\n")
end

---Says on a terminal which query is running.
---@param problem allot.Problem
---@param workload allot.Member
---@param points integer
---@param confidence? number|string
---@return allot.Examination
local function examine_workload(problem, workload, points, confidence)
  local _ <close> = loop.defer(function() progress.say("") end)
  local heading = ("workload %d of %d, %s"):format(workload.index, #problem.workloads, text.quote(workload.name))
  return examine_model(problem, workload, {
    points = points,
    confidence = confidence,
    on_query = function(count, amount)
      progress.say(text.safe(("%s · query %d, at %s"):format(heading, count, amount)))
    end,
  })
end

---@param live allot.Live
---@param problem allot.Problem
---@return boolean released
local function release(live, problem)
  local outcome = { warnings = {}, unit = problem.grid.unit }
  live:conclude(outcome)
  outcome.warnings[#outcome.warnings + 1] = summary.in_force(outcome)
  output.warnings(outcome.warnings)
  if outcome.error then output.error(outcome.error) end
  return not outcome.error
end

---@param arguments table
---@return integer
function check.run(arguments)
  if not arguments.scenario and not arguments.strategy then
    errors.raise("check takes a scenario, --strategy, or both")
  end
  output.reserve()
  local scenario = arguments.scenario and inputs.scenario(arguments)
  local problem = scenario and inputs.problem(arguments, scenario)
  local confidence = arguments.confidence or scenario and scenario.confidence
  if arguments.strategy then strategy.settings(strategies.load(arguments.strategy), arguments.option or {}) end

  local report = { ok = true, workloads = {}, strategy = {} }
  ---@param list table[]
  ---@param examination table
  ---@param heading string
  local function add(list, examination, heading)
    list[#list + 1] = examination
    for _, finding in ipairs(examination.findings) do
      report.ok = report.ok and not finding.problem
    end
    if not arguments.json then output.print(describe(heading, examination.findings)) end
  end

  local function check_workloads()
    for _, workload in ipairs(problem.workloads) do
      local examination = examine_workload(problem, workload, arguments.points or POINTS, confidence)
      local heading = ("workload %s: %s a query"):format(text.quote(workload.name), text.duration(examination.seconds))
      add(report.workloads, examination, heading)
    end
  end

  local function check_strategy()
    local examinations = examine_strategy(
      function() return strategies.load(arguments.strategy) end,
      arguments.option or {}
    )
    for _, examination in ipairs(examinations) do
      local heading = ("strategy on %s: %s"):format(
        examination.name,
        text.count(examination.queries, "query", "queries")
      )
      add(report.strategy, examination, heading)
    end
  end

  local cache <close> = Cache.open()
  local live = problem and Live.open(problem, cache)
  local listener <close> = interrupt.listen(loop.cancel_all)
  local task = loop.spawn(function()
    if problem then check_workloads() end
    if arguments.strategy then check_strategy() end
  end)
  local finished, message = pcall(task.await, task)
  if live then report.ok = release(live, problem) and report.ok end
  if listener.heard then return 130 end
  if not finished then error(message, 0) end
  if arguments.json then output.print(json.encode(report)) end
  return report.ok and 0 or 1
end

return check
