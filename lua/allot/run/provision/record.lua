-- What a restart may believe about the amounts in force: the journal's last `allocation` line.
-- When the journal cannot take a new one, an empty file beside it, which needs no room, says that the line is behind.
local files = require "allot.base.files"
local json = require "allot.base.json"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local units = require "allot.run.provision.units"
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
---@field private unit? string
---@field private marker? string its path
local Record = {}
Record.__index = Record

---@param cache allot.Cache
---@param unit? string
---@return allot.StandingRecord
function Record.new(cache, unit)
  local self = setmetatable({ cache = cache, unit = unit, is_behind = false }, Record)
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

---A number means something else to `apply` in a new unit, so every amount is to be applied again.
---@private
---@param belief allot.Belief is changed
---@param old_unit? string
function Record:convert(belief, old_unit)
  for name, amount in pairs(belief.amounts) do
    if not belief.unsure[name] then
      belief.unsure[name], belief.at_least[name] = amount, amount
    end
  end
  belief.amounts = {}
  if next(belief.unsure) and not units.convert(1, old_unit, self.unit) then
    local warning = "the journal's allocation is in %s, which allot cannot convert to %s, so it takes the numbers as "
      .. "they stand until it has applied new ones."
    table.insert(self.cache.warnings, warning:format(text.safe(old_unit or "no unit"), self.unit or "no unit"))
    return
  end
  for _, bounds in ipairs { belief.unsure, belief.at_least } do
    for name, amount in pairs(bounds) do
      bounds[name] = units.convert(amount, old_unit, self.unit)
    end
  end
end

---@return allot.Belief
function Record:read()
  local line = self.cache.standing or {}
  local belief = {
    amounts = schema.merge(line.allocation or {}),
    unsure = schema.merge(line.unsure or {}),
    at_least = schema.merge(line.at_least or {}),
    measured = set_of(line.measured),
    unapplied = set_of(line.unapplied),
  }
  if line.unit == self.unit and line.home then belief.home = schema.merge(line.home) end
  if self.is_behind then -- Any of them may have shrunk since, and none has grown.
    belief.unsure = schema.merge(belief.amounts, belief.unsure)
    belief.at_least = {}
  end
  if line.unit ~= self.unit then self:convert(belief, line.unit) end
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
  local line = { allocation = schema.merge(belief.amounts), unit = self.unit }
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
