-- The negotiation: a state machine that does no I/O. Ask it for queries, and tell it answers.
local Budget = require "allot.negotiation.budget"
local Failures = require "allot.negotiation.failures"
local Favourite = require "allot.negotiation.favourite"
local Incumbent = require "allot.negotiation.incumbent"
local Ledger = require "allot.answers.ledger"
local Planner = require "allot.negotiation.planner"
local Queue = require "allot.negotiation.queue"
local Result = require "allot.result"
local Stopping = require "allot.negotiation.stopping"
local Strictness = require "allot.answers.strictness"
local amounts = require "allot.base.amounts"
local brief = require "allot.negotiation.brief"
local build_view = require "allot.negotiation.view"
local calls = require "allot.base.calls"
local compare_with_current = require "allot.negotiation.comparison"
local contradictions = require "allot.answers.contradictions"
local current = require "allot.problem.current"
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local wall_time = require "allot.answers.wall_time"

---@alias allot.Moment { round: integer, queries: integer, value?: number, regret?: number, estimate?: allot.Estimate }

---Others may read `problem` and `options`, and add to `notices`. All else goes through the methods.
---@class allot.Negotiation
---@field problem allot.Problem
---@field options allot.Options
---@field notices string[] warnings from its measurements
---@field private ledger allot.Ledger
---@field private queue allot.Queue
---@field private failures allot.Failures
---@field private budget allot.Budget
---@field private planner allot.Planner
---@field private stopping allot.Stopping
---@field private strictness? allot.Strictness
---@field private incumbent allot.Incumbent|allot.Favourite
---@field private solution? allot.Solution the best split at the last assessment
---@field private current? allot.Allocation today's split
---@field private judged? allot.Solution the last one that `stopping` has seen
---@field private history allot.Moment[] one for each round, from round 0
---@field private watcher? fun(moment: allot.Moment, solution: allot.Solution, answers: integer)
---@field private queries integer that have ended
---@field private cost number of those
---@field private reused integer answers and failures that came from earlier measurements
---@field private rounds integer
---@field private missing_end_points integer
---@field private is_split_known? boolean since the last failure, samples that fit have been found for every workload
---@field private unassessed integer answers and failures since the last assessment
---@field private planned_at? integer how many queries had ended when the last round was planned
---@field private awaits_answer? boolean the last plan started nothing, and the same view would only give it again
---@field private width integer the most queries ever asked for at once
local Negotiation = {}
Negotiation.__index = Negotiation

---Raises before the first query if the solver or the engine cannot serve the problem.
---@param problem allot.Problem
---@param options allot.Options
local function check_solver(problem, options)
  local is_trusted = problem.spare <= amounts.map(function() return limits.glpk_steps end, problem.spare)
  if options.engine == "glpk" and not is_trusted then
    errors.raise("the glpk engine is trusted up to %s steps; use a larger step", text.amount(limits.glpk_steps))
  end
  if problem.grid.resources and options.solver ~= "auto" then
    errors.raise('the solver %s handles only one resource; use "auto"', text.quote(options.solver))
  end
end

---@param problem allot.Problem
---@param options allot.Options complete, and with the strategy as a table
---@return allot.Negotiation
function Negotiation.new(problem, options)
  check_solver(problem, options)
  if problem.grid.resources and options.strategy_for_several then
    options = schema.merge(options, { strategy = options.strategy_for_several })
  end
  local ledger = Ledger.new(problem, options.confidence)
  local queue, stopping = Queue.new(ledger), Stopping.new(options)
  local Picker = options.confidence and Favourite or Incumbent
  local planner = Planner.new(ledger, queue, options)
  local end_points = queue:add_end_points()
  local self = setmetatable({
    problem = problem,
    options = options,
    notices = {},
    ledger = ledger,
    queue = queue,
    failures = Failures.new(problem),
    budget = Budget.new(options, end_points),
    planner = planner,
    stopping = stopping,
    incumbent = Picker.new(ledger, options, stopping),
    history = {},
    queries = 0,
    cost = 0,
    reused = 0,
    rounds = 0,
    missing_end_points = #end_points,
    unassessed = 0,
    width = options.jobs,
  }, Negotiation)
  if options.strict then
    self.strictness = Strictness.new(ledger, function(sentences) self.stopping:halt("failed", sentences) end)
  end
  self.current = current.split(problem, options.current)
  if self.current then self:measure_current() end
  return self
