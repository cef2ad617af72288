-- Tells the forms of JSON apart by what they hold, and hands each to its reader.
local census = require "allot.reader.census"
local errors = require "allot.base.errors"
local hyperfine = require "allot.reader.hyperfine"
local json = require "allot.base.json"
local limits = require "allot.base.limits"
local read_google_benchmark = require "allot.reader.forms.google_benchmark"
local read_jmh = require "allot.reader.forms.jmh"
local read_journal = require "allot.reader.forms.journal"
local read_result = require "allot.reader.forms.result"
local records = require "allot.reader.forms.records"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

---Google Benchmark and Python write NaN and Infinity bare. As text they are refused only where a number is needed.
---@param encoded string
---@return table? value
---@return string? problem
---@return integer? line
local function decode(encoded)
  local value = json.decode(encoded)
  if value then return value end
  local quoted = encoded:gsub('(":%s*)(%-?NaN)', '%1"%2"'):gsub('(":%s*)(%-?Infinity)', '%1"%2"')
  value = quoted ~= encoded and json.decode(quoted)
  if value then return value end
  return nil, json.explain(quoted)
end

---@param objects table[]
---@param label string
---@param options allot.ReadOptions
---@param place? fun(k: integer): string
---@return allot.Sheet
local function read_records(objects, label, options, place)
  place = place or function(k) return ("%s: record %d"):format(label, k) end
  for k, object in ipairs(records.expect_objects(objects, place)) do
    objects[k] = records.flatten(object)
  end
  return records.read(objects, label, options, place)
end

---@param contents string
---@param label string
---@param options allot.ReadOptions
---@return allot.Sheet
local function read_lines(contents, label, options)
  local objects, numbers, number, warning = {}, {}, 0, nil
  for line, ending in contents:gmatch("([^\n]*)(\n?)") do
    number = number + 1
    if #line > limits.line_bytes then
      errors.raise("%s:%d: this line is longer than the limit of 1 MiB", label, number)
    end
    if line:find("%S") then
      local object, problem = decode(line)
      if object then
        objects[#objects + 1] = object
        numbers[#objects] = number
      elseif ending == "" then
        warning = ("%s:%d: the last line was cut short, and is left out."):format(label, number)
      else
        errors.raise("%s:%d: %s", label, number, problem)
      end
    end
  end
  local sheet = read_records(objects, label, options, function(k) return ("%s:%d"):format(label, numbers[k]) end)
  sheet.warnings[#sheet.warnings + 1] = warning
  return sheet
end

---@param list any
---@return table? first its first item, if it is a list of objects
local function first_of(list)
  if type(list) == "table" and type(list[1]) == "table" then return list[1] end
end

---@param document table an object
---@param label string
---@return table[] list the only list of records in it
local function wrapped_records(document, label)
  local names = {}
  for _, name in ipairs(schema.names(document)) do
    if first_of(document[name]) then names[#names + 1] = name end
  end
  if not names[1] then errors.raise("%s: this JSON holds no list of records", label) end
  if names[2] then
    errors.raise(
      "%s: this JSON holds several lists of records, %s; keep one",
      label,
      text.safe(text.list(names, "and", 5))
    )
  end
  return document[names[1]]
end

---@param contents string
---@param label string
---@param options allot.ReadOptions
---@return allot.Sheet
return function(contents, label, options)
  if not options.where then census.skim_json(contents, tostring(options.workload or "workload"), label) end
  local first_line, after = contents:match("^%s*([^\n]*)()")
  local has_more = contents:find("%S", after) ~= nil
  local document, problem, line = decode(first_line)
  if document and document.format == "allot-journal" then return read_journal(contents, label, options) end
  if document and has_more then return read_lines(contents, label, options) end
  if has_more then
    document, problem, line = decode(contents)
  end
  if not document then errors.raise("%s%s: %s", label, line and ":" .. line or "", problem) end

  if document[1] ~= nil then
    if (first_of(document) or {}).primaryMetric then return read_jmh(document, label, options) end
    return read_records(document, label, options)
  end
  if (first_of(document.results) or {}).command then return hyperfine.read_json(document, label, options) end
  if document.samples and document.workloads then return read_result(document, label, options) end
  local benchmark = first_of(document.benchmarks) or {}
  if benchmark.real_time or benchmark.run_name then return read_google_benchmark(document, label, options) end
  return read_records(wrapped_records(document, label), label, options)
end
