-- What is known from earlier queries, and whether it still holds. With a journal, it lasts over a restart.
local History = require "allot.answers.history"
local Journal = require "allot.answers.journal"
local json = require "allot.base.json"
local lists = require "allot.base.lists"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local uv = require "luv"
local version_of = require "allot.problem.versions"

---@class allot.Shelf
---@field identity table the journal's `workload` line: what must not change for its answers to hold
---@field workload allot.Workload as last declared
---@field histories table<number, allot.History> by amount
---@field introduced? boolean the journal's latest `workload` line for this name is its identity

---@class allot.Cache
---@field standing? table the last `allocation` line
---@field warnings string[]
---@field clock fun(): number
---@field journal? allot.Journal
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

---@param shelf allot.Shelf
---@param entry table an `answer` or `failure` line
local function shelve(shelf, entry)
  shelf.histories[entry.amount] = shelf.histories[entry.amount] or History.new()
  shelf.histories[entry.amount]:add(entry)
end

---@param shelf allot.Shelf
---@param is_stale fun(entry: table): boolean?
local function clear_out(shelf, is_stale)
  for amount, history in pairs(shelf.histories) do
    history:drop(is_stale)
    if not history.lines[1] then shelf.histories[amount] = nil end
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
      if changed and self.changing then shelf.histories = {} end
    elseif not changed then
      shelve(shelf, entry)
    elseif not entry.runs then
      refused = refused + 1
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
    shelf = { identity = identity, histories = {} }
    self.shelves[workload.name] = shelf
    self:claim(shelf)
  end
  shelf.workload = workload
  if not workload.max_age then return end
  local oldest = self.clock() - workload.max_age
  clear_out(shelf, function(entry) return entry.time <= oldest end)
end

---@param problem allot.Problem whose workloads are declared with their first versions
function Cache:declare_all(problem)
  for _, workload in ipairs(problem.workloads) do
    self:declare(workload, problem.grid.unit, version_of(workload, 1))
  end
end

---@param name string declared
---@param amount number
---@return allot.History history not to be changed
function Cache:history(name, amount) return self.shelves[name].histories[amount] or History.new() end

---@param name string declared
---@param amount number
---@return table? entry the one answer that a proof takes, or the failure
function Cache:find(name, amount) return self:history(name, amount):conclusion(self.shelves[name].workload) end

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
    clear_out(shelf, function(entry) return not entry.answer and not entry.counted end)
  end
end

---@private
---@param shelves table<any, allot.Shelf>
---@param pick fun(history: allot.History, workload: allot.Workload): table[]
---@return table[] entries that were picked, in the order that they came
function Cache:gather(shelves, pick)
  local entries, order = {}, {}
  for _, shelf in pairs(shelves) do
    for _, history in pairs(shelf.histories) do
      for _, entry in ipairs(pick(history, shelf.workload)) do
        entries[#entries + 1] = entry
        -- A median of several lines stands where the last of them does.
        order[entry] = self.order[entry] or self.order[history.lines[#history.lines]]
      end
    end
  end
  table.sort(entries, function(a, b) return order[a] < order[b] end)
  return entries
end

---@param name string
---@return table[] entries at most one for each amount, as `find` gives them, in the order that they came
function Cache:entries(name)
  return self:gather({ self.shelves[name] }, function(history, workload) return { history:conclusion(workload) } end)
end

---Tells a negotiation what fits it. An end point that failed is left for it to try again,
---though not in every period if its `failed_answer` stood in.
---@param negotiation allot.Negotiation
function Cache:recall(negotiation)
  local problem = negotiation.problem
  local entries = self:gather(self.shelves, function(history, workload)
    if not problem.named[workload.name] then return {} end
    if negotiation:keeps_repeats(workload.name) then return history:measurements(workload) end
    return { history:conclusion(workload) }
  end)
  for _, entry in ipairs(entries) do
    local workload, steps = problem.named[entry.workload], problem.grid:steps(entry.amount)
    if steps and workload.least <= steps and steps <= workload.most then
      if not entry.answer then
        local stood_in = self.changing and entry.counted and workload.failed_answer
        local is_end_point = steps == workload.least or steps == workload.most
        if stood_in or not is_end_point then negotiation:fail(entry.workload, entry.amount, entry.message) end
      elseif History.is_usable(workload, entry.answer) then
        negotiation:tell(entry.workload, entry.amount, entry.answer)
      end
    end
  end
end

---@class allot.Measurement
---@field amount number
---@field answer? number
---@field raw? boolean the answer is one run, which joins the amount's others
---@field runs? number[] that the answer is the median of
---@field time? number now by default
---@field message? string why there is no answer

---Remembers a measurement, and returns once the journal has it.
---@param measurement allot.Measurement
---@param workload allot.Workload declared
---@return boolean? ok
---@return string? message
function Cache:keep(measurement, workload)
  local entry = { workload = workload.name, amount = measurement.amount, time = measurement.time or self.clock() }
  if measurement.answer then
    entry.type, entry.answer = "answer", measurement.answer
    entry.raw, entry.runs = measurement.raw, measurement.runs
    entry.repeats = entry.runs and #entry.runs or 1
  else
    entry.type, entry.message, entry.counted = "failure", measurement.message, workload.failed_answer and true
  end
  local shelf = self.shelves[workload.name]
  self:put_last(entry)
  shelve(shelf, entry)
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
  lists.append(lines, self:gather(self.shelves, function(history) return history.lines end))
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
