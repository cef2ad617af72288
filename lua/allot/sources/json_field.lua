-- Reads a number from the JSON in a command's output, which may have log lines around it.
local json = require "allot.base.json"
local lpeg = require "lpeg"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local json_field = {}

---@param path string such as `results[0].mean` or `results.0.mean`
---@return string[]
local function split(path)
  local keys = {}
  local dotted = path:gsub("^%[(%d+)%]", "%1"):gsub("%[(%d+)%]", ".%1"):gsub("^%.", "")
  for key in (dotted .. "."):gmatch("(.-)%.") do
    keys[#keys + 1] = key
  end
  return keys
end

json_field.path = schema.kind('a path such as "latency.p99"', function(path)
  if type(path) ~= "string" then return false end
  for _, key in ipairs(split(path)) do
    if key == "" then return false end
  end
  return true
end)

-- What may stand between two brackets. NaN and Infinity pass here, so that JSON with them is refused as a whole.
local quoted = '"' * ("\\" * lpeg.P(1) + (1 - lpeg.S '"\n')) ^ 0 * '"'
local filler = (quoted + lpeg.S " \t\r\n,:+-.eE" + lpeg.R "09" + "true" + "false" + "null" + "NaN" + "Infinity") ^ 0
local filler_end = filler * lpeg.Cp()
local DEPTH_CHANGES = { ["{"] = 1, ["["] = 1, ["}"] = -1, ["]"] = -1 }

---@param output string
---@param position integer of an opening bracket
---@return integer position after its closing bracket, or of the first byte that cannot be JSON
local function skip_value(output, position)
  local depth = 0
  while true do
    local change = DEPTH_CHANGES[output:sub(position, position)]
    if not change then return position end
    depth = depth + change
    if depth == 0 then return position + 1 end
    position = filler_end:match(output, position + 1)
  end
end

---@param output string
---@return table[] documents the objects and lists that end a line, unlike the "[1]" in "[1] started"
local function documents_in(output)
  local documents = {}
  local first = output:find("[{[]")
  while first do
    local after = skip_value(output, first)
    if output:find("^[ \t\r]*\n", after) or output:find("^%s*$", after) then
      documents[#documents + 1] = json.decode(output:sub(first, after - 1))
    end
    first = output:find("[{[]", after)
  end
  return documents
end

---A field's own name may hold dots, as "99.9" does.
---@param parent table
---@param keys string[]
---@param from integer
---@return any child
---@return integer? last of the keys that name it
local function child_of(parent, keys, from)
  for last = #keys, from, -1 do
    local child = parent[table.concat(keys, ".", from, last)]
    if child ~= nil then return child, last end
  end
  if keys[from]:find("^%d+$") then return parent[tonumber(keys[from]) + 1], from end
end

---@param parent any
---@param key string that it lacks
---@return string hint
local function describe_parent(parent, key)
  if type(parent) ~= "table" then return "; it is " .. text.quote(parent) end
  if parent[1] ~= nil then return ("; it is a list of %s, counted from 0"):format(text.count(#parent, "item")) end
  return schema.suggest(key, schema.names(parent))
end

---@param document table
---@param keys string[]
---@return any value
---@return string? lack
local function follow(document, keys)
  local value, reached = document, 0
  while reached < #keys do
    local child, last
    if type(value) == "table" then
      child, last = child_of(value, keys, reached + 1)
    end
    if child == nil then
      local place = reached == 0 and "the top level" or text.quote(table.concat(keys, ".", 1, reached))
      local key = keys[reached + 1]
      return nil, ("%s has no value for %s%s"):format(place, text.quote(key), describe_parent(value, key))
    end
    value, reached = child, last
  end
  return value
end

---Takes the field from the last document that has it. Returns nothing if there is no JSON at all.
---@param output string
---@param path string
---@param warn allot.Warn
---@return number? answer
---@return string? event
function json_field.read(output, path, warn)
  local keys = split(path)
  local found, rival, last_lack
  for _, document in ipairs(documents_in(output)) do
    local value, lack = follow(document, keys)
    last_lack = lack
    if not lack then
      if found ~= value then rival = found end
      found = value
    end
  end
  local field = text.quote(path)
  if found == nil then return nil, last_lack and ("printed JSON without %s: %s"):format(field, last_lack) end
  local answer = type(found) == "string" and tonumber(found) or found
  if not schema.is_finite(answer) then
    return nil, ("printed JSON in which %s is %s, and no finite number"):format(field, text.quote(found))
  end
  if rival then
    local event = "parse reads %s from the last JSON that has %s, but an earlier one has %s. Print only the result."
    warn("rival", event:format(text.number(answer), field, text.quote(rival)))
  end
  return answer
end

return json_field
