-- Reading and writing whole files. A failure returns `nil, message`, and leaves what was there.
local errors = require "allot.base.errors"
local text = require "allot.base.text"
local uv = require "luv"

local files = {}

local CHUNK_BYTES = 1 << 20 -- read at a time
local PERMISSION_BITS = tonumber("777", 8)
local NEW_FILE_MODE = tonumber("666", 8) -- before the umask

local was_read = {} ---@type table<string, true> by real path

---A message such as `out.html: no space left on device`, from one of luv's or Lua's own.
---@param path string
---@param message string
---@return nil
---@return string
function files.failure(path, message)
  local cause = message:match("^E%u+: ([^:]*)") or message:match("([^:]*)$"):gsub("^ ", "")
  return nil, ("%s: %s"):format(text.safe(path), cause:gsub("^%u", string.lower))
end

---@param path string
---@return string
function files.folder_of(path) return path:match("^(.+)/[^/]*$") or path:match("^/") or "." end

---@param path string
---@return string name without the folder and the extension
function files.stem_of(path)
  local name = path:match("[^/]*$")
  return name:match("^(.+)%.[^.]*$") or name
end

---@param name string
---@param most_bytes integer
---@return nil
---@return string
local function too_large(name, most_bytes)
  return files.failure(name, ("larger than the limit of %s MiB"):format(text.figure(most_bytes / 2 ^ 20)))
end

---@param path string `-` for standard input
---@param most_bytes integer
---@return string? contents
---@return string? message
function files.read(path, most_bytes)
  ---@param file file*
  ---@param name string
  ---@return string? contents
  ---@return string? message
  local function read_to_end(file, name)
    local chunks, size = {}, 0
    while size <= most_bytes do
      local chunk, problem = file:read(CHUNK_BYTES)
      if problem then return files.failure(path, problem) end
      if not chunk then return table.concat(chunks) end
      chunks[#chunks + 1] = chunk
      size = size + #chunk
    end
    return too_large(name, most_bytes)
  end
  local real = uv.fs_realpath(path == "-" and "/dev/stdin" or path)
  if real then was_read[real] = true end
  if path == "-" then return read_to_end(io.stdin, "standard input") end
  local file <close>, message = io.open(path, "rb")
  if not file then return files.failure(path, message) end
  local stat = uv.fs_stat(path)
  if stat and stat.size > most_bytes then return too_large(path, most_bytes) end
  return read_to_end(file, path)
end

---@return string[] paths of all that `files.read` was asked for, such as the tables that a scenario's models read
function files.read_so_far()
  local paths = {}
  for path in pairs(was_read) do
    paths[#paths + 1] = path
  end
  return paths
end

---Writes all of the contents at the descriptor's position.
---@param descriptor integer
---@param contents string
---@return boolean? ok
---@return string? message luv's own
function files.write_all(descriptor, contents)
  while contents ~= "" do
    local written, message = uv.fs_write(descriptor, contents, -1)
    if not written then return nil, message end
    contents = contents:sub(written + 1)
  end
  return true
end

---@param path string
---@return boolean? ok
---@return string? message
local function check_writable(path)
  local stat = uv.fs_stat(path)
  if path == "" then return nil, "the file name is empty" end
  if stat and stat.type == "directory" or path:find("/$") then return files.failure(path, "is a folder") end
  if stat and not uv.fs_access(path, "W") then return files.failure(path, "permission denied") end
  if stat and stat.type ~= "file" then return true end
  local descriptor, probe = uv.fs_mkstemp((uv.fs_realpath(path) or path) .. ".XXXXXX")
  if not descriptor then return files.failure(path, probe) end
  uv.fs_close(descriptor)
  uv.fs_unlink(probe)
  return true
end

---Raises, without touching the file, unless `files.write` could write there and would spare the inputs.
---@param path string
---@param inputs string[]
function files.expect_writable(path, inputs)
  local ok, message = check_writable(path)
  if not ok then errors.raise("%s", message) end
  for _, input in ipairs(inputs) do
    local real = uv.fs_realpath(input)
    if real and real == uv.fs_realpath(path) then errors.raise("%s: writing there would overwrite an input", path) end
  end
end

---Replaces a file in one step, so that a full disk or a crash leaves the old one whole.
---@param path string
---@param contents string
---@return boolean? ok
---@return string? message
function files.write(path, contents)
  local stat = uv.fs_stat(path)
  local in_place = stat and stat.type ~= "file" -- A device or a pipe cannot be replaced.
  local target = uv.fs_realpath(path) or path
  local draft = in_place and path or ("%s.%d.tmp"):format(target, uv.os_getpid())
  local mode = stat and stat.mode & PERMISSION_BITS or NEW_FILE_MODE
  local descriptor, message = uv.fs_open(draft, "w", mode)
  if not descriptor then return files.failure(path, message) end
  local ok
  ok, message = files.write_all(descriptor, contents)
  if ok and not in_place then
    ok, message = uv.fs_fsync(descriptor)
  end
  uv.fs_close(descriptor)
  if ok and not in_place then
    ok, message = uv.fs_rename(draft, target)
  end
  if ok then return true end
  if not in_place then uv.fs_unlink(draft) end
  return files.failure(path, message)
end

return files
