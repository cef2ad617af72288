-- Every limit on input. docs/limits.md explains them.
local core = require "allot.core"
local errors = require "allot.base.errors"
local text = require "allot.base.text"

local limits = {
  workloads = 1000000,
  estimated_workloads = 2000,
  estimated_amounts = 1000,
  resources = 4,
  steps = core.max_steps,
  glpk_steps = core.glpk_max_steps,
  utility = core.max_utility,
  file_bytes = 256 << 20,
  line_bytes = 1 << 20,
  json_depth = 64,
  fields = 1000,
  field_name_bytes = 200,
  record_cells = 20000000,
  xml_depth = 64,
  workbook_parts = 10000,
  sheet_cells = 20000000,
  jobs = 4096,
}

---Raises if there are too many.
---@param count integer
---@param confidence? any if set, fewer are allowed
function limits.expect_workloads(count, confidence)
  if confidence and count > limits.estimated_workloads then
    errors.raise("confidence takes up to %s", text.count(limits.estimated_workloads, "workload"))
  end
  if count > limits.workloads then
    errors.raise("more than the limit of %s", text.count(limits.workloads, "workload"))
  end
end

return limits
