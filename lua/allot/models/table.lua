-- A curve through measurements, or a surface if their amounts are tables.
local amounts = require "allot.base.amounts"
local conversion = require "allot.reader.conversion"
local errors = require "allot.base.errors"
local lists = require "allot.base.lists"
local reader = require "allot.reader"
local schema = require "allot.base.schema"
local statistics = require "allot.base.statistics"
local surface = require "allot.models.surface"
local text = require "allot.base.text"
local warned = require "allot.models.warned"

---@class allot.TableSpec: allot.ReadOptions
---@field [integer] { [1]: allot.Amount, [2]: number } pairs of an amount and its answer
---@field file? string a sample file, in place of the pairs
---@field name? string the workload to take from it
---@field between? "linear"|"step" a line between measurements (the default), or the lower one's answer
---@field minimize? boolean the answers are costs, so the best of those below an amount is the least
local column = schema.either(schema.text, schema.whole(1))
local kinds = {
  schema.kind(
    "a pair of numbers, or of a table of them and a number",
    function(pair)
      return type(pair) == "table" and amounts.each(schema.number).accepts(pair[1]) and schema.is_finite(pair[2])
    end
  ),
  resources = schema.list,
  minimize = schema.boolean,
  file = schema.text,
  name = schema.text,
  workload = column,
  amount = amounts.each(column),
  utility = column,
  where = schema.kind(
    "a table of values by column",
    function(value) return type(value) == "table" and not value[1] end
  ),
  repeats = schema.boolean,
  wide = schema.boolean,
  sheet = schema.text,
  unit = amounts.each(schema.text),
  decimal = schema.one_of { "point", "comma" },
  between = schema.one_of { "linear", "step" },
}

-- The reader speaks of flags. Each is { a pattern, the same in the words of this model's fields }.
local REWORDINGS = {
  { "([Pp])ass %-%-", { P = "Set --", p = "set --" } },
  { "%-%-decimal (%a+)", 'decimal = "%1"' },
  { "%-%-amount ([%w_]+)=(%u+)", "amount = { %1 = %2 }" },
  { "%-%-where '([^=']+)=([^']*)'", 'where = { ["%1"] = "%2" }' },
  { "set %-%-(%l+)%.", "set %1 = true." },
  { "%-%-workload '([^']*)'", 'workload = "%1"' },
  { "with %-%-workload (%l%S*[^%s.,;])", 'with workload = "%1"' },
  { "%-%-where ([^=%s]+)=(%S*[^%s.,;])", 'where = { ["%1"] = "%2" }' },
  { '%-%-(%l+) (["%u%d])', "%1 = %2" },
  { " %-%-(%l+)%f[%s.,;\0]", " %1" },
}

---@param message string of the reader
---@return string
local function reword(message)
  for _, rewording in ipairs(REWORDINGS) do
    message = message:gsub(rewording[1], rewording[2])
  end
  return message
end

---@param spec allot.TableSpec
---@return table[] pairs of an amount and its answer, which is false for a call that failed
---@return string[] warnings
local function read_pairs(spec)
  local options = schema.merge(spec)
  if spec.resources then
    options.resources, options.keeps_failures = lists.copy(spec.resources), true
    for _, resource in ipairs(options.resources) do
      schema.expect(resource, schema.text, "allot.models.table: each of the resources")
    end
    table.sort(options.resources)
  end
  local was_read, sheet = pcall(reader.sheet, spec.file, options)
  if not was_read then errors.raise("%s", reword(sheet)) end
  options.step = 1 -- A model has no grid, so none is to be worked out.
  local was_converted, problem = pcall(function()
    conversion.amounts({ sheet }, options, sheet.warnings)
    conversion.answers({ sheet }, options, sheet.warnings)
  end)
  if not was_converted then errors.raise("%s", reword(problem)) end
  local rows, seen = {}, {}
  for row, amount in ipairs(sheet.amounts) do
    seen[sheet.names[row] or ""] = true
    if not spec.name or sheet.names[row] == spec.name then rows[#rows + 1] = { amount, sheet.answers[row] } end
  end
  local names = schema.names(seen)
  if #rows == 0 then
    errors.raise("%s: there is no workload %s%s", spec.file, text.quote(spec.name), schema.suggest(spec.name, names))
  end
  if not spec.name and #names > 1 then errors.raise("%s holds %d workloads; pick one with name", spec.file, #names) end
  local warnings = {}
  for k, warning in ipairs(sheet.warnings) do
    warnings[k] = reword(warning)
  end
  return rows, warnings
end

---@param measured number[] distinct
---@param answers table<number, number>
---@param spec allot.TableSpec
---@return fun(amount: number): number
local function curve(measured, answers, spec)
  table.sort(measured)
  return function(amount)
    if amount < measured[1] then
      errors.raise("the table starts at %s; make that the workload's min", text.amount(measured[1]))
    end
    local below, above = 1, #measured + 1
    while above - below > 1 do
      local middle = (below + above) // 2
      if measured[middle] <= amount then
        below = middle
      else
        above = middle
      end
    end
    local low, high = measured[below], measured[above]
    if not high or low == amount or spec.between == "step" then return answers[low] end
    return answers[low] + (answers[high] - answers[low]) * (amount - low) / (high - low)
  end
end

---Repeats count as their median. Beyond the last measurement the curve is flat.
---@param spec allot.TableSpec
---@return fun(amount: allot.Amount): number?, string?
return function(spec)
  schema.check(spec, kinds, "allot.models.table")
  local measured, repeats, failures = {}, {}, {}
  local given, warnings = spec, {}
  if spec.file then
    given, warnings = read_pairs(spec)
  end
  for _, pair in ipairs(given) do
    local amount = amounts.intern(pair[1])
    if not repeats[amount] then
      table.insert(measured, amount)
      repeats[amount], failures[amount] = {}, 0
    end
    if type(amount) ~= type(measured[1]) then
      errors.raise("allot.models.table: some amounts are tables, and some not")
    end
    if pair[2] then
      table.insert(repeats[amount], pair[2])
    else
      failures[amount] = failures[amount] + 1
    end
  end
  if #measured == 0 then errors.raise("allot.models.table needs pairs such as { 512, 3.5 }, or a file") end
  local answers = {}
  for amount, list in pairs(repeats) do
    answers[amount] = #list >= failures[amount] and statistics.median(list)
  end
  local build = amounts.is_table(measured[1]) and surface or curve
  return warned(build(measured, answers, spec), warnings)
end
