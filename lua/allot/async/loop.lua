-- The one way to wait. Tasks are coroutines on libuv's loop; outside a task, waiting runs the loop.
-- A libuv callback only marks a task as ready, so users' code never runs inside one and may itself wait.
--
-- Invariants, which `check_invariants` asserts at each resumption when `core.debug` is true:
--   1. A task is in `unfinished` exactly while it has no outcome. Its first outcome is its last.
--   2. A task without an outcome is resumed only while it is suspended: one wait wakes it once.
--   3. `current` is the task resumed last that has not yet yielded, or nil. Only that one can be preempted.
--   4. A task has an `abandon` only while it waits, so a wait that is over is never undone.
local calls = require "allot.base.calls"
local core = require "allot.core"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local uv = require "luv"

local loop = {}

local LONGEST_TIMER_SECONDS = 2 ^ 40 -- As good as for ever, and its milliseconds fit an integer.
local LAST_READ_SECONDS = 0.002 -- Puts a deadline's callback into a later turn of the loop.
local SHUTDOWN_SECONDS = 3 -- How long the end of the program waits for child processes.

---@class allot.Task
---@field package thread thread
---@field package outcome? table what `errors.protect` returned, once it has ended
---@field package waiters function[]
---@field package abandon? function undoes the wait that it is in
---@field package preemptible? boolean
---@field package awaited? boolean
---@field spared? boolean `cancel_all` leaves it running
local Task = {}
Task.__index = Task

local ready = {}
local unfinished = {} ---@type table<allot.Task, true>
local unheard = {} ---@type allot.Task[] failed tasks, which may yet be awaited
local current ---@type allot.Task?

---@param task? allot.Task
local function make_current(task)
  current = task
  core.set_preemptible(task and task.preemptible and task.thread or nil)
end

