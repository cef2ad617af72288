local amounts = require "allot.base.amounts"
local compare = require "allot.run.compare"
local errors = require "allot.base.errors"
local files = require "allot.base.files"
local flags = require "allot.cli.flags"
local generate = require "allot.models.families"
local inputs = require "allot.cli.inputs"
local json = require "allot.base.json"
local lists = require "allot.base.lists"
local output = require "allot.cli.output"
local percent = require "allot.base.percent"
local progress = require "allot.cli.progress"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local shortfall = require "allot.cli.shortfall"
local strategies = require "allot.run.strategies"
local strategy = require "allot.negotiation.strategy"
local text = require "allot.base.text"

local command = {}

local SEEDS = 5

---@param parser table
function command.configure(parser)
  inputs.declare_scenario(parser, true)
  flags
    .option(
      parser,
      "strategy",
      "NAME|FILE",
      "A strategy to compare. May be repeated; by default, every built-in one that can run."
    )
    :count("*")
  parser:flag("--all", "Add every built-in strategy to the ones named.")
  flags.option(parser, "seeds", "N", "How many runs of each (default 5).", schema.whole(1, 10000))
  flags.option(
    parser,
    "family",
    "NAME",
    "In place of a scenario, a generated problem for each seed: datacenter, cliffs, concave or steps, \z
      or with cores and memory bottleneck, threshold or tradeoff."
  )
  flags.option(parser, "workloads", "N", "How many workloads those have (default 4).", schema.whole(1))
  flags.add(parser, "tolerance confidence option solver max_queries max_cost jobs seed journal fresh retry_failed")
  flags.add(parser, "report json")
end

---@param confidence? number|string
---@param capacity allot.Amount
---@return string[] names of the built-in strategies that can run
local function built_in(confidence, capacity)
  local names = {}
  for _, name in ipairs(strategies.names()) do
    local loaded = strategies.load(name)
    local can_run = strategy.handles(loaded, amounts.is_table(capacity)) and (confidence or not loaded.needs_confidence)
    if can_run then names[#names + 1] = name end
  end
  return names
end

---A setting goes to every strategy that has it.
---@param scenario table
---@param capacity allot.Amount
---@param arguments table
---@return allot.Options[]
local function contenders(scenario, capacity, arguments)
  local named, unused = lists.copy(arguments.strategy), schema.merge(arguments.option or {})
  if arguments.all or #named == 0 then
    lists.append(named, built_in(arguments.confidence or scenario.confidence, capacity))
  end
  local loaded, seen = {}, {}
  for _, which in ipairs(named) do
    if not seen[which] then
      local chosen, option = strategies.load(which), {}
      if seen[chosen.name] then chosen.name = which end
      seen[which], seen[chosen.name] = true, true
      for key, value in pairs(arguments.option or {}) do
        if (chosen.options or {})[key] ~= nil then
          option[key] = value
          unused[key] = nil
        end
      end
      local overrides = schema.merge(scenarios.pick_options(arguments), { strategy = which, option = option })
      loaded[#loaded + 1] = schema.merge(scenarios.options(scenario, overrides), { strategy = chosen })
    end
  end
  if next(unused) then strategy.settings(loaded[1].strategy, unused) end -- Raises, with the nearest name.
  return loaded
end

---@param comparison allot.Comparison
---@return string[][]
local function rows_of(comparison)
  local rows = { { "strategy", "reached", "queries", "range", shortfall.name(comparison.confidence), "time" } }
  for k, standing in ipairs(comparison.strategies) do
    local queries, short = standing.queries, standing.reached * 2 <= #standing.runs
    rows[k + 1] = {
      text.safe(standing.strategy),
      ("%d of %d"):format(standing.reached, #standing.runs),
      (short and ">" or "") .. text.amount(queries.median),
      text.amount(queries.min) .. (queries.max > queries.min and " to " .. text.amount(queries.max) or ""),
      shortfall.figure(standing, percent.fraction(comparison.tolerance)),
      text.duration(standing.seconds),
    }
  end
  return rows
end

---@param comparison allot.Comparison
---@return string
local function caption_of(comparison)
  local goal = percent.show(comparison.tolerance)
  if comparison.confidence then goal = ("%s with %g%% confidence"):format(goal, 100 * comparison.confidence) end
  local reused = ""
  if comparison.reused > 0 then
    reused = (", and %s reused"):format(text.count(comparison.reused, "earlier answer was", "earlier answers were"))
  end
  return ("Queries to reach %s, final %s and allot's own time: medians over %s. \z
    The workloads were asked %s in all%s."):format(
    goal,
    shortfall.name(comparison.confidence),
    text.count(comparison.seeds, "seed"),
    text.count(comparison.measured, "time"),
    reused
  )
end

---@param arguments table
---@return integer
function command.run(arguments)
  if (arguments.scenario == nil) == (arguments.family == nil) then
    errors.raise("compare takes either a scenario or --family")
  end
  output.reserve()
  local scenario = arguments.scenario and inputs.scenario(arguments) or {}
  local resolved = arguments.scenario and errors.within(arguments.scenario, scenarios.resolve, scenario)
  local example = resolved or generate { family = arguments.family, workloads = arguments.workloads }
  local options, trials = contenders(scenario, example.capacity, arguments), {}
  local shared = resolved and errors.within(arguments.scenario, compare.trial, resolved, options[1])
  if arguments.report then files.expect_writable(arguments.report, { options[1].journal }) end
  for k = 1, arguments.seeds or SEEDS do
    trials[k] = shared
      or compare.trial(
        generate { family = arguments.family, workloads = arguments.workloads, seed = options[1].seed + k - 1 },
        { fresh = options[1].fresh }
      )
  end
  output.warnings(trials[1].cache.warnings)

  local comparison, typical = compare.run(
    trials,
    options,
    function(name, done, total) progress.say(("run %d of %d · %s"):format(done + 1, total, text.safe(name))) end
  )
  progress.say("")
  output.warnings(comparison.warnings)
  local rows, caption = rows_of(comparison), caption_of(comparison)
  if arguments.json then
    output.print(json.encode(comparison))
  elseif typical[1] then
    output.print(text.table(rows, "lrrrrr") .. "\n\n" .. text.wrap(caption))
  end
  if arguments.report and typical[1] then
    output.file(arguments.report, require("allot.report").of_comparison(rows, caption, typical))
  end
  if comparison.error then output.error(comparison.error) end
  return ({ failed = 1, interrupted = 130 })[comparison.stopped] or 0
end

return command
