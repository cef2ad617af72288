-- Which queries wait, run, are answered or have failed, so that none is ever asked twice.

---@class allot.Entry
---@field workload allot.Member
---@field steps integer
---@field cost number
---@field end_point? boolean
---@field state "queued"|"running"|"answered"|"failed"

---@class allot.Book
---@field entries table<integer, allot.Entry> by steps
---@field open table<integer, allot.Entry> those without an answer
---@field queued integer
---@field running integer

---@class allot.Queue
---@field running integer
---@field queued integer
---@field private queue allot.Entry[]
---@field private head integer where the queue's first waiting entry may be
---@field private books allot.Book[] for each workload
local Queue = {}
Queue.__index = Queue

---@param problem allot.Problem
---@return allot.Queue
function Queue.new(problem)
  local books = {}
  for i in ipairs(problem.workloads) do
    books[i] = { entries = {}, open = {}, queued = 0, running = 0 }
  end
  return setmetatable({ books = books, queue = {}, head = 1, queued = 0, running = 0 }, Queue)
end

---@param workload allot.Member
---@param steps integer
---@return allot.Entry?
function Queue:find(workload, steps) return self.books[workload.index].entries[steps] end

---Moves an entry, new or known, to a state. Nil forgets it.
---@param entry allot.Entry
---@param state? string
function Queue:move(entry, state)
  local book, before = self.books[entry.workload.index], entry.state
  if before == "queued" or before == "running" then
    book[before], self[before] = book[before] - 1, self[before] - 1
  end
  if state == "queued" or state == "running" then
    book[state], self[state] = book[state] + 1, self[state] + 1
  end
  if state == "queued" then self.queue[#self.queue + 1] = entry end
  entry.state = state
  book.entries[entry.steps] = state and entry
  book.open[entry.steps] = state ~= "answered" and state and entry or nil
end

---The workload's entries that have no answer, by steps.
---@param workload allot.Member
---@return table<integer, allot.Entry>
function Queue:open(workload) return self.books[workload.index].open end

---@param workload allot.Member
---@return integer slots how many more of its queries could start now
---@return integer queued
function Queue:slots(workload)
  local book = self.books[workload.index]
  return math.max(0, (workload.jobs or 1) - book.running - book.queued), book.queued
end

---The first waiting entry whose workload has a free slot.
---@return allot.Entry?
function Queue:startable()
  while self.queue[self.head] and self.queue[self.head].state ~= "queued" do
    self.head = self.head + 1
  end
  for position = self.head, #self.queue do
    local entry = self.queue[position]
    if entry.state == "queued" and self.books[entry.workload.index].running < (entry.workload.jobs or 1) then
      return entry
    end
  end
end

---Forgets every waiting entry.
function Queue:clear_queue()
  for position = self.head, #self.queue do
    if self.queue[position].state == "queued" then self:move(self.queue[position], nil) end
  end
  self.queue, self.head = {}, 1
end

return Queue
