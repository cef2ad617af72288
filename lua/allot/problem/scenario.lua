-- Scenarios as users write them: every field, and what it may hold.
local amounts = require "allot.base.amounts"
local digest = require "allot.base.digest"
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local percent = require "allot.base.percent"
local quantities = require "allot.problem.quantities"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local solver = require "allot.curves.solver"
local text = require "allot.base.text"
local units = require "allot.base.units"
local userfile = require "allot.base.userfile"
local uv = require "luv"

local scenario = {}

---The file that a scenario came from, as it was then.
---@class allot.Origin
---@field path string
---@field digest string
---@field modified? number seconds since 1970

---@type table<allot.Scenario, allot.Origin>
local origins = setmetatable({}, { __mode = "k" })

local workload_names = schema.kind("a list of workloads' names", function(names)
  if not schema.list.accepts(names) then return false end
  for _, name in ipairs(names) do
    if not schema.name.accepts(name) then return false end
  end
  return true
end)

---@class allot.Workload
---@field name string
---@field utility (fun(amount: number): number?, string?)|allot.Source
---@field min? allot.Amount
---@field max? allot.Amount
---@field current? allot.Amount what it holds today
---@field minimize? boolean the answer is a cost
---@field weight? number
---@field transform? fun(answer: number): number nondecreasing
---@field noise? number|string how far an answer may be off
---@field repeats? integer how many runs an answer is the median of
---@field shape? string one of `core.shapes`
---@field max_slope? number the most utility that one unit of the resource adds
---@field cost? number|fun(amount: number): number
---@field jobs? integer how many of its queries may run at once
---@field failed_answer? number
---@field worst_allowed? number a hard limit on the raw answer
---@field version? string|number|(fun(period: integer): string|number)|allot.Source
---@field max_age? number seconds
---@field apply? (fun(amount: number): any, string?)|allot.Source
---@field setup? (fun(amount: number): any, string?)|allot.Source runs before each measurement
---@field warmup? integer|(fun(amount: number): any, string?)|allot.Source runs to throw away, or what to do instead
---@field teardown? (fun(amount: number): any, string?)|allot.Source runs after each measurement, however that ends
---@field live? boolean it is measured by giving it the amount through `apply`
---@field hold? fun(amount: number): table?, string? set by allot: keeps the amount in force until the guard is closed
local workload_kinds = {
  name = schema.required(schema.name),
  utility = schema.required(schema.callable),
  min = amounts.kind,
  max = amounts.kind,
  current = amounts.kind,
  minimize = schema.boolean,
  weight = schema.positive,
  transform = schema.callable,
  noise = percent.noise,
  repeats = schema.whole(1),
  shape = shapes.kind,
  max_slope = quantities.slope_kind,
  cost = schema.either(schema.nonnegative, schema.callable),
  jobs = schema.whole(1),
  failed_answer = schema.number,
  worst_allowed = schema.number,
  version = schema.either(schema.either(schema.text, schema.number), schema.callable),
  max_age = schema.positive,
  apply = schema.callable,
  setup = schema.callable,
  warmup = schema.either(schema.whole(0), schema.callable),
  teardown = schema.callable,
  live = schema.boolean,
}

---@class allot.Options
---@field strategy? string|allot.Strategy a name, a file or a table
---@field option? table<string, any> settings for the strategy
---@field solver? string
---@field engine? string
---@field tolerance? number|string
---@field confidence? number|string aim for the tolerance with this probability, in place of a proof
---@field max_queries? integer
---@field max_cost? number
---@field max_time? number seconds
---@field price? number the utility that one unit of cost is worth
---@field jobs? integer
---@field seed? integer
---@field strict? boolean
---@field journal? string
---@field fresh? boolean|string[] set aside the journal's answers: all, or those of these workloads
---@field retry_failed? boolean reuse none of the journal's failures
---@field report? string
---@field export? string a `.csv` or `.md` file for the split
---@field strategy_for_several? string|allot.Strategy the default, if a capacity function gives a table
---@field current? allot.Allocation today's split, where the workloads come from sample files
---@field origin? allot.Origin added by `scenario.options`, and not for users to set
scenario.option_kinds = {
  strategy = schema.either(schema.text, schema.table),
  option = schema.table,
  solver = solver.solvers,
  engine = solver.engines,
  tolerance = units.or_absolute(percent.tolerance),
  confidence = percent.confidence,
  max_queries = schema.whole(0),
  max_cost = schema.nonnegative,
  max_time = units.or_time(schema.positive),
  price = schema.nonnegative,
  jobs = schema.whole(1, limits.jobs),
  seed = schema.integer,
  strict = schema.boolean,
  journal = schema.text,
  fresh = schema.either(schema.boolean, workload_names),
  retry_failed = schema.boolean,
  report = schema.text,
  export = schema.kind(
    "a file name that ends in .csv or .md",
    function(path) return type(path) == "string" and (path:lower():find("%.csv$") or path:lower():find("%.md$")) end
  ),
}

local FOR_PROOF, FOR_CONFIDENCE, FOR_SEVERAL = "plan-ahead", "most-informative", "rule-out"
local defaults = { solver = "auto", engine = "knapsack", tolerance = "1%", jobs = 1, seed = 1 }

