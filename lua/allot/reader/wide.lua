-- Rewrites a wide table with a row for each measurement, which the table reader then reads as any other.
--
--   cores,web,etl      workload,1,2
--   1,10,4             web,10,19
--   2,19,8             etl,4,8
local Where = require "allot.reader.where"
local census = require "allot.reader.census"
local errors = require "allot.base.errors"
local header = require "allot.reader.header"
local heading_unit = require "allot.reader.heading_unit"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local numbers = require "allot.reader.numbers"
local repeats = require "allot.reader.repeats"
local rows = require "allot.reader.rows"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local units = require "allot.base.units"

local wide = {}

local MOST_LISTED = 5 -- of the columns in a warning
local NAME_HEADINGS = { [""] = true, workload = true, name = true, service = true, app = true, job = true }

---How the cells of a row become measurements.
---@class allot.WidePlan
---@field names string[] of the wide table's header
---@field name_column? integer
---@field amount_columns integer[] empty if the amounts are headings
---@field answer_columns integer[]
---@field spare integer[]

---@param cell string
---@return boolean
local function is_amount(cell) return numbers.column():read(units.detach(cell) or cell) ~= nil end

---@param cells string[]
---@param options allot.ReadOptions
---@param first_column integer of the table
---@return allot.WidePlan? plan if this is a header of amounts
local function plan_by_rows(cells, options, first_column)
  if options.resources or options.amount or options.utility then return nil end
  local name_column = header.column(cells, tostring(options.workload or "workload"))
  if not name_column and not options.workload then name_column = first_column end
  local heading = cells[name_column]
  if not heading or is_amount(heading) then return nil end
  local is_named = options.workload and not tonumber(options.workload) or NAME_HEADINGS[header.plain(heading)]
  if not (is_named or options.wide) then return nil end
  local plan = { names = cells, name_column = name_column, amount_columns = {}, answer_columns = {}, spare = {} }
  for column, cell in ipairs(cells) do
    if column ~= name_column then table.insert(is_amount(cell) and plan.answer_columns or plan.spare, column) end
  end
  return #plan.answer_columns > 1 and plan or nil
end

---@param cells string[]
---@param options allot.ReadOptions
---@param first_column integer of the table
---@return allot.WidePlan? plan if this is a header of workloads
local function plan_by_columns(cells, options, first_column)
  local plan = { names = cells, amount_columns = {}, answer_columns = {}, spare = {} }
  local taken = {}
  for k, resource in ipairs(options.resources or { false }) do
    local wanted = resource and (options.amount and options.amount[resource] or resource) or options.amount
    local column = header.column(cells, tostring(wanted or "amount"))
    if not column and not wanted and options.wide then column = first_column end
    if not cells[column] or is_amount(cells[column]) then return nil end
    plan.amount_columns[k], taken[column] = column, true
  end
  plan.name_column = header.column(cells, tostring(options.workload or "workload"))
  if options.workload and not plan.name_column then return nil end
  taken[plan.name_column or 0] = true
  for _, wanted in ipairs(options.utilities or { options.utility }) do
    local column = header.column(cells, tostring(wanted))
    if cells[column] and not taken[column] then
      table.insert(plan.answer_columns, column)
      taken[column] = true
    end
  end
  for _, wanted in ipairs(schema.names(options.where or {})) do
    taken[header.column(cells, wanted) or 0] = true
  end
  for column, name in ipairs(cells) do
    if not taken[column] then
      local is_workload = not options.utility and not repeats.is_harmless(name)
      table.insert(is_workload and plan.answer_columns or plan.spare, column)
    end
  end
  return plan.answer_columns[1] and plan or nil
end

---@param name string of a column
---@return string workload
---@return string? unit
local function split_heading(name)
  local unit = heading_unit(name)
  if unit then return header.without_unit(name), unit end
  return name
end

---@param name string
---@return boolean
local function is_total(name) return header.TOTALS[name:lower():gsub(":$", "")] == true end

---@class allot.Melt
---@field warnings string[]
---@field warned table<string, true>
---@field options allot.ReadOptions
---@field lines string[] of the long table
---@field origins { position: integer, heading?: string }[] by line
---@field bytes integer
---@field delimiter string
---@field place fun(position: integer): string
local Melt = {}
Melt.__index = Melt

