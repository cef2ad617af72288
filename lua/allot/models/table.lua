-- A curve through measurements.
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local reader = require "allot.reader"
local statistics = require "allot.base.statistics"
local text = require "allot.base.text"

---@class allot.TableSpec: allot.ReadOptions
---@field [integer] number[] pairs of an amount and its answer
---@field file? string a sample file, in place of the pairs
---@field name? string the workload to take from it
---@field between? "linear"|"step" a line between measurements (the default), or the lower one's answer
local column = schema.either(schema.text, schema.whole(1))
local kinds = {
  schema.kind(
    "a pair of numbers",
    function(pair) return type(pair) == "table" and schema.is_finite(pair[1]) and schema.is_finite(pair[2]) end
  ),
  file = schema.text,
  name = schema.text,
  workload = column,
  amount = column,
  utility = column,
  decimal = schema.one_of { "point", "comma" },
  between = schema.one_of { "linear", "step" },
}

---@param spec allot.TableSpec
---@return number[][]
local function read_pairs(spec)
  local sheet = reader.sheet(spec.file, spec)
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
  return rows
end

---Repeats count as their median. Beyond the last measurement the curve is flat.
---@param spec allot.TableSpec
---@return fun(amount: number): number
return function(spec)
  schema.check(spec, kinds, "allot.models.table")
  local amounts, answers = {}, {}
  local measurements = spec.file and read_pairs(spec) or spec
  for _, pair in ipairs(measurements) do
    local amount, answer = pair[1], pair[2]
    if not answers[amount] then
      table.insert(amounts, amount)
      answers[amount] = {}
    end
    table.insert(answers[amount], answer)
  end
  if #amounts == 0 then errors.raise("allot.models.table needs pairs such as { 512, 3.5 }, or a file") end
  table.sort(amounts)
  for amount, repeats in pairs(answers) do
    answers[amount] = statistics.median(repeats)
  end
  return function(amount)
    if amount < amounts[1] then
      errors.raise("the table starts at %s; make that the workload's min", text.amount(amounts[1]))
    end
    local below, above = 1, #amounts + 1
    while above - below > 1 do
      local middle = (below + above) // 2
      if amounts[middle] <= amount then
        below = middle
      else
        above = middle
      end
    end
    local low, high = amounts[below], amounts[above]
    if not high or low == amount or spec.between == "step" then return answers[low] end
    return answers[low] + (answers[high] - answers[low]) * (amount - low) / (high - low)
  end
end
