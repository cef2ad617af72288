-- Turns the bytes of a text file, however it was saved, into UTF-8 with plain line ends.
local errors = require "allot.base.errors"

local encoding = {}

local MOST_ACCENTS_IN_A_ROW = 2 -- Western words seldom have more.

-- Windows-1252 differs from Latin-1 only at 0x80 to 0x9F.
local WINDOWS_1252 = {
  utf8.codepoint(
    "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ",
    1,
    -1
  ),
}

local from_windows_1252 = {}
for byte = 0x80, 0xFF do
  from_windows_1252[string.char(byte)] = utf8.char(WINDOWS_1252[byte - 0x7F] or byte)
end

---@param bytes string
---@param format string of one code unit, for `string.unpack`
---@return string
local function from_units(bytes, format)
  local characters = setmetatable({}, {
    __index = function(known, unit)
      known[unit] = utf8.char(math.min(format:unpack(unit), 0x10FFFF))
      return known[unit]
    end,
  })
  local converted = bytes:gsub(("."):rep(format:packsize()), characters)
  return (
    converted:gsub("\237[\160-\175].\237[\176-\191].", function(pair)
      local high, low = utf8.codepoint(pair, 1, -1, true)
      return utf8.char(0x10000 + (high - 0xD800 << 10) + low - 0xDC00)
    end)
  )
end

-- A byte-order mark, or else the zero bytes that ASCII characters leave.
local wide_encodings = {
  { "^\255\254\0\0", "<I4" },
  { "^\0\0\254\255", ">I4" },
  { "^\255\254", "<I2" },
  { "^\254\255", ">I2" },
  { "^[^\0]\0[^\0]\0", "<I2" },
  { "^\0[^\0]\0[^\0]", ">I2" },
}

local packed_formats = {
  ["PK\3\4"] = "a workbook or an archive, and not text",
  ["\208\207\17\224"] = "an .xls workbook or an encrypted one; save it as .xlsx without a password, or as CSV",
  ["\31\139\8"] = "compressed; unpack it first",
}

---Raises if the bytes are no text.
---@param bytes string
---@param label string the file's name, for messages
---@return string contents
---@return boolean doubtful it was read as Windows-1252, and looks like some other code page
function encoding.decode(bytes, label)
  local packed = packed_formats[bytes:sub(1, 4)] or packed_formats[bytes:sub(1, 3)]
  if packed then errors.raise("%s: this is %s", label, packed) end
  for _, wide in ipairs(wide_encodings) do
    local opening, unit_format = table.unpack(wide)
    if bytes:find(opening) then
      bytes = from_units(bytes, unit_format)
      break
    end
  end
  if bytes:find("\239\187\191", 1, true) then bytes = bytes:gsub("\239\187\191", "") end -- Also inside joined files.
  local doubtful = false
  if not utf8.len(bytes) then
    -- Run by run, since a file that was appended to may mix the two.
    bytes = bytes:gsub("[\128-\255]+", function(run)
      if utf8.len(run) then return nil end
      if #run > MOST_ACCENTS_IN_A_ROW then doubtful = true end
      return (run:gsub(".", from_windows_1252))
    end)
  end
  if bytes:find("\r", 1, true) then bytes = bytes:gsub("\r\r?\n", "\n"):gsub("\r", "\n") end
  if bytes:sub(-1) == "\26" then bytes = bytes:sub(1, -2) end -- DOS marks the end of a file.
  if bytes:find("\0", 1, true) then errors.raise("%s: this is not a text file", label) end
  return bytes, doubtful
end

return encoding
