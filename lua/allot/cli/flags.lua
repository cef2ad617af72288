-- The options that several commands share, each declared once.
local errors = require "allot.base.errors"
local percent = require "allot.base.percent"
local quantities = require "allot.problem.quantities"
local resources = require "allot.cli.resources"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local solver = require "allot.curves.solver"
local text = require "allot.base.text"
local units = require "allot.base.units"
local worst_allowed = require "allot.reader.worst_allowed"

local flags = {}

local kinds = schema.merge(scenarios.option_kinds, {
  capacity = resources.or_listed(units.or_quantity(schema.nonnegative)),
  step = resources.or_listed(units.or_quantity(schema.positive)),
  noise = units.or_absolute(percent.noise),
  shape = shapes.kind,
  max_slope = quantities.slope_kind,
  decimal = schema.one_of { "point", "comma" },
  time_limit = schema.nonnegative,
})

---@param kind allot.Kind whose first choice is the default
---@return string
local function list_choices(kind)
  local choices = schema.merge(kind.choices, { kind.choices[1] .. " (the default)" })
  return text.list(choices, "or") .. "."
end

-- Each is { the name of its argument, or false for a switch; what it does }.
local known = {
  strategy = { "NAME|FILE", 'How to choose queries. "allot strategies" lists the built-in ones.' },
  option = { "KEY=VALUE", "A setting for the strategy. May be repeated." },
  solver = { "NAME", list_choices(solver.solvers) },
  engine = { "NAME", list_choices(solver.engines) },
  tolerance = { "T", "Stop at this regret: a utility (0.5), or a share of the value (1%, the default)." },
  confidence = {
    "P",
    "Estimate in place of proving, for noisy answers: within the tolerance with this probability (95%).",
  },
  max_queries = { "N", "Stop after this many queries, end points included." },
  max_cost = { "COST", "Never spend more than this on queries." },
  price = { "P", "The utility that one unit of cost is worth. Stop when a query would cost more than the regret." },
  max_time = { "SECONDS", "Stop after this long." },
  jobs = { "N", "Run this many queries at once (default 1)." },
  seed = { "N", "Seed for every random choice (default 1)." },
  strict = { false, "Make it an error when an answer contradicts the declared shape or noise." },
  journal = { "FILE", "Keep every answer in this file, and resume from it." },
  fresh = { "WORKLOAD", "Set aside the journal's answers, or one workload's, and measure anew. May be repeated." },
  retry_failed = { false, "Reuse none of the journal's failures." },
  current = {
    "a=1,b=2|FILE",
    "Today's split: a list, with a.cpu=1 for a resource, or a table or a result's JSON. May be repeated, in parts.",
  },
  report = { "FILE.html", "Also write a page with charts." },
  export = { "FILE.csv|.md", "Also write the split as a table." },
  json = { false, "Print the result as JSON." },
  capacity = { "N", "How much there is to split, such as 16 or 8Gi. For several resources: cpu=16,memory=65536." },
  step = { "N", "The grain that amounts come in (default 1), or by resource: cpu=0.25." },
  unit = { "NAME", "The unit to count amounts in, such as MiB, or by resource: memory=MiB." },
  workload = { "COLUMN", 'The column of names, by name or number (default "workload").' },
  amount = { "COLUMN", 'The column of amounts (default "amount"), or by resource: cpu=COLUMN.' },
  utility = { "COLUMN", 'The column of answers (default "utility"). Repeat it if each workload has a column.' },
  wide = { false, "Each workload, or each amount, has a column of its own." },
  where = { "COLUMN=VALUE", "Read only the rows with this value. May be repeated." },
  repeats = { false, "Rows with one workload and amount are repeats, whatever their other columns say." },
  sheet = { "NAME", "The sheet to read, in an .xlsx workbook that has several." },
  decimal = { "MARK", "point or comma: how to read a number such as 1,234 where the file leaves it open." },
  minimize = { false, "The answers are costs, such as seconds." },
  noise = { "N", "How far an answer may be off: 0.5 or 2%." },
  shape = { "SHAPE", list_choices(shapes.kind) },
  max_slope = { "N", "The most utility that one unit of the resource adds: 0.5 or 5/GiB." },
  worst_allowed = { "[NAME=]VALUE", "Hand out only amounts whose answer is known to be no worse. May be repeated." },
  time_limit = { "SECONDS", "Return the best split found by then, with its floor." },
}

