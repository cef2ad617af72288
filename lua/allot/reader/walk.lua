-- Walks the lines of a table's file. It follows the headers, passes over all that is no row of the table, and hands
-- the rest to `read_row` of the table reader, which is built on it.
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local numbers = require "allot.reader.numbers"
local rows = require "allot.reader.rows"

local HASH, NEWLINE = ("#\n"):byte(1, 2)

---@class allot.Walk
---@field sections allot.Sections
---@field where? allot.Where
---@field gap_end? integer the position after the latest blank line, and any rules and comments below that
---@field is_in_other_table? boolean the latest header lacks a picked column
local Walk = {}
Walk.__index = Walk

---Whether a row that lacks a picked column is the header of another table, and no damaged row of this one.
---@param cells string[]
---@param columns table<string, integer> those that it has
---@param stands_apart boolean
---@return boolean
function Walk:heads_other_table(cells, columns, stands_apart)
  local filled = 0
  for _, cell in ipairs(cells) do
    if cell ~= "" then filled = filled + 1 end
  end
  if filled < 2 then return false end
  local amount_role = self.parts[1].role
  if columns[amount_role] == self.layout[amount_role] then return true end
  if not stands_apart then return false end
  for _, cell in ipairs(cells) do
    if numbers.column():read(cell) then return false end
  end
  return self.layout.delimiter == rows.BORDERED or self.layout.delimiter ~= " " and next(columns) ~= nil
end

---@param position integer of its header
---@param missing string the name of a picked column
function Walk:leave_out_table(position, missing)
  self.other_tables[#self.other_tables + 1] = { position = position, missing = missing }
  self.is_in_other_table = true
end

---Whether a row opens a Markdown table, which makes it a header even if its cells are numbers.
---@param position integer
---@param after integer
---@return boolean
function Walk:is_ruled_off(position, after)
  if self.gap_end ~= position or self.layout.delimiter ~= rows.BORDERED or not self.sections.picked[1] then
    return false
  end
  return self.contents:find("^ *|[ :]*%-[-:| ]*\n *|", after) ~= nil
end

---If a row is a header, it governs the rows below it.
---@param cells string[]
---@param position integer
---@param in_comment? boolean
---@return boolean is_header
function Walk:follow_header(cells, position, in_comment)
  local layout, sections = self.layout, self.sections
  if not sections.picked[1] then return false end
  local columns, missing = sections:match(cells, layout)
  local stands_apart = self.gap_end == position
  if missing then
    if in_comment and not self.is_below_blank then return false end
    if not self:heads_other_table(cells, columns, stands_apart and not in_comment) then return false end
    self:leave_out_table(position, missing)
    return true
  end
  local own_units = sections:expect_alike(cells, columns, function() return self:place(position) end)
  sections:add(cells, position, stands_apart, own_units)
  if self.where and sections[#sections].position == position then self.where:follow(cells, self:place(position)) end
  for role, column in pairs(columns) do
    layout[role] = column
  end
  layout.amount = layout[self.parts[1].role]
  layout.utility = columns.utility or self.amounts_only and layout.amount or layout.utility
  if #cells ~= #layout.names then
    self.width, self.is_width_settled = #cells, false
  end
  layout.names = cells
  self.is_in_other_table = false
  return true
end

---@param position integer of a comment
function Walk:read_comment(position)
  local contents, layout = self.contents, self.layout
  if layout.comment then
    local cells = rows.split(contents, contents:match("^[ \t]*#+ *()", position), layout.delimiter)
    if #cells == #layout.names and self:follow_header(cells, position, true) then return end
  end
  if not self.hidden and layout.workload == 1 and contents:find("^#[^%s#]", position) then
    local cells = rows.split(contents, position, layout.delimiter)
    if numbers.column():read(cells[layout.amount] or "") then self.hidden = position end
  end
end

---Leaves out a last row that ends in or before a picked cell.
---@param cells string[]
---@param position integer
---@return boolean is_torn
function Walk:drop_if_torn(cells, position)
  local contents, layout, above = self.contents, self.layout, self.positions[#self.positions]
  if self.is_in_other_table or not (above or self.width) or rows.is_rule(cells) then return false end
  local width = self.is_width_settled and #rows.split(contents, above, layout.delimiter) or self.width
  local last_picked = math.max(layout.utility, layout.workload or 0)
  for _, part in ipairs(self.parts) do
    last_picked = math.max(last_picked, layout[part.role])
  end
  if #cells > last_picked and layout.delimiter ~= " " then return false end
  if rows.is_cut_short(contents, position, layout.delimiter, width) then
    self.last_row_warning = self:place(position) .. ": left out the last row, which was cut short."
    return true
  end
  local lacks_named_cell = #cells < width and layout.names[#cells + 1] ~= ""
  if #cells == last_picked and lacks_named_cell and above and not self.is_ragged then
    self.last_row_warning = self:place(position) .. ": the last row has too few cells. If it was cut short, delete it."
  end
  return false
end

---Deals with a row that may not be the table's own: a rule, a header, prose, or one that --where leaves out.
---@param cells string[]
---@param position integer
---@param after integer
---@return boolean is_wanted
function Walk:screen(cells, position, after)
  local is_prose = #cells < 2 and self.layout.delimiter == rows.BORDERED
  if rows.is_rule(cells) then
    if self.gap_end == position or table.concat(cells) == "" then self.gap_end = after end
  elseif is_prose then
    self.gap_end = after
  elseif self:is_ruled_off(position, after) then
    if not self:follow_header(cells, position) then self:leave_out_table(position, self.sections.picked[1].name) end
  elseif not self.is_in_other_table and (not self.where or self.where:admits(cells)) then
    return true
  elseif not tonumber(cells[self.layout.amount]) or self.is_in_other_table then
    self:follow_header(cells, position)
  end
  return false
end

function Walk:read_rows()
  local contents, layout = self.contents, self.layout
  local delimiter, size, position = layout.delimiter, #contents, layout.start
  local is_bordered = delimiter == rows.BORDERED
  local screens_all = is_bordered or self.where
  local find, byte, line_bytes = string.find, string.byte, limits.line_bytes
  while position <= size do
    if not screens_all then position = self:read_plain_rows(position) end
    local line_end = find(contents, "\n", position, true) or size
    if line_end - position > line_bytes then
      errors.raise("%s: this line is longer than the limit of 1 MiB", self:place(position))
    end
    local is_plain = byte(contents, position) > HASH -- It begins with no blank, quote or comment sign.
    if not is_plain and byte(contents, position) == NEWLINE then
      position = position + 1
      self.gap_end, self.is_below_blank = position, true
    elseif not is_plain and find(contents, "^[ \t]*#%D", position) then -- A name may begin with #, as in "#1".
      self.is_below_blank = self.is_below_blank and self.gap_end == position
      self:read_comment(position)
      if self.gap_end == position then self.gap_end = line_end + 1 end
      position = line_end + 1
    else
      local cells, after = rows.split(contents, position, delimiter)
      local is_wanted = is_plain or is_bordered or layout.workload == 1 or not (cells[1] or ""):find("^#")
      if is_wanted and after > size then is_wanted = not self:drop_if_torn(cells, position) end
      if is_wanted and (screens_all or not is_plain or self.is_in_other_table) then
        is_wanted = self:screen(cells, position, after)
      end
      if is_wanted then self:read_row(cells, position) end
      position = after
    end
  end
end

return Walk