---@class allot.Scenario: allot.Options
---@field capacity allot.Amount|fun(period: integer): allot.Amount
---@field workloads allot.Workload[]|fun(period: integer): allot.Workload[]
---@field step? allot.Amount
---@field unit? string|table<string, string>
---@field json? boolean
local scenario_kinds = schema.merge(scenario.option_kinds, {
  capacity = schema.required(schema.either(amounts.kind, schema.callable)),
  workloads = schema.required(schema.either(schema.list, schema.callable)),
  step = amounts.each(schema.positive),
  unit = amounts.each(schema.text),
  json = schema.boolean,
})

---Raises unless the scenario's own fields are sound. Its workloads are checked by `resolve`.
---@param given any
---@return allot.Scenario checked a copy, if it had units to convert
function scenario.check(given)
  local checked = quantities.settings(schema.expect(given, schema.table, "the scenario"))
  origins[checked] = origins[given]
  return schema.check(checked, scenario_kinds, "the scenario")
end

---@param given allot.Scenario checked
---@param period integer
---@return allot.Amount
function scenario.capacity_in(given, period)
  if not schema.is_callable(given.capacity) then return given.capacity end
  local subject = "what the capacity function returns"
  return schema.expect(quantities.amount(given.capacity(period), given.unit, subject), amounts.kind, subject)
end

---@param workload any
---@param label string|integer
local function refuse_command_lines(workload, label)
  if type(workload) ~= "table" then return end
  for _, field in ipairs { "utility", "apply", "setup", "warmup", "teardown" } do
    if type(workload[field]) == "string" and workload[field]:find("%S%s+%S") then
      local format = 'workload %s: %s must be a function or a command, not a whole command line in one string. \z
        Write allot.command { "sh", "-c", %s }'
      errors.raise(format, label, field, text.quote(workload[field]))
    end
  end
end

---@param given allot.Scenario checked
---@param period integer
---@return allot.Workload[] workloads checked
function scenario.workloads_in(given, period)
  local workloads = given.workloads
  if schema.is_callable(workloads) then
    workloads = schema.expect(workloads(period), schema.list, "what the workloads function returns")
  end
  limits.expect_workloads(#workloads)
  local seen, checked = {}, {}
  for i, workload in ipairs(workloads) do
    local name = type(workload) == "table" and workload.name
    local label = type(name) == "string" and text.quote(name) or i
    refuse_command_lines(workload, label)
    local owner = "workload " .. label
    checked[i] = schema.check(quantities.workload(workload, given, owner), workload_kinds, owner)
    if workload.live and not workload.apply then
      errors.raise('workload %s is live, so it needs "apply" to give it the amount that is measured', label)
    end
    if seen[name] then errors.raise("two workloads are named %s", text.quote(name)) end
    seen[name] = true
  end
  return checked
end

---The scenario in its first period, checked, with its `capacity` and `workloads` called if they are functions.
---@param given allot.Scenario
---@return allot.Scenario
function scenario.resolve(given)
  given = scenario.check(given)
  local resolved = schema.merge(given)
  resolved.capacity = scenario.capacity_in(given, 1)
  resolved.workloads = scenario.workloads_in(given, 1)
  return resolved
end

---@param settings table such as a scenario, or a command's arguments
---@return allot.Options options the ones among them that a negotiation takes
function scenario.pick_options(settings)
  local options = {}
  for name in pairs(scenario.option_kinds) do
    options[name] = settings[name]
  end
  return options
end

---The options in force: the caller's, else the scenario's, else the defaults.
---@param given table a scenario
---@param overrides? allot.Options
---@return allot.Options
function scenario.options(given, overrides)
  overrides = schema.check(overrides or {}, scenario.option_kinds, "the options table")
  local options = schema.merge(defaults, scenario.pick_options(given))
  local confidence = overrides.confidence or options.confidence
  if confidence and type(given.workloads) == "table" then limits.expect_workloads(#given.workloads, confidence) end
  if not options.strategy then
    options.strategy = confidence and FOR_CONFIDENCE or FOR_PROOF
    local for_several = confidence and FOR_CONFIDENCE or FOR_SEVERAL
    if amounts.is_table(given.capacity) then options.strategy = for_several end
    if schema.is_callable(given.capacity) and not overrides.strategy then options.strategy_for_several = for_several end
  end
  -- A scenario's settings belong to its own strategy.
  local same_strategy = overrides.strategy == nil or overrides.strategy == options.strategy
  local inherited = same_strategy and options.option
  local option = schema.merge(inherited or {}, overrides.option or {})
  options = schema.merge(options, overrides, { option = option, origin = origins[given] })
  options.max_time = units.seconds(options.max_time)
  options.tolerance = quantities.tolerance(options.tolerance, given.workloads)
  return options
end

---Runs a scenario file, and checks the table that it returns.
---@param path string
---@param arguments? string[] reach the file as `...`
---@return allot.Scenario
function scenario.load(path, arguments)
  arguments = arguments or {}
  local chunk, source = userfile.load(path)
  local given = chunk(table.unpack(arguments, 1, arguments.n or #arguments))
  if type(given) ~= "table" then errors.raise("%s: a scenario must return a table, not %s", path, text.quote(given)) end
  if given.choose and not given.workloads then
    local format = '%s is a strategy, not a scenario. Put --strategy before it, as in "allot check --strategy %s"'
    errors.raise(format, path, path)
  end
  local status = uv.fs_stat(path)
  origins[given] = { path = path, digest = digest(source), modified = status and status.mtime.sec }
  return errors.within(path, scenario.check, given)
end

return scenario
