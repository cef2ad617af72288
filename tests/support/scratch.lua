-- A folder for each spec's files, removed when the spec ends.
local uv = require "luv"

local scratch = {}
local folder

local function remove(path)
  if uv.fs_lstat(path).type ~= "directory" then return assert(uv.fs_unlink(path)) end
  local entries = assert(uv.fs_scandir(path))
  for name in uv.fs_scandir_next, entries do
    remove(path .. "/" .. name)
  end
  assert(uv.fs_rmdir(path))
end

function scratch.path(name)
  folder = folder or assert(uv.fs_mkdtemp(uv.os_tmpdir() .. "/allot-XXXXXX"))
  return name and folder .. "/" .. name or folder
end

function scratch.write(name, contents)
  local file <close> = assert(io.open(scratch.path(name), "wb"))
  assert(file:write(contents))
  return scratch.path(name)
end

function scratch.read(path)
  local file <close> = assert(io.open(path, "rb"))
  return file:read("a")
end

-- The lines of a file that may not exist yet.
function scratch.lines(name)
  local lines = {}
  for line in (uv.fs_stat(scratch.path(name)) and scratch.read(scratch.path(name)) or ""):gmatch("([^\n]*)\n") do
    lines[#lines + 1] = line
  end
  return lines
end

function scratch.clean()
  if folder then remove(folder) end
  folder = nil
end

return scratch
