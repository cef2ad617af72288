local allot = require "allot"
local cleanup = require "allot.async.cleanup"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local interrupt = require "allot.async.interrupt"
local loop = require "allot.async.loop"
local output = require "allot.cli.output"
local text = require "allot.base.text"
local uv = require "luv"

local repl = {}

local MOST_DEPTH, MOST_ITEMS = 3, 30
-- A table that is shorter than this is shown on one line.
local ONE_LINE_BYTES = 70

local HELP = [[
Type Lua, and its value is shown. Tab completes names, and Ctrl-D leaves.

  s = allot.load("shop.lua")                    a scenario, from its file
  s = allot.generate { family = "cliffs" }      or a made-up one
  allot.negotiate(s, { tolerance = "5%" })      what "allot run" does
  allot.compare(s, { seeds = 2 })               what "allot compare" does
  m = allot.read("a.csv", { capacity = 100 })   then m:solve(), m:regret(split), m:next()
  n = allot.negotiation(s)                      then n:ask(), n:tell(name, amount, answer), n:result()
  allot.json.encode(value)                      and allot.json.decode(text)

The manual's page api.md has the rest.]]

-- `help` and `help()` both show it.
local help = setmetatable({}, {
  __tostring = function() return HELP end,
  __call = function(self) return self end,
})

---@return nil
function repl.configure() end

---A value as one would write it in Lua. Sample sets, results, negotiations and views print themselves.
---@param value any
---@param depth integer
---@return string
local function show(value, depth)
  if type(value) == "string" then return '"' .. text.safe(value) .. '"' end
  local metatable = getmetatable(value)
  if type(value) ~= "table" or type(metatable) == "table" and metatable.__tostring then return tostring(value) end
  if depth == MOST_DEPTH then return "{…}" end
  local items, names, indent = {}, schema.names(value), ("  "):rep(depth + 1)
  for k = 1, math.min(#value + #names, MOST_ITEMS) do
    local name = names[k - #value]
    items[k] = show(value[name or k], depth + 1)
    if name then
      local key = name:find("^[%a_][%w_]*$") and name or "[" .. show(name, 0) .. "]"
      items[k] = key .. " = " .. items[k]
    end
  end
  if #value + #names > MOST_ITEMS then
    items[#items + 1] = ("… %s more"):format(text.amount(#value + #names - MOST_ITEMS))
  end
  local flat = table.concat(items, ", ")
  if #flat + #indent < ONE_LINE_BYTES then return flat == "" and "{}" or "{ " .. flat .. " }" end
  return ("{\n%s%s,\n%s}"):format(indent, table.concat(items, ",\n" .. indent), indent:sub(3))
end

---@param line string
---@param first integer
---@param last integer
---@return string[] names that complete the dotted name being typed
local function complete(line, first, last)
  local path, start = line:sub(first, last):match("^(.-)([%w_]*)$")
  local scope, names = _G, {}
  for name in path:gmatch("[%w_]+") do
    scope = type(scope) == "table" and scope[name]
  end
  if type(scope) ~= "table" then return names end
  local members = path:find(":$") and getmetatable(scope) or scope
  for _, name in ipairs(schema.names(members)) do
    if name:sub(1, #start) == start then names[#names + 1] = path .. name end
  end
  return names
end

---@return fun(prompt: string): string? read
local function line_reader()
  if uv.guess_handle(0) ~= "tty" then
    return function() return io.stdin:read("l") end
  end
  print(("allot %s. The module is loaded as `allot`. Type help for more; Ctrl-D leaves."):format(allot.version))
  local found, readline = pcall(require, "readline")
  if not found then
    output.warnings { "install lua-readline for line editing and history." }
    return function(prompt) return io.stdout:write(prompt):flush() and io.stdin:read("l") end
  end
  readline.set_options { histfile = "" }
  readline.set_readline_name("allot")
  readline.set_complete_function(complete)
  readline.set_completion_append_character("")
  return readline.readline
end

---A local would be gone by the next line, so what is pasted from a script becomes a global.
---@param source string
---@return string
local function without_local(source)
  local declares = source:find("^%s*local%s+[%w_, ]+=") or source:find("^%s*local%s+function")
  if not declares then return source end
  return (source:gsub("^%s*local", ""))
end

---@param read fun(prompt: string): string?
---@return function? chunk nil at the end of the input
local function read_chunk(read)
  local source = read("> ")
  while source do
    local chunk, problem = load("return " .. source, "=repl")
    if not chunk then
      chunk, problem = load(without_local(source), "=repl")
    end
    local more = not chunk and problem:find("<eof>$") and read(">> ")
    if not more then return chunk or function() error(problem, 0) end end
    source = source .. "\n" .. more
  end
end

---@param chunk function
local function evaluate(chunk)
  local listener <close> = interrupt.listen(loop.cancel_all)
  local task = loop.spawn(function()
    local _ <close> = loop.preemptible(true)
    local values = table.pack(chunk())
    for k = 1, values.n do
      print(show(values[k], 0))
    end
  end)
  local ok, message = errors.protect(task.await, task)
  cleanup.wait()
  io.stdout:flush()
  if not ok then output.error(listener.heard and "interrupted" or message) end
end

---@return integer
function repl.run()
  _G.allot = allot
  _G.help = help
  for chunk in read_chunk, line_reader() do
    evaluate(chunk)
  end
  return 0
end

return repl
