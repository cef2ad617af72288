-- What a strategy is made of, and its settings.
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local strategy = {}

---@class allot.Query
---@field workload string
---@field amount number

---@class allot.Strategy
---@field name? string
---@field summary? string
---@field options? table<string, any> its settings, with their defaults
---@field resources? "one"|"any"|"several" whether its amounts are numbers, as by default, either, or tables
---@field needs_confidence? boolean it reads the draws, and asks for its own repeats
---@field start? fun(view: allot.View): allot.Query[] called once, after the end points
---@field choose fun(view: allot.View): allot.Query[] called in each round
local kinds = {
  name = schema.name,
  summary = schema.text,
  options = schema.table,
  resources = schema.one_of { "one", "any", "several" },
  needs_confidence = schema.boolean,
  start = schema.callable,
  choose = schema.required(schema.callable),
}

---@param given any
---@param name string for a strategy that does not name itself
---@return allot.Strategy copy
function strategy.check(given, name)
  if type(given) == "table" and given.workloads and not given.choose then
    errors.raise('this is a scenario, not a strategy: it has "workloads", and no "choose"')
  end
  schema.check(given, kinds, "the strategy")
  return schema.merge({ name = name }, given)
end

---@param chosen allot.Strategy
---@param is_table boolean the capacity is a table by resource
---@return boolean
function strategy.handles(chosen, is_table)
  local resources = chosen.resources or "one"
  return resources == "any" or (resources == "several") == is_table
end

local kind_of_type = { number = schema.number, boolean = schema.boolean, string = schema.text }
local boolean_of_word = { ["true"] = true, ["false"] = false }

---The command line can only give text.
---@param value any
---@param wanted type
---@return any
local function from_text(value, wanted)
  if wanted == "number" and type(value) == "string" then return tonumber(value) or value end
  if wanted == "boolean" and boolean_of_word[value] ~= nil then return boolean_of_word[value] end
  return value
end

---The strategy's defaults with the user's settings, each of which must have the type of its default.
---@param chosen allot.Strategy
---@param given table<string, any>
---@return table<string, any>
function strategy.settings(chosen, given)
  local settings = schema.merge(chosen.options or {})
  local owner = "strategy " .. text.quote(chosen.name)
  for name, value in pairs(given) do
    if settings[name] == nil then
      errors.raise("%s has no option %s%s", owner, text.quote(name), schema.suggest(name, schema.names(settings)))
    end
    local wanted = type(settings[name])
    local subject = ("%s: %s"):format(owner, name)
    settings[name] = schema.expect(from_text(value, wanted), kind_of_type[wanted] or schema.any, subject)
  end
  return settings
end

return strategy
