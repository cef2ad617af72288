-- Splits delimited text into rows of trimmed cells.
local lpeg = require "lpeg"

local C, Cp, Cs, Ct, P, S = lpeg.C, lpeg.Cp, lpeg.Cs, lpeg.Ct, lpeg.P, lpeg.S

local rows = {}

-- In the order to try them; a space stands for any run of blanks.
rows.delimiters = { "\t", ";", ",", "|", " " }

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

local grammars = {}
for _, delimiter in ipairs(rows.delimiters) do
  local row = delimiter == " " and spaced_row() or delimited_row(delimiter)
  grammars[delimiter] = row * line_end * Cp()
end

---@param contents string
---@param position integer where the row starts
---@param delimiter string
---@return string[] cells
---@return integer next_position
function rows.split(contents, position, delimiter) return grammars[delimiter]:match(contents, position) end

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
