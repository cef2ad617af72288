-- Runs the core's solves: quick ones at once, and the rest on libuv's thread pool.
local core = require "allot.core"
local errors = require "allot.base.errors"
local interrupt = require "allot.async.interrupt"
local loop = require "allot.async.loop"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local solver = {}

solver.solvers = schema.one_of(core.solvers)
solver.engines = schema.one_of(core.engines)

---@class allot.SolveOptions
---@field solver? string one of `core.solvers`
---@field engine? string one of `core.engines`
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

---@alias allot.Size { samples: integer, capacity: integer, resources?: integer } the capacity is in steps

---@param size allot.Size
---@param method string
---@param options allot.SolveOptions
---@return boolean
local function is_brief(size, method, options)
  if options.engine == "glpk" or size.samples > SMALL_SAMPLES or size.capacity > SMALL_CAPACITY then return false end
  if size.resources and size.resources > 1 then return options.quick == true end
  if method == "max_regret" or method == "best_value" then return true end
  return options.quick == true and (options.solver or "auto") == "auto"
end

---@param set userdata the core's samples
---@param size allot.Size
---@param method "max_regret"|"extend"|"minimax"|"best_value"|"most_value"
---@param options? allot.SolveOptions
---@param allocation? integer[] in steps
---@param lends? boolean the set may be unusable until the solve ends
---@return table solution as the core gives it, in steps; `interrupted` if a signal cut it short
function solver.run(set, size, method, options, allocation, lends)
  options = schema.check(options or {}, kinds, method .. ": the options table")
  if size.resources and (options.solver or "auto") ~= "auto" then
    errors.raise(
      'the solver %s handles only one resource, and the capacity is a table; use "auto"',
      text.quote(options.solver)
    )
  end
  if is_brief(size, method, options) then return core.solve(set, method, options, allocation):result() end

  local solve
  local function cancel()
    if solve then solve:cancel() end
  end
  local listener <close> = method == "minimax" and interrupt.listen(cancel)
  local _ <close> = options.time_limit and loop.defer(loop.after(options.time_limit, cancel))
  loop.wait(function(wake)
    solve = core.solve(set, method, options, allocation, wake, lends)
    return cancel
  end)
  local solution = solve:result()
  if listener and listener.heard then solution.interrupted = true end
  return solution
end

return solver
