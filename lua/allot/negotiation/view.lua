-- What a strategy sees. It is built afresh each round, so a strategy may sort or change it freely.
local add_draws = require "allot.negotiation.draws_view"
local amounts = require "allot.base.amounts"
local brief = require "allot.negotiation.brief"
local lists = require "allot.base.lists"
local view_corner = require "allot.negotiation.corner_view"
local view_bins = require "allot.negotiation.bins_view"

local View = { __tostring = brief.view }

---@class allot.View
---@field workloads allot.ViewWorkload[]|allot.CornerWorkload[]
---@field resources? string[] if the capacity is a table, and so every amount, the step and the price are too
---@field allocation allot.Allocation
---@field witness allot.Allocation
---@field value number
---@field regret number
---@field tolerance number the regret at which the run stops
---@field price number what one more unit of the resource is worth to the witness
---@field estimate? allot.Estimate under confidence, like the next
---@field draws? allot.ViewDraw[]
---@field sizing? boolean the run seeks a size, so the capacity and the tolerance change from round to round
---@field round integer
---@field capacity number
---@field step number
---@field samples allot.Samples read only
---@field slots integer
---@field pending allot.Query[]
---@field options table<string, any>
---@field state table
---@field random fun(low?: integer, high?: integer): number
---@field snap fun(amount: number): number the nearest amount on the grid

---@param amount number
---@param step number
---@return integer
local function nearest_steps(amount, step) return math.floor(amount / step + 0.5) end

---The planner adds the strategy's own `options`, `state` and `random`.
---@param ledger allot.Ledger
---@param queue allot.Queue
---@param solution allot.Solution
---@param standing { round: integer, slots: integer, tolerance: number }
---@return allot.View
return function(ledger, queue, solution, standing)
  local grid = ledger.problem.grid
  local see = grid.resources and view_corner or view_bins
  local snapshot = not grid.resources and ledger:rivals():snapshot()
  local workloads, pending = {}, {}
  for i, workload in ipairs(ledger.problem.workloads) do
    workloads[i] = see(ledger, queue, solution, workload, snapshot)
    if next(queue:open(workload)) then
      for _, steps in ipairs(queue:pending(workload)) do
        pending[#pending + 1] = { workload = workload.name, amount = amounts.copy(grid:amount(steps)) }
      end
    end
  end
  local samples = ledger:rivals():read_only_twin()
  if grid.resources then samples:make_plain() end
  local view = {
    workloads = workloads,
    allocation = amounts.copy_all(solution.allocation),
    witness = amounts.copy_all(solution.witness),
    value = solution.value,
    regret = solution.regret < math.huge and solution.regret or solution.witness_regret,
    tolerance = standing.tolerance,
    price = amounts.copy(solution.price),
    resources = grid.resources and lists.copy(grid.resources),
    round = standing.round,
    capacity = amounts.copy(samples.capacity),
    step = amounts.copy(grid.step),
    samples = samples,
    slots = standing.slots,
    pending = pending,
    snap = function(amount) return amounts.copy(grid:amount(amounts.map(nearest_steps, amount, grid.step))) end,
  }
  if solution.estimate then add_draws(view, ledger.problem, queue, solution) end
  return setmetatable(view, View)
end
