-- Numbers, names and tables as people read them.
local core = require "allot.core"

local text = {}

local LINE_COLUMNS = 80 -- where sentences wrap
local QUOTE_COLUMNS = 80 -- of a quoted string, beyond which it is cut
local QUOTE_BYTES = 400 -- Enough to fill those columns, so the rest need not be made safe.
local FIGURE_DIGITS = 4 -- significant, unless the caller says otherwise
local EXPONENT_FROM = 1e15 -- A smaller figure keeps all its whole digits.
local MOST_PLACES = 30 -- A figure that needs so many is rounded with an exponent.
local SHORT_ESCAPES = { ["\t"] = "\\t", ["\n"] = "\\n", ["\r"] = "\\r" }

---@param amount table<string, number>
---@param format string of a name and its part
---@param separator string
---@param show fun(part: number, name: string): string
---@return string
local function by_resource(amount, format, separator, show)
  local parts = {}
  for name in pairs(amount) do
    parts[#parts + 1] = name
  end
  table.sort(parts)
  for k, name in ipairs(parts) do
    parts[k] = format:format(text.safe(name), show(amount[name], name))
  end
  return table.concat(parts, separator)
end

---The shortest digits that read back as the same number: `512`, `0.3`, or `cpu=2,memory=512`.
---@param number allot.Amount
---@return string
function text.number(number)
  if type(number) == "table" then return by_resource(number, "%s=%s", ",", text.number) end
  return core.digits(number)
end

---@param digits string
---@return string
local function grouped(digits)
  local sign, whole, rest = digits:match("^(%-?)(%d+)(.*)$")
  if not whole then return digits end
  return sign .. whole:reverse():gsub("%d%d%d", "%0,"):gsub(",$", ""):reverse() .. rest
end

---An exact number with its thousands grouped, and a unit if there is one: `8,192 MiB`, or `cpu 2, memory 512 MiB`.
---@param amount allot.Amount
---@param unit? string|table<string, string>
---@return string
function text.amount(amount, unit)
  if type(amount) == "table" then
    return by_resource(amount, "%s %s", ", ", function(part, name) return text.amount(part, unit and unit[name]) end)
  end
  return grouped(text.number(amount)) .. (unit and " " .. text.safe(unit) or "")
end

---A measured number, rounded to be read. A bound passes `math.ceil` or `math.floor`, so that it stays one.
---@param number number
---@param digits? integer significant digits, 4 by default; whole digits are never dropped
---@param round? fun(number: number): number
---@return string
function text.figure(number, digits, round)
  local size = math.abs(number)
  if size == 0 or size ~= size or size == math.huge then return text.number(number) end
  digits = digits or FIGURE_DIGITS
  local places = digits - 1 - math.floor(math.log(size, 10))
  if size < EXPONENT_FROM then places = math.max(places, 0) end
  local format = "%." .. digits - 1 .. "e"
  if places >= 0 and places < MOST_PLACES then format = "%." .. places .. "f" end
  local rounded = tonumber(format:format(number))
  if round and rounded ~= number then
    local direction = round(0.5) == 1 and 1 or -1
    if (number - rounded) * direction > 0 then rounded = rounded + direction * 10.0 ^ -places end
  end
  return grouped((("%.15g"):format(rounded):gsub(",", ".")))
end

---@param count integer
---@param singular string
---@param plural? string
---@return string
function text.count(count, singular, plural)
  if count == 1 then return "1 " .. singular end
  return text.amount(count) .. " " .. (plural or singular .. "s")
end

---@param seconds number
---@return string
function text.duration(seconds)
  if seconds < 1 then return text.figure(seconds * 1000, 2) .. " ms" end
  if seconds < 120 then return text.figure(seconds, 2) .. " s" end
  if seconds < 7200 then return text.figure(seconds / 60, 2) .. " min" end
  return text.figure(seconds / 3600, 2) .. " h"
end

---Replaces each byte that is not UTF-8 with U+FFFD.
---@param bytes string
---@return string
function text.valid(bytes)
  local parts, position = {}, 1
  while true do
    local _, bad = utf8.len(bytes, position)
    parts[#parts + 1] = bytes:sub(position, bad and bad - 1)
    if not bad then return table.concat(parts, "\u{FFFD}") end
    position = bad + 1
  end
end

---@param character string
---@return string
local function escaped(character)
  if SHORT_ESCAPES[character] then return SHORT_ESCAPES[character] end
  local code = utf8.codepoint(character)
  return (code < 256 and "\\x%02X" or "\\u{%X}"):format(code)
end

---Text that cannot disturb a terminal: control and direction characters become escapes.
---@param words string
---@return string
function text.safe(words)
  if not words:find("[^ -~]") then return words end
  return (
    text
      .valid(words)
      :gsub("[\0-\31\127]", escaped)
      :gsub("\194[\128-\159]", escaped)
      :gsub("\226\128[\168-\174]", escaped)
      :gsub("\226\129[\166-\169]", escaped)
  )
end

---Any value as a message shows it: strings in quotes and cut short, tables by their type.
---@param value any
---@return string
function text.quote(value)
  if type(value) == "number" then return text.number(value) end
  if value == nil or type(value) == "boolean" then return tostring(value) end
  if type(value) ~= "string" then return "a " .. type(value) end
  return '"' .. text.clip(text.safe(value:sub(1, QUOTE_BYTES)), QUOTE_COLUMNS) .. '"'
end

---@param code integer
---@return integer
local function columns_of(code)
  if code >= 0x300 and code <= 0x36F then return 0 end -- combining accents
  if code >= 0x200B and code <= 0x200D then return 0 end -- zero-width spaces and joiners
  if code == 0xFE0F then return 0 end -- the emoji selector
  if code >= 0x2E80 and code <= 0xD7A3 then return 2 end -- Chinese, Japanese and Korean
  if code >= 0xFF00 and code <= 0xFF60 then return 2 end -- full-width forms
  if code >= 0x1F300 then return 2 end -- emoji and rare ideographs
  return 1
end

---How many columns of a terminal some safe text takes.
---@param words string
---@return integer
function text.width(words)
  if not words:find("[\128-\255]") then return #words end
  local width = 0
  for _, code in utf8.codes(words) do
    width = width + columns_of(code)
  end
  return width
end

---Cuts safe text to a width, marking the cut.
---@param words string
---@param width integer
---@return string
function text.clip(words, width)
  if text.width(words) <= width then return words end
  for position, code in utf8.codes(words) do
    width = width - columns_of(code)
    if width < 1 then return words:sub(1, position - 1) .. "…" end
  end
  return words
end

---Breaks safe text into lines of at most 80 columns.
---@param sentence string
---@param indent? string put before every line but the first
---@param used? integer columns that the first line has lost already
---@return string
function text.wrap(sentence, indent, used)
  local lines = {}
  local line
  local columns = LINE_COLUMNS - (used or 0)
  for word in sentence:gmatch("[^ ]+") do
    if not line then
      line = word
    elseif text.width(line) + 1 + text.width(word) <= columns then
      line = line .. " " .. word
    else
      lines[#lines + 1] = line
      line = (indent or "") .. word
      columns = LINE_COLUMNS
    end
  end
  lines[#lines + 1] = line
  return table.concat(lines, "\n")
end

---Joins the first few items as a sentence would: `a, b and 3 more`.
---@param items string[]
---@param conjunction? string "and" by default
---@param most? integer
---@return string
function text.list(items, conjunction, most)
  local shown = table.move(items, 1, math.min(#items, most or #items), 1, {})
  if #shown < #items then shown[#shown + 1] = text.amount(#items - #shown) .. " more" end
  local last = table.remove(shown) or ""
  if #shown == 0 then return last end
  return ("%s %s %s"):format(table.concat(shown, ", "), conjunction or "and", last)
end

---Lines up rows of safe text in columns.
---@param rows string[][]
---@param alignment string a letter for each column: `l` or `r`
---@return string
function text.table(rows, alignment)
  local widths, lines = {}, {}
  for _, row in ipairs(rows) do
    for column, cell in ipairs(row) do
      widths[column] = math.max(widths[column] or 0, text.width(cell))
    end
  end
  for i, row in ipairs(rows) do
    local cells = {}
    for column, cell in ipairs(row) do
      local padding = (" "):rep(widths[column] - text.width(cell))
      cells[column] = alignment:sub(column, column) == "r" and padding .. cell or cell .. padding
    end
    lines[i] = table.concat(cells, "  "):match("^.*[^ ]") or ""
  end
  return table.concat(lines, "\n")
end

return text
