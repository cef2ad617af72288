local Result = require "allot.result"
local errors = require "allot.base.errors"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local limits = require "allot.base.limits"
local output = require "allot.cli.output"
local text = require "allot.base.text"
local lp_export = require "allot.curves.lp_export"

local regret = {}

---@param parser table
function regret.configure(parser)
  inputs.declare_samples(parser)
  flags.option(parser, "allocation", "a=1,b=2", "The split to audit. May be repeated, in parts."):count("1+")
  flags.add(parser, "engine")
  flags.option(parser, "write_lp", "FILE", "Also write the witness program, for glpsol or cbc.")
end

---A name may itself hold commas and equals signs, so an entry ends only at `=NUMBER` after a known name.
---@param listed string
---@param named table<string, any>
---@return allot.Allocation
local function parse_allocation(listed, named)
  local allocation, pending, first_guess = {}, nil, nil
  for piece in (listed .. ","):gmatch("([^,]*),") do
    pending = pending and pending .. "," .. piece or piece:find("%S") and piece or nil
    local name, amount = (pending or ""):match("^(.*)=([^=]*)$")
    name = name and (named[name] and name or name:match("^%s*(.-)%s*$"))
    if name and named[name] and not tonumber(amount) then
      errors.raise("%s is not of the form NAME=AMOUNT", text.quote(pending))
    end
    first_guess = first_guess or name and tonumber(amount) and { [name] = tonumber(amount) }
    if name and named[name] and tonumber(amount) then
      if allocation[name] then errors.raise("workload %s is given twice", text.quote(name)) end
      allocation[name], pending, first_guess = tonumber(amount), nil, nil
    elseif pending and #pending > 10000 then
      break
    end
  end
  if pending and not first_guess then errors.raise("%s is not of the form NAME=AMOUNT", text.quote(pending)) end
  return first_guess or allocation -- An unknown name is reported with the nearest known one.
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

---@param arguments table
---@return integer
function regret.run(arguments)
  local ledger, warnings = inputs.ledger(arguments)
  local samples, problem = ledger.samples, ledger.problem
  local given = errors.within("--allocation", parse_allocation, table.concat(arguments.allocation, ","), problem.named)
  local allocation = errors.within("--allocation", samples.hand_out, samples, given)
  warnings[#warnings + 1] = explain_swaps(samples, given, allocation)

  local _, _, solution = samples:max_regret(allocation, { engine = arguments.engine })
  local best = samples:minimax { solver = "greedy" } -- For its floor, which is quickly found.
  solution.regret_floor = math.min(best.regret_floor, solution.regret)
  solution.optimal = solution.regret - solution.regret_floor <= 1e-12 * solution.regret
  if arguments.write_lp and problem.spare > limits.glpk_steps then
    warnings[#warnings + 1] = "with this many steps, a solver that counts in floating point may misjudge the program."
  end
  output.result(Result.new(ledger, solution, nil, warnings), arguments.json)
  if arguments.write_lp then output.file(arguments.write_lp, lp_export(samples, allocation)) end
  return best.interrupted and 130 or 0
end

return regret
