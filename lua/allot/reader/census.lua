-- Refuses sample files with too many workloads. Reading so many is slow, so their text is first skimmed for names.
local core = require "allot.core"
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local rows = require "allot.reader.rows"

local census = {}

local LEAST_ROW_BYTES = 4 -- with a name and an answer. A smaller file is not worth skimming.

---@param place string of the workload that is one too many
local function refuse(place) errors.within(place, limits.expect_workloads, limits.workloads + 1) end

---@param contents string
---@return boolean
local function is_large(contents) return #contents > LEAST_ROW_BYTES * limits.workloads end

---@class allot.SkimmedTable
---@field start integer the position of its first row
---@field delimiter string
---@field workload integer a column, like the next
---@field utility integer
---@field starts_at_header? boolean whose cells pass for a measurement

---Raises if a table has too many names before any row that is not a plain measurement.
---@param contents string
---@param layout allot.SkimmedTable
---@param place fun(line: integer): string
function census.skim_table(contents, layout, place)
  if not is_large(contents) then return end
  local margin = layout.delimiter == rows.BORDERED and contents:find("^ *|", layout.start) and 1 or 0
  local most = limits.workloads + (layout.starts_at_header and 1 or 0)
  local name, answer = margin + layout.workload, margin + layout.utility
  local position = core.find_excess_row(contents, layout.start, layout.delimiter, name, answer, most)
  if position then refuse(place(rows.line_at(contents, position))) end
end

---Raises if a field holds too many names.
---@param contents string JSON, or lines of it
---@param field string
---@param label string
function census.skim_json(contents, field, label)
  local position = is_large(contents) and core.find_excess_field(contents, '"' .. field .. '"', limits.workloads)
  if position then refuse(("%s:%d"):format(label, rows.line_at(contents, position))) end
end

---Raises if some sheets have too many names between them.
---@param sheets allot.Sheet[]
function census.count(sheets)
  local seen, count = {}, 0
  for _, sheet in ipairs(sheets) do
    for row, name in ipairs(sheet.names) do
      if not seen[name] then
        seen[name] = true
        count = count + 1
        if count > limits.workloads then refuse(sheet.place(row)) end
      end
    end
  end
end

return census
