-- Splits delimited text into rows of trimmed cells.
local lpeg = require "lpeg"

local C, Cp, Cs, Ct, P, S = lpeg.C, lpeg.Cp, lpeg.Cs, lpeg.Ct, lpeg.P, lpeg.S

local rows = {}

-- In the order to try them; a space stands for any run of blanks.
rows.delimiters = { "\t", ";", ",", "|", " " }

local grammars = {}
for _, delimiter in ipairs(rows.delimiters) do
  local wide_blank = P "\u{A0}" + "\u{202F}" + "\u{200B}" + "\u{3000}"
  local blank = (delimiter == "\t" and P " " or S " \t") + wide_blank
  local separator = delimiter == " " and S " \t" or P(delimiter)
  local word = (1 - blank - separator - "\n") ^ 1
  local bare = delimiter == " " and (1 - separator - "\n") ^ 1 or (word * (blank ^ 1 * word) ^ 0) ^ -1
  local row_end = (P "\n" + -1) * Cp()
  local inner = Cs(((1 - blank - '"') ^ 1 + P '""' / '"' + blank ^ 1 * #(1 - P '"' + '""')) ^ 0)
  local quoted = '"'
    * blank ^ 0
    * inner
    * blank ^ 0
    * '"'
    * #(delimiter == " " and separator + "\n" + -1 or blank ^ 0 * (separator + "\n" + -1))
  local cell = quoted + C(bare)
  grammars[delimiter] = delimiter == " " and Ct(blank ^ 0 * (cell * blank ^ 0) ^ 0) * row_end
    or Ct(blank ^ 0 * cell * blank ^ 0 * (separator * blank ^ 0 * cell * blank ^ 0) ^ 0) * row_end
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
  local line, line_end = 1, contents:find("\n", 1, true)
  while line_end and line_end < position do
    line, line_end = line + 1, contents:find("\n", line_end + 1, true)
  end
  return line
end

return rows