---Says each thing once, at the first place.
---@param position integer
---@param sentence string
function Melt:warn(position, sentence)
  if self.warned[sentence] then return end
  self.warned[sentence] = true
  table.insert(self.warnings, self.place(position) .. ": " .. sentence)
end

---@param cells string[]
---@param position integer
---@param heading? string
function Melt:write(cells, position, heading)
  for column, cell in ipairs(cells) do
    cells[column] = '"' .. cell:gsub("\n", " "):gsub('"', '""') .. '"'
  end
  local line = table.concat(cells, self.delimiter)
  self.bytes = self.bytes + #line
  if self.bytes > limits.file_bytes then
    errors.raise("%s: with a row for each measurement, this table is beyond the limit of 256 MiB", self.place(position))
  end
  table.insert(self.lines, line)
  table.insert(self.origins, { position = position, heading = heading })
end

---@param cells string[]
---@param columns integer[]
---@return string[]
local function cells_at(cells, columns)
  local picked = {}
  for k, column in ipairs(columns) do
    picked[k] = cells[column] or ""
  end
  return picked
end

---A mistyped amount, or a workload named like a note, must not vanish.
---@param plan allot.WidePlan
---@param position integer
function Melt:warn_of_spare(plan, position)
  local is_filter, quoted = {}, {}
  for wanted in pairs(self.options.where or {}) do
    is_filter[header.column(plan.names, wanted) or 0] = true
  end
  for _, column in ipairs(plan.spare) do
    if not is_filter[column] and plan.names[column] ~= "" then quoted[#quoted + 1] = text.quote(plan.names[column]) end
  end
  if not quoted[1] then return end
  local kind = plan.amount_columns[1] and "workload" or "amount"
  self:warn(position, ("no %s is taken from %s."):format(kind, text.list(quoted, "or", MOST_LISTED)))
end

---@param plan allot.WidePlan
---@param position integer
function Melt:write_header(plan, position)
  local seen = {}
  for _, name in ipairs(cells_at(plan.names, plan.answer_columns)) do
    if seen[name] and plan.amount_columns[1] then
      errors.raise("%s: two columns are named %s", self.place(position), text.quote(name))
    end
    seen[name] = true
  end
  if not self.options.utility then self:warn_of_spare(plan, position) end
  local names = { "workload", "utility" }
  lists.append(names, plan.amount_columns[1] and cells_at(plan.names, plan.amount_columns) or { "amount" })
  lists.append(names, cells_at(plan.names, plan.spare))
  self:write(names, position)
end

---@param plan allot.WidePlan
---@param cells string[]
---@param position integer
function Melt:write_row(plan, cells, position)
  if table.concat(cells, "", #plan.names + 1) ~= "" or self.delimiter == " " and #cells < #plan.names then
    errors.raise("%s: this row has %d cells, and the table has %d columns", self.place(position), #cells, #plan.names)
  end
  for _, column in ipairs(plan.answer_columns) do
    local heading, answer = plan.names[column], cells[column] or ""
    local long = { cells[plan.name_column] or "", answer, heading }
    if plan.amount_columns[1] then
      local name, unit = split_heading(heading)
      if plan.name_column then name = long[1] .. "/" .. name end
      if unit and answer:find("%d$") then answer = answer .. " " .. unit end
      long = { name, answer, table.unpack(cells_at(cells, plan.amount_columns)) }
    end
    lists.append(long, cells_at(cells, plan.spare))
    if is_total(long[1]) then
      self:warn(position, ("left out %s, which looks like a total."):format(text.quote(long[1])))
    elseif answer ~= "" then -- An empty cell is an amount that this workload was not measured at.
      self:write(long, position, heading)
    end
  end
end

---@param contents string
---@param options allot.ReadOptions
---@param source allot.TableSource
---@return allot.Candidate? row the header
---@return (fun(cells: string[], options: allot.ReadOptions, first_column: integer): allot.WidePlan?)? planner
---@return integer? first_column after any empty margin
local function find_header(contents, options, source)
  local found = header.candidates(contents, source)
  local planners = { plan_by_rows }
  if options.wide or options.utilities then planners[2] = plan_by_columns end
  for k, row in ipairs(found) do
    local below
    for later = k + 1, #found do
      if found[later].delimiter == row.delimiter and not rows.is_rule(found[later].cells) then
        below = found[later].cells
        break
      end
    end
    local first_column = 1
    while below and row.cells[first_column] == "" and below[first_column] == "" do
      first_column = first_column + 1
    end
    for _, planner in ipairs(planners) do
      local plan = below and planner(row.cells, options, first_column)
      local is_as_wide = plan and (row.delimiter ~= " " or #below == #row.cells)
      if is_as_wide and is_amount(below[plan.amount_columns[1]] or "0") then return row, planner, first_column end
    end
  end
end

---@param cells string[]
---@param plan allot.WidePlan in force
---@return boolean
local function is_header(cells, plan)
  if plan.amount_columns[1] then
    local amount_column = plan.amount_columns[1]
    return header.named(cells, header.without_unit(plan.names[amount_column])) ~= nil
  end
  return header.plain(cells[plan.name_column] or "") == header.plain(plan.names[plan.name_column])
end

---Raises if the rows name too many workloads.
---@param contents string
---@param first allot.Candidate the header
---@param plan allot.WidePlan
---@param source allot.TableSource
local function skim(contents, first, plan, source)
  if plan.amount_columns[1] then return end -- The workloads are headings.
  local layout = { start = first.position, starts_at_header = true, delimiter = first.delimiter }
  layout.workload, layout.utility = plan.name_column, plan.answer_columns[1]
  census.skim_table(contents, layout, source.place)
end

---@param options allot.ReadOptions
---@return allot.ReadOptions options for the long table
local function long_options(options)
  local long = schema.merge(options, { workload = "workload", utility = "utility", amount = 3 })
  long.where, long.utilities, long.wide = nil, nil, nil
  if options.resources then
    long.amount = {}
    for k, resource in ipairs(options.resources) do
      long.amount[resource] = 2 + k
    end
  end
  return long
end

---@param contents string
---@param label string
---@param options allot.ReadOptions
---@param source allot.TableSource
---@return string? contents nil if the table is not wide
---@return allot.ReadOptions? options
---@return allot.TableSource? source
function wide.lengthen(contents, label, options, source)
  local first, planner, first_column = find_header(contents, options, source)
  if not first then return nil end
  if not options.where then skim(contents, first, planner(first.cells, options, first_column), source) end
  local self = setmetatable({ lines = {}, origins = {}, bytes = 0, delimiter = first.delimiter:sub(1, 1) }, Melt)
  self.options, self.warnings, self.warned = options, {}, {}
  ---@param position integer
  ---@return string
  function self.place(position) return source.place(rows.line_at(contents, position)) end
  local where = options.where and Where.new(options.where)
  local unseen = lists.copy(options.utilities or {})
  local plan, is_read, above
  local position, cells, after = first.position, first.cells, first.after
  while cells do
    if not plan or is_header(cells, plan) then
      local planned = planner(cells, options, first_column)
      plan, is_read, above = planned or plan, planned ~= nil, nil
      if planned then
        self:write_header(plan, position)
        if where then where:follow(cells, self.place(position)) end
        for k = #unseen, 1, -1 do
          if cells[header.column(cells, tostring(unseen[k]))] then table.remove(unseen, k) end
        end
      else
        self:warn(position, "left out this table, which lacks the columns of the first.")
      end
    elseif rows.is_cut_short(contents, position, first.delimiter, #(above or plan.names)) then
      self:warn(position, "left out the last row, which was cut short.")
    elseif is_read and (not where or where:admits(cells)) then
      self:write_row(plan, cells, position)
      above = cells
    end
    repeat
      position, cells = after, nil
      if position <= #contents then
        cells, after = rows.split(contents, position, first.delimiter)
      end
    until not cells or #cells > 1 and not rows.is_rule(cells) and not contents:find("^[ \t]*#%D", position)
  end
  if unseen[1] then errors.raise("%s: there is no column %s for --utility", label, text.quote(tostring(unseen[1]))) end
  if where then where:expect_match(label) end
  ---@param line integer
  ---@return string
  local function place(line)
    local origin = self.origins[line]
    return self.place(origin.position) .. (origin.heading and ", under " .. text.quote(origin.heading) or "")
  end
  local long_source = { delimiter = self.delimiter, place = place, warnings = self.warnings }
  return table.concat(self.lines, "\n") .. "\n", long_options(options), long_source
end

return wide
