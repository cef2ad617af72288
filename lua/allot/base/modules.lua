-- The `require` of users' files. Lua's own keeps one module of a name, so two folders could not each have a "helper".
local errors = require "allot.base.errors"
local files = require "allot.base.files"
local text = require "allot.base.text"
local uv = require "luv"

local modules = {}

local LOADING = {} -- stands for a module whose file is still running

---@param name string
---@return boolean reserved no neighbour may stand in for it
local function is_reserved(name)
  if name == "allot" or name:find("^allot%.") or name == "luv" or package.preload[name] then return true end
  return package.loaded[name] ~= nil and package.loaded[name] == rawget(_G, name)
end

---@param name string
---@param path string
---@param globals table
---@param loaded table<string, any> by path
---@return any module
local function load_once(name, path, globals, loaded)
  if loaded[path] == LOADING then
    errors.raise("the module %s requires itself, at one or more removes", text.quote(name))
  end
  if loaded[path] ~= nil then return loaded[path] end
  local chunk, problem = loadfile(path, "bt", globals)
  if not chunk then errors.raise("%s", problem) end
  loaded[path] = LOADING
  local _ <close> = setmetatable({}, {
    __close = function()
      if loaded[path] == LOADING then loaded[path] = nil end
    end,
  })
  local module = chunk(name, path)
  if module == nil then module = package.loaded[name] or true end
  loaded[path] = module
  return module
end

---Gives the globals a `require` that looks in the folder first.
---@param globals table
---@param folder string
---@param find_elsewhere? fun(name: string): string? another file to keep apart from Lua's own modules
---@return table globals
local function add_require(globals, folder, find_elsewhere)
  local loaded = {}
  return rawset(globals, "require", function(name)
    if type(name) ~= "string" or is_reserved(name) then return require(name) end
    local beside = ("%s/%s.lua"):format(folder, (name:gsub("%.", "/")))
    -- A file that is named after a library, and requires that name, means the library.
    local caller = debug.getinfo(2, "S")
    if caller and caller.source:gsub("^@%./", "@") == "@" .. beside:gsub("^%./", "") then return require(name) end
    local path = uv.fs_stat(beside) and beside or find_elsewhere and find_elsewhere(name)
    if path then return load_once(name, path, globals, loaded), path end
    local is_installed = package.loaded[name] ~= nil or package.searchpath(name, package.path)
    if is_installed then return require(name) end
    local found, module = pcall(require, name)
    if found then return module end
    if not tostring(module):find("not found:", 1, true) then error(module, 0) end
    errors.raise("module %s not found: there is no file %s, and none is installed", text.quote(name), beside)
  end)
end

---@param name string
---@return string? path of a Lua module that allot has not loaded for itself
local function find_unloaded(name)
  if package.loaded[name] ~= nil then return nil end
  return (package.searchpath(name, package.path))
end

---Globals for one loading of a file. Its modules are loaded anew, and what they set stays among them.
---@param path string
---@return table globals
function modules.private(path)
  return add_require(setmetatable({}, { __index = _G }), files.folder_of(path), find_unloaded)
end

---@type table<string, table>
local globals_by_folder = {}

---Lua's own globals, with one set of modules for all the files of a folder.
---@param path string
---@return table globals
function modules.shared(path)
  local folder = files.folder_of(path)
  local key = uv.fs_realpath(folder) or folder
  if not globals_by_folder[key] then
    local globals = setmetatable({}, { __index = _G, __newindex = _G })
    globals_by_folder[key] = add_require(globals, folder)
    package.path = ("%s;%s/?.lua"):format(package.path, folder) -- For the files of other folders that it loads.
  end
  return globals_by_folder[key]
end

return modules
