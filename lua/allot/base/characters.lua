-- Names the character behind a syntax error, where an editor hides it or a word processor put it in.
local characters = {}

local RETYPE_SPACE, DELETE = "type a plain space in its place", "delete it"

-- Each is { the first code point, the last, what it is, what to do }. The first that fits counts.
local KNOWN = {
  { 0xA0, 0xA0, "a no-break space", RETYPE_SPACE },
  { 0x202F, 0x202F, "a narrow no-break space", RETYPE_SPACE },
  { 0x2000, 0x200A, "a typographic space", RETYPE_SPACE },
  { 0x3000, 0x3000, "an ideographic space", RETYPE_SPACE },
  { 0x200B, 0x200B, "a zero-width space", DELETE },
  { 0xAD, 0xAD, "a soft hyphen", DELETE },
  { 0xFEFF, 0xFEFF, "a byte-order mark", DELETE },
  { 0x00, 0x1F, "a control character", DELETE },
  { 0x7F, 0x9F, "a control character", DELETE },
  { 0x200C, 0x200F, "an invisible character", DELETE },
  { 0x2028, 0x202E, "an invisible character", DELETE },
  { 0x205F, 0x206F, "an invisible character", DELETE },
  { 0xFE00, 0xFE0F, "an invisible character", DELETE },
  { 0x2018, 0x201B, "a typographic quote", "type ' in its place" },
  { 0x201C, 0x201F, "a typographic quote", 'type " in its place' },
  { 0x2010, 0x2015, "a typographic dash", "type - in its place, or -- for a comment" },
  { 0x2212, 0x2212, "a typographic minus", "type - in its place" },
  { 0x2026, 0x2026, "an ellipsis", "type ... in its place" },
  { 0xD7, 0xD7, "a multiplication sign", "type * in its place" },
  { 0xFF01, 0xFF5E, "a full-width character", "type the ASCII one in its place" },
}

local STRAY_BYTE = "near '<\\%d+>'$" -- how Lua's parser speaks of one

---@param code integer
---@return string
local function describe(code)
  for _, known in ipairs(KNOWN) do
    local first, last, name, advice = table.unpack(known)
    if first <= code and code <= last then return ("there is %s (U+%04X) here; %s"):format(name, code, advice) end
  end
  return ('Lua takes "%s" (U+%04X) only in a string or a comment'):format(utf8.char(code), code)
end

---The line may have other such characters in its strings, so the parser is asked which one it means.
---@param source string with a stray byte
---@return integer position
local function find_stray(source)
  local before, at = 0, #source
  while at - before > 1 do
    local middle = (before + at) // 2
    local _, problem = load(source:sub(1, middle), "=", "t")
    if problem and problem:find(STRAY_BYTE) then
      at = middle
    else
      before = middle
    end
  end
  return at
end

---@param source string UTF-8
---@param problem string what Lua says of it, as `:LINE: MESSAGE`
---@return string problem in the same form
function characters.explain(source, problem)
  if problem:find(STRAY_BYTE) then
    return problem:match("^:%d*:? ") .. describe(utf8.codepoint(source, find_stray(source), nil, true))
  end
  local quote = problem:match("unfinished string near .*(\226\128[\152-\159])")
  if quote then return problem:match("^:%d*:? ") .. "the string has no end, and " .. describe(utf8.codepoint(quote)) end
  return problem
end

return characters
