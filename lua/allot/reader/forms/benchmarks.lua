-- What the exports of benchmark harnesses share. Their parameters are declared, so runs that differ in one are
-- never repeats, however close their scores.
local errors = require "allot.base.errors"
local json = require "allot.base.json"
local records = require "allot.reader.forms.records"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local benchmarks = {}

---@class allot.BenchmarkRun
---@field place string
---@field settings allot.Fields `benchmark`, `threads` and its parameters
---@field measures allot.Fields
---@field failed? boolean

local NEVER_AMOUNTS = { benchmark = true, mode = true }

---@param runs allot.BenchmarkRun[]
---@param label string
---@param where? allot.Conditions
---@return string setting the threads, unless they are fixed and one parameter is not
local function default_amount(runs, label, where)
  local first, varies = {}, {}
  for _, run in ipairs(runs) do
    local benchmark = run.settings.benchmark
    first[benchmark] = first[benchmark] or run.settings
    for name, value in pairs(run.settings) do
      if value ~= first[benchmark][name] and not NEVER_AMOUNTS[name] then varies[name] = true end
    end
  end
  for name, values in pairs(where or {}) do
    if type(values) ~= "table" or #values == 1 then varies[name] = nil end
  end
  local names = schema.names(varies)
  if varies.threads or not names[1] then return "threads" end
  if names[2] then
    errors.raise("%s: the parameters %s vary; pick one with --amount", label, text.safe(text.list(names, "and", 5)))
  end
  return names[1]
end

---@param picks allot.ReadOptions
---@return table<string, true> settings that may differ within a workload
local function amount_settings(picks)
  if not picks.resources then return { [tostring(picks.amount):lower()] = true } end
  local settings = {}
  for _, resource in ipairs(picks.resources) do
    settings[(picks.amount and picks.amount[resource] or resource):lower()] = true
  end
  return settings
end

---@param run allot.BenchmarkRun
---@param first allot.BenchmarkRun of the same workload
---@param free table<string, true>
local function expect_alike(run, first, free)
  for _, name in ipairs(schema.names(schema.merge(first.settings, run.settings))) do
    local was, now = first.settings[name] or "", run.settings[name] or ""
    if was ~= now and not free[name:lower()] then
      errors.raise(
        "%s: %s is %s here and %s before, so these are not one workload. Pick some with --where %s, \z
          or keep them apart with --workload %s",
        run.place,
        text.quote(name),
        text.quote(now),
        text.quote(was),
        text.safe(("%s=%s"):format(name, was)),
        text.safe(name)
      )
    end
  end
end

---@param runs allot.BenchmarkRun[]
---@param label string
---@param options allot.ReadOptions
---@param measure string the field that holds the answer
---@return allot.Sheet sheet
---@return allot.BenchmarkRun[] picked by row
---@return string|table|nil amount the setting that it was taken from
function benchmarks.read(runs, label, options, measure)
  local picks = schema.merge(options, { utility = measure })
  if not picks.resources then picks.amount = picks.amount or default_amount(runs, label, options.where) end
  local list = {}
  for k, run in ipairs(runs) do
    list[k] = schema.merge(run.measures, run.settings)
    if run.failed then
      list[k][measure] = "failed"
    elseif picks.resources and list[k][measure] == nil then
      list[k][measure] = "-" -- An empty cell would be a failure.
    end
  end
  local sheet, sources = records.read_numbered(list, label, picks, function(k) return runs[k].place end)
  local naming, free = options.workload or "benchmark", amount_settings(picks)
  local picked, first = {}, {}
  for row, k in ipairs(sources) do
    local run, value = runs[k], list[k][naming]
    if value == nil or value == "" then
      errors.raise("%s has no %s to name its workload", run.place, text.quote(naming))
    end
    local name = type(value) == "string" and value or json.encode(value)
    first[name] = first[name] or run
    expect_alike(run, first[name], free)
    sheet.names[row] = name
    picked[row] = run
  end
  return sheet, picked, picks.amount
end

-- A unit of time is so many seconds, over so many parts: dividing by 1e9 is exact where multiplying by 1e-9 is not.
local TIMES = {
  ns = { seconds = 1, parts = 1e9 },
  us = { seconds = 1, parts = 1e6 },
  ms = { seconds = 1, parts = 1e3 },
  s = { seconds = 1, parts = 1 },
  min = { seconds = 60, parts = 1 },
  hr = { seconds = 3600, parts = 1 },
  day = { seconds = 86400, parts = 1 },
}

---@param value any is left as it is unless it is a number
---@param unit any of time
---@param place string
---@param is_rate? boolean the value is per that unit
---@return any value in seconds, or per second
function benchmarks.in_seconds(value, unit, place, is_rate)
  if type(value) ~= "number" then return value end
  local time = TIMES[unit]
  if not time then errors.raise("%s: %s is not a unit of time", place, text.quote(unit)) end
  if is_rate then return (value + 0.0) * time.parts / time.seconds end
  return (value + 0.0) * time.seconds / time.parts
end

return benchmarks
