local amounts = require "allot.base.amounts"
local current = require "allot.cli.current"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local output = require "allot.cli.output"
local schema = require "allot.base.schema"
local suggest = require "allot.run.readings.next"
local text = require "allot.base.text"

local next_command = {}

---@param parser table
function next_command.configure(parser)
  inputs.declare_samples(parser)
  flags.option(
    parser,
    "count",
    "N",
    "How many measurements to suggest at most (default 1).",
    schema.whole(1, limits.jobs)
  )
  flags.add(parser, "current tolerance confidence strategy option max_queries seed")
end

---@param grid allot.Grid|allot.Lattice
---@return string[] headings of the columns that an amount takes
local function headings(grid)
  if not grid.resources then return { text.safe(grid.unit or "amount") } end
  local cells = {}
  for k, resource in ipairs(grid.resources) do
    local unit = grid.axes[resource].unit
    cells[k] = unit and ("%s (%s)"):format(resource, text.safe(unit)) or resource
  end
  return cells
end

---@param amount allot.Amount
---@param grid allot.Grid|allot.Lattice
---@return string[]
local function cells_of(amount, grid)
  if not grid.resources then return { text.number(amount) } end
  local cells = {}
  for k, resource in ipairs(grid.resources) do
    cells[k] = text.number(amount[resource])
  end
  return cells
end

---@param result allot.Result
---@param grid allot.Grid|allot.Lattice
---@return string
local function advice(result, grid)
  if #result.next == 0 then
    if result.unmet then return "No measurement within these ranges would give a split." end
    if result.estimate and not result.confident then
      return "The tolerance is out of reach for now. Raise --tolerance, or allow more rows with --max-queries."
    end
    if result.consistent or result.estimate then return "There is nothing more to measure." end
    return "More measurements would not undo the contradiction."
  end
  local measured = {}
  for _, workload in ipairs(result.workloads) do
    measured[workload.name] = {}
  end
  for _, record in ipairs(result.samples) do
    measured[record.workload][amounts.intern(record.amount)] = true
  end
  local rows = { lists.append({ "  workload" }, headings(grid)) }
  local alignment = "l" .. ("r"):rep(#rows[1] - 1) .. "l"
  table.insert(rows[1], "")
  local has_repeats = false
  for i, query in ipairs(result.next) do
    local amount = amounts.intern(query.amount)
    local is_repeat = measured[query.workload][amount]
    rows[i + 1] = lists.append({ "  " .. text.safe(query.workload) }, cells_of(amount, grid))
    table.insert(rows[i + 1], is_repeat and "again" or "")
    measured[query.workload][amount] = true
    has_repeats = has_repeats or is_repeat
  end
  local note = has_repeats and "\nAdd a row for each new answer, and keep the old ones: every row counts." or ""
  return "Measure next:\n" .. text.table(rows, alignment) .. note
end

---@param arguments table
---@return integer
function next_command.run(arguments)
  output.reserve()
  local read = inputs.samples(arguments)
  current.settle(arguments, read.problem)
  local result = suggest(read, arguments)
  output.result(result, arguments.json, not result.error and advice(result, read.problem.grid) or nil)
  if result.error then output.error(result.error) end
  if result.error then return 1 end
  return result.unmet and not result.next[1] and output.LIMITS_UNMET or 0
end

return next_command
