-- Finds, loads and checks strategies. The built-in ones are files like anyone else's.
local errors = require "allot.errors"
local fields = require "allot.fields"
local files = require "allot.files"
local text = require "allot.text"
local userfile = require "allot.userfile"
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
  name = fields.name,
  summary = fields.text,
  options = fields.table,
  start = fields.callable,
  choose = fields.required(fields.callable),
}

-- Installed, they lie beside this file; in a checkout, at the top level.
local here = files.folder_of(debug.getinfo(1, "S").source:sub(2))
local folder = uv.fs_realpath(here .. "/strategies") or uv.fs_realpath(here .. "/../../strategies") or here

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
    function() return fields.check(userfile.load(path, true)(), kinds, "the strategy") end
  )
  return fields.merge({ name = files.stem_of(path) }, loaded)
end

---@param which string|allot.Strategy the name of a built-in one, a file, or a table
---@return allot.Strategy
function strategy.load(which)
  if type(which) ~= "string" then
    return fields.merge({ name = "custom" }, fields.check(which, kinds, "the strategy"))
  end
  if which:find("%.lua$") or which:find("/") then return load_file(which) end
  local path = ("%s/%s.lua"):format(folder, which)
  if uv.fs_stat(path) then return load_file(path) end
  errors.raise("there is no strategy %s%s", text.quote(which), fields.suggest(which, strategy.names()))
end

local kind_of_type = { number = fields.number, boolean = fields.boolean, string = fields.text }

---The strategy's defaults with the user's settings, each of which must have the type of its default.
---@param chosen allot.Strategy
---@param given table<string, any>
---@return table<string, any>
function strategy.settings(chosen, given)
  local settings = fields.merge(chosen.options or {})
  for name, value in pairs(given) do
    local default, owner = settings[name], "strategy " .. text.quote(chosen.name)
    if default == nil then
      errors.raise("%s has no option %s%s", owner, text.quote(name), fields.suggest(name, fields.names(settings)))
    end
    -- The command line can only give text.
    if type(value) == "string" and type(default) == "number" then value = tonumber(value) or value end
    if type(default) == "boolean" and (value == "true" or value == "false") then value = value == "true" end
    settings[name] = fields.expect(value, kind_of_type[type(default)] or fields.any, ("%s: %s"):format(owner, name))
  end
  return settings
end

return strategy
