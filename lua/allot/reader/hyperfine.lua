-- Reads what `hyperfine --parameter-scan` exports: times, which are costs, for each command and parameter.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local failures = require "allot.reader.failures"
local records = require "allot.reader.forms.records"
local rows = require "allot.reader.rows"
local schema = require "allot.base.schema"
local templates = require "allot.reader.templates"
local text = require "allot.base.text"

local hyperfine = {}

local TIMES = { mean = true, median = true, min = true, max = true, user = true, system = true }
local CRASH_SPEEDUP = 20 -- A command that is suddenly so many times faster may have crashed.

---Replaces each row's command with its template, or drops the names if there is only one.
---@param sheet allot.Sheet whose names are commands
---@param options allot.ReadOptions
---@param spelling_of fun(row: integer, resource?: string): string? the parameter as it was written
local function finish(sheet, options, spelling_of)
  sheet.minimize = true
  sheet.answers_seconds = TIMES[options.utility or "median"]
  if options.workload then return end
  local spellings = {}
  for row, amount in ipairs(sheet.amounts) do
    spellings[row] = {}
    for _, resource in ipairs(options.resources or { false }) do
      local spelling = spelling_of(row, resource or nil) or text.number(amounts.part(amount, resource or nil))
      spellings[row]["{" .. (resource or "") .. "}"] = spelling
    end
  end
  sheet.names = templates.of(sheet.names, sheet.amounts, spellings)
  for _, name in ipairs(sheet.names) do
    if name ~= sheet.names[1] then return end
  end
  sheet.names = {}
end

---@param sheet allot.Sheet
---@return integer? row whose time is far below the next slower one of its workload
local function likely_crash(sheet)
  local order, faster = {}, {}
  for row, answer in ipairs(sheet.answers) do
    if answer then order[#order + 1] = row end
  end
  table.sort(order, function(a, b) return sheet.answers[a] < sheet.answers[b] end)
  for _, row in ipairs(order) do
    local name = sheet.names[row] or ""
    if faster[name] and sheet.answers[faster[name]] * CRASH_SPEEDUP < sheet.answers[row] then return faster[name] end
    faster[name] = row
  end
end

---@param sheet allot.Sheet as the table reader gave it
---@param contents string
---@param layout allot.Layout
---@param options allot.ReadOptions
function hyperfine.finish_table(sheet, contents, layout, options)
  local by_command, position = {}, layout.start
  while position <= #contents do
    local cells
    cells, position = rows.split(contents, position, layout.delimiter)
    by_command[cells[layout.workload] or ""] = cells
  end
  finish(sheet, options, function(row, resource)
    local cells = by_command[sheet.names[row]] or {}
    local spelling = cells[layout[resource and "amount " .. resource or "amount"]]
    -- A spreadsheet may have saved 1.0 as 1, or 0.5 as 0,5, while the command keeps its own numeral.
    local amount = amounts.part(sheet.amounts[row], resource)
    if spelling and spelling:find("%a") then return spelling end
    for numeral in sheet.names[row]:gmatch("%d+%.?%d*") do
      if numeral == spelling then return spelling end
    end
    for numeral in sheet.names[row]:gmatch("%d+%.%d+") do
      if tonumber(numeral) == amount then return numeral end
    end
    return spelling
  end)
  local row = sheet.answers_seconds and likely_crash(sheet)
  if not row then return end
  local format = "%s: this run is so much faster than the others that it may have crashed. \z
    hyperfine's CSV has no exit codes; use --export-json, which has."
  table.insert(sheet.warnings, format:format(sheet.place(row)))
end

---@param parameters table
---@param wanted? string
---@param place string
---@return string name
local function parameter_named(parameters, wanted, place)
  local names = schema.names(parameters)
  if #names == 0 then errors.raise("%s has no parameter; run hyperfine with --parameter-scan", place) end
  if not wanted and #names > 1 then
    errors.raise("%s has the parameters %s; pick one with --amount", place, text.list(names))
  end
  local name = wanted and tostring(wanted):gsub("^parameter_", "") or names[1]
  if parameters[name] == nil then
    errors.raise("%s has no parameter %s%s", place, text.quote(name), schema.suggest(name, names))
  end
  return name
end

---@param run table
---@return integer failed
---@return integer calls
local function count_failures(run)
  if type(run.exit_codes) ~= "table" then return 0, 0 end
  -- A call that a signal ended has `null` for its code, so the times tell how many there were.
  local calls = type(run.times) == "table" and #run.times or #run.exit_codes
  local failed = 0
  for k = 1, calls do
    if run.exit_codes[k] ~= 0 then failed = failed + 1 end
  end
  return failed, calls
end

---@param run table
---@param options allot.ReadOptions
---@param place string
---@return allot.Fields fields its parameters and its command, and each resource's amount under a name of its own
---@return table<string, string> spellings by resource
local function fields_of(run, options, place)
  local parameters =
    records.flatten(type(run.parameters) == "table" and run.parameters or { parameter = run.parameter })
  local fields, spellings = schema.merge(parameters), {}
  for _, resource in ipairs(options.resources or { false }) do
    local wanted = options.amount
    if resource then wanted = options.amount and options.amount[resource] or resource end
    local value = parameters[parameter_named(parameters, wanted, place)]
    fields[resource or "amount"] = tonumber(value) or value
    spellings[resource or ""] = tostring(value)
  end
  fields.command = schema.expect(parameters[options.workload] or run.command, schema.name, place .. ": its command")
  return fields, spellings
end

---@param export table
---@param label string
---@param options allot.ReadOptions
---@return allot.Sheet
function hyperfine.read_json(export, label, options)
  ---@param k integer
  ---@return string
  local function place(k) return ("%s: result %d"):format(label, k) end
  local measure = options.utility or "median"
  local picks = schema.merge(options, { utility = "its answer" })
  picks.amount = nil
  local list, numbers, spellings, left_out = {}, {}, {}, 0
  for k, run in ipairs(records.expect_objects(export.results, place)) do
    local failed_calls, calls = count_failures(run)
    local is_failure = options.keeps_failures and failures.prevail(failed_calls, calls)
    if failed_calls > 0 and not is_failure then
      left_out = left_out + 1 -- Its times mix calls that worked with calls that did not.
    else
      local at = #list + 1
      numbers[at] = k
      list[at], spellings[at] = fields_of(run, options, place(k))
      list[at][picks.utility] = is_failure and "failed"
        or schema.expect(run[measure], schema.number, ("%s: its %s"):format(place(k), text.quote(measure)))
    end
  end
  local warning = ("%s: left out %s in which the command failed."):format(label, text.count(left_out, "result"))
  if not list[1] then errors.raise("%s", warning) end
  local sheet, sources = records.read_numbered(list, label, picks, function(at) return place(numbers[at]) end)
  for row, at in ipairs(sources) do
    sheet.names[row] = list[at].command
  end
  if left_out > 0 then table.insert(sheet.warnings, warning) end
  finish(sheet, options, function(row, resource) return spellings[sources[row]][resource or ""] end)
  return sheet
end

return hyperfine
