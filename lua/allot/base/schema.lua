-- Checks the tables that users write against a table of kinds, and suggests the name that they meant.
local errors = require "allot.base.errors"
local text = require "allot.base.text"

local schema = {}

local MOST_NAMES_COMPARED = 2000 -- With the next, this bounds the time that a suggestion takes.
local MOST_BYTES_COMPARED = 60
local MOST_NAMES_LISTED = 12 -- when none is near
local TYPO_DISTANCE = 2 -- So many edits pass for a slip, even in a short word.
local PART_DISTANCE = 2.5 -- A name that holds the word, or is part of it, ranks just behind a slip.
local SHORTEST_PART = 3 -- Anything shorter is part of too many names.

---@class allot.Kind
---@field expects string finishes the sentence "it must be ..."
---@field accepts fun(value: any): any
---@field required? boolean
---@field choices? string[]
---@field hints? table<any, string> what to say of a wrong value that people often give

---@param expects string
---@param accepts fun(value: any): any
---@return allot.Kind
function schema.kind(expects, accepts) return { expects = expects, accepts = accepts } end

---@param value any
---@return boolean
function schema.is_finite(value) return type(value) == "number" and value - value == 0 end

---@param value any
---@return boolean
function schema.is_callable(value)
  local metatable = getmetatable(value)
  return type(value) == "function" or type(metatable) == "table" and metatable.__call ~= nil
end

---@param value any
---@return boolean
local function is_list(value)
  if type(value) ~= "table" then return false end
  local count = 0
  for _ in pairs(value) do
    count = count + 1
    if value[count] == nil then return false end
  end
  return true
end

---@param least integer
---@param most? integer
---@return allot.Kind
function schema.whole(least, most)
  local range = most and ("from %d to %s"):format(least, text.amount(most)) or ("of %d or more"):format(least)
  return schema.kind("a whole number " .. range, function(value)
    local whole = type(value) == "number" and math.tointeger(value)
    return whole and whole >= least and whole <= (most or whole)
  end)
end

---@param choices string[]
---@return allot.Kind
function schema.one_of(choices)
  local quoted, known = {}, {}
  for i, choice in ipairs(choices) do
    quoted[i] = text.quote(choice)
    known[choice] = true
  end
  return { expects = text.list(quoted, "or"), accepts = function(value) return known[value] end, choices = choices }
end

---@param first allot.Kind
---@param second allot.Kind
---@return allot.Kind
function schema.either(first, second)
  return schema.kind(
    first.expects .. " or " .. second.expects,
    function(value) return first.accepts(value) or second.accepts(value) end
  )
end

---@param kind allot.Kind
---@return allot.Kind
function schema.required(kind)
  return { expects = kind.expects, accepts = kind.accepts, choices = kind.choices, required = true }
end

schema.any = schema.kind("any value", function() return true end)
schema.boolean = schema.kind("true or false", function(value) return type(value) == "boolean" end)
schema.text = schema.kind("text", function(value) return type(value) == "string" end)
schema.table = schema.kind("a table", function(value) return type(value) == "table" end)
schema.list = schema.kind("a list without gaps", is_list)
schema.callable = schema.kind("a function", schema.is_callable)
schema.number = schema.kind("a finite number", schema.is_finite)
schema.integer = schema.kind(
  "a whole number",
  function(value) return type(value) == "number" and math.tointeger(value) end
)
schema.positive = schema.kind("a positive number", function(value) return schema.is_finite(value) and value > 0 end)
schema.nonnegative = schema.kind(
  "a number of 0 or more",
  function(value) return schema.is_finite(value) and value >= 0 end
)
schema.name = schema.kind(
  "UTF-8 text that is not empty",
  function(value) return type(value) == "string" and value ~= "" and utf8.len(value) end
)

