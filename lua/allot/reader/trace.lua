-- Reads the keys of a cache's trace: whole lines, or one column of a table.
local encoding = require "allot.base.encoding"
local errors = require "allot.base.errors"
local files = require "allot.base.files"
local limits = require "allot.base.limits"
local rows = require "allot.reader.rows"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local LINES_SAMPLED = 100 -- to tell whether there are columns, and what parts them

---@param contents string
---@return string[] lines trimmed, and without the empty ones
local function whole_lines(contents)
  local lines = {}
  for line in contents:gmatch("%S[^\n]*") do
    local ends_in_space = line:find("%s", -1)
    lines[#lines + 1] = ends_in_space and line:match("^.*%S") or line
  end
  return lines
end

---@param lines string[]
---@return string? delimiter the first that splits most of the opening lines
local function find_delimiter(lines)
  local sampled = math.min(#lines, LINES_SAMPLED)
  for _, delimiter in ipairs(rows.delimiters) do
    local split = 0
    for k = 1, sampled do
      if #rows.split(lines[k], 1, delimiter) > 1 then split = split + 1 end
    end
    if split * 2 > sampled then return delimiter end
  end
end

---@param names string[]
---@param wanted string
---@param path string
---@return integer
local function find_column(names, wanted, path)
  local found
  for column, name in ipairs(names) do
    if name:lower() == wanted:lower() then
      if found then errors.raise("%s: two columns are named %s; pick one by its number", path, text.quote(wanted)) end
      found = column
    end
  end
  return found or errors.raise("%s: there is no column %s%s", path, text.quote(wanted), schema.suggest(wanted, names))
end

---A header above a column that is picked by number passes for a key. Asked for once and first, it changes no hit.
---@param contents string
---@param delimiter string
---@param column string|integer
---@param path string
---@return string[]
local function keys_in(contents, delimiter, column, path)
  local keys, position = {}, 1
  while position <= #contents do
    local is_comment = contents:find("^#%s", position) -- It may still be the header.
    local cells, after = rows.split(contents, is_comment and position + 1 or position, delimiter)
    if type(column) == "string" then
      if cells[2] or not is_comment and (cells[1] or "") ~= "" then column = find_column(cells, column, path) end
    elseif (cells[column] or "") ~= "" and not is_comment then
      keys[#keys + 1] = cells[column]
    elseif table.concat(cells) ~= "" and not is_comment then
      errors.raise("%s:%d: this row has no key in column %d", path, rows.line_at(contents, position), column)
    end
    position = after
  end
  return keys
end

---@param path string
---@param column? string|integer|false false says that a whole line is a key, whatever it looks like
---@return string[] keys
---@return string? warning
return function(path, column)
  local bytes, message = files.read(path, limits.file_bytes)
  if not bytes then errors.raise("%s", message) end
  local contents = encoding.decode(bytes, path)
  local keys = whole_lines(contents)
  local delimiter = find_delimiter(keys)
  if column then keys = keys_in(contents, delimiter or "\t", column, path) end
  if #keys == 0 then errors.raise("%s: the trace is empty", path) end
  if column ~= nil or not delimiter then return keys end
  local format = "%s seems to have columns, as in %s, and each whole line counts as a key. \z
    Set column to the name or the number of the keys' column, or to false if whole lines are meant."
  return keys, format:format(path, text.quote(keys[1]))
end
