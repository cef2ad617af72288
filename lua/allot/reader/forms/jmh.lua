-- Reads what JMH writes with `-rf json`. A throughput is a utility, per second; the other modes give costs, in seconds.
local benchmarks = require "allot.reader.forms.benchmarks"
local errors = require "allot.base.errors"
local records = require "allot.reader.forms.records"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local MODES = schema.one_of { "thrpt", "avgt", "sample", "ss" }

---@param result table
---@param place string
---@return allot.BenchmarkRun
local function run_of(result, place)
  local mode = schema.expect(result.mode, MODES, place .. ": its mode")
  local metric = schema.expect(result.primaryMetric, schema.table, place .. ": its primaryMetric")
  local settings = { threads = schema.expect(result.threads, schema.number, place .. ": its threads") }
  -- A parameter that is named threads sizes the benchmark's own pool, and takes the place of JMH's.
  records.flatten(schema.expect(result.params or {}, schema.table, place .. ": its params"), nil, settings)
  if result.params and result.params.threads then settings["jmh threads"] = result.threads end
  settings.benchmark = schema.expect(result.benchmark, schema.name, place .. ": its benchmark")
  if settings.mode then settings["params.mode"] = settings.mode end
  settings.mode = mode

  local measures = {}
  for name, secondary in pairs(type(result.secondaryMetrics) == "table" and result.secondaryMetrics or {}) do
    if type(secondary) == "table" and type(secondary.score) == "number" then
      measures[tostring(name):gsub("^\u{B7}", "")] = secondary.score -- Older releases start these with a dot.
    end
  end
  local is_rate = mode == "thrpt"
  local unit = schema.expect(metric.scoreUnit or "s", schema.text, place .. ": its scoreUnit")
  local score = schema.expect(metric.score, schema.number, place .. ": its score")
  measures.score =
    benchmarks.in_seconds(score, unit:match(is_rate and "^ops/(.*)" or "(.*)/op$") or unit, place, is_rate)
  return { place = place, settings = settings, measures = measures }
end

---@param results table[]
---@param label string
---@param options allot.ReadOptions
---@return allot.Sheet
return function(results, label, options)
  ---@param k integer
  ---@return string
  local function place(k) return ("%s: result %d"):format(label, k) end
  local runs = {}
  for k, result in ipairs(records.expect_objects(results, place)) do
    runs[k] = run_of(result, place(k))
  end
  local measure = options.utility or "score"
  local sheet, picked = benchmarks.read(runs, label, options, measure)
  if tostring(measure):lower() ~= "score" or not picked[1] then return sheet end
  local mode = picked[1].settings.mode
  for _, run in ipairs(picked) do
    if (run.settings.mode == "thrpt") ~= (mode == "thrpt") then
      local format = "%s: the modes %s and %s cannot be added up; pick one with --where mode=%s"
      errors.raise(format, run.place, text.quote(mode), text.quote(run.settings.mode), mode)
    end
  end
  sheet.minimize = mode ~= "thrpt"
  sheet.answers_seconds = sheet.minimize
  return sheet
end
