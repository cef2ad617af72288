-- JSON with numbers at full precision, keys in order, and a bound on nesting. dkjson deals with the escapes in text.
local core = require "allot.core"
local dkjson = require "dkjson"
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
local function quote(words) return dkjson.quotestring(text.valid(words)) end

---One line of JSON. Any other empty table is a list, and a number that is not finite is `null`.
---@param root any
---@param options? { exact?: boolean } `exact` writes a whole float as `5.0`, so that it reads back as a float
---@return string
function json.encode(root, options)
  local pieces = {}
  ---@param piece string
  local function keep(piece) pieces[#pieces + 1] = piece end
  keep(core.write_json(root, keep, quote, object, options and options.exact))
  return table.concat(pieces)
end

---Like `encode`, without ever holding the whole text.
---@param root any
---@param sink fun(piece: string)
function json.write(root, sink) sink(core.write_json(root, sink, quote, object)) end

local STACK_PER_LEVEL = 32 -- Ample for the entries that LPeg stacks for each level of nesting.

-- The core says only whether a text is valid. This grammar of RFC 8259 finds where one goes wrong.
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
  local value = core.read_json(encoded, limits.json_depth, dkjson.decode)
  if type(value) == "table" then return value end
  if is_too_deep(encoded) then return nil, ("JSON nested more than %d deep"):format(limits.json_depth) end
  return nil, "not a valid JSON object"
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
