-- Spots the words of a command that are unlikely to do what their author meant.
local errors = require "allot.base.errors"
local lists = require "allot.base.lists"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local uv = require "luv"

local slips = {}

local OPERATORS = lists.set_of_words "< << <<< > >> | |& || && & ; &> &>> 1> 2> 2>> 2>&1 >&2 1>&2"
-- These take operators as their own arguments, or hand them to a shell.
local TAKE_OPERATORS =
  lists.set_of_words "sh bash dash zsh ksh ssh adb su watch parallel tmux find expr test [ tr cut grep"
-- Braces are part of their own languages.
local TAKE_BRACES = lists.set_of_words "awk gawk mawk nawk jq yq sed perl"

---@param spec table
---@param programs table<string, true>
---@return integer? place of the first of them, which may follow a wrapper such as `timeout`
local function place_of(spec, programs)
  for place, word in ipairs(spec) do
    if programs[tostring(word):match("^.*/(.*)") or word] then return place end
  end
end

---@param spec table
---@return string? word
local function shell_operator(spec)
  for place = 2, place_of(spec, TAKE_OPERATORS) or #spec do
    local word = tostring(spec[place])
    local redirects = word:find("^[12&]?>>?/[%w_./-]+$")
    local is_option_value = #word == 1 and tostring(spec[place - 1]):find("^%-[dtFs]$") -- As in `sort -t "|"`.
    if (OPERATORS[word] or redirects) and not is_option_value then return word end
  end
end

---@param spec table
---@return string[] texts all in which placeholders are replaced
local function texts_of(spec)
  local texts = {}
  for place, word in ipairs(spec) do
    texts[place] = tostring(word)
  end
  for _, name in ipairs(schema.names(spec.env or {})) do
    texts[#texts + 1] = tostring(spec.env[name])
  end
  texts[#texts + 1] = spec.cwd
  return texts
end

---@param name string
---@param known string[]
---@return string? placeholder that the name is a slip for
local function resembled(name, known)
  local nearest = schema.suggest(name, known):match('did you mean "(.*)"')
  if nearest and nearest:sub(1, 1) == name:sub(1, 1):lower() then return nearest end
end

---@param all string a command's texts
---@param known string[] the placeholders
---@return string? placeholder of the amount, or of one of its resources, that the command lacks
local function unused_amount(all, known)
  for _, name in ipairs(known) do
    local is_amount = name ~= "workload" and name ~= "period"
    if is_amount and not all:find("{" .. name .. "}", 1, true) then return name end
  end
end

---Scripts have braces of their own, so a name counts only if it is near a placeholder that the command lacks,
---or if it stands in a plain argument of a command that would otherwise ignore the amount, or one of its resources.
---@param spec table
---@param values table<string, any>
---@return string? written
---@return string? meant
local function stray_placeholder(spec, values)
  local texts, known = texts_of(spec), schema.names(values)
  local all = table.concat(texts, "\n")
  local lacking = unused_amount(all, known)
  local speaks_braces = place_of(spec, TAKE_BRACES)
  for _, word in ipairs(texts) do
    local is_plain = not speaks_braces and not word:gsub("%b{}", ""):find("%s")
    for start, written, name in word:gmatch("()({ *([%a_][%w_]*) *})") do
      local is_variable = word:sub(start - 1, start - 1):find("[$%%@#\\]") -- As in ${HOME}, or curl's %{size}.
      if not is_variable and not values[written:sub(2, -2)] then
        local meant = resembled(name, known)
        if meant and (is_plain or not all:find("{" .. meant .. "}", 1, true)) then return written, meant end
        if is_plain and lacking then return written, lacking end
      end
    end
  end
end

---@param spec table a command's
---@param values table<string, any> the placeholders that are replaced
---@param warn allot.Warn
function slips.review(spec, values, warn)
  local written, meant = stray_placeholder(spec, values)
  if written then
    warn("placeholder", ("%s is no placeholder, and is passed as it stands. Did you mean {%s}?"):format(written, meant))
  end
  local operator = shell_operator(spec)
  if operator then
    local event =
      '%s is passed as a plain argument, since no shell is involved. For a shell, write { "sh", "-c", "..." }.'
    warn("operator", event:format(text.quote(operator)))
  end
end

---@param spec table a command's
---@param amount? allot.Amount
---@return string? problem if it has `{amount}`, and that is a table
function slips.whole_amount(spec, amount)
  if type(amount) ~= "table" or not table.concat(texts_of(spec), "\n"):find("{amount}", 1, true) then return nil end
  local meant = {}
  for k, name in ipairs(schema.names(amount)) do
    meant[k] = "{" .. name .. "}"
  end
  return ("{amount} stands for one number, but the capacity is a table; write %s"):format(text.list(meant, "and"))
end

local ONE_STRING = 'is a whole command line in one string. Give each word by itself, as in { "sort", "-n" }, \z
  or use a shell: { "sh", "-c", "..." }'

---@param value any
---@return boolean
local function is_command_line(value) return type(value) == "string" and value:find("%S%s+%S") ~= nil end

---@param spec any
---@param owner string such as "allot.command"
function slips.refuse_one_string(spec, owner)
  if is_command_line(spec) then errors.raise("%s: %s %s", owner, text.quote(spec), ONE_STRING) end
end

---A program's path may hold spaces, so this is only said once it has failed to start.
---@param spec table
---@param message string why it could not be started
---@return string message
function slips.explain_start(spec, message)
  if not is_command_line(spec[1]) or uv.fs_stat(spec[1]) then return message end
  return ("%s. It seems that its first item %s"):format(message, ONE_STRING)
end

return slips
