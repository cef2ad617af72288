-- What is known from earlier queries, and whether it still holds. With a journal, it lasts over a restart.
local History = require "allot.answers.history"
local Journal = require "allot.answers.journal"
local amounts = require "allot.base.amounts"
local crashes = require "allot.answers.crashes"
local errors = require "allot.base.errors"
local identities = require "allot.answers.identity"
local json = require "allot.base.json"
local lists = require "allot.base.lists"
local reuse = require "allot.answers.reuse"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local uv = require "luv"
local version_of = require "allot.problem.versions"

---@class allot.Shelf
---@field identity table the journal's `workload` line: what must not change for its answers to hold
---@field workload allot.Workload as last declared
---@field histories allot.Histories
---@field introduced? boolean the journal's latest `workload` line for this name is its identity

---@class allot.Cache
---@field standing? table the last `allocation` line
---@field warnings string[]
---@field clock fun(): number
---@field journal? allot.Journal
---@field private shelves table<string, allot.Shelf>
---@field private order table<table, integer> of the entries, as they came
---@field private inherited integer how many of those the journal held when it was opened
---@field private origin? allot.Origin
---@field private retry_failed? boolean
---@field private unclaimed table<string, table[]> the journal's lines for workloads not yet seen
local Cache = {}
Cache.__index = Cache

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
  self.inherited = 0
  if not path then return self end
  self.journal = Journal.open(path)
  self.warnings = self.journal.warnings
  for _, entry in ipairs(self.journal.entries) do
    self:put_last(entry)
    if entry.type == "allocation" then
      self.standing = schema.merge(entry, { allocation = json.object(entry.allocation) })
    elseif entry.type == "workload" and entry.fresh then
      self.unclaimed[entry.workload] = { entry }
    else
      self.unclaimed[entry.workload] = self.unclaimed[entry.workload] or {}
      table.insert(self.unclaimed[entry.workload], entry)
    end
  end
  self.journal.entries = {}
  self.inherited = self.count
  return self
end

---Puts a workload's lines out of use for good. They stay in the file, above a line that says so.
---@private
---@param name string that the journal has lines for
function Cache:set_aside(name)
  local marker
  for _, entry in ipairs(self.unclaimed[name]) do
    if entry.type == "workload" then marker = schema.merge(entry, { fresh = true }) end
  end
  local ok, message = self.journal:append { marker }
  if not ok then errors.raise("%s", message) end
  self.unclaimed[name] = { marker }
end

---Takes the options that bear on reuse, before any workload is declared. Raises if `fresh` has an unknown name.
---@param options allot.Options
---@param list_workloads fun(): allot.Workload[] is called only if there are names to check
function Cache:configure(options, list_workloads)
  self.origin, self.retry_failed = options.origin, options.retry_failed
  local fresh = options.fresh or {}
  if fresh == true then
    fresh = schema.names(self.unclaimed)
  elseif fresh[1] then
    local known = schema.merge(self.unclaimed)
    for _, workload in ipairs(list_workloads()) do
      known[workload.name] = true
    end
    for _, name in ipairs(fresh) do
      if not known[name] then
        errors.raise("fresh: there is no workload %s%s", text.quote(name), schema.suggest(name, schema.names(known)))
      end
    end
  end
  for _, name in ipairs(fresh) do
    if self.unclaimed[name] then self:set_aside(name) end
  end
end

---@private
---@param entry table
function Cache:put_last(entry)
  self.count = self.count + 1
  self.order[entry] = self.count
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
      changed = identities.difference(was, shelf.identity)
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
  if self.retry_failed then clear_out(shelf, function(entry) return not entry.answer end) end
  if refused == 0 or self.changing and changed == "version" then return end
  self.warnings[#self.warnings + 1] = ("workload %s: %s, so %s in the journal will not be reused."):format(
    text.quote(name),
    identities.explain(changed, was, shelf.identity),
    text.count(refused, "answer")
  )
end

---Says what a workload is now. Its earlier answers go if it has changed, or when they are too old.
---@param workload allot.Workload
---@param grid allot.Grid|allot.Lattice
---@param version? string
function Cache:declare(workload, grid, version)
  local identity = identities.of(workload, grid, version)
  local shelf = self.shelves[workload.name]
  if not shelf or identities.difference(shelf.identity, identity) then
    shelf = { identity = identity, histories = {} }
    self.shelves[workload.name] = shelf
    self:claim(shelf)
  end
  shelf.workload = workload
  clear_out(shelf, function(entry) return reuse.is_outdated_time_out(entry, workload) end)
  if not workload.max_age then return end
  local oldest = self.clock() - workload.max_age
  clear_out(shelf, function(entry) return entry.time <= oldest end)
end

---@param problem allot.Problem whose workloads are declared with their first versions
function Cache:declare_all(problem)
  for _, workload in ipairs(problem.workloads) do
    self:declare(workload, problem.grid, version_of(workload, 1))
  end
end

---@param name string declared
---@param amount allot.Amount
---@return allot.History history not to be changed
function Cache:history(name, amount) return self.shelves[name].histories[amounts.intern(amount)] or History.new() end

---@param name string declared
---@param amount allot.Amount
---@return table? entry the one answer that a proof takes, or the failure
function Cache:find(name, amount) return self:history(name, amount):conclusion(self.shelves[name].workload) end

