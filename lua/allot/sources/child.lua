-- A child process under a supervisor, which times it and ends whatever it starts.
local base = require "allot.sources.base"
local core = require "allot.core"
local schema = require "allot.base.schema"
local loop = require "allot.async.loop"
local supervisor = require "allot.sources.supervisor"
local text = require "allot.base.text"
local uv = require "luv"

---@class allot.Child
---@field seconds? number how long it ran, once it has ended; the next four are set then too
---@field cpu_seconds? number the user and system time of it and its descendants
---@field left_running? boolean it ended while something that it started was still running
---@field cut_short? boolean it was still running when it was told to end
---@field ending? string how it ended, unless with status 0
---@field private role "command"|"worker"|"starter"
---@field private process userdata the supervisor
---@field private control userdata the pipe to the supervisor
---@field private input? userdata
---@field private outputs userdata[] the pipes of its standard output and error
---@field private report string what the supervisor has written
---@field private exit? { code: integer, signal: integer } of the supervisor
---@field private errors string the end of its standard error
local Child = {}
Child.__index = Child

local ERROR_BYTES = 2000 -- kept from the end of its standard error
local ERROR_LINES = 5 -- of those, shown in a failure
local ERROR_COLUMNS = 300 -- of each such line
local COMMAND_COLUMNS = 200 -- of the command, shown in a failure
-- How long to wait for the rest of the output, when a process that could not be ended still holds a pipe.
local DRAIN_SECONDS = 0.1
local SPARE_DESCRIPTORS = 32 -- for the start of a command, and for allot's and the scenario's own files

local commands_running = 0 -- Workers do not count, since they do not end by themselves.
local children_stopping = 0
local short_of_descriptors = false -- Remembered until a child ends, so that a long queue need not ask again.
local child_ended = loop.bell()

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
  return (value:gsub("{([%a_][%w_]*)}", function(name) return values[name] and fill(values[name]) end))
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
---@return table<string, string> variables
local function environment(spec, values)
  local variables = uv.os_environ()
  for name, value in pairs(spec.env or {}) do
    variables[name] = fill(value, values)
  end
  return variables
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

---@return boolean
local function must_wait()
  if children_stopping > 0 then return true end
  if commands_running == 0 then return false end
  short_of_descriptors = short_of_descriptors or not core.can_open(SPARE_DESCRIPTORS)
  return short_of_descriptors
end

---Waits until the children that were stopped have gone, and the limit on open files allows another.
function Child.await_turn()
  while must_wait() do
    child_ended:wait()
  end
end

---@class allot.ChildOptions
---@field values? table for the placeholders
---@field input? boolean it is a worker, which reads what `send` sends
---@field spare_daemons? boolean if it ends by itself, leave what it started running
---@field on_output fun(chunk?: string)
---@field on_end fun() called when nothing is left of it but spared daemons

---Starts a program, without a shell. The callbacks must not wait or raise.
---@param spec table its words, `env` and `cwd`
---@param options allot.ChildOptions
---@return allot.Child? child
---@return string? message
function Child.start(spec, options)
  local words = Child.words(spec, options.values)
  local cwd = spec.cwd and fill(spec.cwd, options.values)
  local self = setmetatable({
    shown = Child.show(words),
    role = options.input and "worker" or options.spare_daemons and "starter" or "command",
    input = options.input and uv.new_pipe() or nil,
    outputs = { uv.new_pipe(), uv.new_pipe() },
    errors = "",
    report = "",
    open_pipes = 0,
    on_end = options.on_end,
  }, Child)
  local handles, cause = supervisor.start({
    role = self.role,
    words = words,
    variables = environment(spec, options.values),
    cwd = cwd,
    input = self.input,
    output = self.outputs[1],
    errors = self.outputs[2],
  }, function(code, signal)
    self.exit = { code = code, signal = signal }
    self.cancel_drain = loop.deadline(DRAIN_SECONDS, function() self:finish() end)
    if self.open_pipes == 0 then self:finish() end
  end)
  if not handles then
    self:close_pipes()
    if cwd and not uv.fs_stat(cwd) then cause = "there is no folder " .. text.quote(spec.cwd) end
    return nil, ("%s could not be started: %s"):format(self.shown, cause)
  end
  self.process = handles.process
  self.control = handles.control
  if self.role ~= "worker" then commands_running = commands_running + 1 end
  self:read(self.outputs[1], function(chunk)
    if not self.stopping then options.on_output(chunk) end
  end)
  self:read(self.outputs[2], function(chunk) self.errors = (self.errors .. (chunk or "")):sub(-ERROR_BYTES) end)
  self:read(self.control, function(chunk) self.report = self.report .. (chunk or "") end)
  return self
end

---@private
---@param pipe userdata
---@param on_chunk fun(chunk?: string)
function Child:read(pipe, on_chunk)
  self.open_pipes = self.open_pipes + 1
  pipe:read_start(function(_, chunk)
    on_chunk(chunk)
    if chunk then return end
    pipe:read_stop()
    self.open_pipes = self.open_pipes - 1
    if self.open_pipes == 0 and self.exit then self:finish() end
  end)
end

---@private
function Child:close_pipes()
  for _, pipe in ipairs(self.outputs) do
    loop.close(pipe)
  end
  loop.close(self.control)
  loop.close(self.input)
end

---@private
function Child:take_report()
  local report = supervisor.read_report(self.report)
  if not report then
    self.ending = "lost its supervisor, which " .. (describe_exit(self.exit.code, self.exit.signal) or "left no report")
    return
  end
  self.seconds = report.seconds
  self.cpu_seconds = report.cpu_seconds
  self.left_running = report.left_running
  self.cut_short = report.cut_short
  self.ending = describe_exit(report.code, report.signal)
  if report.cut_short then self.ending = self.ending or "was told to end early" end
end

---@private
function Child:finish()
  self.finished = true
  self.cancel_drain()
  if self.cancel_patience then self.cancel_patience() end
  self:close_pipes()
  self:take_report()
  if self.role ~= "worker" then commands_running = commands_running - 1 end
  if self.stopping then children_stopping = children_stopping - 1 end
  short_of_descriptors = false
  child_ended:ring()
  if not self.stopping then self.on_end() end
end

---@param line string
function Child:send(line)
  if not self.input:is_closing() then self.input:write(line .. "\n") end
end

---@param wanted boolean whether the child keeps the loop, and so the program, alive
function Child:hold(wanted)
  local method = wanted and "ref" or "unref"
  for _, handle in ipairs { self.process, self.control, self.outputs[1], self.outputs[2], self.input } do
    if not handle:is_closing() then handle[method](handle) end
  end
end

---Ends it and all that it started: SIGTERM now, and SIGKILL after a moment. `on_end` follows.
function Child:terminate()
  if not self.finished then self.control:try_write("\n") end
end

---Like `terminate`, but no callback is called after this.
---@param patience? number seconds in which it may end by itself, now that its input is closed
function Child:stop(patience)
  if self.stopping or self.finished then return end
  self.stopping = true
  children_stopping = children_stopping + 1
  self:hold(true)
  loop.close(self.input)
  if not patience then return self:terminate() end
  self.cancel_patience = loop.after(patience, function() self:terminate() end)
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
