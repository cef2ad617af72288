-- Splits delimited text into rows of trimmed cells.
local core = require "allot.core"
local lpeg = require "lpeg"

local C, Cp, Cs, Ct, P, S = lpeg.C, lpeg.Cp, lpeg.Cs, lpeg.Ct, lpeg.P, lpeg.S

local rows = {}

-- In the order to try them; a space stands for any run of blanks.
rows.delimiters = { "\t", ";", ",", "|", " " }

-- Stands for the delimiter of a Markdown or reStructuredText table, whose rows also begin and end with a bar.
rows.BORDERED = "||"

local wide_blank = P "\u{A0}" + "\u{202F}" + "\u{200B}" + "\u{3000}"
local line_end = P "\n" + -1

---@param blank userdata
---@return userdata pattern that captures a quoted cell, trimmed
local function quoted_cell(blank)
  local inner = Cs(((1 - blank - '"') ^ 1 + P '""' / '"' + blank ^ 1 * #(1 - P '"' + '""')) ^ 0)
  return '"' * blank ^ 0 * inner * blank ^ 0 * '"'
end

---@return userdata pattern of a row whose cells have blanks between them
local function spaced_row()
  local separator = S " \t"
  local blank = separator + wide_blank
  local cell = quoted_cell(blank) * #(separator + line_end) + C((1 - separator - "\n") ^ 1)
  return Ct(blank ^ 0 * (cell * blank ^ 0) ^ 0)
end

---@param delimiter string
---@return userdata pattern
local function delimited_row(delimiter)
  local separator = P(delimiter)
  local blank = S " \t" - separator + wide_blank
  local word = (1 - blank - separator - "\n") ^ 1
  local bare = (word * (blank ^ 1 * word) ^ 0) ^ -1
  local cell = quoted_cell(blank) * #(blank ^ 0 * (separator + line_end)) + C(bare)
  local padded = blank ^ 0 * cell * blank ^ 0
  return Ct(padded * (separator * padded) ^ 0)
end

---@param cell string
---@return string
local function without_emphasis(cell)
  return cell:match("^%*%*(.+)%*%*$") or cell:match("^``(.+)``$") or cell:match("^`([^`]+)`$") or cell
end

---@return userdata pattern
local function bordered_row()
  local blank = S " \t" + wide_blank
  local word = (P "\\|" / "|" + (1 - blank - S "|\n")) ^ 1
  local bare = Cs((word * (blank ^ 1 * word) ^ 0) ^ -1) / without_emphasis
  local cell = blank ^ 0 * (quoted_cell(blank) * #(blank ^ 0 * ("|" + line_end)) + bare) * blank ^ 0
  local closing = "|" * blank ^ 0 * #line_end
  return Ct((blank ^ 0 * "|") ^ -1 * cell * (-closing * "|" * cell) ^ 0 * closing ^ -1)
end

local grammars = { [rows.BORDERED] = bordered_row() * line_end * Cp() }
for _, delimiter in ipairs(rows.delimiters) do
  local row = delimiter == " " and spaced_row() or delimited_row(delimiter)
  grammars[delimiter] = row * line_end * Cp()
end

---@param contents string
---@param position integer where the row starts
---@param delimiter string
---@return string[] cells
---@return integer next_position
function rows.split(contents, position, delimiter)
  if delimiter ~= rows.BORDERED and position <= #contents then
    local cells, after = core.split_plain_row(contents, position, delimiter)
    if cells then return cells, after end
  end
  return grammars[delimiter]:match(contents, position)
end

---@param cells string[]
---@return boolean is_rule or blank
function rows.is_rule(cells) return table.concat(cells):find("^[-=:+ ]*$") ~= nil end

---Whether the file ends in the middle of this row, as when the program that wrote it was stopped.
---@param contents string
---@param position integer
---@param delimiter string
---@param width integer of the row above
---@return boolean
function rows.is_cut_short(contents, position, delimiter, width)
  if contents:find("\n", position, true) then return false end
  local cells = rows.split(contents, position, delimiter)
  if delimiter == rows.BORDERED then
    local line, above = contents:sub(position), contents:sub(math.max(1, position - 2), position - 1)
    return line:find("^%s*|") ~= nil and (#cells < width or above == "|\n" and not line:find("|%s*$"))
  end
  return #cells < width or (cells[#cells] or ""):find('^"[^"]*$') ~= nil
end

---@param contents string
---@param position integer
---@return integer line
function rows.line_at(contents, position)
  local line = 1
  local newline = contents:find("\n", 1, true)
  while newline and newline < position do
    line = line + 1
    newline = contents:find("\n", newline + 1, true)
  end
  return line
end

return rows
