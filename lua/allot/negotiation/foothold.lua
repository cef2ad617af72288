-- With several resources the lowest corner may crash, and then there is no split until amounts that work and fit are
-- found. These are the queries that look for them.
local amounts = require "allot.base.amounts"

local foothold = {}

---@param low integer
---@param high integer
---@return integer
local function halfway(low, high) return (low + high) // 2 end

---@param ledger allot.Ledger
---@param workload allot.Member
---@param amount allot.Amount
---@return boolean
local function is_unknown(ledger, workload, amount)
  local samples = ledger.samples
  return samples:bounds(workload.name, amount) == -math.huge and not samples:would_crash(workload.name, amount)
end

---@param ledger allot.Ledger
---@return allot.Query[] queries at an even share, for the workloads that may work there
local function even_shares(ledger)
  local problem, queries = ledger.problem, {}
  for _, workload in ipairs(problem.workloads) do
    local share = amounts.map(
      function(least, spare) return least + spare // #problem.workloads end,
      workload.least,
      problem.spare
    )
    local amount = problem.grid:amount(amounts.map(math.min, share, workload.reach))
    if is_unknown(ledger, workload, amount) then
      queries[#queries + 1] = { workload = workload.name, amount = amount }
    end
  end
  return queries
end

---Each answer either works, and is nearer to a split that fits, or crashes, and rules that split out.
---@param ledger allot.Ledger with no split so far
---@return allot.Query[]? queries nil if the crashes rule out every split
function foothold.queries(ledger)
  local queries = even_shares(ledger)
  if queries[1] then return queries end
  local corners, grid = ledger.samples:cheapest_corners(), ledger.problem.grid
  if not corners then return nil end
  for _, workload in ipairs(ledger.problem.workloads) do
    local corner = corners[workload.name]
    if is_unknown(ledger, workload, corner) then
      local ceiling = ledger.samples:ceiling(workload.name, corner)
      local middle = amounts.map(halfway, grid:floor(corner), grid:floor(ceiling))
      queries[#queries + 1] = { workload = workload.name, amount = grid:amount(middle) }
    end
  end
  return queries
end

return foothold