---Declares an option whose value is checked against a kind, as a number if the kind takes one.
---@param parser table
---@param name string with `_` for `-`
---@param argument string
---@param description string
---@param kind? allot.Kind
---@return table option
function flags.option(parser, name, argument, description, kind)
  local flag = "--" .. name:gsub("_", "-")
  local option = parser:option(flag, description):argname(argument)
  if not kind then return option end
  return option:convert(function(word)
    local number = tonumber(argument == "SECONDS" and units.seconds(word) or word)
    if not number then return schema.expect(word, kind, flag) end
    number = math.tointeger(number) or number
    if kind.accepts(word) and not kind.accepts(number) then return word end
    return schema.expect(number, kind, flag)
  end)
end

---@param arguments table
---@param _ string
---@param setting string
local function collect_setting(arguments, _, setting)
  local key, value = setting:match("^([^=]+)=(.*)$")
  if not key then errors.raise("--option takes KEY=VALUE, not %s", text.quote(setting)) end
  arguments.option = schema.merge(arguments.option or {}, { [key] = value })
end

---@param arguments table
---@param _ string
---@param words string[] the name after the flag, if there is one
local function collect_fresh(arguments, _, words)
  local name = words[1]
  if name and not arguments.scenario and (name:find("%.lua$") or name:find("/")) then
    errors.raise("--fresh would take %s for a workload's name; put --fresh after the scenario", text.quote(name))
  end
  if not name then
    arguments.fresh = true
  elseif arguments.fresh ~= true then
    arguments.fresh = arguments.fresh or {}
    table.insert(arguments.fresh, name)
  end
end

---@param arguments table
---@param _ string
---@param condition string
local function collect_where(arguments, _, condition)
  local column, value = condition:match("^%s*([^=]-)%s*=%s*(.-)%s*$")
  if not column or column == "" then errors.raise("--where takes COLUMN=VALUE, not %s", text.quote(condition)) end
  arguments.where = arguments.where or {}
  arguments.where[column] = arguments.where[column] or {}
  table.insert(arguments.where[column], value)
end

---@param arguments table
---@param _ string
---@param column string
local function collect_utility(arguments, _, column)
  if not arguments.utility then
    arguments.utility = column
  elseif column ~= arguments.utility then
    arguments.utilities = arguments.utilities or { arguments.utility }
    table.insert(arguments.utilities, column)
  end
end

---@param arguments table
---@param _ string
---@param part string
local function collect_current(arguments, _, part)
  arguments.current = arguments.current or {}
  table.insert(arguments.current, part)
end

---@param parser table
---@param names string separated by spaces; a `!` after one makes it required
function flags.add(parser, names)
  for name, required in names:gmatch("([%w_]+)(!?)") do
    local argument, description = table.unpack(known[name])
    if not argument then
      parser:flag("--" .. name:gsub("_", "-"), description)
    elseif name == "option" then
      flags.option(parser, name, argument, description):count("*"):action(collect_setting)
    elseif name == "current" then
      flags.option(parser, name, argument, description):action(collect_current)
    elseif name == "where" then
      flags.option(parser, name, argument, description):action(collect_where)
    elseif name == "worst_allowed" then
      flags.option(parser, name, argument, description):action(worst_allowed.collect)
    elseif name == "utility" then
      flags.option(parser, name, argument, description):action(collect_utility)
    elseif name == "fresh" then
      flags.option(parser, name, argument, description):args("?"):count("*"):action(collect_fresh)
    else
      local option = flags.option(parser, name, argument, description, kinds[name])
      if resources.options[name] then option:action(resources.collect) end
      if required == "!" then option:count(1) end
    end
  end
end

return flags
