-- The journal: answers on disk, one JSON line each. docs/journal.md defines the format.
local amounts = require "allot.base.amounts"
local core = require "allot.core"
local errors = require "allot.base.errors"
local files = require "allot.base.files"
local json = require "allot.base.json"
local leftovers = require "allot.async.leftovers"
local limits = require "allot.base.limits"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local uv = require "luv"

---@class allot.Journal
---@field path string
---@field entries table[] what the file held when it was opened, without the header
---@field warnings string[]
---@field lines integer
---@field private descriptor? integer
---@field private size integer
---@field private numbered? boolean each entry is given its `line`
---@field private version integer that its header names
local Journal = {}
Journal.__index = Journal

local FORMAT = "allot-journal"
-- A journal stays at the first version until it has amounts by resource, so that earlier releases can read it.
local FIRST_VERSION, WITH_RESOURCES = 1, 2

---@param version integer
---@return string line
local function header_of(version) return json.encode { format = FORMAT, version = version } .. "\n" end

local HEADER = header_of(FIRST_VERSION)

local PERMISSION_BITS = tonumber("777", 8)

local allocation_kind = schema.kind("a table of amounts", function(allocation)
  if type(allocation) ~= "table" then return false end
  for name, amount in pairs(allocation) do
    if type(name) ~= "string" or not amounts.kind.accepts(amount) then return false end
  end
  return true
end)

local optional_allocation = schema.kind(
  allocation_kind.expects,
  function(given) return allocation_kind.accepts(given or {}) end
)

local optional_resources = schema.kind("a list of names", function(given)
  if given == nil then return true end
  if not schema.list.accepts(given) or not given[1] then return false end
  for _, name in ipairs(given) do
    if type(name) ~= "string" then return false end
  end
  return true
end)

-- Other fields are allowed, so that a later release can add some without a new version.
local needs = {
  workload = { workload = schema.name, resources = optional_resources },
  answer = {
    workload = schema.name,
    amount = amounts.kind,
    answer = schema.number,
    time = schema.number,
    repeats = schema.whole(1),
  },
  failure = { workload = schema.name, amount = amounts.kind, message = schema.text, time = schema.number },
  allocation = {
    allocation = allocation_kind,
    unsure = optional_allocation,
    at_least = optional_allocation,
    home = optional_allocation,
    resources = optional_resources,
  },
}

---@param entry table
---@param resources? string[] that its amounts must name
---@return string? problem
local function check_resources(entry, resources)
  local holders = { { entry.amount } }
  if entry.type == "allocation" then holders = { entry.allocation, entry.unsure, entry.at_least, entry.home } end
  for _, holder in pairs(holders) do
    for _, amount in pairs(holder) do
      if not amounts.matches(amount, resources) then
        return "an amount must be " .. text.safe(amounts.describe(resources))
      end
    end
  end
end

---@param line string
---@param declared table<string, table> the latest line that introduces each workload
---@return table? entry
---@return string? problem
local function parse_entry(line, declared)
  local entry, problem = json.decode(line)
  if not entry then return nil, problem end
  if not needs[entry.type] then return nil, "no such type of line: " .. text.quote(entry.type) end
  for _, name in ipairs(schema.names(needs[entry.type])) do
    local kind = needs[entry.type][name]
    if not kind.accepts(entry[name]) then return nil, ("%q must be %s"):format(name, kind.expects) end
  end
  if entry.type == "workload" then declared[entry.workload] = entry end
  if entry.type ~= "allocation" and not declared[entry.workload] then
    return nil, "no line before it introduces workload " .. text.quote(entry.workload)
  end
  problem = check_resources(entry, (entry.type == "allocation" and entry or declared[entry.workload]).resources)
  if problem then return nil, problem end
  entry.amount = amounts.intern(entry.amount)
  return entry
end

---@param path string
---@param line string
---@return integer version
local function read_header(path, line)
  local header = json.decode((line:gsub("^\239\187\191", "")))
  if not header or header.format ~= FORMAT then
    errors.raise("%s:1: this is not an allot journal, so it was left untouched", path)
  elseif header.version ~= FIRST_VERSION and header.version ~= WITH_RESOURCES then
    errors.raise(
      "%s:1: the journal has format version %s, and this allot reads up to version %d; upgrade allot",
      path,
      text.quote(header.version),
      WITH_RESOURCES
    )
  end
  return header.version
end

