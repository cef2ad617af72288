local Estimator = require "allot.answers.estimator"
local conclude = require "allot.cli.conclude"
local errors = require "allot.base.errors"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local limits = require "allot.base.limits"
local lp_export = require "allot.curves.lp_export"
local output = require "allot.cli.output"
local text = require "allot.base.text"

local regret = {}

-- A regret that is within this share of the floor has reached it.
local ROUNDING = 1e-12
-- The search for the end of a name gives up after this many bytes.
local LONGEST_NAME = 10000

---@param parser table
function regret.configure(parser)
  inputs.declare_samples(parser)
  flags.option(parser, "allocation", "a=1,b=2", "The split to audit. May be repeated, in parts."):count("1+")
  flags.add(parser, "confidence tolerance seed engine")
  flags.option(parser, "write_lp", "FILE", "Also write the witness program, for glpsol or cbc.")
end

---@param entry string
---@param named table<string, any>
---@return string? name as it is, if that is known, or else trimmed
---@return number? amount
local function split_entry(entry, named)
  local name, amount = entry:match("^(.*)=([^=]*)$")
  if not name then return nil end
  if not named[name] then name = name:match("^%s*(.-)%s*$") end
  return name, tonumber(amount)
end

---A name may itself hold commas and equals signs, so an entry ends only at `=NUMBER` after a known name.
---@param listed string
---@param named table<string, any>
---@return allot.Allocation
local function parse_allocation(listed, named)
  local allocation = {}
  local entry, first_guess = "", nil
  for piece in (listed .. ","):gmatch("([^,]*),") do
    entry = entry:find("%S") and entry .. "," .. piece or piece
    local name, amount = split_entry(entry, named)
    if named[name] then
      if not amount then errors.raise("%s is not of the form NAME=AMOUNT", text.quote(entry)) end
      if allocation[name] then errors.raise("workload %s is given twice", text.quote(name)) end
      allocation[name] = amount
      entry, first_guess = "", nil
    elseif amount and not first_guess then
      first_guess = { [name] = amount }
    end
    if #entry > LONGEST_NAME then break end
  end
  if first_guess then return first_guess end -- An unknown name is reported with the nearest known one.
  if entry:find("%S") then errors.raise("%s is not of the form NAME=AMOUNT", text.quote(entry)) end
  return allocation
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
  return swaps[1] and ("to stay out of dips, this audit has %s."):format(text.list(swaps, "and", 5))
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
  local best = samples:minimax { solver = "greedy" } -- For its floor, which is quickly found.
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
  local ledger, warnings = inputs.ledger(arguments)
  local problem = ledger.problem
  local given = errors.within("--allocation", parse_allocation, table.concat(arguments.allocation, ","), problem.named)
  local audit = arguments.confidence and estimate or prove
  local solution = audit(ledger, given, arguments, warnings)
  if arguments.write_lp and problem.spare > limits.glpk_steps then
    warnings[#warnings + 1] = "with this many steps, a solver that counts in floating point may misjudge the program."
  end
  local result = conclude(arguments, ledger, solution, warnings)
  output.result(result, arguments.json)
  if arguments.write_lp then
    if not result.regret then errors.raise("--write-lp: the answers contradict --noise, so there is no program") end
    output.file(arguments.write_lp, lp_export(ledger.samples, solution.allocation))
  end
  return solution.interrupted and 130 or 0
end

return regret