---Levenshtein's distance.
---@param from string
---@param to string
---@return integer
local function edit_distance(from, to)
  local row = {}
  for j = 0, #to do
    row[j] = j
  end
  for i = 1, #from do
    local diagonal = row[0]
    row[0] = i
    for j = 1, #to do
      local replaced = diagonal + (from:byte(i) == to:byte(j) and 0 or 1)
      diagonal = row[j]
      row[j] = math.min(replaced, row[j] + 1, row[j - 1] + 1)
    end
  end
  return row[#to]
end

---@param word string
---@param name string
---@return number
local function name_distance(word, name)
  local edits = edit_distance(word, name)
  if math.min(#word, #name) < SHORTEST_PART then return edits end
  if name:find(word, 1, true) or word:find(name, 1, true) then return math.min(edits, PART_DISTANCE) end
  return edits
end

---The end of a message about an unknown name: the nearest known one, or else a few of them.
---@param word any
---@param names string[]
---@return string
function schema.suggest(word, names)
  word = tostring(word):lower():sub(1, MOST_BYTES_COMPARED)
  local nearest
  local least = math.max(TYPO_DISTANCE, #word // 2) + 1
  local quoted = {}
  for i = 1, math.min(#names, MOST_NAMES_COMPARED) do
    local distance = name_distance(word, names[i]:lower():sub(1, MOST_BYTES_COMPARED))
    if distance < least then
      nearest, least = names[i], distance
    end
    quoted[i] = text.quote(names[i])
  end
  if nearest then return ("; did you mean %s?"):format(text.quote(nearest)) end
  if #names == 0 then return "" end
  return "; there is " .. text.list(quoted, "and", MOST_NAMES_LISTED)
end

---Raises about something that was given as a workload's name, and is none.
---@param given any
---@param names string[]
function schema.refuse_workload(given, names)
  if type(given) ~= "table" then
    errors.raise("there is no workload %s%s", text.quote(given), schema.suggest(given, names))
  end
  local advice = ""
  if type(given.name) == "string" then
    advice = (": write workload.name, which is %s here"):format(text.quote(given.name))
  elseif type(given.workload) == "string" then
    advice = (": write query.workload, which is %s here"):format(text.quote(given.workload))
  end
  errors.raise("a table stands where a workload's name belongs%s", advice)
end

---@param map table
---@return string[] keys its string keys, sorted
function schema.names(map)
  local names = {}
  for key in pairs(map) do
    if type(key) == "string" then names[#names + 1] = key end
  end
  table.sort(names)
  return names
end

---A new table with the fields of all the given ones, the later winning.
---@param ... table
---@return table
function schema.merge(...)
  local merged = {}
  for _, source in ipairs { ... } do
    for key, value in pairs(source) do
      merged[key] = value
    end
  end
  return merged
end

---Raises unless the value is of the kind.
---@generic T
---@param value T
---@param kind allot.Kind
---@param what string such as `the amount` or `allot.sleep: seconds`
---@return T value
function schema.expect(value, kind, what)
  if kind.accepts(value) then return value end
  local hint = kind.choices and schema.suggest(value, kind.choices):match("^; did.*") or ""
  if kind.hints and kind.hints[value] then hint = ". " .. kind.hints[value] end
  errors.raise("%s must be %s, not %s%s", what, kind.expects, text.quote(value), hint)
end

---Raises unless every field is known and of its kind. A list part is allowed when `kinds[1]` gives its kind.
---@param given any
---@param kinds table<string|integer, allot.Kind>
---@param owner string such as `workload "etl"`
---@return table given
function schema.check(given, kinds, owner)
  schema.expect(given, schema.table, owner)
  for key, value in pairs(given) do
    local listed = math.type(key) == "integer" and key >= 1 and (key == 1 or given[key - 1] ~= nil)
    local kind = kinds[listed and 1 or key]
    if not kind then
      errors.raise("%s has no field %s%s", owner, text.quote(key), schema.suggest(key, schema.names(kinds)))
    elseif not kind.accepts(value) then
      schema.expect(value, kind, ("%s: %s"):format(owner, listed and "item " .. key or key))
    end
  end
  for key, kind in pairs(kinds) do
    if kind.required and given[key] == nil then
      errors.raise("%s needs %s, which must be %s", owner, key == 1 and "an item" or text.quote(key), kind.expects)
    end
  end
  return given
end

return schema
