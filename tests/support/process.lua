-- Runs real processes for the specs, allot's own host above all.
local json = require "allot.base.json"
local loop = require "allot.async.loop"
local uv = require "luv"

local process = { root = uv.cwd(), host = uv.cwd() .. "/build/allot", patience = 60 }

local Child = {}
Child.__index = Child

-- Polls, so that a spec waits for an event and not for a guessed time.
function process.wait_for(condition, what)
  local deadline = loop.now() + process.patience
  while not condition() do
    assert(loop.now() < deadline, "gave up waiting for " .. (what or "a condition"))
    loop.sleep(0.002)
  end
end

-- Starts { program, argument..., input = text, cwd = folder, env = list }. `out` and `err` fill as it runs.
-- With `input = true` its standard input stays open, as `child.stdin`.
function process.start(command)
  local child = setmetatable({ out = "", err = "", open = 3 }, Child)
  local pipes = { uv.new_pipe(), uv.new_pipe(), uv.new_pipe() }
  local options = { args = { table.unpack(command, 2) }, stdio = pipes, cwd = command.cwd, env = command.env }
  child.handle, child.pid = assert(uv.spawn(command[1], options, function(code, signal)
    child.code, child.signal, child.open = signal == 0 and code or nil, signal, child.open - 1
    child.handle:close()
    loop.close(pipes[1])
  end))
  for stream, pipe in pairs { out = pipes[2], err = pipes[3] } do
    pipe:read_start(function(_, data)
      child[stream] = child[stream] .. (data or "")
      if data then return end
      child.open = child.open - 1
      pipe:close()
    end)
  end
  child.stdin = pipes[1]
  if type(command.input) == "string" then
    child.stdin:write(command.input, function() loop.close(child.stdin) end)
  elseif not command.input then
    child.stdin:close()
  end
  loop.at_shutdown(function() child:kill("sigkill") end)
  return child
end

function Child:kill(signal)
  if not self.handle:is_closing() then self.handle:kill(signal) end
end

function Child:wait()
  process.wait_for(function() return self.open == 0 end, "a process to end")
  return self
end

function Child:json()
  local value, problem = json.decode(self.out)
  return assert(value, ("%s\n%s\n%s"):format(problem, self.out, self.err))
end

function process.run(command) return process.start(command):wait() end

function process.start_allot(arguments)
  local command = { process.host, input = arguments.input, cwd = arguments.cwd, env = arguments.env }
  return process.start(table.move(arguments, 1, #arguments, 2, command))
end

-- Runs allot to its end: process.allot { "run", path, "--json" }.code
function process.allot(arguments) return process.start_allot(arguments):wait() end

-- Runs a line of shell with the host as "$0".
function process.shell(line, ...) return process.run { "bash", "-c", line, process.host, ... } end

-- A zombie has ended, though in a container nothing may reap it.
function process.is_running(pid)
  local file <close> = io.open("/proc/" .. pid .. "/stat")
  local stat = file and file:read("a")
  return stat ~= nil and stat ~= "" and not stat:find("%) [ZX] ")
end

function process.environment(additions)
  local entries = {}
  for name, value in pairs(require("allot.base.schema").merge(uv.os_environ(), additions)) do
    entries[#entries + 1] = name .. "=" .. value
  end
  return entries
end

return process
