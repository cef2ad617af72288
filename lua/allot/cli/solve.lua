local Result = require "allot.result"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local output = require "allot.cli.output"

local solve = {}

---@param parser table
function solve.configure(parser)
  inputs.declare_samples(parser)
  flags.add(parser, "solver engine time_limit seed report")
end

---@param arguments table
---@return integer
function solve.run(arguments)
  local ledger, warnings = inputs.ledger(arguments)
  local solution = ledger.samples:minimax {
    solver = arguments.solver,
    engine = arguments.engine,
    time_limit = arguments.time_limit,
    seed = arguments.seed,
  }
  local result = Result.new(ledger, solution, warnings)
  output.result(result, arguments.json)
  if arguments.report then output.file(arguments.report, require("allot.report").of_result(result)) end
  return solution.interrupted and 130 or 0
end

return solve
