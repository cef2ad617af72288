-- A result's split as a CSV or Markdown table, with a row for each workload and a column for each resource.
local amounts = require "allot.base.amounts"
local cells = require "allot.base.cells"
local errors = require "allot.base.errors"
local files = require "allot.base.files"
local text = require "allot.base.text"
local uv = require "luv"

local export = {}

local BYTE_ORDER_MARK = "\u{FEFF}" -- Without it, Excel does not take a CSV file for UTF-8.

---@param result allot.Result
---@param show_name fun(name: string): string
---@param show_heading fun(heading: string, unit?: string): string
---@return string[][] rows the header first
local function tabulate(result, show_name, show_heading)
  local resources = amounts.resources(result.capacity)
  local rows = { { "workload" } }
  for i, workload in ipairs(result.workloads) do
    rows[i + 1] = { show_name(workload.name) }
  end
  for k = 1, resources and #resources or 1 do
    local resource = resources and resources[k]
    table.insert(rows[1], show_heading(resource or "amount", amounts.part(result.unit, resource)))
    for i, workload in ipairs(result.workloads) do
      table.insert(rows[i + 1], text.number(amounts.part(result.allocation[workload.name], resource)))
    end
  end
  return rows
end

---@param result allot.Result
---@return string
local function csv(result)
  local lines = {}
  for i, row in ipairs(tabulate(result, cells.of_name, function(heading) return heading end)) do
    lines[i] = table.concat(row, ",") .. "\n"
  end
  local contents = table.concat(lines)
  return contents:find("[\128-\255]") and BYTE_ORDER_MARK .. contents or contents
end

---@param words string
---@return string cell in which nothing is markup
local function markdown_cell(words)
  local escaped = text.safe(words):gsub("[\\`*_{}%[%]<>|~&$#!@:]", "\\%0"):gsub("www%.", "www\\.")
  return (escaped:gsub("^ ", "&#32;"):gsub(" $", "&#32;"))
end

---@param heading string
---@param unit? string
---@return string
local function markdown_heading(heading, unit)
  return markdown_cell(unit and ("%s (%s)"):format(heading, unit) or heading)
end

---@param result allot.Result
---@return string
local function markdown(result)
  local rows, lines = tabulate(result, markdown_cell, markdown_heading), {}
  for i, row in ipairs(rows) do
    lines[i] = "| " .. table.concat(row, " | ") .. " |\n"
  end
  table.insert(lines, 2, "|---|" .. ("---:|"):rep(#rows[1] - 1) .. "\n")
  return table.concat(lines)
end

---@param path string of a file that may not exist yet
---@return string
local function resolve(path)
  return uv.fs_realpath(path) or ("%s/%s"):format(uv.fs_realpath(files.folder_of(path)), path:match("[^/]*$"))
end

---Raises unless the export, if there is one, can be written, and spares the other outputs and all that has been read.
---@param options { export?: string, report?: string, journal?: string, write_lp?: string }
function export.expect_writable(options)
  if not options.export then return end
  files.expect_writable(options.export, files.read_so_far())
  for _, other in ipairs { "journal", "report", "write_lp" } do
    if options[other] and resolve(options[other]) == resolve(options.export) then
      errors.raise("%s: the export needs a file of its own, and this one is also written to", options.export)
    end
  end
end

---@param path string whose ending picks the form
---@param result allot.Result
---@return boolean? ok
---@return string? message
function export.write(path, result)
  if not result.allocation then return nil, ("%s: there is no split to export, so nothing was written"):format(path) end
  local render = path:lower():find("%.md$") and markdown or csv
  return files.write(path, render(result))
end

return export
