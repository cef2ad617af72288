-- Runs the core's solves: quick ones at once, and the rest on libuv's thread pool.
local core = require "allot.core"
local schema = require "allot.base.schema"
local interrupt = require "allot.async.interrupt"
local loop = require "allot.async.loop"

local solver = {}

solver.solvers = schema.one_of { "auto", "exact", "epa", "epa-random", "optimistic", "greedy" }
solver.engines = schema.one_of { "knapsack", "glpk" }

---@class allot.SolveOptions
---@field solver? "auto"|"exact"|"epa"|"epa-random"|"optimistic"|"greedy"
---@field engine? "knapsack"|"glpk"
---@field time_limit? number seconds, after which the best so far is returned
---@field seed? integer for `epa-random`
---@field quick? boolean spend nothing on the floor, and keep `auto` to its first answer
---@field target? number with `quick`: search briefly for an allocation with at most this regret
---@field pruning? boolean false keeps the EPA solvers from pruning by witness
local kinds = {
  solver = solver.solvers,
  engine = solver.engines,
  time_limit = schema.nonnegative,
  seed = schema.integer,
  quick = schema.boolean,
  target = schema.nonnegative,
  pruning = schema.boolean,
}

-- Up to these sizes a knapsack takes milliseconds, even a hard one, and a thread would only add to that.
local SMALL_SAMPLES, SMALL_CAPACITY = 50000, 1 << 24

---@param samples allot.Samples
---@param method string
---@param options allot.SolveOptions
---@return boolean
local function is_brief(samples, method, options)
  if options.engine == "glpk" or samples.size > SMALL_SAMPLES or samples.capacity_steps > SMALL_CAPACITY then
    return false
  end
  return method == "max_regret"
    or method == "best_value"
    or options.quick == true and (options.solver or "auto") == "auto"
end

---@param samples allot.Samples
---@param method "max_regret"|"extend"|"minimax"|"best_value"
---@param options? allot.SolveOptions
---@param allocation? integer[] in steps
---@return table solution as the core gives it, in steps; `interrupted` if a signal cut it short
function solver.run(samples, method, options, allocation)
  options = schema.check(options or {}, kinds, method .. ": the options table")
  if is_brief(samples, method, options) then return core.solve(samples.set, method, options, allocation):result() end

  local solve
  local function cancel()
    if solve then solve:cancel() end
  end
  local listener <close> = method == "minimax" and interrupt.listen(cancel) or nil
  local _ <close> = options.time_limit and loop.defer(loop.after(options.time_limit, cancel)) or nil
  loop.wait(function(wake)
    solve = core.solve(samples.set, method, options, allocation, wake)
    return cancel
  end)
  local solution = solve:result()
  solution.interrupted = listener and listener.heard and true or nil
  return solution
end

return solver
