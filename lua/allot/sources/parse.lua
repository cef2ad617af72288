-- Finds the answer in a command's output: on its last line, by a pattern or a function, or in JSON.
local errors = require "allot.base.errors"
local json_field = require "allot.sources.json_field"
local limits = require "allot.base.limits"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local parse = {}

---@alias allot.Parse string|{ json: string }|fun(output: string): number|string|nil
---@alias allot.Warn fun(topic: string, event: string)

local NEIGHBOUR_BYTES = 40 -- on each side of a capture, in which the rest of a number is looked for

parse.kind = schema.kind(
  'a Lua pattern, a function or { json = "a.path" }',
  function(value) return type(value) == "string" or type(value) == "table" or schema.is_callable(value) end
)

---@param how? allot.Parse
---@return boolean
local function is_json(how) return type(how) == "table" and not schema.is_callable(how) end

---Raises if it is unsound.
---@param how? allot.Parse
---@return string|table|false identity what a journal can know of it
function parse.check(how)
  if not is_json(how) then return type(how) == "string" and how end
  return schema.check(how, { json = schema.required(json_field.path) }, "allot.command: parse")
end

---@param output string
---@return string line the last that is not blank, trimmed
function parse.last_line(output)
  local backwards = output:reverse()
  local last_visible = backwards:find("%S")
  if not last_visible then return "" end
  return backwards:match("[^\r\n]*", last_visible):reverse():match("%S.*")
end

---@class allot.Match
---@field first integer
---@field last integer
---@field capture string|integer

---@param output string
---@param pattern string
---@param from integer
---@return allot.Match?
local function match_from(output, pattern, from)
  local valid, first, last, capture = pcall(string.find, output, pattern, from)
  if not valid then errors.raise("allot.command: parse is no valid Lua pattern: %s", first) end
  return first and { first = first, last = last, capture = capture or output:sub(first, last) }
end

---A comma or a sign belongs to the number only if the pattern did not match it on purpose.
---@param output string
---@param match allot.Match
---@param first integer where the capture may lie
---@param last integer
---@return string? number the whole of which that is only a part
local function number_around(output, match, first, last)
  local before = output:sub(math.max(1, first - NEIGHBOUR_BYTES), first - 1)
  local after = output:sub(last + 1, last + NEIGHBOUR_BYTES)
  local head = before:match("%d[%d.]*[eE][+-]?%d*$") or before:match("%d+%.?%d*$")
  local tail = after:match("^%d*%.?%d*[eE][+-]?%d+") or after:match("^%d*%.?%d+")
  if first == match.first then
    head = head or match.capture:find("^%d%d%d%f[%D]") and before:match("%d[%d,]*,$") or before:match("%f[%w-]%-$")
  end
  if last == match.last then tail = tail or after:match("^,%d%d%d%f[%D][%d,.]*") end
  if head or tail then return (head or "") .. match.capture .. (tail or "") end
end

---Lua does not say where a capture lies, so it counts as cut only if it is so wherever the match holds its text.
---@param output string
---@param match allot.Match
---@return string? number
local function cut_number(output, match)
  local whole
  local first, last = output:find(match.capture, match.first, true)
  while first and last <= match.last do
    whole = number_around(output, match, first, last)
    if not whole then return nil end
    first, last = output:find(match.capture, first + 1, true)
  end
  return whole
end

---@param output string
---@param pattern string
---@param match allot.Match
---@return string? capture of a later match, which is another number
local function later_rival(output, pattern, match)
  local answer = tonumber(match.capture)
  while match do
    local number = tonumber(match.capture)
    if number and number ~= answer then return match.capture end
    match = match_from(output, pattern, math.max(match.first, match.last) + 1)
  end
end

---@param output string
---@param pattern string
---@param warn allot.Warn
---@return string|integer|nil capture the first
local function by_pattern(output, pattern, warn)
  local match = match_from(output, pattern, 1)
  if not match then return nil end
  if type(match.capture) ~= "string" or not tonumber(match.capture) then return match.capture end
  local reading = ("parse = %s reads %s"):format(text.quote(pattern), text.quote(match.capture))
  local whole = cut_number(output, match)
  if whole then warn("cut", ("%s, which is only a part of %s. Capture the whole number."):format(reading, whole)) end
  local picks_one = pattern:find("^%^") or pattern:find("^%.[*+]")
  local rival = not picks_one and later_rival(output, pattern, match)
  if rival then
    local advice = 'Make it match once, or begin it with ".*" for the last match or "^.-" for the first.'
    warn("rival", ("%s from its first match, but a later one has %s. %s"):format(reading, text.quote(rival), advice))
  end
  return match.capture
end

---@param output string in which there is no answer
---@param parsed boolean
---@return string event
local function describe_output(output, parsed)
  local ending = parse.last_line(output)
  if ending == "" then return "printed nothing" end
  if parsed then
    return ("printed no finite number for parse to find; its output ends %s"):format(text.quote(ending))
  end
  return ("printed %s last, which is no finite number"):format(text.quote(ending))
end

---@param output string
---@param how? allot.Parse
---@param warn allot.Warn hears why the answer may not be the one that was meant
---@return number? answer
---@return string? event what the command did instead, such as "printed nothing"
function parse.answer(output, how, warn)
  local found
  if is_json(how) then
    local answer, event = json_field.read(output, how.json, warn)
    if answer or event then return answer, event end
    local ending = parse.last_line(output)
    return nil, ending == "" and "printed nothing" or "printed no valid JSON; its output ends " .. text.quote(ending)
  elseif type(how) == "string" then
    found = by_pattern(output, how, warn)
  else
    found = (how or parse.last_line)(output)
  end
  if type(found) == "string" and #found > limits.line_bytes then
    return nil, "printed a line that is longer than the limit of 1 MiB"
  end
  local answer = type(found) == "string" and tonumber(found) or found
  if schema.is_finite(answer) then return answer end
  return nil, describe_output(output, how ~= nil)
end

return parse
