-- Loads the Lua files that users write: scenarios, strategies and scripts.
local characters = require "allot.base.characters"
local encoding = require "allot.base.encoding"
local errors = require "allot.base.errors"
local files = require "allot.base.files"
local limits = require "allot.base.limits"
local modules = require "allot.base.modules"
local notices = require "allot.base.notices"
local text = require "allot.base.text"

local userfile = {}

---Globals that may be set freely, but not read before that.
---@param outer table
---@return table
local function strict_globals(outer)
  return setmetatable({}, {
    __index = function(_, name)
      if outer[name] ~= nil then return outer[name] end
      errors.raise("there is no variable %s", text.quote(name))
    end,
  })
end

---Compiles a file, and lets it `require` its neighbours. Raises if it cannot be read or has a syntax error.
---@param path string
---@param no_globals? boolean gives it globals and modules of its own, and makes a misspelt variable an error
---@return function chunk
---@return string source
function userfile.load(path, no_globals)
  local source, message = files.read(path, limits.file_bytes)
  if not source then errors.raise("%s", message) end
  if source:find("^\255\254") or source:find("^\254\255") then source = encoding.decode(source, path) end -- UTF-16
  if not utf8.len(source) and source:sub(1, 1) ~= "\27" then -- Compiled Lua is refused below.
    source = encoding.decode(source, path)
    notices.announce(path .. " is not UTF-8, and was read as Windows-1252. Save it as UTF-8.")
  end
  -- As Lua's own loader does, skip a byte-order mark and a #! line.
  source = source:gsub("^\239\187\191", ""):gsub("^#[^\n]*", "")
  local globals = no_globals and strict_globals(modules.private(path)) or modules.shared(path)
  local chunk, problem = load(source, "@" .. path, "t", globals)
  if not chunk then
    errors.raise("%s%s", path, characters.explain(source, problem:match(":%d+: .*") or ": " .. problem))
  end
  return chunk, source
end

return userfile
