-- Picks the grid and the sample set for one resource or for several.
local Grid = require "allot.curves.grid"
local Lattice = require "allot.curves.lattice"
local Samples = require "allot.curves.samples"
local amounts = require "allot.base.amounts"

local curves = {}

---Raises if the step or the unit does not go with the capacity.
---@param spec { capacity: allot.Amount, step?: allot.Amount, unit?: string|table<string, string> }
---@return allot.Grid|allot.Lattice
function curves.grid(spec)
  if amounts.is_table(spec.capacity) then return Lattice.new(spec.capacity, spec.step, spec.unit) end
  Grid:expect_names(spec.step, "the step")
  Grid:expect_names(spec.unit, "the unit")
  return Grid.new(spec.step, spec.unit)
end

---An empty sample set.
---@param spec { capacity: allot.Amount, workloads: (string|table)[], step?: allot.Amount, unit?: string|table }
---@return allot.Samples|allot.Surfaces
function curves.new(spec)
  if type(spec) == "table" and amounts.is_table(spec.capacity) then
    return require("allot.curves.surfaces").new(spec)
  end
  return Samples.new(spec)
end

---Like `new`, with amounts that a user may change.
---@param spec { capacity: allot.Amount, workloads: (string|table)[], step?: allot.Amount, unit?: string|table }
---@return allot.Samples|allot.Surfaces
function curves.new_for_user(spec)
  local samples = curves.new(spec)
  return samples.grid.resources and samples:make_plain() or samples
end

return curves
