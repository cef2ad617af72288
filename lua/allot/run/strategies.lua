-- Finds and loads strategies. The built-in ones are files like anyone else's.
local errors = require "allot.base.errors"
local files = require "allot.base.files"
local schema = require "allot.base.schema"
local strategy = require "allot.negotiation.strategy"
local text = require "allot.base.text"
local userfile = require "allot.base.userfile"
local uv = require "luv"

local strategies = {}

-- Installed, they lie in the library's own folder; in a checkout, at the top level.
local library = files.folder_of(debug.getinfo(1, "S").source:sub(2)) .. "/.."
local folder = uv.fs_realpath(library .. "/strategies") or uv.fs_realpath(library .. "/../../strategies") or library

---@return string[] names of the built-in strategies
function strategies.names()
  local names = {}
  for file in uv.fs_scandir_next, assert(uv.fs_scandir(folder)) do
    names[#names + 1] = file:match("^(.*)%.lua$")
  end
  table.sort(names)
  return names
end

---@param path string
---@return allot.Strategy
local function load_file(path)
  local chunk = userfile.load(path, true)
  return strategy.check(chunk(), files.stem_of(path))
end

---@param which any
---@return boolean
function strategies.is_file(which)
  if type(which) ~= "string" then return false end
  return (which:find("%.lua$") or which:find("/")) ~= nil
end

---@param which string|allot.Strategy the name of a built-in one, a file, or a table
---@return allot.Strategy
function strategies.load(which)
  if type(which) ~= "string" then return strategy.check(which, "custom") end
  if strategies.is_file(which) then return errors.within(which, load_file, which) end
  local path = ("%s/%s.lua"):format(folder, which)
  if uv.fs_stat(path) then return errors.within(path, load_file, path) end
  errors.raise("there is no strategy %s%s", text.quote(which), schema.suggest(which, strategies.names()))
end

---@param options allot.Options
---@return allot.Options options with the strategy as a table, as a negotiation needs it
function strategies.load_into(options)
  local loaded = strategies.load(options.strategy)
  local for_several = options.strategy_for_several and strategies.load(options.strategy_for_several)
  return schema.merge(options, { strategy = loaded, strategy_for_several = for_several })
end

return strategies
