-- The two sample sets that limits leave. With samples that break a limit at 10 and meet it at 20, the `safe` set
-- begins at 20, and the split comes from it. The `possible` set begins at 11, and the witness comes from it.
-- With several resources, an amount that a set leaves out is a crash to it.
local curves = require "allot.curves"

local sets = {}

---What a set holds of one workload.
---@class allot.Part
---@field samples { amount: allot.Amount, utility?: number, lower?: number, upper?: number }[] rising
---@field avoided allot.Amount[]

---@param ledger allot.Ledger
---@param workload allot.Member
---@param standing allot.Standing
---@return allot.Part
local function safe_part(ledger, workload, standing)
  local part = { samples = {}, avoided = ledger:avoided(workload) }
  for _, record in ipairs(standing.samples) do
    local is_safe = standing:vouches_for(record.amount)
    table.insert(is_safe and part.samples or part.avoided, is_safe and record or record.amount)
  end
  return part
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@param standing allot.Standing
---@return allot.Part
local function possible_curve(ledger, workload, standing)
  local grid, part = ledger.problem.grid, { samples = {}, avoided = {} }
  local broken = standing:edge()
  local least = broken and grid:amount(grid:floor(broken.amount) + 1) or workload.min
  for _, record in ipairs(standing.samples) do
    if record.amount >= least then table.insert(part.samples, record) end
  end
  if part.samples[1] and part.samples[1].amount > least then
    local lower, upper = ledger.samples:bounds(workload.name, least)
    table.insert(part.samples, 1, { amount = least, lower = lower, upper = upper })
  end
  return part
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@param standing allot.Standing
---@return allot.Part
local function possible_surface(ledger, workload, standing)
  local part = { samples = {}, avoided = {} }
  for _, record in ipairs(standing.samples) do
    if standing:rules_out(record.amount) then
      table.insert(part.avoided, record.amount)
    else
      table.insert(part.samples, record)
    end
  end
  -- A failure above a sample that was left out would pass for a crash, and rule out amounts that may work.
  for _, amount in ipairs(ledger:avoided(workload)) do
    if ledger.samples:would_crash(workload.name, amount) then table.insert(part.avoided, amount) end
  end
  return part
end

---@param ledger allot.Ledger
---@param standings table<allot.Member, allot.Standing>
---@param part_of fun(ledger: allot.Ledger, workload: allot.Member, standing: allot.Standing): allot.Part
---@return allot.Samples|allot.Surfaces? set nil if some workload is left no sample
local function build(ledger, standings, part_of)
  local grid, parts, declared = ledger.problem.grid, {}, {}
  for i, workload in ipairs(ledger.problem.workloads) do
    if standings[workload] then
      parts[i] = part_of(ledger, workload, standings[workload])
    else
      parts[i] = { samples = ledger:sorted(workload), avoided = ledger:avoided(workload) }
    end
    local own = parts[i].samples
    if not own[1] then return nil end
    declared[i] =
      { name = workload.name, min = workload.min, max = workload.max, shape = ledger.samples:shape(workload.name) }
    declared[i].max_slope = ledger.samples:max_slope(workload.name)
    if not grid.resources then
      declared[i].min, declared[i].max = own[1].amount, own[#own].amount
    end
  end
  local set =
    curves.new { capacity = ledger.samples.capacity, step = grid.step, unit = grid.unit, workloads = declared }
  for i, workload in ipairs(declared) do
    for _, sample in ipairs(parts[i].samples) do
      set:add(workload.name, sample.amount, sample.lower or sample.utility, sample.upper)
    end
    for _, amount in ipairs(parts[i].avoided) do
      if workload.min <= amount and amount <= workload.max then set:avoid(workload.name, amount) end
    end
  end
  return set
end

---@param ledger allot.Ledger with every end point
---@param standings table<allot.Member, allot.Standing>
---@return allot.Samples|allot.Surfaces? safe nil if some limit is not known to be met anywhere
function sets.safe(ledger, standings) return build(ledger, standings, safe_part) end

---@param ledger allot.Ledger with every end point
---@param standings table<allot.Member, allot.Standing>
---@return allot.Samples|allot.Surfaces? possible nil if some limit is broken everywhere
function sets.possible(ledger, standings)
  return build(ledger, standings, ledger.problem.grid.resources and possible_surface or possible_curve)
end

return sets
