-- A result's table of workloads. Its columns are what is known: bounds, estimates, both or neither.
local text = require "allot.base.text"

local rows = {}

---@alias allot.Column { heading: string, cell: fun(workload: allot.WorkloadSummary): string }

---The JSON of a contradicted result still has a value and a regret, but no reader is shown them.
---@param result allot.Result
---@return boolean
function rows.has_proof(result) return result.regret ~= nil and result.consistent end

---@param result allot.Result
---@return boolean confidence was asked for, even if there is no estimate yet
function rows.is_under_confidence(result) return result.estimate ~= nil or result.confident ~= nil end

---@param share number
---@return string such as `0.4%`
function rows.noise(share) return text.figure(100 * share, 2) .. "%" end

---@param result allot.Result
---@return number unallocated
local function unallocated_in(result)
  local steps = math.floor(result.capacity / result.step + 0.5)
  for _, amount in pairs(result.allocation) do
    steps = steps - math.floor(amount / result.step + 0.5)
  end
  if math.tointeger(result.step) then return steps * result.step end
  return tonumber(("%.15g"):format(steps * result.step))
end

---@param result allot.Result
---@param utility number
---@return string figure which is a cost if every workload minimizes
function rows.in_users_terms(result, utility) return text.figure(result.costs and 0 - utility or utility) end

---@param result allot.Result
---@param bounds { lower: number, upper: number } on a utility
---@return string
local function range(result, bounds)
  local first, last = rows.in_users_terms(result, bounds.lower), rows.in_users_terms(result, bounds.upper)
  if first == last then return first end
  if result.costs then return last .. " to " .. first end
  return first .. " to " .. last
end

---@param result allot.Result
---@return string name of what is measured
function rows.quantity(result)
  if not result.costs then return "utility" end
  return result.costs.unit == "s" and "seconds" or "cost"
end

---@param result allot.Result
---@return allot.Column[]
local function proof_columns(result)
  local samples = { heading = "samples", cell = function(workload) return text.amount(workload.samples) end }
  if not rows.has_proof(result) then return { samples } end
  return {
    { heading = rows.quantity(result), cell = function(workload) return range(result, workload) end },
    { heading = "witness", cell = function(workload) return text.amount(result.witness[workload.name]) end },
    samples,
  }
end

---@param result allot.Result
---@return allot.Column[]
local function estimate_columns(result)
  local answers = {}
  for _, record in ipairs(result.samples) do
    answers[record.workload] = (answers[record.workload] or 0) + 1
  end
  local columns = {
    {
      heading = "likely " .. rows.quantity(result),
      cell = function(workload) return rows.in_users_terms(result, workload.estimate.value) end,
    },
    { heading = "noise", cell = function(workload) return rows.noise(workload.noise) end },
    { heading = "answers", cell = function(workload) return text.amount(answers[workload.name]) end },
  }
  if rows.has_proof(result) then
    columns[#columns + 1] = { heading = "proven", cell = function(workload) return range(result, workload) end }
  end
  return columns
end

---The heading comes first. Names are as they were given.
---@param result allot.Result with an allocation
---@return string[][]
function rows.of_split(result)
  local columns = result.estimate and estimate_columns(result) or proof_columns(result)
  local lines = {}
  ---@param name string
  ---@param amount string
  ---@param fill fun(column: allot.Column): string
  local function add(name, amount, fill)
    local line = { name, amount }
    for k, column in ipairs(columns) do
      line[k + 2] = fill(column)
    end
    lines[#lines + 1] = line
  end
  add("workload", result.unit or "amount", function(column) return column.heading end)
  for _, workload in ipairs(result.workloads) do
    add(workload.name, text.amount(result.allocation[workload.name]), function(column) return column.cell(workload) end)
  end
  local unallocated = unallocated_in(result)
  if unallocated > 0 then add("(unallocated)", text.amount(unallocated), function() return "" end) end
  return lines
end

---What there is to show before there is a split.
---@param result allot.Result
---@return string[][]
function rows.of_answers(result)
  local lines = { { "workload", result.unit or "amount", "answer" } }
  for i, record in ipairs(result.samples) do
    lines[i + 1] = { record.workload, text.amount(record.amount), text.amount(record.answer) }
  end
  return lines
end

return rows