---@param name string
---@param amount allot.Amount interned
---@return "works"|"fails"|"unknown"
function Cache:outlook(name, amount)
  return crashes.outlook(self.shelves[name] and self.shelves[name].histories or {}, amount)
end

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

---Forgets the failures that stand for no answer, so that a new period may try those amounts again. Crashes stay.
function Cache:forgive()
  for _, shelf in pairs(self.shelves) do
    clear_out(
      shelf,
      function(entry) return not (entry.answer or entry.counted or crashes.is_crash(shelf.histories, entry.amount)) end
    )
  end
end

---@private
---@param entry table a line, or a median of several, which stands where the last of them does
---@return integer
function Cache:place(entry)
  if self.order[entry] then return self.order[entry] end
  local lines = self:history(entry.workload, entry.amount).lines
  return self.order[lines[#lines]]
end

---@param entry table
---@return boolean is_inherited it was in the journal when that was opened
function Cache:is_inherited(entry) return self:place(entry) <= self.inherited end

---@private
---@param shelves table<any, allot.Shelf>
---@param pick fun(history: allot.History, workload: allot.Workload, amount: allot.Amount): table[]
---@return table[] entries that were picked, in the order that they came
function Cache:gather(shelves, pick)
  local entries, order = {}, {}
  for _, shelf in pairs(shelves) do
    for amount, history in pairs(shelf.histories) do
      for _, entry in ipairs(pick(history, shelf.workload, amount)) do
        entries[#entries + 1] = entry
        order[entry] = self:place(entry)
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

---@param problem allot.Problem
---@param name string
---@param amount allot.Amount
---@return integer? steps nil unless the problem has that workload, and could ask it about that amount
local function steps_within(problem, name, amount)
  local workload, steps = problem.named[name], problem.grid:steps(amount)
  if workload and steps and workload.least <= steps and steps <= workload.most then return steps end
end

---The one rule for reuse: the lines that a negotiation takes in place of asking about an amount.
---A bound rests on the end points, so one that failed is tried again, unless a `failed_answer` stood in for it
---in this same undertaking: since the journal was opened or, as a restart only continues the periods, in any period.
---A lowest corner that crashed is not tried again either, since a bound over several resources can do without it.
---@param negotiation allot.Negotiation
---@param name string declared
---@param amount allot.Amount
---@return table[] lines in order; at most one, unless repeats count
function Cache:reusable(negotiation, name, amount)
  local steps = steps_within(negotiation.problem, name, amount)
  if not steps then return {} end
  local workload, history = negotiation.problem.named[name], self:history(name, amount)
  local lines = negotiation:keeps_repeats(name) and history:measurements(workload) or { history:conclusion(workload) }
  local last = lines[#lines]
  local is_end_point = steps == workload.least or steps == workload.most
  if last and not last.answer and is_end_point then
    local stood_in = last.counted and workload.failed_answer
    local is_own = self.changing or not self:is_inherited(last)
    local is_crash = steps ~= workload.most and crashes.is_crash(self.shelves[name].histories, last.amount)
    if not (stood_in and is_own or is_crash) then lines[#lines] = nil end
  end
  return lines
end

---@private
---@param problem allot.Problem
---@param name string declared
---@return boolean
function Cache:has_lines_before_edit(problem, name)
  for amount, history in pairs(self.shelves[name].histories) do
    for _, line in ipairs(history.lines) do
      if reuse.predates_edit(line, self.origin) and steps_within(problem, name, amount) then return true end
    end
  end
  return false
end

---Warns if the problem may reuse what a function answered before the scenario's file was edited.
---@param problem allot.Problem whose workloads are declared
function Cache:warn_of_edit(problem)
  if not self.origin then return end
  local names = {}
  for _, workload in ipairs(problem.workloads) do
    if reuse.is_opaque(workload) and self:has_lines_before_edit(problem, workload.name) then
      names[#names + 1] = workload.name
    end
  end
  if not names[1] then return end
  local warning = reuse.explain_edit(names, self.origin)
  if self.warnings[#self.warnings] ~= warning then self.warnings[#self.warnings + 1] = warning end
end

---Tells a negotiation all that it may reuse.
---@param negotiation allot.Negotiation
function Cache:recall(negotiation)
  self:warn_of_edit(negotiation.problem)
  local entries = self:gather(
    self.shelves,
    function(_, workload, amount) return self:reusable(negotiation, workload.name, amount) end
  )
  negotiation:tell_all(entries)
  negotiation:count_reused(negotiation:progress().queries)
end

---@class allot.Measurement
---@field amount allot.Amount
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
  local entry =
    { workload = workload.name, amount = amounts.intern(measurement.amount), time = measurement.time or self.clock() }
  if measurement.answer then
    entry.type, entry.answer = "answer", measurement.answer
    entry.raw, entry.runs = measurement.raw, measurement.runs
    entry.repeats = entry.runs and #entry.runs or 1
  else
    entry.type, entry.message, entry.counted = "failure", measurement.message, workload.failed_answer and true
    entry.timeout = reuse.timeout(workload)
  end
  if self.origin and reuse.is_opaque(workload) then entry.scenario = self.origin.digest end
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
