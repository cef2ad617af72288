-- Starts a program under the supervisor, and reads its report. core/supervisor/main.c defines the exchange.
local core = require "allot.core"
local leftovers = require "allot.async.leftovers"
local loop = require "allot.async.loop"
local uv = require "luv"

local supervisor = {}

---@class allot.Launch
---@field role "command"|"worker"|"starter"
---@field words string[]
---@field variables table<string, string>
---@field cwd? string
---@field input? userdata a pipe, like the next two
---@field output userdata
---@field errors userdata

---@class allot.SupervisorReport
---@field code integer
---@field signal integer
---@field seconds number
---@field cpu_seconds number
---@field left_running boolean
---@field cut_short boolean

local START_FORMAT = "i" -- The `errno` of the start, or 0.

---It lies beside the C module. The host has that module inside it, and so names the folder.
---@return string? path absolute, since the program may run in another folder
local function locate()
  local module = package.searchpath("allot.core", package.cpath)
  local folder = core.module_folder or module and module:match("^(.*)/")
  return folder and (uv.fs_realpath(folder .. "/supervisor"))
end

local program = locate()

---@param message string from luv, as "ENOENT: no such file or directory"
---@return string
local function without_code(message) return (message:gsub("^[%u%d]+: ", "")) end

---@param launch allot.Launch
---@return string[] entries the supervisor's environment
local function encode(launch)
  local entries = {}
  for i, word in ipairs(launch.words) do
    entries[i] = "word=" .. word
  end
  for name, value in pairs(launch.variables) do
    entries[#entries + 1] = "variable=" .. name .. "=" .. value
  end
  return entries
end

---Blocks until the program has been executed, as `uv.spawn` does.
---@param descriptor integer
---@return string? cause nil if it started
local function read_start(descriptor)
  local bytes, message, code
  repeat
    bytes, message, code = uv.fs_read(descriptor, START_FORMAT:packsize())
  until code ~= "EINTR"
  if not bytes then return without_code(message) end
  if #bytes < START_FORMAT:packsize() then return "its supervisor ended at once" end
  local errno = START_FORMAT:unpack(bytes)
  if errno == 0 then return nil end
  return without_code(uv.translate_sys_error(errno))
end

---@param launch allot.Launch
---@param on_exit fun(code: integer, signal: integer) of the supervisor; not called if the start fails
---@return { process: userdata, control: userdata }? handles
---@return string? cause
function supervisor.start(launch, on_exit)
  if not program then
    return nil, 'the program "supervisor" is missing beside allot\'s C module; install allot again'
  end
  local mark, problem = leftovers.mark()
  if not mark then return nil, problem end
  local ends, message = uv.socketpair()
  if not ends then return nil, without_code(message) end
  core.survive_failed_writes()

  local process, cause
  process, message = uv.spawn(program, {
    args = { launch.role },
    stdio = { launch.input, launch.output, launch.errors, ends[2], mark },
    env = encode(launch),
    cwd = launch.cwd,
    detached = true, -- A signal to allot's whole group must leave it to clean up.
  }, function(code, signal)
    loop.close(process)
    if not cause then on_exit(code, signal) end
  end)
  uv.fs_close(ends[2])
  if process then
    cause = read_start(ends[1])
  else
    cause = without_code(message)
  end
  if cause then
    uv.fs_close(ends[1])
    return nil, cause
  end
  local control = uv.new_pipe()
  control:open(ends[1])
  return { process = process, control = control }
end

---@param line string all that it wrote after the start
---@return allot.SupervisorReport? report nil if the supervisor was killed
function supervisor.read_report(line)
  local code, signal, nanoseconds, cpu_microseconds, left_running, cut_short =
    line:match("^(%d+) (%d+) (%d+) (%d+) (%d) (%d)\n")
  if not code then return nil end
  return {
    code = tonumber(code),
    signal = tonumber(signal),
    seconds = tonumber(nanoseconds) / 1e9,
    cpu_seconds = tonumber(cpu_microseconds) / 1e6,
    left_running = left_running == "1",
    cut_short = cut_short == "1",
  }
end

return supervisor
