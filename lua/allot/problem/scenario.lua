-- Scenarios as users write them: every field, and what it may hold.
local Samples = require "allot.samples"
local errors = require "allot.errors"
local fields = require "allot.fields"
local limits = require "allot.limits"
local share = require "allot.share"
local solver = require "allot.solver"
local text = require "allot.text"
local userfile = require "allot.userfile"

local scenario = {}

---@class allot.Workload
---@field name string
---@field utility (fun(amount: number): number?, string?)|allot.Source
---@field min? number
---@field max? number
---@field minimize? boolean the answer is a cost
---@field weight? number
---@field transform? fun(answer: number): number nondecreasing
---@field noise? number|string how far an answer may be off
---@field repeats? integer how many runs an answer is the median of
---@field shape? "monotone"|"concave"
---@field cost? number|fun(amount: number): number
---@field jobs? integer how many of its queries may run at once
---@field failed_answer? number
---@field version? string|number|(fun(period: integer): string|number)|allot.Source
---@field max_age? number seconds
---@field apply? (fun(amount: number): any, string?)|allot.Source
local workload_kinds = {
  name = fields.required(fields.name),
  utility = fields.required(fields.callable),
  min = fields.nonnegative,
  max = fields.nonnegative,
  minimize = fields.boolean,
  weight = fields.positive,
  transform = fields.callable,
  noise = share.noise,
  repeats = fields.whole(1),
  shape = Samples.shapes,
  cost = fields.either(fields.nonnegative, fields.callable),
  jobs = fields.whole(1),
  failed_answer = fields.number,
  version = fields.either(fields.either(fields.text, fields.number), fields.callable),
  max_age = fields.positive,
  apply = fields.callable,
}

---@class allot.Options
---@field strategy? string|allot.Strategy a name, a file or a table
---@field option? table<string, any> settings for the strategy
---@field solver? string
---@field engine? string
---@field tolerance? number|string
---@field max_queries? integer
---@field max_cost? number
---@field max_time? number seconds
---@field price? number the utility that one unit of cost is worth
---@field jobs? integer
---@field seed? integer
---@field strict? boolean
---@field journal? string
---@field report? string
scenario.option_kinds = {
  strategy = fields.either(fields.text, fields.table),
  option = fields.table,
  solver = solver.solvers,
  engine = solver.engines,
  tolerance = share.tolerance,
  max_queries = fields.whole(0),
  max_cost = fields.nonnegative,
  max_time = fields.positive,
  price = fields.nonnegative,
  jobs = fields.whole(1, limits.jobs),
  seed = fields.integer,
  strict = fields.boolean,
  journal = fields.text,
  report = fields.text,
}

local defaults = { strategy = "plan-ahead", solver = "auto", engine = "knapsack", tolerance = "1%", jobs = 1, seed = 1 }

---@class allot.Scenario: allot.Options
---@field capacity number|fun(period: integer): number
---@field workloads allot.Workload[]|fun(period: integer): allot.Workload[]
---@field step? number
---@field unit? string
---@field json? boolean
local scenario_kinds = fields.merge(scenario.option_kinds, {
  capacity = fields.required(fields.either(fields.nonnegative, fields.callable)),
  workloads = fields.required(fields.either(fields.list, fields.callable)),
  step = fields.positive,
  unit = fields.text,
  json = fields.boolean,
})

---Raises unless the scenario's own fields are sound. Its workloads are checked by `resolve`.
---@param given any
---@return allot.Scenario given
function scenario.check(given) return fields.check(given, scenario_kinds, "the scenario") end

---The scenario in one period, checked, with its `capacity` and `workloads` called if they are functions.
---@param given allot.Scenario
---@param period? integer 1 by default
---@return allot.Scenario
function scenario.resolve(given, period)
  local resolved = fields.merge(scenario.check(given))
  if fields.is_callable(given.capacity) then
    resolved.capacity =
      fields.expect(given.capacity(period or 1), fields.nonnegative, "what the capacity function returns")
  end
  if fields.is_callable(given.workloads) then
    resolved.workloads = fields.expect(given.workloads(period or 1), fields.list, "what the workloads function returns")
  end
  fields.expect(#resolved.workloads, fields.whole(0, limits.workloads), "the number of workloads")
  local seen = {}
  for i, workload in ipairs(resolved.workloads) do
    local name = type(workload) == "table" and workload.name
    fields.check(workload, workload_kinds, "workload " .. (type(name) == "string" and text.quote(name) or i))
    if seen[name] then errors.raise("two workloads are named %s", text.quote(name)) end
    seen[name] = true
  end
  return resolved
end

---The options in force: the caller's, else the scenario's, else the defaults.
---@param given table a scenario
---@param overrides? allot.Options
---@return allot.Options
function scenario.options(given, overrides)
  overrides = fields.check(overrides or {}, scenario.option_kinds, "the options table")
  local options = fields.merge(defaults)
  for name in pairs(scenario.option_kinds) do
    if given[name] ~= nil then options[name] = given[name] end
  end
  -- A scenario's settings belong to its own strategy.
  local same_strategy = overrides.strategy == nil or overrides.strategy == options.strategy
  local option = fields.merge(same_strategy and options.option or {}, overrides.option or {})
  return fields.merge(options, overrides, { option = option })
end

---Runs a scenario file, and checks the table that it returns.
---@param path string
---@param arguments? string[] reach the file as `...`
---@return allot.Scenario
function scenario.load(path, arguments)
  local given = userfile.load(path)(table.unpack(arguments or {}))
  if type(given) ~= "table" then errors.raise("%s: a scenario must return a table, not %s", path, text.quote(given)) end
  return errors.within(path, scenario.check, given)
end

return scenario
