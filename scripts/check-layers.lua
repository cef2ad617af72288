-- Fails when a folder uses one that the tables of docs/architecture.md do not allow it.
-- Run it from the root of a checkout: lua5.4 scripts/check-layers.lua
local PAGE = "docs/architecture.md"
local PUBLIC_HEADER = "core/allot.h"

---A row of one of the page's tables.
---@class allot.Layer
---@field table integer which table it is in
---@field line integer where it stands on the page

local faults = {}

---@param format string
---@param ... any
local function report(format, ...) faults[#faults + 1] = format:format(...) end

---A table's first heading is a folder, and the first cell of each row names what lies in that folder.
---@return table<string, allot.Layer> layers by path
local function read_layers()
  local layers, root, tables, number = {}, nil, 0, 0
  for line in io.lines(PAGE) do
    number = number + 1
    local cell = line:match("^|([^|]*)|")
    if not cell then
      root = nil
    elseif root then
      for name in cell:gmatch("`([^`]+)`") do
        layers[root .. name] = { table = tables, line = number }
      end
    else
      root = cell:match("`([^`]+/)`")
      tables = tables + 1
    end
  end
  return layers
end

local layers = read_layers()

---@param path string
---@return string? place the folder or file directly under `core/` or `lua/allot/` that holds it
local function place_of(path) return path:match("^core/[^/]+/?") or path:match("^lua/allot/[^/]+/?") end

---@param path string
---@return boolean
local function exists(path)
  local file = io.open(path)
  if file then file:close() end
  return file ~= nil
end

---@param module string
---@return string? place nil for a module that is not allot's
local function place_of_module(module)
  if module == "allot" then return "lua/allot/init.lua" end
  local name = module:match("^allot[./]([^./]+)")
  if not name then return nil end
  local file = "lua/allot/" .. name .. ".lua"
  return exists(file) and file or "lua/allot/" .. name .. "/"
end

---@param path string of the file that includes it
---@param header string
---@return string? place nil for a header that is not allot's
local function place_of_header(path, header)
  local beside = path:match("^.*/") .. header
  local found = exists(beside) and beside or "core/" .. header
  if not exists(found) then return nil end
  local climbs
  repeat
    found, climbs = found:gsub("[^/.]+/%.%./", "", 1)
  until climbs == 0
  return place_of(found)
end

---@param path string
---@param line string
---@return string[] places that the line requires or includes
local function places_used(path, line)
  local places = {}
  if not path:find("%.lua$") then
    local header = line:match('^%s*#%s*include%s*["<]([^">]+)')
    if header then places[1] = place_of_header(path, header) end
  elseif not line:find("^%s*%-%-") then
    for module in line:gmatch("%f[%w_]require%s*[(,]?%s*[\"']([^\"']+)") do
      places[#places + 1] = place_of_module(module)
    end
  end
  return places
end

---@param user string the place of the file
---@param used string
---@return string? reason why it may not
local function objection(user, used)
  if used == user or used == PUBLIC_HEADER then return nil end
  if user == "strategies/" or user == "examples/" then
    if used == "lua/allot/init.lua" then return nil end
    return "which is not the public API"
  end
  if used == "lua/allot/core/" then return nil end -- The binding, which is below all Lua.
  local own, other = layers[user], layers[used]
  if own and other and other.table == own.table and other.line < own.line then return nil end
  return "which is not above it in its table in " .. PAGE
end

---@param path string
---@param user string its place
local function check_file(path, user)
  local number = 0
  for line in io.lines(path) do
    number = number + 1
    for _, used in ipairs(places_used(path, line)) do
      local reason = objection(user, used)
      if reason then report("%s:%d: %s uses %s, %s", path, number, user, used, reason) end
    end
  end
end

local listing = assert(io.popen("find core lua/allot strategies examples -name '*.lua' -o -name '*.[ch]'"))
for path in listing:lines() do
  local place = place_of(path)
  if place and place ~= PUBLIC_HEADER and not layers[place] then
    report("%s: %s is in no table in %s", path, place, PAGE)
  else
    check_file(path, place or path:match("^[^/]+/"))
  end
end
if not listing:close() then report("the sources could not be listed; run this from the root of a checkout") end

for path, layer in pairs(layers) do
  if not exists(path) then report("%s:%d: there is no %s", PAGE, layer.line, path) end
end

table.sort(faults)
for _, fault in ipairs(faults) do
  io.stderr:write(fault, "\n")
end
os.exit(#faults == 0)
