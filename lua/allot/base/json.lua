-- JSON on dkjson, with numbers at full precision, keys in order, and a bound on nesting.
local dkjson = require "dkjson"
local schema = require "allot.base.schema"
local limits = require "allot.base.limits"
local lpeg = require "lpeg"
local text = require "allot.base.text"

local json = {}

local object = {}

---Marks a table to be written as an object even when it is empty.
---@generic T: table
---@param map T
---@return T map
function json.object(map) return setmetatable(map, object) end

---@param words string
---@return string
local function quote(words)
  if words:find("^[%w _.-]*$") then return '"' .. words .. '"' end
  return dkjson.quotestring(text.valid(words))
end

---@param number number finite
---@return string digits that read back as a float if it is one
local function exact_number(number)
  local digits = text.number(number)
  if math.type(number) == "integer" or digits:find("[.e]") then return digits end
  if number == 0 and 1 / number < 0 then return "-0.0" end
  return digits .. ".0"
end

---@param value any but a table
---@param write_number fun(number: number): string
---@return string
local function encode_scalar(value, write_number)
  local kind = type(value)
  if kind == "string" then return quote(value) end
  if kind ~= "number" then return dkjson.encode(value) end
  return schema.is_finite(value) and write_number(value) or "null"
end

local PARTS_IN_A_CHUNK = 8192 -- joined at a time while encoding
local STACK_PER_LEVEL = 32 -- Ample for the entries that LPeg stacks for each level of nesting.

---One line of JSON. Any other empty table is a list, and a number that is not finite is `null`.
---@param root any
---@param options? { exact?: boolean } `exact` writes a whole float as `5.0`, so that it reads back as a float
---@return string
function json.encode(root, options)
  local write_number = options and options.exact and exact_number or text.number
  -- A result may have millions of values, so they are joined in chunks, and keys are quoted once.
  local chunks = {}
  local parts = {}
  local count = 0
  local labels = {}
  ---@param prefix string
  ---@param value any
  local function write(prefix, value)
    if count >= PARTS_IN_A_CHUNK then
      chunks[#chunks + 1] = table.concat(parts, "", 1, count)
      count = 0
    end
    parts[count + 1] = prefix
    count = count + 2
    if type(value) ~= "table" then
      parts[count] = encode_scalar(value, write_number)
      return
    end
    local keys = value[1] == nil and schema.names(value) or {}
    local is_object = keys[1] or getmetatable(value) == object
    parts[count] = is_object and "{" or "["
    for i, key in ipairs(keys) do
      labels[key] = labels[key] or "," .. quote(key) .. ":"
      write(i > 1 and labels[key] or labels[key]:sub(2), value[key])
    end
    for i, item in ipairs(value) do
      write(i > 1 and "," or "", item)
    end
    count = count + 1
    parts[count] = is_object and "}" or "]"
  end
  write("", root)
  chunks[#chunks + 1] = table.concat(parts, "", 1, count)
  return table.concat(chunks)
end

-- dkjson forgives missing commas and trailing text, which is how damage looks, so RFC 8259 is checked first.
local P, R, S, V = lpeg.P, lpeg.R, lpeg.S, lpeg.V
local space, digits, hex = S " \t\r\n" ^ 0, R "09" ^ 1, R("09", "af", "AF")
local quoted = '"' * (1 - S '"\\' - R "\0\31" + "\\" * (S '"\\/bfnrt' + "u" * hex * hex * hex * hex)) ^ 0 * '"'
local number = P "-" ^ -1 * ("0" + digits) * ("." * digits) ^ -1 * (S "eE" * S "+-" ^ -1 * digits) ^ -1

---@param gap userdata pattern of what may stand between two tokens
---@return userdata pattern of a whole document
local function grammar(gap)
  local member = gap * quoted * gap * ":" * V "value"
  return P {
    "value",
    value = gap * (quoted + number + "true" + "false" + "null" + V "list" + V "object") * gap,
    list = "[" * (V "value" * ("," * V "value") ^ 0 + gap) * "]",
    object = "{" * (member * ("," * member) ^ 0 + gap) * "}",
  } * -1
end

local document = grammar(space)
local next_bracket = (quoted + (1 - S '[]{}"')) ^ 0 * lpeg.C(S "[]{}") * lpeg.Cp()
lpeg.setmaxstack(limits.json_depth * STACK_PER_LEVEL)

---@param encoded string
---@return boolean
local function is_too_deep(encoded)
  local depth = 0
  local bracket, position = next_bracket:match(encoded)
  while bracket do
    local opens = bracket == "[" or bracket == "{"
    depth = depth + (opens and 1 or -1)
    if depth > limits.json_depth then return true end
    bracket, position = next_bracket:match(encoded, position)
  end
  return false
end

---Reads one JSON object or list. `null` reads as nil.
---@param encoded string
---@return table? value
---@return string? problem
function json.decode(encoded)
  if is_too_deep(encoded) then return nil, ("JSON nested more than %d deep"):format(limits.json_depth) end
  local value = document:match(encoded) and dkjson.decode(encoded, 1, nil, nil, nil)
  if type(value) ~= "table" then return nil, "not a valid JSON object" end
  return value
end

local SHOWN_BYTES = 20 -- of the text at which a document goes wrong

---Says why `decode` refused a text.
---@param encoded string
---@return string problem
---@return integer? line
function json.explain(encoded)
  if is_too_deep(encoded) then return (select(2, json.decode(encoded))) end
  local farthest = 1
  local noting = P(function(_, position)
    farthest = math.max(farthest, position)
    return true
  end)
  local is_valid = grammar(space * noting):match(encoded)
  if is_valid then return "this JSON is neither an object nor a list", 1 end
  local before = encoded:sub(1, farthest - 1):match("^.*%S") or ""
  local rest = encoded:match("^[^\n]*", farthest):sub(1, SHOWN_BYTES)
  local problem = "this is not valid JSON, from " .. text.quote(text.valid(rest))
  if farthest > #encoded then
    problem = "this JSON ends too soon"
  elseif before:sub(-1) == "," and rest:find("^[%]}]") then
    problem = ("this is not valid JSON: no comma may come before %s"):format(text.quote(rest:sub(1, 1)))
  else
    before = encoded:sub(1, farthest - 1)
  end
  return problem, select(2, before:gsub("\n", "")) + 1
end

return json
