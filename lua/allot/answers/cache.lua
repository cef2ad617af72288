-- What is known from earlier queries, and whether it still holds. With a journal, it lasts over a restart.
local Journal = require "allot.answers.journal"
local Problem = require "allot.problem"
local json = require "allot.base.json"
local lists = require "allot.base.lists"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local uv = require "luv"
local version_of = require "allot.problem.versions"

---@class allot.Shelf
---@field identity table the journal's `workload` line: what must not change for its answers to hold
---@field entries table<number, table> the journal's `answer` and `failure` lines, by amount
---@field introduced? boolean the journal's latest `workload` line for this name is its identity

---@class allot.Cache
---@field standing? table the last `allocation` line
---@field warnings string[]
---@field clock fun(): number
---@field private journal? allot.Journal
---@field private shelves table<string, allot.Shelf>
---@field private order table<table, integer> of the entries, as they came
---@field private unclaimed table<string, table[]> the journal's lines for workloads not yet seen
local Cache = {}
Cache.__index = Cache

local IDENTITY_FIELDS = { "unit", "command", "settings", "version" }
-- The journal is rewritten when it has this many lines more than twice the ones that still hold.
local SLACK_LINES = 1000

---@return number seconds since 1970
local function wall_clock()
  local seconds, microseconds = uv.gettimeofday()
  return seconds + microseconds // 1000 / 1000
end

---@param path? string of the journal
---@param clock? fun(): number
---@param changing? boolean versions come and go, so a return to an old one brings no answers back
---@return allot.Cache
function Cache.open(path, clock, changing)
  local self = setmetatable(
    { shelves = {}, unclaimed = {}, warnings = {}, clock = clock or wall_clock, count = 0, changing = changing },
    Cache
  )
  self.order = setmetatable({}, { __mode = "k" })
  if not path then return self end
  self.journal = Journal.open(path)
  self.warnings = self.journal.warnings
  for _, entry in ipairs(self.journal.entries) do
    self:put_last(entry)
    if entry.type == "allocation" then
      self.standing = schema.merge(entry, { allocation = json.object(entry.allocation) })
    else
      self.unclaimed[entry.workload] = self.unclaimed[entry.workload] or {}
      table.insert(self.unclaimed[entry.workload], entry)
    end
  end
  self.journal.entries = {}
  return self
end

---@private
---@param entry table
function Cache:put_last(entry)
  self.count = self.count + 1
  self.order[entry] = self.count
end

---@param first table
---@param second table
---@return string? field the first in which two identities differ
local function difference(first, second)
  for _, field in ipairs(IDENTITY_FIELDS) do
    if json.encode(first[field]) ~= json.encode(second[field]) then return field end
  end
end

---Takes over the journal's lines that were written under the shelf's identity.
---@private
---@param shelf allot.Shelf
function Cache:claim(shelf)
  local name = shelf.identity.workload
  local was, changed -- The journal's latest identity, and the field in which it differs.
  local refused = 0
  for _, entry in ipairs(self.unclaimed[name] or {}) do
    if entry.type == "workload" then
      was = entry
      changed = difference(was, shelf.identity)
      shelf.introduced = not changed
      refused = 0
      if changed and self.changing then shelf.entries = {} end
    elseif changed then
      refused = refused + 1
    else
      shelf.entries[entry.amount] = entry
    end
  end
  self.unclaimed[name] = nil
  if refused == 0 or self.changing and changed == "version" then return end
  local change = "its command's settings have changed"
  if changed ~= "settings" then
    change = ("its %s was %s and is now %s"):format(
      changed,
      json.encode(was[changed]),
      json.encode(shelf.identity[changed])
    )
  end
  self.warnings[#self.warnings + 1] = ("workload %s: %s, so %s in the journal will not be reused."):format(
    text.quote(name),
    change,
    text.count(refused, "answer")
  )
end

---Says what a workload is now. Its earlier answers go if it has changed, or when they are too old.
---@param workload allot.Workload
---@param unit? string
---@param version? string
function Cache:declare(workload, unit, version)
  local source = {}
  if type(workload.utility) == "table" and workload.utility.is_source then source = workload.utility end
  local identity = {
    type = "workload",
    workload = workload.name,
    unit = unit,
    version = version,
    command = source.command,
    settings = source.settings,
  }
  local shelf = self.shelves[workload.name]
  if not shelf or difference(shelf.identity, identity) then
    shelf = { identity = identity, entries = {} }
    self.shelves[workload.name] = shelf
    self:claim(shelf)
  end
  local oldest = workload.max_age and self.clock() - workload.max_age or -math.huge
  for amount, entry in pairs(shelf.entries) do
    -- The median of fewer repeats is noisier than the workload now declares.
    local is_too_noisy = entry.answer and entry.repeats < (workload.repeats or 1)
    if is_too_noisy or entry.time <= oldest then shelf.entries[amount] = nil end
  end
