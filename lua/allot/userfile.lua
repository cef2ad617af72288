-- Loads the Lua files that users write: scenarios, strategies and scripts.
local errors = require "allot.errors"
local files = require "allot.files"
local text = require "allot.text"

local userfile = {}

local MOST_BYTES = 64 << 20

---Compiles a file, and lets it `require` its neighbours. Raises if it cannot be read or has a syntax error.
---@param path string
---@return function chunk
function userfile.load(path)
  local source, message = files.read(path, MOST_BYTES)
  if not source then errors.raise("%s", message) end
  if source:find("^\255\254") or source:find("^\254\255") then
    errors.raise("%s: the file is UTF-16; save it as UTF-8", text.safe(path))
  end
  -- As Lua's own loader does, skip a byte-order mark and a #! line.
  local chunk, problem = load(source:gsub("^\239\187\191", ""):gsub("^#[^\n]*", ""), "@" .. path, "t")
  if not chunk then errors.raise("%s%s", path, problem:match(":%d+: .*") or ": " .. problem) end
  local neighbours = ";" .. files.folder_of(path) .. "/?.lua"
  if not package.path:find(neighbours, 1, true) then package.path = package.path .. neighbours end
  return chunk
end

return userfile
