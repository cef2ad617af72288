local current = require "allot.cli.current"
local export = require "allot.result.export"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local output = require "allot.cli.output"
local solving = require "allot.run.readings.solve"

local solve = {}

---@param parser table
function solve.configure(parser)
  inputs.declare_samples(parser)
  flags.add(parser, "current confidence tolerance solver engine time_limit seed report export")
end

---@param arguments table
---@return integer
function solve.run(arguments)
  solving.refuse_unused(arguments)
  local read = inputs.samples(arguments)
  current.settle(arguments, read.problem)
  export.expect_writable(arguments)
  local result, interrupted = solving.result(read, arguments)
  output.result(result, arguments.json)
  if arguments.report then output.file(arguments.report, require("allot.report").of_result(result)) end
  if result.unmet then return output.LIMITS_UNMET end
  output.export(arguments.export, result)
  return interrupted and 130 or 0
end

return solve
