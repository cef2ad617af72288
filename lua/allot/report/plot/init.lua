-- The charts of the reports, as SVG for scripts.
local files = require "allot.base.files"
local lines = require "allot.report.plot.lines"
local markup = require "allot.report.plot.markup"
local panel = require "allot.report.plot.panel"
local picture = require "allot.report.plot.picture"
local schema = require "allot.base.schema"

local plot = {}

local result_kind = schema.kind(
  "a result",
  function(value) return type(value) == "table" and value.workloads and value.samples end
)

---@param chart allot.LineChart
---@return string svg
function plot.lines(chart) return markup.svg(lines.draw(chart), true) end

---Regret against queries, on a log scale, with a line for each result.
---@param results allot.Result|allot.Result[]
---@param options? { title?: string, per_workload?: boolean }
---@return string svg
function plot.regret(results, options)
  schema.expect(results, schema.table, "allot.plot.regret: the results")
  if not results[1] then results = { results } end
  for _, result in ipairs(results) do
    schema.expect(result, result_kind, "allot.plot.regret: each result")
  end
  return markup.svg(lines.regret(results, options), true)
end

---A workload's samples and bounds, with its allocation and witness.
---@param result allot.Result
---@param name string
---@param options? { truth?: fun(amount: allot.Amount): number } the true utility of one resource, to draw over them
---@return string svg
function plot.workload(result, name, options)
  schema.expect(result, result_kind, "allot.plot.workload: the result")
  options = schema.check(options or {}, { truth = schema.callable }, "the options table")
  local records = panel.group_records(result)
  for _, workload in ipairs(result.workloads) do
    if workload.name == name then
      local drawing = picture.draw(result, workload, records[name], { panel.last_moment(result) }, options.truth)
      local legend = picture.legend(result, options.truth ~= nil)
      drawing[#drawing + 1] = markup.moved(0, drawing.height, legend)
      drawing.height = drawing.height + legend.height
      return markup.svg(drawing, true)
    end
  end
  schema.refuse_workload(name, schema.names(records))
end

---Writes a chart, replacing the file in one step.
---@param path string
---@param svg string
---@return boolean? ok
---@return string? message
function plot.save(path, svg)
  schema.expect(path, schema.text, "allot.plot.save: the path")
  return files.write(path, schema.expect(svg, schema.text, "allot.plot.save: the chart"))
end

return plot
