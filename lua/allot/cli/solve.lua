local Estimator = require "allot.answers.estimator"
local conclude = require "allot.cli.conclude"
local errors = require "allot.base.errors"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local output = require "allot.cli.output"

local solve = {}

---@param parser table
function solve.configure(parser)
  inputs.declare_samples(parser)
  flags.add(parser, "confidence tolerance solver engine time_limit seed report")
end

---@param arguments table
local function refuse_unused(arguments)
  inputs.expect_proof_for(arguments, { "engine" })
  if not arguments.confidence then return end
  if arguments.solver then errors.raise("--solver has no use with --confidence, where the draws pick the split") end
  if arguments.time_limit then
    errors.raise("--time-limit has no use with --confidence, which makes a fixed number of draws")
  end
end

---@param ledger allot.Ledger
---@param arguments table
---@return allot.Solution
local function best_split(ledger, arguments)
  if arguments.confidence then
    local estimator = Estimator.new(ledger, arguments)
    return estimator:audit(estimator:appraise(estimator:update()))
  end
  return ledger.samples:minimax {
    solver = arguments.solver,
    engine = arguments.engine,
    time_limit = arguments.time_limit,
    seed = arguments.seed,
  }
end

---@param arguments table
---@return integer
function solve.run(arguments)
  refuse_unused(arguments)
  local in_hand = inputs.in_hand(arguments)
  local solution = best_split(in_hand.ledger, arguments)
  local result = conclude(arguments, in_hand, solution)
  output.result(result, arguments.json)
  if arguments.report then output.file(arguments.report, require("allot.report").of_result(result)) end
  return solution.interrupted and 130 or 0
end

return solve
