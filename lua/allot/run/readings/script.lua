-- `allot.read`: sample files, on which a script does what `solve`, `regret` and `next` do.
local amounts = require "allot.base.amounts"
local auditing = require "allot.run.readings.regret"
local curves = require "allot.curves"
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local percent = require "allot.base.percent"
local quantities = require "allot.problem.quantities"
local readings = require "allot.run.readings"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local solving = require "allot.run.readings.solve"
local suggest = require "allot.run.readings.next"
local text = require "allot.base.text"
local units = require "allot.base.units"
local worst_allowed = require "allot.reader.worst_allowed"

---@class allot.Measurements
---@field names string[] of the workloads
---@field warnings string[] about the files; each result has them too
---@field private read allot.Readings
---@field private options table
local Measurements = {}
Measurements.__index = Measurements

local column = schema.either(schema.name, schema.whole(1))
local cell = schema.either(schema.text, schema.number)
local any_option = schema.merge(
  scenarios.option_kinds,
  { time_limit = schema.nonnegative, count = schema.whole(1, limits.jobs), current = schema.table }
)

---@param names string separated by spaces
---@return table<string, allot.Kind>
local function kinds_of(names)
  local kinds = {}
  for name in names:gmatch("%S+") do
    kinds[name] = any_option[name]
  end
  return kinds
end

local method_kinds = {
  solve = kinds_of "tolerance solver engine time_limit seed current",
  regret = kinds_of "tolerance engine seed",
  next = kinds_of "tolerance count strategy option max_queries seed current",
}

local read_kinds = schema.merge(method_kinds.solve, {
  capacity = schema.required(amounts.kind),
  step = amounts.each(schema.positive),
  unit = amounts.each(schema.text),
  workload = column,
  amount = amounts.each(column),
  utility = schema.either(column, schema.list),
  wide = schema.boolean,
  where = schema.table,
  repeats = schema.boolean,
  sheet = schema.name,
  decimal = schema.one_of { "point", "comma" },
  minimize = schema.boolean,
  noise = units.or_absolute(percent.noise),
  shape = shapes.kind,
  max_slope = quantities.slope_kind,
  worst_allowed = worst_allowed.kind,
  confidence = percent.confidence,
})

---@param self any
---@param method string
---@param options? table
---@return table options the method's own, over those of `allot.read`
local function options_for(self, method, options)
  if getmetatable(self) ~= Measurements then
    errors.raise("call %s with a colon, as in measurements:%s()", method, method)
  end
  return schema.merge(self.options, schema.check(options or {}, method_kinds[method], method .. ": the options table"))
end

---@param result allot.Result
---@return allot.Result result whose samples are a list like any other
local function for_user(result)
  result.samples = lists.copy(result.samples)
  return result
end

---@param options? table
---@return allot.Result
function Measurements:solve(options)
  options = options_for(self, "solve", options)
  solving.refuse_unused(options)
  return for_user(solving.result(self.read, options))
end

---@param allocation allot.Allocation
---@param options? table
---@return allot.Result
function Measurements:regret(allocation, options)
  local merged = options_for(self, "regret", options)
  schema.expect(allocation, schema.table, "regret: the allocation")
  -- The seed of `allot.read` may be meant for another method.
  auditing.refuse_unused(schema.merge({ confidence = merged.confidence, noise = merged.noise }, options or {}))
  return for_user(auditing.result(readings.in_hand(self.read, merged), allocation, merged))
end

---@param options? table
---@return allot.Result result whose `next` lists the queries
function Measurements:next(options)
  options = options_for(self, "next", options)
  return suggest(self.read, options)
end

---@return string
function Measurements:__tostring()
  return ("measurements of %s: %s"):format(
    text.count(#self.names, "workload"),
    text.safe(text.list(self.names, "and", 5))
  )
end

---@param given any one value, or a list of them
---@param kind allot.Kind of each
---@param subject string
---@return string[] words as the command line would give them
local function words_of(given, kind, subject)
  local values, words = type(given) == "table" and given or { given }, {}
  schema.expect(values[1], kind, subject)
  for k, value in ipairs(schema.check(values, { kind }, subject)) do
    words[k] = type(value) == "number" and text.number(value) or value
  end
  return words
end

---Puts `where`, and a list of columns of answers, in the form that the reader takes.
---@param options table
local function settle_columns(options)
  if type(options.utility) == "table" then
    local columns = lists.distinct(words_of(options.utility, column, "allot.read: utility"))
    options.utility = columns[1]
    if columns[2] then options.utilities = columns end
  end
  if not options.where then return end
  local where = {}
  for name, values in pairs(options.where) do
    schema.expect(name, schema.name, "allot.read: each key of where")
    where[name] = words_of(values, cell, "allot.read: where: " .. text.safe(name))
  end
  options.where = next(where) and where
end

---Raises, with the file and the line, on anything that cannot be read.
---@param paths string|string[]
---@param options table those of `allot solve`, with `_` for `-`
---@return allot.Measurements
return function(paths, options)
  if type(paths) ~= "table" then paths = { paths } end
  schema.expect(paths[1], schema.text, "allot.read: the file")
  schema.check(paths, { schema.text }, "allot.read: the list of files")
  local owner = "allot.read: the options table"
  options =
    schema.merge(schema.check(quantities.settings(schema.expect(options, schema.table, owner)), read_kinds, owner))
  local grid = curves.grid(options)
  if grid.resources then
    grid:expect_names(options.amount, "amount")
  elseif type(options.amount) == "table" then
    errors.raise("allot.read: amount names resources, so capacity must name them too")
  end
  options.resources = grid.resources
  settle_columns(options)
  local read, names = readings.of(paths, options), {}
  for k, measured in ipairs(read.workloads) do
    names[k] = measured.name
  end
  return setmetatable(
    { names = names, warnings = lists.copy(read.warnings), read = read, options = options },
    Measurements
  )
end
