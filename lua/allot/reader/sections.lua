-- The headers of a file that holds several tables. Each governs the rows below it.
local errors = require "allot.base.errors"
local header = require "allot.reader.header"
local heading_unit = require "allot.reader.heading_unit"
local rows = require "allot.reader.rows"
local text = require "allot.base.text"
local units = require "allot.base.units"

---@class allot.Section
---@field position integer of its header
---@field names string[]
---@field units table<string, string> by role, where they differ from those of the first header
---@field table integer counts the headers that stand apart from the rows above

---@class allot.Sections
---@field [integer] allot.Section those whose rows are read
---@field picked { role: string, name: string }[] by the first header
local Sections = {}
Sections.__index = Sections

---@param layout allot.Layout
---@param roles string[]
---@return allot.Sections
function Sections.new(layout, roles)
  local picked = {}
  for _, role in ipairs(roles) do
    local name = layout.names[layout[role]]
    if name and name ~= "" then picked[#picked + 1] = { role = role, name = name } end
  end
  return setmetatable({ { position = 0, names = layout.names, table = 1, units = {} }, picked = picked }, Sections)
end

---Looks for the picked columns in a row. A column that was picked by its number is followed by its name.
---@param cells string[]
---@param layout allot.Layout
---@return table<string, integer> columns by role, of those that it names
---@return string? missing the name of the first that it does not
function Sections:match(cells, layout)
  local columns, missing = {}, nil
  for _, pick in ipairs(self.picked) do
    local column = layout[pick.role]
    if header.plain(cells[column] or "") ~= header.plain(pick.name) then
      column = header.named(cells, pick.name) or header.named(cells, header.without_unit(pick.name))
    end
    columns[pick.role] = column
    if not column then missing = missing or pick.name end
  end
  return columns, missing
end

---Raises if the rows below a header cannot join those above it.
---@param names string[]
---@param columns table<string, integer> by role
---@param place fun(): string
---@return table<string, string> units by role, where they differ from those of the first header
function Sections:expect_alike(names, columns, place)
  local own_units = {}
  for _, pick in ipairs(self.picked) do
    local name = names[columns[pick.role]]
    local unit, first_unit = heading_unit(name), heading_unit(pick.name)
    if units.convert(1, unit, first_unit) then
      if unit ~= first_unit then own_units[pick.role] = unit end
    elseif header.bracketed(name) and header.bracketed(name) ~= header.bracketed(pick.name) then
      local format = "%s: this header has %s, and the first has %s; put the tables in files of their own"
      errors.raise(format, place(), text.quote(name), text.quote(pick.name))
    end
  end
  if not columns.workload and header.named(names, "workload") and not header.named(self[1].names, "workload") then
    errors.raise('%s: this header has a column "workload", and the first has none', place())
  end
  return own_units
end

---@param names string[]
---@param position integer
---@param stands_apart boolean
---@param own_units table<string, string>
function Sections:add(names, position, stands_apart, own_units)
  local last = self[#self]
  if not stands_apart and table.concat(names, "\n") == table.concat(last.names, "\n") then return end
  local number = last.table + (stands_apart and 1 or 0)
  self[#self + 1] = { position = position, names = names, table = number, units = own_units }
end

---@param position integer of a row
---@return allot.Section
function Sections:above(position)
  local low, high = 1, #self
  while low < high do
    local middle = (low + high + 1) // 2
    if self[middle].position < position then
      low = middle
    else
      high = middle - 1
    end
  end
  return self[low]
end

---Gives the rows below a header with other units those units, as if each cell had its own.
---@param cell_units table<string, table<integer, string>> by role and row
---@param positions integer[] by row
function Sections:mark_units(cell_units, positions)
  if #self == 1 then return end
  for row, position in ipairs(positions) do
    for role, unit in pairs(self:above(position).units) do
      cell_units[role] = cell_units[role] or {}
      cell_units[role][row] = cell_units[role][row] or unit
    end
  end
end

---@return string[] names of the first header, and then those that only later ones have
function Sections:all_names()
  local names, seen = {}, {}
  for k, section in ipairs(self) do
    for _, name in ipairs(section.names) do
      if k == 1 or not seen[header.plain(name)] then names[#names + 1] = name end
      seen[header.plain(name)] = true
    end
  end
  return names
end

---@param contents string
---@param position integer of a row
---@param delimiter string
---@param names string[] from `all_names`
---@return string[] cells in the order of those names; if there are several headers, then the number of the row's table
function Sections:cells(contents, position, delimiter, names)
  local cells = rows.split(contents, position, delimiter)
  if #self == 1 then return cells end
  local section, by_name, ordered = self:above(position), {}, {}
  for column, name in ipairs(section.names) do
    by_name[header.plain(name)] = cells[column]
  end
  for column, name in ipairs(names) do
    ordered[column] = by_name[header.plain(name)] or ""
  end
  ordered[#names + 1] = tostring(section.table)
  return ordered
end

return Sections
