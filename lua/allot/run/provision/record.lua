-- What a restart may believe about the amounts in force: the journal's last `allocation` line.
-- When the journal cannot take a new one, an empty file beside it, which needs no room, says that the line is behind.
local amounts = require "allot.base.amounts"
local files = require "allot.base.files"
local json = require "allot.base.json"
local lists = require "allot.base.lists"
local schema = require "allot.base.schema"
local recount = require "allot.run.provision.recount"
local uv = require "luv"

---@class allot.Belief
---@field amounts allot.Allocation as last put into effect
---@field unsure allot.Allocation the most that a workload may hold, after a change that failed or was cut short
---@field at_least allot.Allocation the least that such a workload may hold; 0 if absent
---@field measured table<string, true> since their last `apply`, which measuring may have undone
---@field home? allot.Allocation the amounts to go back to, while live workloads are being measured
---@field unapplied table<string, true> those that had no `apply` when they got their amounts

---@class allot.StandingRecord
---@field is_behind boolean the marker is there
---@field private cache allot.Cache
---@field private counting allot.Counting
---@field private marker? string its path
local Record = {}
Record.__index = Record

---@param cache allot.Cache
---@param counting allot.Counting
---@return allot.StandingRecord
function Record.new(cache, counting)
  local self = setmetatable({ cache = cache, counting = counting, is_behind = false }, Record)
  if cache.journal then
    self.marker = (uv.fs_realpath(cache.journal.path) or cache.journal.path) .. ".behind"
    self.is_behind = uv.fs_stat(self.marker) ~= nil
  end
  return self
end

---@param names any
---@return table<string, true>
local function set_of(names)
  local set = {}
  if type(names) ~= "table" then return set end
  for _, name in ipairs(names) do
    set[name] = true
  end
  return set
end

---An amount means something else to `apply` in new units or resources, so every one is to be applied again.
---@param belief allot.Belief is changed
---@param converter fun(amount: allot.Amount): allot.Amount
local function convert(belief, converter)
  for name, amount in pairs(belief.amounts) do
    if not belief.unsure[name] then
      belief.unsure[name], belief.at_least[name] = amount, amount
    end
  end
  belief.amounts, belief.home = {}, nil
  for _, bounds in ipairs { belief.unsure, belief.at_least } do
    for name, amount in pairs(bounds) do
      bounds[name] = converter(amount)
    end
  end
end

---@return allot.Belief
function Record:read()
  local line = self.cache.standing or {}
  local belief = {
    amounts = amounts.intern_all(line.allocation or {}),
    unsure = amounts.intern_all(line.unsure or {}),
    at_least = amounts.intern_all(line.at_least or {}),
    home = line.home and amounts.intern_all(line.home),
    measured = set_of(line.measured),
    unapplied = set_of(line.unapplied),
  }
  if self.is_behind then -- Any of them may have shrunk since, and none has grown.
    belief.unsure = schema.merge(belief.amounts, belief.unsure)
    belief.at_least = {}
  end
  local converter, warnings = recount.converter(line, self.counting)
  if converter then convert(belief, converter) end
  if next(belief.unsure) then lists.append(self.cache.warnings, warnings) end
  return belief
end

---@param path string
---@param mode string
---@return boolean synced
local function sync(path, mode)
  local descriptor = uv.fs_open(path, mode, tonumber("666", 8))
  if not descriptor then return false end
  local synced = uv.fs_fsync(descriptor)
  uv.fs_close(descriptor)
  return synced == true
end

---@param belief allot.Belief
---@return string? failure then `is_behind` says whether a restart will at least know of it
function Record:write(belief)
  local line =
    { allocation = schema.merge(belief.amounts), unit = self.counting.unit, resources = self.counting.resources }
  if next(belief.unsure) then line.unsure = schema.merge(belief.unsure) end
  if next(belief.at_least) then line.at_least = schema.merge(belief.at_least) end
  if next(belief.measured) then line.measured = schema.names(belief.measured) end
  if next(belief.unapplied) then line.unapplied = schema.names(belief.unapplied) end
  if belief.home then line.home = json.object(schema.merge(belief.home)) end
  local written, failure = self.cache:keep_standing(line)
  if written and self.is_behind then
    self.is_behind = not uv.fs_unlink(self.marker)
  elseif not written and not self.is_behind then
    self.is_behind = sync(self.marker, "a")
    sync(files.folder_of(self.marker), "r")
  end
  return failure
end

return Record
