-- Reads what `hyperfine --parameter-scan` exports: times, which are costs, for each command and parameter.
local errors = require "allot.base.errors"
local failures = require "allot.reader.failures"
local json = require "allot.base.json"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local hyperfine = {}

local MOST_TEMPLATES = 200 -- Each is tried on every row, so this bounds the time.

---@param command string
---@param amount allot.Amount
---@return string template with `{}` for the amount, or a placeholder such as `{cpu}` for each resource
---@return table<string, string> values by placeholder
local function template_of(command, amount)
  if type(amount) ~= "table" then
    local value = text.number(amount)
    return command:gsub(value:gsub("%p", "%%%0"), "{}"), { ["{}"] = value }
  end
  local values, placeholders = {}, {}
  for _, resource in ipairs(schema.names(amount)) do
    local placeholder, value = "{" .. resource .. "}", text.number(amount[resource])
    values[placeholder], placeholders[value] = value, placeholder
  end
  -- Only whole numerals count, since one resource's digits may be part of another's.
  local template = command:gsub(
    "(%d+)(%.?%d*)",
    function(whole, fraction)
      return placeholders[whole .. fraction] or placeholders[whole] and placeholders[whole] .. fraction
    end
  )
  return template, values
end

---Replaces each row's command with the template that it came from, or drops the names if there is only one.
---The amount may also occur by chance, as 1 does in `xz -1 -T1`, so a row takes the template that fits most rows.
---@param sheet allot.Sheet whose names are commands
function hyperfine.name_workloads(sheet)
  local templates, fits, values = {}, {}, {}
  for row, command in ipairs(sheet.names) do
    local template
    template, values[row] = template_of(command, sheet.amounts[row])
    if not fits[template] and #templates < MOST_TEMPLATES then
      templates[#templates + 1] = template
      fits[template] = 0
    end
  end
  ---@param template string
  ---@param row integer
  ---@return boolean
  local function fits_row(template, row) return template:gsub("{[%w_]*}", values[row]) == sheet.names[row] end
  for _, template in ipairs(templates) do
    for row in ipairs(sheet.names) do
      if fits_row(template, row) then fits[template] = fits[template] + 1 end
    end
  end
  local names = {}
  local several = false
  for row, command in ipairs(sheet.names) do
    for _, template in ipairs(templates) do
      if fits_row(template, row) and fits[template] > (fits[names[row]] or 0) then names[row] = template end
    end
    names[row] = names[row] or command
    if names[row] ~= names[1] then several = true end
  end
  sheet.names = several and names or {}
end

---@param run table
---@param wanted? string
---@param place string
---@return number
local function parameter_of(run, wanted, place)
  local parameters = type(run.parameters) == "table" and run.parameters or { parameter = run.parameter }
  local names = schema.names(parameters)
  if #names == 0 then errors.raise("%s has no parameter; run hyperfine with --parameter-scan", place) end
  if not wanted and #names > 1 then
    errors.raise("%s has the parameters %s; pick one with --amount", place, text.list(names))
  end
  local name = wanted and tostring(wanted):gsub("^parameter_", "") or names[1]
  if parameters[name] == nil then
    errors.raise("%s has no parameter %s%s", place, text.quote(name), schema.suggest(name, names))
  end
  local amount = tonumber(parameters[name])
  if not amount then
    errors.raise("%s: parameter %s is %s, not a number", place, text.quote(name), text.quote(parameters[name]))
  end
  return amount
end

---@param run table
---@param options allot.ReadOptions
---@param place string
---@return allot.Amount
local function amount_of(run, options, place)
  if not options.resources then return parameter_of(run, options.amount, place) end
  local amount = {}
  for _, resource in ipairs(options.resources) do
    amount[resource] = parameter_of(run, options.amount and options.amount[resource] or resource, place)
  end
  return amount
end

---@param run table
---@return integer failed
---@return integer calls
local function count_failures(run)
  if type(run.exit_codes) ~= "table" or type(run.times) ~= "table" then return 0, 0 end
  local failed = 0
  for k = 1, #run.times do
    if run.exit_codes[k] ~= 0 then failed = failed + 1 end
  end
  return failed, #run.times
end

---@param contents string
---@param label string
---@param options allot.ReadOptions
---@return allot.Sheet
function hyperfine.read_json(contents, label, options)
  local export, problem = json.decode(contents)
  if not export then errors.raise("%s: this is %s", label, problem) end
  if not schema.list.accepts(export.results) then
    errors.raise('%s: the only JSON that allot reads is what hyperfine exports, with its "results"', label)
  end
  local sheet = { names = {}, amounts = {}, answers = {}, warnings = {} }
  local results = {}
  local failed = 0
  ---@param row integer
  ---@return string
  function sheet.place(row) return ("%s: result %d"):format(label, results[row]) end
  for k, run in ipairs(export.results) do
    local place = ("%s: result %d"):format(label, k)
    local row = #results + 1
    local measure = options.utility or "median"
    local failed_calls, calls = count_failures(schema.expect(run, schema.table, place))
    local is_failure = options.keeps_failures and failures.prevail(failed_calls, calls)
    if failed_calls > 0 and not is_failure then
      failed = failed + 1 -- Its times mix calls that worked with calls that did not.
    else
      local name = run.command
      if options.workload and type(run.parameters) == "table" then name = run.parameters[options.workload] or name end
      results[row] = k
      sheet.amounts[row] = amount_of(run, options, place)
      sheet.names[row] = schema.expect(name, schema.name, place .. ": its command")
      sheet.answers[row] = not is_failure
        and schema.expect(run[measure], schema.number, ("%s: its %s"):format(place, text.quote(measure)))
    end
  end
  if failed > 0 then
    sheet.warnings[1] = ("%s: left out %s in which the command failed."):format(label, text.count(failed, "result"))
  end
  return sheet
end

return hyperfine