---Reads the entries. Raises on damage anywhere but in an unfinished last line.
---@private
---@param contents string
---@return integer intact how many bytes to keep
function Journal:parse(contents)
  local declared, position, number = {}, 1, 0
  while position <= #contents do
    local line_end = contents:find("\n", position, true)
    local line = contents:sub(position, line_end and line_end - 1)
    local entry, problem
    number = number + 1
    if number == 1 and not line_end and HEADER:find(line, 1, true) == 1 and #line < #HEADER - 1 then
      problem = "unfinished"
    elseif number == 1 then
      self.version = read_header(self.path, line)
    elseif line:find("%S") then
      entry, problem = parse_entry(line, declared)
    end
    if problem and line_end then
      errors.raise("%s:%d: %s; the journal was left untouched, so mend or delete that line", self.path, number, problem)
    elseif problem then
      self.warnings[1] = ("%s:%d: the last line was cut short, and is dropped."):format(self.path, number)
      return position - 1
    end
    if entry and self.numbered then entry.line = number end
    self.entries[#self.entries + 1] = entry
    position = (line_end or #contents) + 1
  end
  return #contents
end

---Reads a journal's text, and touches no file. Raises if it is damaged.
---@param contents string
---@param label string for messages
---@return table[] entries each with the number of its `line`
---@return string[] warnings
function Journal.entries_of(contents, label)
  local self = setmetatable({ path = label, entries = {}, warnings = {}, numbered = true }, Journal)
  self:parse(contents)
  return self.entries, self.warnings
end

---@param path string
---@return integer descriptor
local function open_locked(path)
  while true do
    local descriptor, message = uv.fs_open(path, "a+", tonumber("666", 8))
    if not descriptor then errors.raise("%s", select(2, files.failure(path, message))) end
    local opened = uv.fs_fstat(descriptor)
    local problem
    if opened.type ~= "file" then
      problem = "a journal must be a plain file"
    elseif not core.lock(descriptor) then
      problem = "another allot process is using this journal"
    end
    -- The last holder may have replaced the file between the opening and the locking.
    if not problem and opened.ino == (uv.fs_stat(path) or {}).ino then return descriptor end
    uv.fs_close(descriptor)
    if problem then errors.raise("%s: %s", path, problem) end
  end
end

---A new file's name is only safe once its folder is synced.
---@param path string
local function sync_folder(path)
  local folder = uv.fs_open(files.folder_of(path), "r", 0)
  if not folder then return end
  uv.fs_fsync(folder)
  uv.fs_close(folder)
end

---@private
---@return string? contents
---@return string? message
function Journal:read() return files.read(self.path == "-" and "./-" or self.path, limits.file_bytes) end

---@private
function Journal:load()
  local contents, message = self:read()
  if not contents then errors.raise("%s", message) end
  self.version = FIRST_VERSION
  self.size = self:parse(contents)
  self.lines = #self.entries
  if self.size < #contents then uv.fs_ftruncate(self.descriptor, self.size) end
  if self.size > 0 and contents:sub(self.size, self.size) == "\n" then return end
  local ok, problem = self:write(self.size == 0 and HEADER or "\n")
  if not ok then errors.raise("%s", problem) end
  sync_folder(self.path)
end

---Opens or creates a journal, and holds its lock until `close`. Raises if it is damaged or in use.
---@param path string
---@return allot.Journal
function Journal.open(path)
  local ended, problem = leftovers.outwait()
  if not ended then errors.raise("%s: %s", path, problem) end
  local self = setmetatable({ path = path, descriptor = open_locked(path), entries = {}, warnings = {} }, Journal)
  local ok, message = pcall(self.load, self)
  if ok then return self end
  self:close()
  error(message, 0)
end

---@private
---@param bytes string
---@return boolean? ok
---@return string? message
function Journal:write(bytes)
  local ok, message = files.write_all(self.descriptor, bytes)
  if ok then
    ok, message = uv.fs_fdatasync(self.descriptor)
  end
  if not ok then
    uv.fs_ftruncate(self.descriptor, self.size) -- Half a line would read as damage once another follows it.
    return files.failure(self.path, message)
  end
  self.size = self.size + #bytes
  return true
end

---@param entries table[]
---@return string
local function encode(entries)
  local lines = {}
  for i, entry in ipairs(entries) do
    lines[i] = json.encode(entry, { exact = true }) .. "\n"
  end
  return table.concat(lines)
end

---Replaces the file in one step. The new one is locked before it takes the old one's name.
---@private
---@param version integer
---@param body string all that follows the header
---@return boolean? ok
---@return string? message
function Journal:replace(version, body)
  local target = uv.fs_realpath(self.path) or self.path
  local draft = setmetatable({ path = target .. ".tmp", size = 0 }, Journal)
  local ok, message = pcall(function()
    draft.descriptor = open_locked(draft.path)
    uv.fs_ftruncate(draft.descriptor, 0)
    uv.fs_fchmod(draft.descriptor, uv.fs_fstat(self.descriptor).mode & PERMISSION_BITS)
    assert(draft:write(header_of(version) .. body))
    assert(uv.fs_rename(draft.path, target))
  end)
  if not ok then
    if draft.descriptor then uv.fs_unlink(draft.path) end
    draft:close()
    return nil, message
  end
  sync_folder(target)
  self:close()
  self.descriptor, self.size, self.version = draft.descriptor, draft.size, version
  return true
end

---@private
---@param entries table[]
---@return integer version that the file needs to hold them too
function Journal:version_for(entries)
  for _, entry in ipairs(entries) do
    if entry.resources then return WITH_RESOURCES end
  end
  return self.version
end

---Returns once the entries are on disk.
---@param entries table[]
---@return boolean? ok
---@return string? message
function Journal:append(entries)
  self.lines = self.lines + #entries
  local version = self:version_for(entries)
  if version == self.version then return self:write(encode(entries)) end
  local contents, message = self:read()
  if not contents then return nil, message end
  return self:replace(version, contents:sub(1, self.size):match("\n(.*)") .. encode(entries))
end

---Replaces every entry in one step.
---@param entries table[]
---@return boolean? ok
---@return string? message
function Journal:rewrite(entries)
  local ok, message = self:replace(self:version_for(entries), encode(entries))
  if ok then self.lines = #entries end
  return ok, message
end

function Journal:close()
  if self.descriptor then uv.fs_close(self.descriptor) end
  self.descriptor = nil
end
Journal.__close = Journal.close

return Journal
