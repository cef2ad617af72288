-- Reads the measurements in a delimited table. Other forms that are a grid of cells enter by allot.reader.cells.
local Sections = require "allot.reader.sections"
local Walk = require "allot.reader.walk"
local Where = require "allot.reader.where"
local amounts = require "allot.base.amounts"
local census = require "allot.reader.census"
local core = require "allot.core"
local errors = require "allot.base.errors"
local header = require "allot.reader.header"
local heading_unit = require "allot.reader.heading_unit"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local markup = require "allot.reader.markup"
local numbers = require "allot.reader.numbers"
local repeats = require "allot.reader.repeats"
local rows = require "allot.reader.rows"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local units = require "allot.base.units"
local wide = require "allot.reader.wide"

---A file's measurements, column by column.
---@class allot.Sheet
---@field names string[] empty if it has no workload column
---@field amounts allot.Amount[]
---@field answers (number|false)[] false for a call that failed, where those are kept
---@field place fun(row: integer): string such as `usage.csv:14`
---@field minimize? boolean
---@field answers_seconds? boolean
---@field headings? table<string, string> the name of each role's column, which may hold a unit
---@field cell_units? table<string, table<integer, string>> by role and row, of the cells that have one
---@field declared? table<string, allot.Declared> by workload
---@field is_table? boolean the table reader made it, and heeded `where` and `wide`
---@field warnings string[]

---@class allot.TableSource
---@field delimiter? string if the text was written from cells
---@field warnings? string[] from that writing
---@field place? fun(line: integer): string

---@class allot.AmountColumn
---@field role string
---@field resource? string
---@field numbers allot.NumberColumn
---@field values (number|string)[] by row
---@field known table<string, number|string> by cell, since amounts recur
---@field column? integer where it stands under the latest header

---What the core needs to read plain rows.
---@class allot.PlainPlan
---@field columns allot.AmountColumn[] and then the answers in the same form
---@field name_column? integer
---@field width integer
---@field names string[]
---@field positions integer[]
---@field line_bytes integer

---@class allot.TableReader: allot.Walk
---@field contents string
---@field label string
---@field layout allot.Layout
---@field sheet allot.Sheet
---@field positions integer[] of each measurement's row
---@field parts allot.AmountColumn[] one for each resource
---@field plan allot.PlainPlan
---@field keeps_failures? boolean
---@field first_layout allot.Layout `layout` follows the headers, and this stays as it was found
local Reader = setmetatable({}, Walk)
Reader.__index = Reader

local NOT_MEASURED = { [""] = true, ["-"] = true, ["?"] = true }
local MOST_LABELLED_ROWS = 10000 -- looked at for a workload column that was not picked
local MOST_REMEMBERED_ROWS = 20000 -- whose amounts are remembered by their text
local DECIMAL_MARKS = { point = ".", comma = "," }

---@param position integer
---@return string
function Reader:place(position) return self.source.place(rows.line_at(self.contents, position)) end

---@param role string
---@return string
function Reader:column(role)
  local name = self.layout.names[self.layout[role]]
  return "column " .. (name and text.quote(name) or self.layout[role])
end

---@param too_few boolean
---@param delimiter string
---@return string advice for a row with the wrong number of cells
local function width_hint(too_few, delimiter)
  if too_few then return "with spaces between the cells, none can be left out" end
  if delimiter == " " then return "quote a name that has a space" end
  if delimiter == "," then return "quote a name or a number that has a comma" end
  return "quote a name that has the delimiter"
end

