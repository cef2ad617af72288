-- Drives a negotiation on the loop: starts its queries, refills each free slot, and tells it the answers.
local amounts = require "allot.base.amounts"
local cleanup = require "allot.async.cleanup"
local interrupt = require "allot.async.interrupt"
local loop = require "allot.async.loop"
local measure = require "allot.run.measure"
local notices = require "allot.base.notices"
local source = require "allot.sources.base"

---@class allot.Outcome
---@field workload string
---@field amount number
---@field answer? number
---@field message? string why there is no answer
---@field fatal? boolean

---@class allot.DriveHooks
---@field ask? fun(workload: allot.Member, amount: number): number?, string?, boolean? in place of asking the workload
---@field cache? allot.Cache stores each answer before it is used, unless `ask` is given
---@field on_progress? fun()

---Returns when the negotiation is done. Queries that are still running then are cancelled, and torn down.
---@param negotiation allot.Negotiation
---@param hooks allot.DriveHooks
return function(negotiation, hooks)
  local running, finished, bell = {}, {}, loop.bell()
  local ask = hooks.ask or function(workload, amount) return measure(negotiation, hooks.cache, workload, amount) end

  ---@param outcome allot.Outcome
  local function run_query(outcome)
    local workload = negotiation.problem.named[outcome.workload]
    outcome.answer, outcome.message, outcome.fatal = ask(workload, amounts.intern(outcome.amount))
    finished[#finished + 1] = outcome
    bell:ring()
  end

  local function tell_finished()
    for _, outcome in ipairs(finished) do
      running[outcome] = nil
      if outcome.answer then
        negotiation:tell(outcome.workload, outcome.amount, outcome.answer)
      else
        negotiation:fail(outcome.workload, outcome.amount, outcome.message, outcome.fatal)
      end
    end
    finished = {}
  end

  local function keep_slots_full()
    while not negotiation:done() do
      local free_slots = negotiation.options.jobs - negotiation:progress().running
      for _, asked in ipairs(negotiation:ask(free_slots)) do
        running[asked] = loop.spawn(run_query, asked)
        loop.sleep(0) -- Lets signals and timers through between models that never wait.
        if negotiation:done() then return end
      end
      if hooks.on_progress then hooks.on_progress() end
      if #finished == 0 and next(running) then bell:wait() end
      tell_finished()
    end
  end

  local driver
  ---@param reason? string
  local function halt(reason)
    if reason then negotiation:stop(reason) end
    if driver then driver:cancel() end
    for _, task in pairs(running) do
      task:cancel()
    end
  end
  local _ <close> = notices.collect(negotiation.notices)
  source.review_all(negotiation.problem.workloads)
  local _ <close> = loop.defer(halt)
  local _ <close> = interrupt.listen(function() halt("interrupted") end)
  local seconds_left = negotiation:progress().seconds_left
  local _ <close> = seconds_left and loop.defer(loop.after(seconds_left, function() halt("max_time") end))

  driver = loop.spawn(keep_slots_full)
  local ok, message = pcall(driver.await, driver)
  if not ok then negotiation:stop("failed", message) end -- Changes nothing if a halt cancelled it.
  halt()
  cleanup.wait()
  tell_finished()
end
