-- The rows of a comparison: each strategy, with each combination of the values of its options.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local lists = require "allot.base.lists"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local strategies = require "allot.run.strategies"
local strategy = require "allot.negotiation.strategy"
local text = require "allot.base.text"

-- More combinations than this for one strategy are taken for a slip.
local MOST_ROWS = 1000

---@class allot.Contender
---@field name string which no other row has
---@field which string|allot.Strategy as it was given, to be loaded anew for each run
---@field options allot.Options with the strategy as a table, if it loads
---@field error? string why it does not load

---@param confidence? number|string
---@param capacity allot.Amount
---@return string[] names of the built-in strategies that can run
local function built_in(confidence, capacity)
  local names = {}
  for _, name in ipairs(strategies.names()) do
    local loaded = strategies.load(name)
    local can_run = strategy.handles(loaded, amounts.is_table(capacity)) and (confidence or not loaded.needs_confidence)
    if can_run then names[#names + 1] = name end
  end
  return names
end

---@param given any one value, or a list of them
---@param default any the strategy's
---@param are_words? boolean it is a list from the command line, where commas part numbers and booleans
---@return any[] values
local function values_of(given, default, are_words)
  if not are_words then
    local is_list = type(given) == "table" and type(default) ~= "table"
    return is_list and given[1] ~= nil and given or { given }
  end
  if type(default) ~= "number" and type(default) ~= "boolean" then return given end
  local values = {}
  for word in (table.concat(given, ",") .. ","):gmatch("([^,]*),") do
    values[#values + 1] = word
  end
  return values
end

---@param chosen allot.Strategy
---@param key string
---@param settings table
---@return any[] values distinct, and of the option's type
local function checked_values(chosen, key, settings)
  local values, seen = {}, {}
  for _, given in ipairs(values_of(settings.option[key], chosen.options[key], settings.are_words)) do
    local value = strategy.settings(chosen, { [key] = given })[key]
    if not seen[value] then values[#values + 1] = value end
    seen[value] = true
  end
  return values
end

---@param chosen allot.Strategy
---@param settings table
---@param unused table<string, any> loses the options that the strategy has
---@return { option: table, suffix: string }[] variants whose suffix names the values that vary
local function variants_of(chosen, settings, unused)
  local variants = { { option = {}, suffix = "" } }
  for _, key in ipairs(schema.names(settings.option or {})) do
    if (chosen.options or {})[key] ~= nil then
      unused[key] = nil
      local values, grown = checked_values(chosen, key, settings), {}
      if #values * #variants > MOST_ROWS then
        errors.raise("the options give strategy %s more than %d rows", text.quote(chosen.name), MOST_ROWS)
      end
      for _, variant in ipairs(variants) do
        for _, value in ipairs(values) do
          local suffix = variant.suffix
          if #values > 1 then suffix = ("%s %s=%s"):format(suffix, key, value) end
          grown[#grown + 1] = { option = schema.merge(variant.option, { [key] = value }), suffix = suffix }
        end
      end
      variants = grown
    end
  end
  return variants
end

---@param wanted string
---@param which string|allot.Strategy
---@param taken table<string, true> gains the name
---@return string name
local function free_name(wanted, which, taken)
  if taken[wanted] and type(which) == "string" then wanted = which end
  local name, count = wanted, 1
  while taken[name] do
    count = count + 1
    name = ("%s (%d)"):format(wanted, count)
  end
  taken[name] = true
  return name
end

---Raises for an option that no strategy has, unless it may belong to one that did not load.
---@param contenders allot.Contender[]
---@param unused table<string, any>
---@return string? warning
local function explain_unused(contenders, unused)
  local key = schema.names(unused)[1]
  if not key then return nil end
  for _, contender in ipairs(contenders) do
    if contender.error then return ("no strategy that loads has the option %s."):format(text.quote(key)) end
  end
  strategy.settings(contenders[1].options.strategy, { [key] = unused[key] }) -- Raises, with the nearest name.
end

---A setting goes to every strategy that has it. A file that does not load is a contender with an error.
---@param scenario table
---@param capacity allot.Amount
---@param settings table whose `strategy` is a list
---@return allot.Contender[]
---@return string? warning
return function(scenario, capacity, settings)
  local named, unused = lists.copy(settings.strategy), schema.merge(settings.option or {})
  if settings.all or #named == 0 then
    lists.append(named, built_in(settings.confidence or scenario.confidence, capacity))
  end
  local contenders, taken = {}, {}
  ---@param which string|allot.Strategy
  ---@param option table
  ---@return allot.Options
  local function options_of(which, option)
    return scenarios.options(
      scenario,
      schema.merge(scenarios.pick_options(settings), { strategy = which, option = option })
    )
  end
  for _, which in ipairs(lists.distinct(named)) do
    local loads, chosen = errors.protect(strategies.load, which)
    if loads then
      local name = free_name(chosen.name, which, taken)
      for _, variant in ipairs(variants_of(chosen, settings, unused)) do
        local options = schema.merge(options_of(which, variant.option), { strategy = chosen })
        contenders[#contenders + 1] = { name = name .. variant.suffix, which = which, options = options }
      end
    elseif strategies.is_file(which) then
      local name = free_name(which, which, taken)
      contenders[#contenders + 1] = { name = name, which = which, options = options_of(which, {}), error = chosen }
    else
      error(chosen, 0)
    end
  end
  return contenders, explain_unused(contenders, unused)
end
