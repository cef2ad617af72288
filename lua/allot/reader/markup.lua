-- Rewrites reStructuredText's simple tables with bars, line for line, since their cells may hold spaces.
local markup = {}

local MOST_BYTES = 1 << 22 -- A larger file is no document, and is split at its spaces.

---@param line? string
---@return boolean
local function is_blank(line) return not (line or ""):find("%S") end

---@param line string
---@return boolean
local function is_border(line) return line:find("^ *=+ +=[= ]*$") ~= nil end

---@param line string
---@param starts integer[] the character at which each column begins
---@return string? barred unless a word runs across the start of a column
local function with_bars(line, starts)
  if line:find("^[-= ]*$") then return (line:gsub(".+", "|-|-|")) end
  local cells, from = {}, 1
  for column = 1, #starts do
    local after = starts[column + 1] and utf8.offset(line, starts[column + 1]) or #line + 1
    if after <= #line and line:sub(after - 1, after - 1) ~= " " then return nil end
    cells[column] = line:sub(from, after - 1):gsub("|", "\\|")
    from = after
  end
  return "|" .. table.concat(cells, "|") .. "|"
end

---@param lines string[] changed in place, if the table keeps to its columns
---@param top integer
---@param bottom integer
local function rewrite(lines, top, bottom)
  local starts, barred = {}, {}
  for start in lines[top]:gmatch("()=+") do
    starts[#starts + 1] = start
  end
  for k = top, bottom do
    barred[k] = utf8.len(lines[k]) and with_bars(lines[k], starts)
    if not barred[k] then return end
  end
  table.move(barred, top, bottom, top, lines)
end

---@param contents string
---@return string
function markup.bar_simple_tables(contents)
  if #contents > MOST_BYTES or not contents:find("==", 1, true) then return contents end
  local lines, top = {}, nil
  for line in (contents .. "\n"):gmatch("([^\n]*)\n") do
    lines[#lines + 1] = line
  end
  for k, line in ipairs(lines) do
    if is_border(line) then
      if top and is_blank(lines[k + 1]) then
        rewrite(lines, top, k)
        top = nil
      elseif not top and is_blank(lines[k - 1]) then
        top = k
      end
    end
  end
  return table.concat(lines, "\n")
end

return markup
