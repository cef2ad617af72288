-- A child process in a process group of its own, so that whatever it starts can be ended with it.
local base = require "allot.sources.base"
local core = require "allot.core"
local schema = require "allot.base.schema"
local loop = require "allot.async.loop"
local text = require "allot.base.text"
local uv = require "luv"

---@class allot.Child
---@field pid integer
---@field seconds? number how long it ran, once it has exited
---@field ending? string how it ended, unless with status 0
---@field private process? userdata
---@field private input? userdata
---@field private outputs userdata[] the pipes of its standard output and error
---@field private errors string the end of its standard error
local Child = {}
Child.__index = Child

local ERROR_BYTES = 2000 -- kept from the end of its standard error
local ERROR_LINES = 5 -- of those, shown in a failure
local ERROR_COLUMNS = 300 -- of each such line
local COMMAND_COLUMNS = 200 -- of the command, shown in a failure
local GRACE_SECONDS = 0.5 -- between SIGTERM and SIGKILL
local POLL_SECONDS = 0.01 -- between looks at whether its group has ended
-- How long to wait for the rest of the output, when something that it started still holds the pipes.
local DRAIN_SECONDS = 0.1

local word = schema.kind(
  "text without a NUL, or a number",
  function(value) return schema.is_finite(value) or type(value) == "string" and not value:find("\0", 1, true) end
)

---The fields that commands and workers share.
Child.kinds = schema.merge(base.kinds, {
  schema.required(word),
  cwd = schema.text,
  env = schema.kind("a table of names and their values", function(env)
    if type(env) ~= "table" then return false end
    for name, value in pairs(env) do
      if type(name) ~= "string" or not word.accepts(value) then return false end
    end
    return true
  end),
})

---@param value string|number
---@param values? table<string, string|number> for `{name}`
---@return string
local function fill(value, values)
  if type(value) == "number" then return text.number(value) end
  if not values then return value end
  return (value:gsub("{(%a+)}", function(name) return values[name] and fill(values[name]) end))
end

---@param spec table
---@param values? table
---@return string[] words the program and its arguments
function Child.words(spec, values)
  local words = {}
  for i, value in ipairs(spec) do
    words[i] = fill(value, values)
  end
  return words
end

---@param words string[]
---@return string line as one would type it into a shell
function Child.show(words)
  local shown = {}
  for i, value in ipairs(words) do
    shown[i] = value:find("^[%w%%+,./:=@_-]+$") and value or "'" .. value:gsub("'", "'\\''") .. "'"
  end
  return text.clip(text.safe(table.concat(shown, " ")), COMMAND_COLUMNS)
end

