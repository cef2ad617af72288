-- A whole negotiation, from a scenario to a result, with its journal and its report.
local Cache = require "allot.answers.cache"
local Live = require "allot.run.live"
local Negotiation = require "allot.negotiation"
local Problem = require "allot.problem"
local drive = require "allot.run.driver"
local export = require "allot.result.export"
local files = require "allot.base.files"
local lists = require "allot.base.lists"
local loop = require "allot.async.loop"
local scenarios = require "allot.problem.scenario"
local source = require "allot.sources.base"
local strategies = require "allot.run.strategies"

local negotiate = {}

---A negotiation for the caller to drive.
---@param scenario allot.Scenario
---@param options? allot.Options win over the scenario's
---@return allot.Negotiation
function negotiate.prepare(scenario, options)
  scenario = scenarios.resolve(scenario)
  local problem = Problem.new(scenario)
  return Negotiation.new(problem, strategies.load_into(scenarios.options(scenario, options)))
end

---Checks every output path before the first query, then drives the negotiation to its end.
---@param negotiation allot.Negotiation
---@param on_progress? fun()
---@param on_warnings? fun(sentences: string[]) hears at once what the journal could not reuse
---@param page? fun(result: allot.Result): string in place of a run's report
---@return allot.Result
function negotiate.conduct(negotiation, on_progress, on_warnings, page)
  local options, problem = negotiation.options, negotiation.problem
  local _ <close> = loop.preemptible(false)
  local report = options.report and (page or require("allot.report").follow(negotiation))
  export.expect_writable(options)
  local cache <close> = Cache.open(options.journal)
  if report then files.expect_writable(options.report, { options.journal }) end
  local _ <close> = loop.defer(function() source.close_all(problem.workloads) end)
  cache:configure(options, function() return problem.workloads end)
  local hooks = { on_progress = on_progress }
  if options.journal then
    cache:declare_all(problem)
    cache:recall(negotiation)
    hooks.cache = cache
  end
  if on_warnings then on_warnings(cache.warnings) end

  local live = Live.open(problem, cache)
  drive(negotiation, hooks)
  local result = live and live:conclude_negotiation(negotiation) or negotiation:result()
  lists.append(result.warnings, cache.warnings)
  if report then
    local written, message = files.write(options.report, report(result))
    if not written then result.error = result.error or message end
  end
  if options.export then
    local written, message = export.write(options.export, result)
    if not result.allocation then
      table.insert(result.warnings, message .. ".")
    elseif not written then
      result.error = result.error or message
    end
  end
  return result
end

---Negotiates until the tolerance or a budget is reached. A run that fails still returns what it learned.
---@param scenario allot.Scenario
---@param options? allot.Options win over the scenario's
---@return allot.Result
function negotiate.scenario(scenario, options) return negotiate.conduct(negotiate.prepare(scenario, options)) end

return negotiate
