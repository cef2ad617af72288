-- What a strategy sees of a workload over several resources: the witness's corner, in place of bins.
local amounts = require "allot.base.amounts"

---@class allot.CornerWorkload
---@field name string
---@field min table<string, number>
---@field max table<string, number>
---@field reach table<string, number> the most that the others' minimums leave it, up to `max`
---@field shape string
---@field slots integer how many of its queries could start now
---@field cost fun(amount: table<string, number>): number what a query there costs
---@field can_ask fun(amount: table<string, number>): boolean it is in range, new, and not known to crash
---@field witness table<string, number> the least amount that could earn the witness its `upper`
---@field lower number the bounds there; the lower is `-math.huge` if no sample lies at or below it
---@field upper number
---@field ceiling table<string, number> the sampled amount that sets the upper bound
---@field middle? table<string, number> about halfway from the witness to the ceiling; nil if there is nothing to ask

-- Where to look for a middle, as shares of the way to the ceiling. The later ones serve when an amount has failed.
local SHARES_OF_THE_WAY = { 1 / 2, 1 / 4, 3 / 4, 0 }

---@param ledger allot.Ledger
---@param queue allot.Queue
---@param solution allot.Solution
---@param workload allot.Member
---@return allot.CornerWorkload
return function(ledger, queue, solution, workload)
  local samples, grid, name = ledger:rivals(), ledger.problem.grid, workload.name
  local seen = {
    name = name,
    min = amounts.copy(workload.min),
    max = amounts.copy(workload.max),
    reach = amounts.copy(grid:amount(workload.reach)),
    shape = samples:shape(name),
    slots = queue:slots(workload),
    witness = amounts.copy(solution.witness[name]),
    cost = function(asked) return workload.cost and queue:entry(workload, grid:floor(asked)).cost or 1 end,
  }
  function seen.can_ask(amount)
    local steps = grid:steps(amount)
    if not (steps and workload.least <= steps and steps <= workload.most) then return false end
    return not queue:entry(workload, steps).state and not samples:would_crash(name, amount)
  end
  seen.lower, seen.upper = samples:bounds(name, seen.witness)
  seen.ceiling = amounts.copy(samples:ceiling(name, seen.witness))
  if seen.lower == seen.upper or #queue:pending(workload) > 0 and seen.slots == 0 then return seen end

  local low, high = grid:floor(seen.witness), grid:floor(seen.ceiling)
  for _, share in ipairs(SHARES_OF_THE_WAY) do
    local steps = amounts.map(function(from, to) return from + math.floor((to - from) * share) end, low, high)
    local state = queue:entry(workload, steps).state
    if not state then seen.middle = amounts.copy(grid:amount(steps)) end
    if state ~= "failed" and state ~= "answered" then break end
  end
  return seen
end