---@param spec table
---@param values? table
---@return string[]? entries nil to inherit
local function environment(spec, values)
  if not spec.env then return nil end
  local variables, entries = uv.os_environ(), {}
  for name, value in pairs(spec.env) do
    variables[name] = fill(value, values)
  end
  for name, value in pairs(variables) do
    entries[#entries + 1] = name .. "=" .. value
  end
  return entries
end

---@param code integer
---@param signal integer
---@return string?
local function describe_exit(code, signal)
  if signal == 0 and code == 0 then return nil end
  if signal == 0 then return "exited with status " .. code end
  for _, name in ipairs(schema.names(uv.constants)) do
    if name:find("^SIG") and uv.constants[name] == signal then return "was killed by " .. name end
  end
  return "was killed by signal " .. signal
end

---Starts a program, without a shell. The callbacks must not wait or raise.
---@param spec table its words, `env` and `cwd`
---@param options { values?: table, input?: boolean, on_output: fun(chunk?: string), on_end: fun() }
---@return allot.Child? child
---@return string? message
function Child.start(spec, options)
  local words = Child.words(spec, options.values)
  local self = setmetatable({ shown = Child.show(words), errors = "", open_pipes = 2, on_end = options.on_end }, Child)
  local input = options.input and uv.new_pipe() or nil
  local output, errors = uv.new_pipe(), uv.new_pipe()
  if input then core.survive_broken_pipes() end
  local started = loop.now()
  local process, pid = uv.spawn(words[1], {
    args = { table.unpack(words, 2) },
    stdio = { input, output, errors },
    env = environment(spec, options.values),
    cwd = spec.cwd and fill(spec.cwd, options.values),
    detached = true,
  }, function(code, signal)
    self.seconds = loop.now() - started
    self.ending = describe_exit(code, signal)
    loop.close(self.process)
    self.cancel_drain = loop.deadline(DRAIN_SECONDS, function() self:finish() end)
    if self.open_pipes == 0 or not self.on_end then self:finish() end
  end)
  self.process = process
  self.pid = pid
  self.input = input
  self.outputs = { output, errors }
  if not process then
    self:close_pipes()
    local no_folder = spec.cwd and not uv.fs_stat(fill(spec.cwd, options.values))
    local cause = no_folder and "there is no folder " .. text.quote(spec.cwd) or pid:gsub("^%u+: ", "")
    return nil, ("%s could not be started: %s"):format(self.shown, cause)
  end
  self:read(output, options.on_output)
  self:read(errors, function(chunk) self.errors = (self.errors .. (chunk or "")):sub(-ERROR_BYTES) end)
  return self
end

---@private
---@param pipe userdata
---@param on_chunk fun(chunk?: string)
function Child:read(pipe, on_chunk)
  pipe:read_start(function(_, chunk)
    on_chunk(chunk)
    if chunk then return end
    self.open_pipes = self.open_pipes - 1
    if self.open_pipes == 0 and self.seconds then self:finish() end
  end)
end

---@private
function Child:close_pipes()
  for _, pipe in ipairs(self.outputs) do
    loop.close(pipe)
  end
  loop.close(self.input)
end

---@private
function Child:finish()
  local on_end = self.on_end
  self.on_end = nil
  self.cancel_drain()
  self:close_pipes()
  if on_end then on_end() end
end

---@param line string
function Child:send(line)
  if not self.input:is_closing() then self.input:write(line .. "\n") end
end

---@param wanted boolean whether the child keeps the loop, and so the program, alive
function Child:hold(wanted)
  local method = wanted and "ref" or "unref"
  for _, handle in ipairs { self.process, self.outputs[1], self.outputs[2], self.input } do
    if not handle:is_closing() then handle[method](handle) end
  end
end

---Ends its whole process group: SIGTERM now, and SIGKILL after a moment. `on_end` is not called after this.
---@param patience? number seconds in which it may end by itself, now that its input is closed
function Child:stop(patience)
  if self.stopping then return end
  self.stopping = true
  self.on_end = nil
  self:hold(true)
  loop.close(self.input)
  local signals = { "sigterm", "sigkill" }
  local due = loop.now() + (patience or 0)
  local function press()
    if not uv.kill(-self.pid, 0) then return end
    if loop.now() >= due then
      uv.kill(-self.pid, table.remove(signals, 1))
      due = loop.now() + GRACE_SECONDS
    end
    if signals[1] then loop.after(POLL_SECONDS, press) end
  end
  press()
  for _, pipe in ipairs(self.outputs) do -- Left open, so that it can write as it cleans up; but no longer read.
    if not pipe:is_closing() then pipe:read_stop() end
  end
end

---A failure's message: the command, what happened, and the end of its standard error.
---@param event string
---@return string
function Child:explain(event)
  local lines = {}
  for line in self.errors:gmatch("[^\r\n]+") do
    lines[#lines + 1] = "    " .. text.clip(text.safe(line), ERROR_COLUMNS)
  end
  if #lines == 0 then return self.shown .. " " .. event end
  return ("%s %s; its standard error ends:\n%s"):format(
    self.shown,
    event,
    table.concat(lines, "\n", math.max(1, #lines - ERROR_LINES + 1))
  )
end

return Child
