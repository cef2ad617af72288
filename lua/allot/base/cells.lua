-- Names as the cells of a CSV file, which a spreadsheet keeps as text and allot reads back exactly.
--
-- A name that a spreadsheet would take for a formula, a number, a date or a truth value gets an apostrophe before it.
-- So does one with a byte that readers drop, and behind an apostrophe such a byte is written `\xHH`.
local cells = {}

local MONTHS = " jan feb mar apr may jun jul aug sep oct nov dec "
local LAST_BLANKS = { "[ \t\n]$", "\u{A0}$", "\u{202F}$", "\u{200B}$", "\u{3000}$" }

---@param name string
---@return boolean
local function starts_with_letter(name)
  local code = utf8.codepoint(name)
  if code < 0x80 then return name:find("^[A-Za-z]") ~= nil end
  local is_european = 0xC0 <= code and code <= 0x52F
  local is_east_asian = 0x3041 <= code and code <= 0xD7A3
  return is_european or is_east_asian
end

---@param name string
---@return boolean
local function reads_as_text(name)
  local lower = name:lower()
  if not starts_with_letter(name) or lower:find("^true%s*$") or lower:find("^false%s*$") then return false end
  local month = lower:match("^(%a%a%a)%a*[%s%p]*%d")
  return not (month and MONTHS:find(" " .. month .. " ", 1, true))
end

---@param bytes string
---@return string
local function escape(bytes)
  return (bytes:gsub(".", function(byte) return ("\\x%02X"):format(byte:byte()) end))
end

---@param name string
---@return string
local function escape_fragile(name)
  name = name:gsub("[\0-\8\11-\31\127]", escape):gsub("\u{FEFF}", escape)
  for _, blank in ipairs(LAST_BLANKS) do
    name = name:gsub(blank, escape)
  end
  return name
end

---@param name string UTF-8, and not empty
---@return string cell quoted
function cells.of_name(name)
  if not reads_as_text(name) or escape_fragile(name) ~= name then
    name = "'" .. escape_fragile((name:gsub("\\x", "\\x5Cx")))
  end
  return '"' .. name:gsub('"', '""') .. '"'
end

---@param cell string without its quotes
---@return string
local function to_name(cell)
  if cell:sub(1, 1) ~= "'" then return cell end
  return (cell:sub(2):gsub("\\x(%x%x)", function(hex) return string.char(tonumber(hex, 16)) end))
end

---Undoes `of_name`, unless the names are right as they stand: a real one may begin with an apostrophe.
---@param by_cell table<string, any>
---@param known table<string, any> by name
---@return table<string, any> by_name
function cells.restore_names(by_cell, known)
  local by_name, is_guarded = {}, false
  for cell, value in pairs(by_cell) do
    local name = type(cell) == "string" and to_name(cell) or cell
    if by_name[name] then return by_cell end
    by_name[name] = value
    if known[name] and not known[cell] then is_guarded = true end
  end
  return is_guarded and by_name or by_cell
end

return cells
