local Estimator = require "allot.answers.estimator"
local amounts = require "allot.base.amounts"
local conclude = require "allot.cli.conclude"
local errors = require "allot.base.errors"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local limits = require "allot.base.limits"
local lp_export = require "allot.curves.lp_export"
local output = require "allot.cli.output"
local read_allocation = require "allot.cli.allocation"
local text = require "allot.base.text"

local regret = {}

-- A regret that is within this share of the floor has reached it.
local ROUNDING = 1e-12

---@param parser table
function regret.configure(parser)
  inputs.declare_samples(parser)
  local description =
    "The split to audit: a list, with a.cpu=1 for a resource, or a table or a result's JSON in a file. \z
    May be repeated, in parts."
  flags.option(parser, "allocation", "a=1,b=2|FILE", description):count("1+")
  flags.add(parser, "confidence tolerance seed engine")
  flags.option(parser, "write_lp", "FILE", "Also write the witness program, for glpsol or cbc.")
end

---@param samples allot.Samples
---@param given allot.Allocation
---@param audited allot.Allocation
---@return string? warning
local function explain_swaps(samples, given, audited)
  local swaps = {}
  for _, name in ipairs(samples.names) do
    if samples.grid:steps(given[name]) ~= samples.grid:steps(audited[name]) then
      swaps[#swaps + 1] = ("%s at %s in place of %s"):format(
        text.quote(name),
        text.amount(audited[name]),
        text.amount(given[name])
      )
    end
  end
  local avoided = samples.grid.resources and "dips and failures" or "dips"
  return swaps[1] and ("to stay out of %s, this audit has %s."):format(avoided, text.list(swaps, "and", 5))
end

---@param ledger allot.Ledger
---@param given allot.Allocation
---@param arguments table
---@param warnings string[] is added to
---@return allot.Solution
local function prove(ledger, given, arguments, warnings)
  local samples = ledger.samples
  local allocation = errors.within("--allocation", samples.hand_out, samples, given)
  warnings[#warnings + 1] = explain_swaps(samples, given, allocation)
  local _, _, solution = samples:max_regret(allocation, { engine = arguments.engine })
  local best = samples:minimax { solver = samples.grid.resources and "auto" or "greedy" } -- For its floor.
  solution.regret_floor = math.min(best.regret_floor, solution.regret)
  solution.optimal = solution.regret - solution.regret_floor <= ROUNDING * solution.regret
  solution.interrupted = best.interrupted
  return solution
end

---A dip may be noise, so the amounts are judged as they are given.
---@param ledger allot.Ledger
---@param given allot.Allocation
---@param arguments table
---@return allot.Appraisal
local function estimate(ledger, given, arguments)
  errors.within("--allocation", ledger.samples.to_steps, ledger.samples, given)
  local estimator = Estimator.new(ledger, arguments)
  estimator:update()
  return estimator:audit(estimator:appraise(given))
end

---@param arguments table
---@return integer
function regret.run(arguments)
  inputs.expect_proof_for(arguments, { "engine", "write_lp" })
  if arguments.seed and not arguments.confidence then
    errors.raise("--seed has no use without --confidence, since the proof makes no random choice")
  end
  local in_hand = inputs.in_hand(arguments)
  local ledger, warnings = in_hand.ledger, in_hand.warnings
  local problem = ledger.problem
  local given = errors.within("--allocation", read_allocation, arguments, problem)
  local audit = arguments.confidence and estimate or prove
  local solution = audit(ledger, given, arguments, warnings)
  local is_trusted = problem.spare <= amounts.map(function() return limits.glpk_steps end, problem.spare)
  if arguments.write_lp and not is_trusted then
    warnings[#warnings + 1] = "with this many steps, a solver that counts in floating point may misjudge the program."
  end
  local result = conclude(arguments, in_hand, solution)
  output.result(result, arguments.json)
  if arguments.write_lp then
    if not result.regret then errors.raise("--write-lp: the answers contradict --noise, so there is no program") end
    output.file(arguments.write_lp, lp_export(ledger.samples, solution.allocation))
  end
  return solution.interrupted and 130 or 0
end

return regret