end

---@param problem allot.Problem whose workloads are declared with their first versions
function Cache:declare_all(problem)
  for _, workload in ipairs(problem.workloads) do
    self:declare(workload, problem.grid.unit, version_of(workload, 1))
  end
end

---@param name string declared
---@param amount number
---@return table? entry
function Cache:find(name, amount) return self.shelves[name].entries[amount] end

---@param name string
---@return string? version as last declared
function Cache:version(name) return self.shelves[name] and self.shelves[name].identity.version end

---Forgets every workload but these.
---@param named table<string, any>
function Cache:retain(named)
  for name in pairs(self.shelves) do
    if not named[name] then self.shelves[name] = nil end
  end
end

---Forgets the failures that stand for no answer, so that those amounts may be tried again.
function Cache:forgive()
  for _, shelf in pairs(self.shelves) do
    for amount, entry in pairs(shelf.entries) do
      if not entry.answer and not entry.counted then shelf.entries[amount] = nil end
    end
  end
end

---@param name? string every workload's by default
---@return table[] entries that still hold, in the order that they came
function Cache:entries(name)
  local entries, order = {}, self.order
  local shelves = self.shelves
  if name then shelves = { shelves[name] } end
  for _, shelf in pairs(shelves) do
    for _, entry in pairs(shelf.entries) do
      entries[#entries + 1] = entry
    end
  end
  table.sort(entries, function(a, b) return order[a] < order[b] end)
  return entries
end

---Tells a negotiation what fits it. An end point that failed is left for it to try again,
---though not in every period if its `failed_answer` stood in.
---@param negotiation allot.Negotiation
function Cache:recall(negotiation)
  for _, entry in ipairs(self:entries()) do
    local workload, steps = negotiation.problem.named[entry.workload], negotiation.problem.grid:steps(entry.amount)
    if workload and steps and workload.least <= steps and steps <= workload.most then
      if entry.answer then
        -- An answer that has no utility stopped the last run, and is asked again in case its cause was mended.
        if pcall(Problem.interval, workload, entry.answer) then
          negotiation:tell(entry.workload, entry.amount, entry.answer)
        end
      else
        local stood_in = self.changing and entry.counted and workload.failed_answer
        local is_end_point = steps == workload.least or steps == workload.most
        if stood_in or not is_end_point then negotiation:fail(entry.workload, entry.amount, entry.message) end
      end
    end
  end
end

---Remembers an outcome, and returns once the journal has it.
---@param outcome allot.Outcome
---@param workload allot.Workload declared
---@return boolean? ok
---@return string? message
function Cache:keep(outcome, workload)
  if outcome.fatal then return true end -- A broken workload says nothing about the amount.
  local entry = { workload = workload.name, amount = outcome.amount, time = self.clock() }
  if outcome.answer then
    entry.type, entry.answer, entry.repeats = "answer", outcome.answer, workload.repeats or 1
  else
    entry.type, entry.message, entry.counted = "failure", outcome.message, workload.failed_answer and true
  end
  local shelf = self.shelves[workload.name]
  self:put_last(entry)
  shelf.entries[entry.amount] = entry
  if not self.journal then return true end
  local ok, message = self.journal:append(shelf.introduced and { entry } or { shelf.identity, entry })
  shelf.introduced = shelf.introduced or ok
  return ok, message
end

---@param line table the fields of an `allocation` line, which are not changed afterwards
---@return boolean? ok
---@return string? message
function Cache:keep_standing(line)
  self.standing = schema.merge(line, { type = "allocation", allocation = json.object(line.allocation) })
  if not self.journal then return true end
  return self.journal:append { self.standing }
end

---Drops from the journal what no longer holds, once that is most of it.
---@return boolean? ok
---@return string? message
function Cache:compact()
  if not self.journal or self.journal.lines < SLACK_LINES then return true end
  local lines = { self.standing }
  for _, name in ipairs(schema.names(self.shelves)) do
    lines[#lines + 1] = self.shelves[name].identity
  end
  lists.append(lines, self:entries())
  for _, name in ipairs(schema.names(self.unclaimed)) do
    lists.append(lines, self.unclaimed[name])
  end
  if self.journal.lines < 2 * #lines + SLACK_LINES then return true end
  local ok, message = self.journal:rewrite(lines)
  if not ok then return nil, message end
  for _, shelf in pairs(self.shelves) do
    shelf.introduced = true
  end
  return true
end

function Cache:close()
  if self.journal then self.journal:close() end
end
Cache.__close = Cache.close

return Cache