---@param cells string[]
---@param position integer
function Reader:check_width(cells, position)
  local width = self.width or #cells
  local spaced = self.layout.delimiter == " "
  if #cells == width then return end
  if #cells < width and not spaced then
    self.is_ragged = true
    return
  end
  if #cells > width then
    if table.concat(cells, "", width + 1) == "" then return end
    if spaced and cells[width + 1]:find("^#") then return end
  end
  local hint = width_hint(#cells < width, self.layout.delimiter)
  errors.raise("%s: this row has %d cells, and the table has %d columns; %s", self:place(position), #cells, width, hint)
end

---The header gives the number of columns, unless it is missing or names more than a spaced table has.
---@param cells string[] of the first measurement
---@param position integer
function Reader:settle_width(cells, position)
  local header_is_wider = self.width and self.width > #cells and self.layout.delimiter == " "
  if header_is_wider then
    self.sheet.warnings[#self.sheet.warnings + 1] = ("%s: the header names %d columns and the rows have %d, \z
      so the names are matched from the left."):format(self:place(position), self.width, #cells)
  end
  if header_is_wider or not self.width then self.width = #cells end
  self.is_width_settled = true
end

---@param cell string of an answer
---@return boolean
function Reader:is_failure(cell)
  if not self.keeps_failures then return false end
  return cell:lower() == "failed" or cell == "" and self.parts[1].resource ~= nil
end

---Skips a row that holds no measurement, and raises on any other.
---@param cells string[]
---@param position integer
---@param role string of a cell that is no number
function Reader:pass_over(cells, position, role)
  for _, part in ipairs(self.parts) do
    if part.numbers.units then part.numbers.units[#self.positions + 1] = nil end
  end
  local layout = self.layout
  local amount_cell = cells[layout.amount] or ""
  if rows.is_rule(cells) then
    if table.concat(cells) == "" then
      self.gap_end = select(2, rows.split(self.contents, position, layout.delimiter))
    end
    return
  end
  if self:follow_header(cells, position) then return end
  local name = cells[layout.workload or 1] or ""
  local is_total = amount_cell == "" and name:lower():find("total")
  if NOT_MEASURED[cells[layout.utility] or ""] or is_total then
    self.skipped[#self.skipped + 1] = position
    return
  end
  self:check_width(cells, position)
  errors.raise(
    "%s: %s in %s is not a number",
    self:place(position),
    text.quote(cells[layout[role]] or ""),
    self:column(role)
  )
end

---@param cells string[]
---@param position integer
function Reader:read_row(cells, position)
  local layout, sheet, parts = self.layout, self.sheet, self.parts
  local row = #self.positions + 1
  for k = 1, #parts do
    local part = parts[k]
    local cell = cells[layout[part.role]] or ""
    local amount = part.known[cell]
    if not amount then
      amount = part.numbers:read(cell)
      if row <= MOST_REMEMBERED_ROWS then part.known[cell] = amount end
      amount = amount or part.numbers:read_quantity(cell, row)
    end
    if not amount then return self:pass_over(cells, position, part.role) end
    part.values[row] = amount
  end
  local answer_cell = cells[layout.utility] or ""
  local answer = self.answers:read(answer_cell) or self.answers:read_quantity(answer_cell, row) or false
  if not answer and not self:is_failure(answer_cell) then return self:pass_over(cells, position, "utility") end
  if not self.is_width_settled then self:settle_width(cells, position) end
  if #cells ~= self.width then self:check_width(cells, position) end
  self.positions[row] = position
  sheet.answers[row] = answer
  if not layout.workload then return self:note_labels(cells) end
  local name = cells[layout.workload]
  sheet.names[row] = name
  if not name or name == "" then
    errors.raise("%s: %s is empty; every row needs its workload", self:place(position), self:column("workload"))
  end
end

---@return boolean
function Reader:looks_for_labels() return #self.positions <= MOST_LABELLED_ROWS and not self.sections[2] end

---@return allot.PlainPlan plan without what each header may change
function Reader:plan_plain_rows()
  local columns = lists.copy(self.parts)
  columns[#columns + 1] = { role = "utility", numbers = self.answers, values = self.sheet.answers }
  return {
    columns = columns,
    names = self.sheet.names,
    positions = self.positions,
    line_bytes = limits.line_bytes,
  }
end

---Does what `read_row` would for a run of plain rows, which never includes the last.
---@param position integer
---@return integer position after them
function Reader:read_plain_rows(position)
  local layout, plan = self.layout, self.plan
  if not self.is_width_settled or self.is_in_other_table then return position end
  if not layout.workload and self:looks_for_labels() then return position end
  plan.width, plan.name_column = self.width, layout.workload
  for _, column in ipairs(plan.columns) do
    column.column = layout[column.role]
  end
  return core.read_plain_rows(self.contents, position, layout.delimiter, plan)
end

---Notes a column of names that recur, since it may be the workload column that the user forgot to pick.
---@param cells string[]
function Reader:note_labels(cells)
  if not self:looks_for_labels() then return end
  for column, cell in ipairs(cells) do
    local labels = self.labels[column] or { distinct = 0, seen = {} }
    self.labels[column] = labels
    if cell:find("^%a") and not labels.seen[cell] then
      labels.seen[cell] = true
      labels.distinct = labels.distinct + 1
    end
  end
end

---Settles the cells that read two ways.
---@param role string
---@param values (number|string)[]
---@param mark? string
function Reader:settle(role, values, mark)
  for row, cell in ipairs(values) do
    if type(cell) == "string" then
      values[row] = mark and numbers.read(cell, mark)
      if not values[row] then
        errors.raise(
          "%s: %s in %s could be %s or %s; say which with --decimal point or --decimal comma",
          self:place(self.positions[row]),
          text.quote(cell),
          self:column(role),
          text.number(numbers.read(cell, ".")),
          text.number(numbers.read(cell, ","))
        )
      end
    end
  end
end

---@param options allot.ReadOptions
function Reader:settle_numbers(options)
  local mark, delimiter = DECIMAL_MARKS[options.decimal], self.layout.delimiter
  local witness = self.parts[1].numbers -- The column that best shows the file's decimal mark.
  for _, part in ipairs(self.parts) do
    part.values[#self.positions + 1] = nil -- Left by a last row that was skipped.
    if not next(witness.marks) and next(part.numbers.marks) then witness = part.numbers end
  end
  for _, part in ipairs(self.parts) do
    if part.numbers.doubtful then
      local whole = math.tointeger(amounts.part(options.step, part.resource) or 1) ~= nil
      local unit = heading_unit(self.layout.names[self.layout[part.role]])
      local is_converted = (units.convert(1, unit, amounts.part(options.unit, part.resource)) or 1) ~= 1
      if part.numbers.units or is_converted then whole = false end -- The step is in another unit.
      local other = next(self.answers.marks) and self.answers or witness
      self:settle(part.role, part.values, mark or part.numbers:mark(other, delimiter, whole))
    end
  end
  if self.answers.doubtful and not options.amounts_only then
    self:settle("utility", self.sheet.answers, mark or self.answers:mark(witness, delimiter))
  end
end

---@return allot.Amount[] by row
function Reader:gather_amounts()
  if not self.parts[1].resource then return self.parts[1].values end
  local gathered = {}
  for row in ipairs(self.positions) do
    gathered[row] = {}
    for _, part in ipairs(self.parts) do
      gathered[row][part.resource] = part.values[row]
    end
  end
  return gathered
end

function Reader:note_units()
  local layout, sheet = self.first_layout, self.sheet
  sheet.headings, sheet.cell_units = { utility = layout.names[layout.utility] }, { utility = self.answers.units }
  for _, part in ipairs(self.parts) do
    sheet.headings[part.role] = layout.names[layout[part.role]]
    sheet.cell_units[part.role] = part.numbers.units
  end
  self.sections:mark_units(sheet.cell_units, self.positions)
end

---Raises if a column that was not picked tells apart rows that would count as repeats.
function Reader:check_repeats()
  local layout, sections = self.first_layout, self.sections
  local names, spare = sections:all_names(), {}
  local is_picked = { [layout.utility] = true, [layout.workload or 0] = true }
  for _, part in ipairs(self.parts) do
    is_picked[layout[part.role]] = true
  end
  for _, test in ipairs(self.where and self.where.tests or {}) do
    if #test.values == 1 and #sections == 1 then is_picked[test.column] = true end
  end
  for column = 1, names[1] and #names or self.width or 0 do
    if not is_picked[column] then spare[#spare + 1] = column end
  end
  repeats.check {
    sheet = self.sheet,
    names = names,
    spare = spare,
    heading_column = sections[#sections].table > 1 and #names + 1 or nil,
    cells = function(row) return sections:cells(self.contents, self.positions[row], layout.delimiter, names) end,
  }
end

function Reader:warn()
  local warnings, layout = self.sheet.warnings, self.layout
  if #self.skipped > 0 then
    warnings[#warnings + 1] = ("%s: left out this row%s, for having no measurement.%s"):format(
      self:place(self.skipped[1]),
      #self.skipped > 1 and (" and %s more"):format(text.amount(#self.skipped - 1)) or "",
      self.keeps_failures and ' If a run failed, write "failed" as its answer.' or ""
    )
  end
  local other = self.other_tables[1]
  if other then
    warnings[#warnings + 1] = ("%s: left out this table%s, for having no column %s."):format(
      self:place(other.position),
      #self.other_tables > 1 and (" and %s more"):format(text.amount(#self.other_tables - 1)) or "",
      text.quote(other.missing)
    )
  end
  warnings[#warnings + 1] = self.last_row_warning
  if self.hidden then
    warnings[#warnings + 1] = self:place(self.hidden)
      .. ": rows that start with # are comments. If that is a name, quote it."
  end
  for column, labels in ipairs(self.labels) do
    local recur = labels.distinct * 2 <= math.min(#self.positions, MOST_LABELLED_ROWS)
    if labels.distinct > 1 and recur and column ~= layout.amount then
      local name = layout.names[column] and text.quote(layout.names[column]) or column
      warnings[#warnings + 1] = ("%s counts as one workload. If column %s names several, pass --workload %s."):format(
        self.label,
        name,
        name
      )
      return
    end
  end
end

---@param layout allot.Layout
---@param label string
---@param options allot.ReadOptions
local function check_columns(layout, label, options)
  local role_of = {}
  for _, role in ipairs(header.roles(options)) do
    local column = layout[role]
    if column and layout.names[1] and column > #layout.names then
      errors.raise("%s: there is no column %d for --%s; the table has %d", label, column, role, #layout.names)
    end
    if column and options.resources then
      if role_of[column] then
        errors.raise("%s: --%s and --%s both pick column %d", label, role_of[column], role, column)
      end
      role_of[column] = role
    end
  end
end

---@param options allot.ReadOptions
---@return allot.AmountColumn[]
local function amount_columns(options)
  local parts, roles, resources = {}, header.roles(options), options.resources or {}
  for k = 1, math.max(1, #resources) do
    parts[k] = { role = roles[k], resource = resources[k], numbers = numbers.column(), values = {}, known = {} }
  end
  return parts
end

---@param contents string decoded
---@param label string
---@param options allot.ReadOptions
---@param source? allot.TableSource
---@return allot.Sheet sheet
---@return allot.Layout layout
return function(contents, label, options, source)
  source = source or {}
  source.place = source.place or function(line) return ("%s:%d"):format(label, line) end
  if not source.delimiter then contents = markup.bar_simple_tables(contents) end
  local layout
  if not (options.wide or options.utilities) then
    layout = header.find(contents, options, label, source, not options.amounts_only)
  end
  if not layout then
    local long, long_options, long_source = wide.lengthen(contents, label, options, source)
    if long then
      contents, options, source = long, long_options, long_source
    elseif options.wide then
      errors.raise("%s: there is no wide table here, with a header of workloads or of amounts", label)
    end
    layout = header.find(contents, options, label, source)
    if options.utilities then errors.raise("%s: several --utility columns need a header that names them", label) end
  end
  if layout.hyperfine and not layout.workload then
    layout.workload = header.find(contents, { workload = "command", amount = layout.amount }, label, source).workload
  end
  check_columns(layout, label, options)
  -- A grid of cells is read already, and hyperfine's commands are not yet names.
  local is_skimmed = layout.workload and not (options.where or source.delimiter or layout.hyperfine)
  if is_skimmed then census.skim_table(contents, layout, source.place) end
  local self = setmetatable({
    contents = contents,
    label = label,
    source = source,
    layout = layout,
    width = layout.names[1] and #layout.names,
    parts = amount_columns(options),
    keeps_failures = options.keeps_failures,
    answers = numbers.column(),
    positions = {},
    skipped = {},
    labels = {},
    first_layout = schema.merge(layout),
    sections = Sections.new(layout, header.roles(options)),
    other_tables = {},
    amounts_only = options.amounts_only,
    where = options.where and Where.new(options.where),
  }, Reader)
  self.sheet = { names = {}, answers = {}, warnings = source.warnings or {}, is_table = true }
  self.plan = self:plan_plain_rows()
  ---@param row integer
  ---@return string
  function self.sheet.place(row) return self:place(self.positions[row]) end

  if self.where then self.where:follow(layout.names, layout.line and source.place(layout.line) or label) end
  self:read_rows()
  if self.where then self.where:expect_match(label) end
  self:settle_numbers(options)
  self.sheet.amounts = self:gather_amounts()
  self:note_units()
  local is_scan = layout.hyperfine and not options.workload -- Its command tells everything apart.
  if not (options.repeats or options.amounts_only or is_scan) then self:check_repeats() end
  self:warn()
  return self.sheet, layout
end
