-- A whole comparison, from its settings to its report, for the command and for scripts.
local compare = require "allot.run.compare"
local errors = require "allot.base.errors"
local files = require "allot.base.files"
local generate = require "allot.models.families"
local list_contenders = require "allot.run.compare.contenders"
local loop = require "allot.async.loop"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local source = require "allot.sources.base"
local standings = require "allot.run.compare.standings"

local conduct = {}

local SEEDS = 5
conduct.seeds = schema.whole(1, 10000)

local Comparison = { __tostring = standings.text }

---@class allot.CompareOptions: allot.Options
---@field strategy? string|allot.Strategy|(string|allot.Strategy)[] by default, every built-in one that can run
---@field all? boolean add the built-in ones
---@field seeds? integer
---@field family? string in place of a scenario
---@field workloads? integer with `family`
---@field shape? string of every workload
local kinds = schema.merge(scenarios.option_kinds, {
  all = schema.boolean,
  seeds = conduct.seeds,
  family = schema.text,
  workloads = schema.whole(1),
  shape = shapes.kind,
})
kinds.export = nil -- A comparison has no one split.

---@param scenario? allot.Scenario
---@param settings table
local function refuse_unused(scenario, settings)
  if (scenario == nil) == (settings.family == nil) then errors.raise("compare takes either a scenario or --family") end
  if scenario then
    if settings.workloads then errors.raise("--workloads goes with --family; a scenario lists its own workloads") end
    return
  end
  for _, name in ipairs { "journal", "fresh", "retry_failed" } do
    local value = settings[name]
    local is_empty = type(value) == "table" and value[1] == nil
    if value and not is_empty then
      errors.raise(
        "--%s has no use with --family, whose problems differ by seed and keep no journal",
        (name:gsub("_", "-"))
      )
    end
  end
end

---@param scenario allot.Scenario
---@param shape? string
---@return allot.Scenario resolved
local function with_shape(scenario, shape)
  local resolved, workloads = scenarios.resolve(scenario), {}
  if not shape then return resolved end
  for k, workload in ipairs(resolved.workloads) do
    workloads[k] = schema.merge(workload, { shape = shape })
  end
  return schema.merge(resolved, { workloads = workloads })
end

---@param settings table
---@param seed? integer
---@return allot.Scenario
local function generated(settings, seed)
  return with_shape(generate { family = settings.family, workloads = settings.workloads, seed = seed }, settings.shape)
end

---@class allot.CompareHooks
---@field place? string the scenario's file, for errors
---@field on_warnings? fun(sentences: string[]) hears at once what the journal could not reuse
---@field on_run? fun(strategy: string, done: integer, total: integer)

---@param scenario? allot.Scenario
---@param settings table whose `strategy` is a list
---@param hooks allot.CompareHooks
---@return allot.Comparison
---@return fun(): string? write_report writes it if one was asked for, and returns what went wrong
function conduct.comparison(scenario, settings, hooks)
  refuse_unused(scenario, settings)
  local _ <close> = loop.preemptible(false)
  local place = hooks.place or "allot.compare"
  local first = scenario and errors.within(place, with_shape, scenario, settings.shape) or generated(settings)
  local contenders, warning = list_contenders(scenario or {}, first.capacity, settings)
  local options, trials = contenders[1].options, {}
  local shared = scenario and errors.within(place, compare.trial, first, options)
  local _ <close> = shared and shared.cache
  local _ <close> = shared and loop.defer(function() source.close_all(shared.problem.workloads) end)
  if settings.report then files.expect_writable(settings.report, { options.journal }) end
  for k = 1, settings.seeds or SEEDS do
    trials[k] = shared or compare.trial(generated(settings, options.seed + k - 1))
  end
  if hooks.on_warnings then hooks.on_warnings(trials[1].cache.warnings) end

  local comparison, typical = compare.run(trials, contenders, hooks.on_run)
  comparison.warnings[#comparison.warnings + 1] = warning
  ---@return string?
  local function write_report()
    if not (settings.report and typical[1]) then return nil end
    local page =
      require("allot.report").of_comparison(standings.rows(comparison), standings.caption(comparison), typical)
    local _, problem = files.write(settings.report, page)
    return problem
  end
  return setmetatable(comparison, Comparison), write_report
end

---Runs strategies over seeds. A strategy that fails is listed in `failed`, and the others go on.
---@param scenario? allot.Scenario nil with the option `family`
---@param options? allot.CompareOptions win over the scenario's
---@return allot.Comparison
function conduct.for_script(scenario, options)
  local settings = schema.merge(schema.check(options or {}, kinds, "allot.compare: the options table"))
  local named = settings.strategy or {}
  settings.strategy = schema.list.accepts(named) and named or { named }
  local comparison, write_report = conduct.comparison(scenario, settings, {})
  local problem = write_report()
  comparison.error = comparison.error or problem
  return comparison
end

return conduct