end

---Puts today's amounts next in line after the end points.
---@private
function Negotiation:measure_current()
  for _, workload in ipairs(self.problem.workloads) do
    local _, steps = current.neighbours(self.problem, workload, self.current[workload.name])
    local entry = steps and steps <= workload.reach and self.queue:add(workload, steps)
    if entry then entry.is_current = true end
  end
  self:start_from(self.current, true)
end

---Makes the amounts in force the first to be asked, and the split to keep while it is good enough.
---@param in_force allot.Allocation
---@param only_if_within? boolean under confidence, do not keep it just because a move would gain little
function Negotiation:start_from(in_force, only_if_within)
  local problem, standing, all_steps = self.problem, {}, {}
  for _, workload in ipairs(problem.workloads) do
    local steps = problem.grid:steps(in_force[workload.name])
    if steps and workload.least <= steps and steps <= workload.reach then
      standing[workload.name] = problem.grid:amount(steps)
      all_steps[#all_steps + 1] = steps
      -- Demand seldom moves far, so where a workload stood is the first thing to ask.
      if self.ledger.samples:count(workload.name) == 0 then self.queue:add(workload, steps) end
    end
  end
  local fits = pcall(problem.grid.fit, problem.grid, all_steps, problem.capacity, "the amounts")
  if fits and #all_steps == #problem.workloads then self.incumbent:prefer(standing, only_if_within) end
end

---Makes it answer another question than which split is best. Call it before the first answer.
---@param recast fun(ledger: allot.Ledger, queue: allot.Queue, planner: allot.Planner): table, table, table
function Negotiation:recast(recast)
  self.incumbent, self.stopping, self.planner = recast(self.ledger, self.queue, self.planner)
end

---Ends the negotiation for good.
---@param reason allot.Halt
---@param message? string
function Negotiation:stop(reason, message)
  if self.strictness then self.strictness:look() end -- A contradiction that waits came first.
  self.stopping:halt(reason, message)
end

-- Watching

Negotiation.__tostring = brief.negotiation

---@class allot.Progress
---@field queries integer that have ended
---@field cost number of those
---@field running integer
---@field history allot.Moment[] not to be changed
---@field solution? allot.Solution absent until the end points are known
---@field tolerance? number as a utility, for that solution
---@field fallback_rounds integer in which the strategy offered nothing new
---@field seconds_left? number
---@field stopped? allot.StopReason

---Where things stood at the last assessment. Unlike `result`, this solves nothing.
---@return allot.Progress
function Negotiation:progress()
  return {
    queries = self.queries,
    cost = self.cost,
    running = self.queue.running,
    history = self.history,
    solution = self.solution,
    tolerance = self.solution and self.stopping:tolerance_of(self.solution),
    fallback_rounds = self.planner.fallback_rounds,
    seconds_left = self.stopping:seconds_left(),
    stopped = self.stopping:reason(),
  }
end

---@param watcher fun(moment: allot.Moment, solution: allot.Solution, answers: integer) called after each assessment
function Negotiation:watch(watcher) self.watcher = watcher end

---@param name string
---@return boolean keeps every answer for an amount counts, so a query is one run, whatever its `repeats`
function Negotiation:keeps_repeats(name) return self.ledger:keeps_repeats(self.problem.named[name]) end

-- Telling

---Restarts the counts that the budgets apply to, so that the answers told so far are free.
---@param queries integer
---@param cost number
function Negotiation:count_from(queries, cost)
  self.queries, self.cost = queries, cost
  self.budget:count_from(queries, cost)
end

---@param count integer more of the answers and failures that it is told were measured earlier
function Negotiation:count_reused(count) self.reused = self.reused + count end

---Counts a query as spent. Answers that were never asked for, such as a journal's, are welcome too.
---@private
---@param name string
---@param amount number
---@param is_answer? boolean and not a failure
---@return allot.Entry? entry nil if the amount has been settled for good
function Negotiation:settle(name, amount, is_answer)
  local entry = self.queue:entry(self.problem:locate(name, amount))
  if entry.state == "answered" and not entry.is_repeatable then return nil end
  if entry.state == "failed" and not (is_answer and self.ledger:keeps_repeats(entry.workload)) then return nil end
  if entry.state ~= "running" then self.budget:commit(entry) end
  self.queries = self.queries + 1
  self.cost = self.cost + entry.cost
  self.unassessed = self.unassessed + 1
  self.awaits_answer = false
  self.stopping:reopen()
  return entry
end

---@private
---@param entry allot.Entry for which the bound need wait no longer
function Negotiation:pass_end_point(entry)
  if entry.end_point then self.missing_end_points = self.missing_end_points - 1 end
  entry.end_point = nil
end

---@private
---@param entry allot.Entry
---@param answer number
---@param failed? boolean
function Negotiation:record(entry, answer, failed)
  local workload = entry.workload
  entry.is_repeatable = not failed and self.ledger:keeps_repeats(workload)
  self.queue:move(entry, "answered")
  if self.strictness then self.strictness:prepare(workload, entry.steps) end
  local ok, record = errors.protect(self.ledger.record, self.ledger, workload, entry.steps, answer, failed)
  if not ok then return self:stop("failed", ("%s: %s"):format(self.problem:describe(workload, entry.steps), record)) end
  self:pass_end_point(entry)
  local reason
  if not failed then reason = self.failures:answered(workload, record) end
  if reason then self:stop("failed", reason) end
  if self.strictness then self.strictness:note(workload) end
end

---Gives the raw answer to a query. A second answer for the same amount counts only under confidence.
---@param name string
---@param amount number
---@param answer number
function Negotiation:tell(name, amount, answer)
  if not schema.is_finite(answer) then
    if type(name) == "table" then schema.refuse_workload(name, {}) end
    schema.expect(answer, schema.number, "the answer of workload " .. text.quote(name))
  end
  local entry = self:settle(name, amount, true)
  if entry then self:record(entry, answer) end
end

---Says that a query failed. The negotiation goes on around that amount if it can.
---@param name string
---@param amount number
---@param message? string
---@param fatal? boolean the workload is broken, so stop
function Negotiation:fail(name, amount, message, fatal)
  local entry = self:settle(name, amount)
  if not entry then return end
  local is_crash = self.ledger:would_be_crash(entry.workload, self.problem.grid:amount(entry.steps))
  local reason = self.failures:failed(entry, tostring(message or "no reason was given"), fatal, is_crash)
  if entry.workload.failed_answer and not reason then return self:record(entry, entry.workload.failed_answer, true) end
  self.queue:move(entry, "failed")
  if not (fatal and is_crash) then self.ledger:avoid(entry.workload, entry.steps) end
  if is_crash and not fatal then self:pass_end_point(entry) end
  self.is_split_known = nil
  if reason then self:stop("failed", reason) end
end

---Like `tell` and `fail` for each of some lines, in order.
---@param lines { workload: string, amount: allot.Amount, answer?: number, message?: string }[]
function Negotiation:tell_all(lines)
  if self.strictness then self.strictness.in_bulk = true end
  for _, line in ipairs(lines) do
    if line.answer then
      self:tell(line.workload, line.amount, line.answer)
    else
      self:fail(line.workload, line.amount, line.message)
    end
  end
  if not self.strictness then return end
  self.strictness.in_bulk = false
  self.strictness:look()
end

-- Assessing

---@private
---@param solution allot.Solution
function Negotiation:adopt(solution)
  local moment = { round = self.rounds, queries = self.queries, estimate = solution.estimate }
  if not solution.estimate or solution.is_proven then
    moment.value = solution.value
    if solution.regret < math.huge then moment.regret = solution.regret end
  end
  self.solution = solution
  self.history[self.rounds + 1] = moment
  if self.watcher then self.watcher(moment, solution, #self.ledger.records) end
end

---With one resource the minimums are a split. With several they may have crashed, and either way break a limit.
---@private
---@return boolean
function Negotiation:has_split()
  if self.missing_end_points > 0 then return false end
  if self.ledger.promises then
    self.is_split_known = self.incumbent:meets_limits()
  else
    self.is_split_known = self.is_split_known or not self.problem.grid.resources or self.ledger.samples:has_split()
  end
  if not self.is_split_known then
    self.solution = nil
    self.stopping:forget_verdict()
  end
  return self.is_split_known
end

---Brings the split up to date.
---@private
function Negotiation:assess()
  -- Answers may arrive while a solve is on the thread pool.
  while self.unassessed > 0 and self:has_split() do
    local seen = self.unassessed
    self:adopt(self.incumbent:split())
    self.unassessed = self.unassessed - seen
  end
end

---Brings the split and the verdict on it up to date.
---@private
function Negotiation:reassess()
  self:assess()
  if self.judged == self.solution or not self.solution then return end
  self.judged = self.solution
  self.stopping:judge(self.ledger, self.solution)
  if self.stopping:has_verdict() then self.queue:clear() end
end

-- Asking

---The next entry that could start. Those that a budget rules out are dropped on the way.
---@private
---@return allot.Entry?
function Negotiation:startable()
  for entry in self.queue.startable, self.queue do
    local objection = self.budget:objection(entry, self.solution)
    if not objection then return entry end
    self.stopping:note_objection(objection)
    self.queue:move(entry, nil)
  end
end

---@private
---@param slots integer
---@return allot.Viewer
function Negotiation:viewer(slots)
  return function()
    local standing = { round = self.rounds + 1, slots = slots, tolerance = self.stopping:tolerance_of(self.solution) }
    return build_view(self.ledger, self.queue, self.solution, standing)
  end
end

---@private
function Negotiation:begin_round()
  local history, rounds = self.history, self.rounds
  history[rounds + 1] = history[rounds + 1] or schema.merge(history[rounds], { round = rounds })
  self.rounds = rounds + 1
end

---@private
---@param slots integer
function Negotiation:plan_round(slots)
  self:reassess()
  self.stopping:note_objection(nil)
  self.planned_at = self.queries
  local planned
  if self.stopping:has_verdict() then
    planned = self.planner:double_check(self:viewer(slots), self.solution)
  else
    planned = self.planner:choose(self:viewer(slots), self.solution)
  end
  self.awaits_answer = not self:startable()
  local is_waiting_for_slot = planned and self.queue.queued > 0
  if not self.awaits_answer or is_waiting_for_slot then self:begin_round() end
end

---@private
---@param slots integer
function Negotiation:improve(slots)
  local waiting = self.current and self:startable()
  if waiting and waiting.is_current then return end -- A verdict would drop it, and the gain rests on it.
  if self.unassessed >= #self.ledger.records * self.incumbent.reassess_share or not self.judged then self:reassess() end
  if not self.stopping:has_verdict() then self.planner:start(self:viewer(slots)) end
  if not self:startable() and not self.awaits_answer then self:plan_round(slots) end
end

---@private
---@param slots integer
function Negotiation:prepare_unguarded(slots)
  if self.missing_end_points > 0 then return end
  if self:has_split() then
    self:improve(slots)
  elseif self.queue.running == 0 and not self:startable() then
    self.planner:find_foothold()
  end
  if self.queue.running == 0 and not self:startable() then self.stopping:run_dry() end
end

---Makes sure that a query is ready to start, or that one is running, or that the negotiation has stopped.
---An error, such as one in a user's strategy or transform, stops it.
---@private
---@param slots integer
function Negotiation:prepare(slots)
  local ok, message = errors.protect(self.prepare_unguarded, self, slots)
  if not ok then self:stop("failed", message) end
end

---Queries to start now. There may be fewer than asked for, and none while others are running.
---@param count? integer 1 by default
---@return allot.Query[]
function Negotiation:ask(count)
  count = schema.expect(count or 1, schema.whole(0), "the number of queries")
  self.width = math.max(self.width, count)
  local queries = {}
  while #queries < count and not self:done() do
    -- A strategy that has just left slots free is not asked again before it knows more.
    if #queries == 0 or self.planned_at ~= self.queries then self:prepare(count - #queries) end
    if self.stopping:halted() then break end
    local entry = self:startable()
    if not entry then break end
    self.queue:move(entry, "running")
    self.budget:commit(entry)
    queries[#queries + 1] =
      { workload = entry.workload.name, amount = amounts.copy(self.problem.grid:amount(entry.steps)) }
  end
  return queries
end

---Whether it has stopped. If not, a query is running or `ask` has one to give.
---@return boolean
function Negotiation:done()
  self.stopping:check_clock()
  if not self.stopping:reason() and self.queue.running == 0 then self:prepare(self.width) end
  return self.stopping:reason() ~= nil
end

-- Concluding

---Where the negotiation stands. Unless `quick` is set or it was cut short, this also proves the floor.
---@param options? { quick?: boolean }
---@return allot.Result
function Negotiation:result(options)
  options = schema.check(options or {}, { quick = schema.boolean }, "result: the options table")
  self:assess()
  local halt = self.stopping:halted()
  local hurried = options.quick or halt == "interrupted" or halt == "max_time"
  if self.solution then self:adopt(self.incumbent:conclude(self.solution, hurried)) end

  local result = Result.new(self.ledger, self.solution)
  result.queries, result.rounds, result.cost = self.queries, self.rounds, self.cost
  result.reused = self.reused
  result.strategy = self.options.strategy.name
  result.history = lists.copy(self.history)
  result.failures = lists.copy(self.failures.list)
  self.stopping:describe(result, self.ledger.under_confidence)

  if self.current then compare_with_current(result, self.ledger, self.solution, self.current, self.stopping) end

  local warnings = lists.append(result.warnings, self.notices)
  if result.stopped ~= "failed" then lists.append(warnings, self.failures:explain()) end
  warnings[#warnings + 1] = self.planner:explain()
  warnings[#warnings + 1] = self.stopping:explain(self.ledger, self.solution)
  warnings[#warnings + 1] = contradictions.shape_advice(self.ledger)
  warnings[#warnings + 1] = wall_time.explain(self.ledger, result.workloads)
  return result
end

---The result, and what to measure next. Those queries count as running afterwards.
---@param count integer how many at most
---@return allot.Result
function Negotiation:suggest(count)
  local queries = self:ask(count)
  local result = self:result()
  result.next = queries
  -- Under confidence, a split within the tolerance may still call for a repeat that teaches the noise.
  if self.solution and not result.estimate and self.stopping:is_within(self.solution) then
    result.next, result.stopped = {}, "tolerance"
  end
  return result
end

---@param allocation allot.Allocation
---@return boolean known it meets every `worst_allowed`; there must be a split
function Negotiation:meets_limits(allocation)
  return not (self.ledger.promises and self.ledger.promises:at_risk(allocation)[1])
end

---The guarantee or the estimate for amounts that were not negotiated, if the answers give one.
---@param allocation allot.Allocation
---@return allot.Result?
function Negotiation:audit(allocation)
  local is_valid, solution = pcall(self.incumbent.audit, self.incumbent, allocation)
  if is_valid and solution then return Result.new(self.ledger, solution) end
end

return calls.publish(Negotiation, "negotiation")
