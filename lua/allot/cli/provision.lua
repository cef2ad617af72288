local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local json = require "allot.base.json"
local output = require "allot.cli.output"
local provision = require "allot.run.provision"
local summary = require "allot.result.summary"
local text = require "allot.base.text"

local command = {}

local MOST_CHANGES_SHOWN = 6

---@param parser table
function command.configure(parser)
  inputs.declare_scenario(parser)
  flags.option(parser, "every", "SECONDS", "How often to re-allocate (default 60).", schema.nonnegative)
  flags.option(parser, "periods", "N", "Stop after this many periods.", schema.whole(1))
  parser:flag("--dry-run", "Print what would change, and apply nothing.")
  flags.add(parser, "tolerance strategy option solver engine max_queries max_cost price max_time jobs seed strict")
  flags.add(parser, "journal json")
end

---@param result allot.PeriodResult
---@param dry_run? boolean
---@return string
local function describe(result, dry_run)
  local moves = {}
  for _, change in ipairs(result.changes) do
    local from = change.from and text.amount(change.from) .. " → " or ""
    moves[#moves + 1] = not change.error
        and ("%s %s%s"):format(text.safe(change.workload), from, text.amount(change.to))
      or nil
  end
  local parts = { text.count(result.queries, "query", "queries") }
  parts[#parts + 1] = result.regret and "regret " .. (summary.percent(result) or summary.regret(result.regret))
  parts[#parts + 1] = not result.certified
      and (result.stopped or "no workloads") ~= "tolerance"
      and (result.stopped or "no workloads")
    or nil
  local outcome = moves[1] and (dry_run and "would set " or "set ") .. text.list(moves, "and", MOST_CHANGES_SHOWN)
    or next(result.allocation) and "kept the standing allocation"
    or "nothing is allocated"
  return ("period %d: %s; %s"):format(result.period, table.concat(parts, ", "), outcome)
end

---@param arguments table
---@return integer
function command.run(arguments)
  local scenario, options = inputs.scenario(arguments), flags.negotiation_options(arguments)
  options.every, options.periods, options.dry_run = arguments.every, arguments.periods, arguments.dry_run
  ---@param result allot.PeriodResult
  ---@return boolean go_on
  function options.on_period(result)
    output.warnings(result.warnings)
    if result.error then output.error(("period %d: %s"):format(result.period, result.error)) end
    return output.print(arguments.json and json.encode(result) or describe(result, arguments.dry_run))
  end
  local last, signal =
    table.unpack(errors.within(arguments.scenario, function() return { provision(scenario, options) } end))
  if signal then return signal == "sigint" and 130 or 0 end
  return last.error and 1 or 0
end

return command
