-- The charts of the reports, as SVG for scripts.
local errors = require "allot.errors"
local fields = require "allot.fields"
local files = require "allot.files"
local lines = require "allot.plot.lines"
local markup = require "allot.plot.markup"
local panel = require "allot.plot.panel"
local text = require "allot.text"

local plot = {}

local result_kind = fields.kind(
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
  results = fields.expect(results, fields.table, "allot.plot.regret: the results")[1] and results or { results }
  for _, result in ipairs(results) do
    fields.expect(result, result_kind, "allot.plot.regret: each result")
  end
  return markup.svg(lines.regret(results, options), true)
end

---A workload's samples and bounds, with its allocation and witness.
---@param result allot.Result
---@param name string
---@param options? { truth?: fun(amount: number): number } the true utility, to draw over them
---@return string svg
function plot.workload(result, name, options)
  fields.expect(result, result_kind, "allot.plot.workload: the result")
  options = fields.check(options or {}, { truth = fields.callable }, "the options table")
  local records = panel.group_records(result)
  for _, workload in ipairs(result.workloads) do
    if workload.name == name then
      local moment = { answers = #result.samples, allocation = result.allocation, witness = result.witness }
      local drawing = panel.draw(result, workload, records[name], { moment }, options.truth)
      local legend = panel.legend(result, options.truth ~= nil)
      drawing[#drawing + 1] = ('<g transform="translate(0 %d)">%s</g>'):format(drawing.height, table.concat(legend))
      drawing.height = drawing.height + legend.height
      return markup.svg(drawing, true)
    end
  end
  errors.raise("there is no workload %s%s", text.quote(name), fields.suggest(name, fields.names(records)))
end

---Writes a chart, replacing the file in one step.
---@param path string
---@param svg string
---@return boolean? ok
---@return string? message
function plot.save(path, svg)
  fields.expect(path, fields.text, "allot.plot.save: the path")
  return files.write(path, fields.expect(svg, fields.text, "allot.plot.save: the chart"))
end

return plot
