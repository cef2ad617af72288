-- A result's table of workloads. Its columns are what is known: bounds, estimates, both or neither.
local amounts = require "allot.base.amounts"
local lists = require "allot.base.lists"
local scarcity = require "allot.result.scarcity"
local schema = require "allot.base.schema"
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
---@return string[]? resources sorted; nil unless the capacity is a table
function rows.resources(result)
  if type(result.capacity) == "table" then return schema.names(result.capacity) end
end

---@param result allot.Result
---@return string[] headings one for each resource
function rows.amount_headings(result)
  local resources = rows.resources(result)
  if not resources then return { result.unit or "amount" } end
  local headings = {}
  for k, resource in ipairs(resources) do
    local unit = amounts.part(result.unit, resource)
    headings[k] = unit and ("%s (%s)"):format(resource, unit) or resource
  end
  return headings
end

---@param amount allot.Amount
---@return string[] cells one for each resource
local function amount_cells(amount)
  if type(amount) ~= "table" then return { text.amount(amount) } end
  local cells = {}
  for k, resource in ipairs(schema.names(amount)) do
    cells[k] = text.amount(amount[resource])
  end
  return cells
end

---@param amount allot.Amount
---@return string such as `2 / 512`, in the order of the headings
function rows.brief(amount) return table.concat(amount_cells(amount), " / ") end

---@param name string
---@param middle string[]
---@param rest string[]
---@return string[]
local function line_of(name, middle, rest) return lists.append(lists.append({ name }, middle), rest) end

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
  return result.costs.unit == "s" and "seconds" or result.costs.unit or "cost"
end

---@param result allot.Result
---@return allot.Column[]
local function proof_columns(result)
  local samples = { heading = "samples", cell = function(workload) return text.amount(workload.samples) end }
  if not rows.has_proof(result) then return { samples } end
  return {
    { heading = rows.quantity(result), cell = function(workload) return range(result, workload) end },
    { heading = "witness", cell = function(workload) return rows.brief(result.witness[workload.name]) end },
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
  ---@param amount string[]
  ---@param fill fun(column: allot.Column): string
  local function add(name, amount, fill)
    local cells = {}
    for k, column in ipairs(columns) do
      cells[k] = fill(column)
    end
    lines[#lines + 1] = line_of(name, amount, cells)
  end
  add("workload", rows.amount_headings(result), function(column) return column.heading end)
  for _, workload in ipairs(result.workloads) do
    add(
      workload.name,
      amount_cells(result.allocation[workload.name]),
      function(column) return column.cell(workload) end
    )
  end
  local unallocated = scarcity.unallocated(result)
  local nothing = amounts.map(function() return 0 end, unallocated)
  if unallocated ~= nothing then add("(unallocated)", amount_cells(unallocated), function() return "" end) end
  return lines
end

---What there is to show before there is a split.
---@param result allot.Result
---@return string[][]
function rows.of_answers(result)
  local lines = { line_of("workload", rows.amount_headings(result), { "answer" }) }
  for i, record in ipairs(result.samples) do
    lines[i + 1] = line_of(record.workload, amount_cells(record.amount), { text.amount(record.answer) })
  end
  return lines
end

return rows
