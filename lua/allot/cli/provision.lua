local current = require "allot.cli.current"
local errors = require "allot.base.errors"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local json = require "allot.base.json"
local output = require "allot.cli.output"
local provision = require "allot.run.provision"
local rows = require "allot.result.rows"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local shortfall = require "allot.result.shortfall"
local text = require "allot.base.text"

local command = {}

local MOST_CHANGES_SHOWN = 6

---@param parser table
function command.configure(parser)
  inputs.declare_scenario(parser)
  flags.option(parser, "every", "SECONDS", "How often to re-allocate (default 60).", schema.nonnegative)
  flags.option(parser, "periods", "N", "Stop after this many periods.", schema.whole(1))
  parser:flag("--dry-run", "Print what would change, and apply nothing.")
  flags.add(parser, "tolerance confidence strategy option solver engine max_queries max_cost price max_time")
  flags.add(parser, "current jobs seed strict journal fresh retry_failed json")
end

---@param amount allot.Amount
---@return string
local function show(amount)
  if type(amount) == "table" then return "(" .. text.amount(amount) .. ")" end
  return text.amount(amount)
end

---@param result allot.PeriodResult
---@param dry_run? boolean
---@return string
local function describe(result, dry_run)
  local moves = {}
  for _, change in ipairs(result.changes) do
    local from = change.from and show(change.from) .. " → " or ""
    local move = ("%s %s%s"):format(text.safe(change.workload), from, show(change.to))
    if not change.error then moves[#moves + 1] = move end
  end
  local parts = { text.count(result.queries, "query", "queries") }
  if result.reused > 0 then parts[#parts + 1] = text.amount(result.reused) .. " reused" end
  if result.estimate or rows.has_proof(result) then parts[#parts + 1] = shortfall.show(result, true) end
  if not (result.certified or result.confident) and result.stopped ~= "tolerance" then
    parts[#parts + 1] = result.stopped or "no workloads"
  end
  local outcome = "nothing is allocated"
  if moves[1] then
    outcome = (dry_run and "would set " or "set ") .. text.list(moves, "and", MOST_CHANGES_SHOWN)
  elseif next(result.allocation) then
    outcome = "kept the standing allocation"
  end
  if result.in_doubt then
    local names = {}
    for i, name in ipairs(result.in_doubt) do
      names[i] = text.safe(name)
    end
    local doubt = "in doubt about " .. text.list(names, "and", MOST_CHANGES_SHOWN)
    outcome = moves[1] and outcome .. "; " .. doubt or doubt
  end
  return ("period %d: %s; %s"):format(result.period, table.concat(parts, ", "), outcome)
end

---@param arguments table
---@return integer
function command.run(arguments)
  local scenario, options = inputs.scenario(arguments), scenarios.pick_options(arguments)
  if arguments.current then current.give_scenario(arguments, inputs.problem(arguments, scenario), scenario) end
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
  if last.unmet then return output.LIMITS_UNMET end
  return last.error and 1 or 0
end

return command
