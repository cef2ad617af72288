local conduct = require "allot.run.compare.conduct"
local errors = require "allot.base.errors"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local json = require "allot.base.json"
local output = require "allot.cli.output"
local progress = require "allot.cli.progress"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local command = {}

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
  flags.option(parser, "seeds", "N", "How many runs of each (default 5).", conduct.seeds)
  flags.option(
    parser,
    "family",
    "NAME",
    "In place of a scenario, a generated problem for each seed: datacenter, cliffs, concave or steps, \z
      or with cores and memory bottleneck, threshold or tradeoff."
  )
  flags.option(parser, "workloads", "N", "How many workloads those have (default 4).", schema.whole(1))
  flags
    .option(parser, "option", "KEY=VALUE", "A setting for each strategy that has it. Repeat a key for a row each.")
    :count("*")
  flags.add(parser, "shape tolerance confidence solver max_queries max_cost jobs seed journal fresh retry_failed")
  flags.add(parser, "report json")
end

---@param settings string[] each KEY=VALUE
---@return table<string, string[]> values by key
local function values_of(settings)
  local values = {}
  for _, setting in ipairs(settings) do
    local key, value = setting:match("^([^=]+)=(.*)$")
    if not key then errors.raise("--option takes KEY=VALUE, not %s", text.quote(setting)) end
    values[key] = values[key] or {}
    table.insert(values[key], value)
  end
  return values
end

---@param name string
---@param done integer
---@param total integer
local function show_run(name, done, total)
  local line = ("run %d of %d · %s"):format(done + 1, total, text.safe(name))
  progress.say(line)
end

---@param arguments table
---@return integer
function command.run(arguments)
  output.reserve()
  local scenario = arguments.scenario and inputs.scenario(arguments)
  local settings = schema.merge(arguments, { option = values_of(arguments.option), are_words = true })
  local comparison, write_report = conduct.comparison(scenario, settings, {
    place = arguments.scenario,
    on_warnings = output.warnings,
    on_run = show_run,
  })
  progress.say("")
  output.warnings(comparison.warnings)
  if arguments.json then
    output.print(json.encode(comparison))
  elseif comparison.strategies[1] or comparison.failed[1] then
    output.print(tostring(comparison))
  end
  for _, failure in ipairs(comparison.failed) do
    output.error(failure.error)
  end
  if comparison.error then output.error(comparison.error) end
  local problem = write_report()
  if problem then errors.raise("%s", problem) end
  if comparison.stopped == "interrupted" then return 130 end
  return (comparison.stopped or comparison.failed[1]) and 1 or 0
end

return command