---@param task? allot.Task nil for the code that waits outside any task
local function make_ready(task)
  ready[#ready + 1] = task
  uv.stop() -- libuv would otherwise block in its poll after running a timer.
end

---@param task allot.Task
---@param outcome table
local function finish(task, outcome)
  task.outcome = outcome
  unfinished[task] = nil
  for _, wake in ipairs(task.waiters) do
    wake()
  end
end

---@param task allot.Task about to be resumed
local function check_invariants(task)
  assert((task.outcome == nil) == (unfinished[task] == true), "a task is unfinished exactly while it has no outcome")
  assert(task.outcome or coroutine.status(task.thread) == "suspended", "only a suspended task is resumed")
  if not current then return end
  local status = coroutine.status(current.thread)
  assert(status == "running" or status == "normal", "the current task has not yielded")
  assert(not current.abandon, "the current task has no wait to undo")
end

---@param task allot.Task
local function resume(task)
  if core.debug then check_invariants(task) end
  if task.outcome then return end
  local previous = current
  make_current(task)
  local resumed, yielded = coroutine.resume(task.thread)
  make_current(previous)
  if coroutine.status(task.thread) == "dead" then
    finish(task, resumed and yielded or { false, yielded })
    if not task.outcome[1] and #task.waiters == 0 then unheard[#unheard + 1] = task end
  elseif yielded ~= Task then -- Not a wait, but a signal or a bare `coroutine.yield`.
    loop.after(0, function() make_ready(task) end)
  end
end

---Runs the loop and the tasks until the condition holds.
---@param condition fun(): any
---@return any held false or nil when nothing is left that could make it hold
local function run_until(condition)
  while not condition() do
    local alive = uv.run(#ready > 0 and "nowait" or "once")
    if not alive and #ready == 0 then return condition() end
    for _ = 1, #ready do
      local task = table.remove(ready, 1)
      if task then resume(task) end
    end
  end
  return true
end

---@return allot.Task? task nil outside any task, and where it cannot yield, as in a coroutine of the user's own
local function suspendable_task()
  if current and current.thread == coroutine.running() and coroutine.isyieldable() then return current end
  return nil
end

---Waits for a callback. `start` gets a function to call with the results, of which only the first call counts.
---It may return a function that undoes it, which is called if the task is cancelled meanwhile.
---@param start fun(wake: fun(...)): function?
---@return any ...
function loop.wait(start)
  local task = suspendable_task()
  local results, suspended
  core.set_preemptible(nil) -- A signal must not come between starting something and knowing how to undo it.
  local abandon = start(function(...)
    if results then return end
    results = table.pack(...)
    if suspended or not task then make_ready(task) end
  end)
  if task and not results then
    task.abandon = abandon
    suspended = true
    coroutine.yield(Task)
    task.abandon = nil
  elseif not run_until(function() return results end) then
    errors.raise("waiting for something that can never happen, such as two tasks that await each other")
  end
  make_current(current)
  return table.unpack(results, 1, results.n)
end

---Starts a task, which runs at once up to its first wait.
---@param action function
---@param ... any its arguments
---@return allot.Task
function loop.spawn(action, ...)
  schema.expect(action, schema.callable, "allot.spawn: the action")
  local task = setmetatable({ waiters = {} }, Task)
  local arguments = table.pack(...)
  task.thread = coroutine.create(
    function() return table.pack(errors.protect(action, table.unpack(arguments, 1, arguments.n))) end
  )
  unfinished[task] = true
  resume(task)
  return task
end

---Sets whether a signal may suspend this task anywhere, so that Ctrl-C reaches users' code that never waits.
---@param preemptible boolean
---@return table guard for a `<close>` variable, which restores the setting
function loop.preemptible(preemptible)
  local task = current or {}
  local before = task.preemptible
  task.preemptible = preemptible
  make_current(current)
  return loop.defer(function()
    task.preemptible = before
    make_current(current)
  end)
end

---Waits for the task and returns what it returned. Raises its error if it failed or was cancelled.
---@return any ...
function Task:await()
  if not self.outcome then loop.wait(function(wake) self.waiters[#self.waiters + 1] = wake end) end
  self.awaited = true
  if not self.outcome[1] then error(self.outcome[2], 0) end
  return table.unpack(self.outcome, 2, self.outcome.n)
end

---@return boolean
function Task:done() return self.outcome ~= nil end

---Ends the task where it waits: that wait is undone, and its to-be-closed variables are closed.
function Task:cancel()
  if self.outcome then return end
  finish(self, { false, "the task was cancelled" })
  if self.abandon then self.abandon() end
  if coroutine.status(self.thread) == "suspended" then coroutine.close(self.thread) end
end
Task.__close = Task.cancel
calls.publish(Task, "task")

---A value for a `<close>` variable, which calls the action however its scope ends.
---@param action fun()
---@return table
function loop.defer(action)
  return setmetatable({}, { __close = function() action() end })
end

local last_rites

---Closes a libuv handle, unless it is nil or closed already.
---@param handle? userdata
function loop.close(handle)
  if not handle or handle:is_closing() then return end
  handle:close()
  -- luv crashes if Lua ends before the loop has finished a close. The newest finalizer runs first, and does that.
  last_rites = setmetatable({}, {
    __gc = function(self)
      if self ~= last_rites then return end
      uv.run("nowait") -- A pending `uv.stop` cancels this turn.
      uv.run("nowait")
    end,
  })
end

---Calls back once, from the loop. The callback must not wait or raise.
---@param seconds number
---@param callback fun()
---@return fun() cancel
function loop.after(seconds, callback)
  local timer = uv.new_timer()
  uv.update_time() -- The loop's clock stands still while Lua computes.
  timer:start(math.ceil(math.min(seconds, LONGEST_TIMER_SECONDS) * 1000), 0, function()
    loop.close(timer)
    callback()
  end)
  return function() loop.close(timer) end
end

---Like `after`, but what arrived in time while Lua was busy is read first: libuv runs timers before reads.
---@param seconds number
---@param callback fun()
---@return fun() cancel
function loop.deadline(seconds, callback)
  local cancel
  cancel = loop.after(seconds, function() cancel = loop.after(LAST_READ_SECONDS, callback) end)
  return function() cancel() end
end

---@param seconds number
function loop.sleep(seconds)
  schema.expect(seconds, schema.nonnegative, "allot.sleep: the seconds")
  loop.wait(function(wake) return loop.after(seconds, wake) end)
end

---Lets tasks wait until another says that something has changed.
---@class allot.Bell
---@field private sleepers function[]
local Bell = {}
Bell.__index = Bell

---@return allot.Bell
function loop.bell() return setmetatable({ sleepers = {} }, Bell) end

---@param seconds? number the longest to wait
function Bell:wait(seconds)
  local sleepers = self.sleepers
  local wake
  local _ <close> = seconds
    and loop.defer(loop.after(seconds, function()
      for i = #sleepers, 1, -1 do
        if sleepers[i] == wake then table.remove(sleepers, i) end
      end
      wake()
    end))
  loop.wait(function(waker)
    wake = waker
    sleepers[#sleepers + 1] = waker
  end)
end

function Bell:ring()
  local sleepers = self.sleepers
  self.sleepers = {}
  for _, wake in ipairs(sleepers) do
    wake()
  end
end

---@return number seconds on a clock that never goes back
function loop.now() return uv.hrtime() / 1e9 end

---Waits for every task.
---@return string[] messages of the tasks that failed with nobody awaiting them
function loop.join()
  run_until(function() return next(unfinished) == nil end)
  local messages = {}
  for _, task in ipairs(unheard) do
    if not task.awaited then messages[#messages + 1] = task.outcome[2] end
  end
  unheard = {}
  return messages
end

local closers = {} ---@type table<function, true>

---Registers a function that releases something lasting, such as a worker process, when the program ends.
---@param closer fun()
---@return fun() forget
function loop.at_shutdown(closer)
  closers[closer] = true
  return function() closers[closer] = nil end
end

function loop.cancel_all()
  for task in pairs(schema.merge(unfinished)) do -- A copy, since a cancelled task may start a clean-up.
    if not task.spared then task:cancel() end
  end
end

---Cancels every task, and gives the processes that they started a moment to end.
function loop.shutdown()
  loop.cancel_all()
  for closer in pairs(closers) do
    closers[closer] = nil
    closer()
  end
  local deadline = uv.new_timer()
  local late = false
  uv.update_time()
  deadline:start(SHUTDOWN_SECONDS * 1000, 0, function()
    late = true
    uv.stop()
  end)
  deadline:unref()
  run_until(function() return late end)
  loop.close(deadline)
  uv.run("nowait")
end

return loop
