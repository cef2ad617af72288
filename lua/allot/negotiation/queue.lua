-- Which queries wait, run, are answered or have failed, so that none is asked twice by mistake.
local amounts = require "allot.base.amounts"

---@class allot.Entry
---@field workload allot.Member
---@field steps integer
---@field cost number
---@field end_point? boolean the bound still waits for it
---@field is_current? boolean it measures today's split
---@field has_answer? boolean
---@field is_repeatable? boolean its answer is noisy, so it may be asked again
---@field state? "queued"|"running"|"answered"|"failed"

---@class allot.Book
---@field entries table<integer, allot.Entry> by steps
---@field open table<integer, allot.Entry> those without an answer
---@field queued integer
---@field running integer

---@class allot.Queue
---@field running integer
---@field queued integer
---@field private ledger allot.Ledger
---@field private line allot.Entry[] in the order queued
---@field private head integer where the line's first waiting entry may be
---@field private books allot.Book[] for each workload
local Queue = {}
Queue.__index = Queue

---@param ledger allot.Ledger
---@return allot.Queue
function Queue.new(ledger)
  local books = {}
  for i in ipairs(ledger.problem.workloads) do
    books[i] = { entries = {}, open = {}, queued = 0, running = 0 }
  end
  return setmetatable({ ledger = ledger, books = books, line = {}, head = 1, queued = 0, running = 0 }, Queue)
end

---The amount's entry, which has no state if it is new.
---@param workload allot.Member
---@param steps integer
---@return allot.Entry
function Queue:entry(workload, steps)
  local known = self.books[workload.index].entries[steps]
  if known then return known end
  local cost = self.ledger.problem:cost(workload, steps)
  -- A declared cost includes the repeats, each of which is then a query of its own.
  if workload.repeats and self.ledger:keeps_repeats(workload) then cost = cost / workload.repeats end
  return { workload = workload, steps = steps, cost = cost }
end

---@param workload allot.Member
---@param steps integer
---@return boolean
function Queue:could_add(workload, steps)
  local known = self.books[workload.index].entries[steps]
  return not known or known.state == "answered" and known.is_repeatable == true
end

---Queues a query, unless it is under way, or settled for good.
---@param workload allot.Member
---@param steps integer
---@return allot.Entry? entry
function Queue:add(workload, steps)
  if not self:could_add(workload, steps) then return nil end
  local entry = self:entry(workload, steps)
  self:move(entry, "queued")
  return entry
end

---@return allot.Entry[]
function Queue:add_end_points()
  local end_points = {}
  for _, side in ipairs { "least", "most" } do
    for _, workload in ipairs(self.ledger.problem.workloads) do
      end_points[#end_points + 1] = self:add(workload, workload[side])
    end
  end
  for _, entry in ipairs(end_points) do
    entry.end_point = true
  end
  return end_points
end

---@private
---@param entry allot.Entry
---@param change integer to the counts of entries in its state
function Queue:count(entry, change)
  local book, state = self.books[entry.workload.index], entry.state
  if state ~= "queued" and state ~= "running" then return end
  book[state] = book[state] + change
  self[state] = self[state] + change
end

---Moves an entry, new or known, to a state. Nil takes back the query.
---@param entry allot.Entry
---@param state? string
function Queue:move(entry, state)
  local book = self.books[entry.workload.index]
  if not state and entry.has_answer then state = "answered" end
  if state == "answered" then entry.has_answer = true end
  self:count(entry, -1)
  entry.state = state
  self:count(entry, 1)
  book.entries[entry.steps] = state and entry
  book.open[entry.steps] = state and entry
  if state == "answered" then book.open[entry.steps] = nil end
  if state == "queued" then self.line[#self.line + 1] = entry end
end

---The workload's entries that wait, run or have failed, by steps.
---@param workload allot.Member
---@return table<integer, allot.Entry>
function Queue:open(workload) return self.books[workload.index].open end

---@param workload allot.Member
---@return integer[] steps of its queries that wait or run, rising
function Queue:pending(workload)
  local pending = {}
  for steps, entry in pairs(self:open(workload)) do
    if entry.state ~= "failed" then pending[#pending + 1] = steps end
  end
  table.sort(pending, amounts.precedes)
  return pending
end

---@param workload allot.Member
---@return integer slots how many more of its queries could start now
function Queue:slots(workload)
  local book = self.books[workload.index]
  return math.max(0, (workload.jobs or 1) - book.running - book.queued)
end

---@param workload allot.Member
---@return boolean
function Queue:has_waiting(workload) return self.books[workload.index].queued > 0 end

---The first waiting entry whose workload has a free slot.
---@return allot.Entry?
function Queue:startable()
  while self.line[self.head] and self.line[self.head].state ~= "queued" do
    self.head = self.head + 1
  end
  for position = self.head, #self.line do
    local entry = self.line[position]
    if entry.state == "queued" and self.books[entry.workload.index].running < (entry.workload.jobs or 1) then
      return entry
    end
  end
end

---Forgets every waiting entry.
function Queue:clear()
  for position = self.head, #self.line do
    if self.line[position].state == "queued" then self:move(self.line[position], nil) end
  end
  self.line, self.head = {}, 1
end

return Queue
