-- Finds, loads and checks strategies. The built-in ones are files like anyone else's.
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local files = require "allot.base.files"
local text = require "allot.base.text"
local userfile = require "allot.base.userfile"
local uv = require "luv"

local strategy = {}

---@class allot.Query
---@field workload string
---@field amount number

---@class allot.Strategy
---@field name? string
---@field summary? string
---@field options? table<string, any> its settings, with their defaults
---@field start? fun(view: allot.View): allot.Query[] called once, after the end points
---@field choose fun(view: allot.View): allot.Query[] called in each round
local kinds = {
  name = schema.name,
  summary = schema.text,
  options = schema.table,
  start = schema.callable,
  choose = schema.required(schema.callable),
}

-- Installed, they lie in the library's own folder; in a checkout, at the top level.
local library = files.folder_of(debug.getinfo(1, "S").source:sub(2)) .. "/.."
local folder = uv.fs_realpath(library .. "/strategies") or uv.fs_realpath(library .. "/../../strategies") or library

---@return string[] names of the built-in strategies
function strategy.names()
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
  local loaded = errors.within(
    path,
    function() return schema.check(userfile.load(path, true)(), kinds, "the strategy") end
  )
  return schema.merge({ name = files.stem_of(path) }, loaded)
end

---@param which string|allot.Strategy the name of a built-in one, a file, or a table
---@return allot.Strategy
function strategy.load(which)
  if type(which) ~= "string" then
    return schema.merge({ name = "custom" }, schema.check(which, kinds, "the strategy"))
  end
  if which:find("%.lua$") or which:find("/") then return load_file(which) end
  local path = ("%s/%s.lua"):format(folder, which)
  if uv.fs_stat(path) then return load_file(path) end
  errors.raise("there is no strategy %s%s", text.quote(which), schema.suggest(which, strategy.names()))
end

local kind_of_type = { number = schema.number, boolean = schema.boolean, string = schema.text }

---The strategy's defaults with the user's settings, each of which must have the type of its default.
---@param chosen allot.Strategy
---@param given table<string, any>
---@return table<string, any>
function strategy.settings(chosen, given)
  local settings = schema.merge(chosen.options or {})
  for name, value in pairs(given) do
    local default, owner = settings[name], "strategy " .. text.quote(chosen.name)
    if default == nil then
      errors.raise("%s has no option %s%s", owner, text.quote(name), schema.suggest(name, schema.names(settings)))
    end
    -- The command line can only give text.
    if type(value) == "string" and type(default) == "number" then value = tonumber(value) or value end
    if type(default) == "boolean" and (value == "true" or value == "false") then value = value == "true" end
    settings[name] = schema.expect(value, kind_of_type[type(default)] or schema.any, ("%s: %s"):format(owner, name))
  end
  return settings
end

return strategy
