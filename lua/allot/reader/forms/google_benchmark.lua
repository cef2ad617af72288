-- Reads what Google Benchmark writes with `--benchmark_format=json`. Times are costs, in seconds.
local benchmarks = require "allot.reader.forms.benchmarks"
local records = require "allot.reader.forms.records"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local TIMES = { real_time = true, cpu_time = true }
local AGGREGATES = { mean = true, median = true, stddev = true, cv = true, BigO = true, RMS = true }
-- Of the entries for one run, only the best kind counts: single repetitions, or else their median, or else their mean.
local RANKS = { iteration = 3, median = 2, mean = 1 }
-- These parts of a name say how it was timed, and not what ran.
local TIMING = {
  real_time = true,
  manual_time = true,
  process_time = true,
  min_time = true,
  min_warmup_time = true,
  iterations = true,
  repeats = true,
}

---@param entry table
---@param place string
---@return string run_name
---@return string kind `iteration`, or the name of an aggregate
local function classify(entry, place)
  local name = schema.expect(entry.run_name or entry.name, schema.name, place .. ": its name")
  if entry.run_name then
    return name, entry.run_type == "aggregate" and tostring(entry.aggregate_name) or "iteration"
  end
  local stem, suffix = name:match("^(.+)_(%a+)$") -- Early releases mark an aggregate in its name alone.
  if AGGREGATES[suffix] then return stem, suffix end
  return name, "iteration"
end

---@param name string such as `BM_sort/4096/depth:3/real_time/threads:8`
---@return allot.Fields settings in which arguments without a name are `arg1`, `arg2` and so on
local function settings_of(name)
  local settings, words, unnamed = { threads = 1 }, {}, 0
  for part in name:gmatch("[^/]+") do
    local key, value = part:match("^([^:]+):(%-?[%d.]+%a?)$")
    if words[1] and part:find("^%-?%d+$") then
      unnamed = unnamed + 1
      settings["arg" .. unnamed] = tonumber(part)
    elseif not TIMING[key or part] then
      if key then
        settings[key] = tonumber(value) or value
      else
        words[#words + 1] = part
      end
    end
  end
  settings.benchmark = table.concat(words, "/")
  return settings
end

---@param entry table
---@param name string
---@param place string
---@return allot.BenchmarkRun
local function run_of(entry, name, place)
  local measures = records.flatten(entry)
  for time in pairs(TIMES) do
    measures[time] = benchmarks.in_seconds(measures[time], entry.time_unit or "ns", place)
  end
  measures.time_unit = nil
  return { place = place, settings = settings_of(name), measures = measures, failed = entry.error_occurred == true }
end

---@param export table
---@param label string
---@param options allot.ReadOptions
---@return allot.Sheet
return function(export, label, options)
  ---@param k integer
  ---@return string
  local function place(k) return ("%s: benchmark %d"):format(label, k) end
  local entries = records.expect_objects(export.benchmarks, place)
  local best = {}
  for k, entry in ipairs(entries) do
    local name, kind = classify(entry, place(k))
    best[name] = math.max(best[name] or 0, RANKS[kind] or 0)
  end
  local runs, skipped = {}, 0
  for k, entry in ipairs(entries) do
    local name, kind = classify(entry, place(k))
    if entry.skipped == true then
      skipped = skipped + 1
    elseif RANKS[kind] == best[name] then
      runs[#runs + 1] = run_of(entry, name, place(k))
    end
  end
  local measure = options.utility or "real_time"
  local sheet, _, amount = benchmarks.read(runs, label, options, measure)
  sheet.minimize = TIMES[(tostring(measure):lower():gsub("[ -]", "_"))]
  sheet.answers_seconds = sheet.minimize
  if skipped > 0 then
    table.insert(sheet.warnings, ("%s: left out %s."):format(label, text.count(skipped, "skipped run")))
  end
  if amount == "threads" and not options.utility then
    local format =
      "%s: real_time may be one thread's time for an iteration, which hides the work that more threads do. \z
      Pick a rate, such as --utility items_per_second, or confirm with --utility real_time."
    table.insert(sheet.warnings, format:format(label))
  end
  return sheet
end
