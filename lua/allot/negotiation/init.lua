-- The negotiation: a state machine that does no I/O. Ask it for queries, and tell it answers.
local Queue = require "allot.negotiation.queue"
local Incumbent = require "allot.negotiation.incumbent"
local Budget = require "allot.negotiation.budget"
local Failures = require "allot.negotiation.failures"
local Ledger = require "allot.answers.ledger"
local Problem = require "allot.problem"
local Result = require "allot.result"
local build_view = require "allot.negotiation.view"
local contradictions = require "allot.answers.contradictions"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local futility = require "allot.negotiation.futility"
local limits = require "allot.base.limits"
local loop = require "allot.async.loop"
local fallback = require "allot.negotiation.fallback"
local random = require "allot.base.random"
local scenarios = require "allot.problem.scenario"
local strategy = require "allot.run.strategies"
local text = require "allot.base.text"

---@class allot.Negotiation
---@field problem allot.Problem
---@field options allot.Options
---@field ledger allot.Ledger
---@field agenda allot.Queue
---@field solution? allot.Solution the best split at the last assessment
---@field assessor allot.Incumbent
---@field on_assessment? fun(entry: table, solution: allot.Solution) called with each entry of the history
---@field queries integer
---@field rounds integer
---@field cost number
---@field private unassessed integer answers and failures since then
---@field private budget allot.Budget
---@field private width integer the most queries ever asked for at once
---@field halted? string a reason to stop that no answer can undo
---@field private stopped? string a reason to ask nothing more, as things stand
local Negotiation = {}
Negotiation.__index = Negotiation

-- While queued queries remain, the split is reassessed after this share of new answers.
local REASSESS_SHARE = 1 / 128

---@param problem allot.Problem
---@param options allot.Options
---@return allot.Negotiation
function Negotiation.of(problem, options)
  if options.engine == "glpk" and problem.spare > limits.glpk_steps then
    errors.raise("the glpk engine is trusted up to %s steps; use a larger step", text.amount(limits.glpk_steps))
  end
  local chosen = strategy.load(options.strategy)
  local self = setmetatable({
    problem = problem,
    options = options,
    ledger = Ledger.new(problem),
    agenda = Queue.new(problem),
    failures = Failures.new(problem),
    strategy = chosen,
    settings = strategy.settings(chosen, options.option),
    state = {},
    random = random(options.seed),
    deadline = options.max_time and loop.now() + options.max_time,
    history = {},
    queries = 0,
    rounds = 0,
    cost = 0,
    unassessed = 0,
    prompted = 0,
    width = options.jobs,
  }, Negotiation)
  local end_points = self:queue_end_points()
  self.budget, self.missing_end_points = Budget.new(options, end_points), #end_points
  self.assessor = Incumbent.new(self.ledger.samples, options)
  return self
end

---@param scenario allot.Scenario
---@param options? allot.Options win over the scenario's
---@return allot.Negotiation
function Negotiation.new(scenario, options)
  scenario = scenarios.resolve(scenario)
  return Negotiation.of(Problem.new(scenario), scenarios.options(scenario, options))
end

---Queues a query, unless it is known already.
---@param workload allot.Member
---@param steps integer
---@return allot.Entry? entry
function Negotiation:queue(workload, steps)
  if self.agenda:find(workload, steps) then return nil end
  local entry = { workload = workload, steps = steps, cost = self.problem:cost(workload, steps) }
  self.agenda:move(entry, "queued")
  return entry
end

---@private
---@return allot.Entry[]
function Negotiation:queue_end_points()
  local end_points = {}
  for _, side in ipairs { "least", "most" } do
    for _, workload in ipairs(self.problem.workloads) do
      end_points[#end_points + 1] = self:queue(workload, workload[side])
      end_points[#end_points].end_point = true
    end
  end
  return end_points
end

---Ends the negotiation for good.
---@param reason "failed"|"interrupted"|"max_time"
---@param message? string
function Negotiation:stop(reason, message)
  schema.expect(reason, schema.one_of { "failed", "interrupted", "max_time" }, "the reason to stop")
  if self.halted then return end
  self.halted, self.error = reason, message
end

---Calls the action; an error in it, such as one in a user's strategy or transform, stops the negotiation.
---@private
---@param action function
---@param ... any
function Negotiation:guarded(action, ...)
  local ok, message = errors.protect(action, ...)
  if not ok then self:stop("failed", message) end
end

-- Telling

---Restarts the counts that the budgets apply to, so that the answers told so far are free.
---@param queries integer
---@param cost number
function Negotiation:count_from(queries, cost)
  self.queries, self.cost, self.budget.queries, self.budget.cost = queries, cost, queries, cost
end

---Counts a query as spent. Answers that were never asked for, such as a journal's, are welcome too.
---@private
---@param name string
---@param amount number
---@return allot.Entry? entry nil if the amount has been settled before
function Negotiation:settle(name, amount)
  local workload, steps = self.problem:locate(name, amount)
  local entry = self.agenda:find(workload, steps)
    or { workload = workload, steps = steps, cost = self.problem:cost(workload, steps) }
  if entry.state == "answered" or entry.state == "failed" then return nil end
  if entry.state ~= "running" then self.budget:commit(entry) end
  self.queries, self.cost = self.queries + 1, self.cost + entry.cost
  self.unassessed, self.stopped, self.at_a_loss = self.unassessed + 1, nil, false
  return entry
end

---@private
---@param entry allot.Entry
---@param answer number
---@param failed? boolean
function Negotiation:record(entry, answer, failed)
  local workload = entry.workload
  self.agenda:move(entry, "answered")
  local ok, record = errors.protect(self.ledger.record, self.ledger, workload, entry.steps, answer, failed)
  if not ok then return self:stop("failed", ("%s: %s"):format(self.problem:describe(workload, entry.steps), record)) end
  if entry.end_point then self.missing_end_points = self.missing_end_points - 1 end
  local reason = not failed and self.failures:answered(workload, record)
    or self.options.strict and contradictions.explain(self.ledger, workload)
  if reason then self:stop("failed", reason) end
end

---Gives the raw answer to a query. A second answer for the same amount is ignored.
---@param name string
---@param amount number
---@param answer number
function Negotiation:tell(name, amount, answer)
  if not schema.is_finite(answer) then
    schema.expect(answer, schema.number, "the answer of workload " .. text.quote(name))
  end
  local entry = self:settle(name, amount)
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
  local reason = self.failures:failed(entry, tostring(message or "no reason was given"), fatal)
  if entry.workload.failed_answer and not reason then return self:record(entry, entry.workload.failed_answer, true) end
  self.agenda:move(entry, "failed")
  self.ledger.samples:avoid(name, amount)
  if reason then self:stop("failed", reason) end
end

-- Assessing

---@private
---@param solution allot.Solution
function Negotiation:adopt(solution)
  local entry = { round = self.rounds, queries = self.queries, value = solution.value, regret = solution.regret }
  self.solution, self.history[self.rounds + 1] = solution, entry
  if self.assessor.interrupted then self:stop("interrupted") end
  if self.on_assessment then self.on_assessment(entry, solution) end
end

---@private
function Negotiation:assess()
  -- Answers may arrive while a solve is on the thread pool.
  while self.missing_end_points == 0 and self.unassessed > 0 do
    local seen = self.unassessed
    self:adopt(self.assessor:split(self.halted ~= nil))
    self.unassessed = self.unassessed - seen
  end
end

-- Asking

---The next entry that could start. Those that a budget rules out are dropped on the way.
---@private
---@return allot.Entry?
function Negotiation:startable()
  for entry in self.agenda.startable, self.agenda do
    local objection = self.budget:objection(entry, self.solution)
    if not objection then return entry end
    self.objected = objection
    self.agenda:move(entry, nil)
  end
end

---Queues what is new among the offered queries. A workload that has queries waiting gets no more.
---@private
---@param offered any
---@return boolean any
function Negotiation:accept(offered)
  local before, behind = self.agenda.queued, {}
  for _, query in ipairs(schema.expect(offered, schema.list, "what it returns")) do
    schema.expect(query, schema.table, "each query that it returns")
    local workload, steps = self.problem:locate(query.workload, query.amount)
    if behind[workload] == nil then behind[workload] = select(2, self.agenda:slots(workload)) > 0 end
    if not behind[workload] then self:queue(workload, steps) end
  end
  return self.agenda.queued > before
end

---@private
---@param hook "start"|"choose"
---@param slots integer
---@return boolean any
function Negotiation:consult(hook, slots)
  local view = build_view(self, slots)
  local ok, outcome = errors.protect(function()
    local _ <close> = loop.preemptible(true)
    return self.strategy[hook](view)
  end)
  if ok then
    ok, outcome = pcall(self.accept, self, outcome)
  end
  if not ok then errors.raise("strategy %s: %s", text.quote(self.strategy.name), outcome) end
  return outcome
end

---Brings the split up to date, and notes whether it is good enough or as good as it will get.
---@private
function Negotiation:reassess()
  self:assess()
  if self.judged == self.solution then return end
  self.judged = self.solution
  local within = self.assessor:is_within(self.solution)
  self.futility = not within and futility.reason(self.ledger, self.solution, self.options.tolerance)
  self.verdict = within and "tolerance" or self.futility and "exhausted"
  if self.verdict then self.agenda:clear_queue() end
end

---Fills the queue for a new round.
---@private
---@param slots integer
---@return boolean any
function Negotiation:plan(slots)
  if self.verdict then
    return self.ledger:has_dips() and self:accept(fallback.beside_peaks(build_view(self, slots), self.ledger))
  end
  if self:consult("choose", slots) then return true end
  if self.agenda.running > 0 or not self:accept(fallback.useful(build_view(self, slots))) then return false end
  self.prompted = self.prompted + 1
  return true
end

---Makes sure that a query is ready to start, or that one is running, or that the negotiation has stopped.
---@private
---@param slots integer
function Negotiation:prepare(slots)
  if self.missing_end_points > 0 then return end
  if self.unassessed >= #self.ledger.records * REASSESS_SHARE or not self.judged then self:reassess() end
  if self.strategy.start and not self.opened and not self.verdict then
    self.opened = true
    self:consult("start", slots)
  end
  if not self:startable() and not self.at_a_loss then
    self:reassess()
    self.objected, self.planned_at = nil, self.queries
    local planned = self:plan(slots)
    if self:startable() or planned and self.agenda.queued > 0 then self:begin_round() end
    self.at_a_loss = not self:startable() -- Until an answer comes, the strategy would only say the same again.
  end
  if self.agenda.running == 0 and not self:startable() then
    self.stopped = self.verdict or self.objected or "exhausted"
  end
end

---@private
function Negotiation:begin_round()
  local history, rounds = self.history, self.rounds
  history[rounds + 1] = history[rounds + 1] or schema.merge(history[rounds], { round = rounds })
  self.rounds = rounds + 1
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
    if #queries == 0 or self.planned_at ~= self.queries then self:guarded(self.prepare, self, count - #queries) end
    local entry = not self.halted and self:startable()
    if not entry then break end
    self.agenda:move(entry, "running")
    self.budget:commit(entry)
    queries[#queries + 1] = { workload = entry.workload.name, amount = self.problem.grid:amount(entry.steps) }
  end
  return queries
end

---Whether it has stopped. If not, a query is running or `ask` has one to give.
---@return boolean
function Negotiation:done()
  if self.deadline and not self.stopped and loop.now() >= self.deadline then self:stop("max_time") end
  if not self.halted and not self.stopped and self.agenda.running == 0 then
    self:guarded(self.prepare, self, self.width)
  end
  return (self.halted or self.stopped) ~= nil
end

-- Concluding

---@private
---@param warnings string[]
function Negotiation:advise(warnings)
  if self.halted ~= "failed" then self.failures:explain(warnings) end
  if self.prompted > 0 then
    warnings[#warnings + 1] = ("strategy %s offered nothing new in %s, so allot chose those queries itself."):format(
      text.quote(self.strategy.name),
      text.count(self.prompted, "round")
    )
  end
  if self.stopped == "exhausted" then
    warnings[#warnings + 1] = self.futility or "nothing is left to ask that would lower the regret of this split."
  end
  warnings[#warnings + 1] = contradictions.concave_advice(self.ledger)
end

---Where the negotiation stands. Unless `quick` is set or it was cut short, this also proves the floor.
---@param options? { quick?: boolean }
---@return allot.Result
function Negotiation:result(options)
  schema.check(options or {}, { quick = schema.boolean }, "result: the options table")
  self:assess()
  local hurried = options and options.quick or self.halted == "interrupted" or self.halted == "max_time"
  if self.solution and not hurried then self:adopt(self.assessor:conclude(self.solution)) end
  local solution = self.solution
  if self.stopped and solution and self.assessor:is_within(solution) then self.stopped = "tolerance" end

  local result = Result.new(self.ledger, solution, self.options.tolerance)
  result.queries, result.rounds, result.cost = self.queries, self.rounds, self.cost
  result.stopped, result.error, result.strategy = self.halted or self.stopped, self.error, self.strategy.name
  result.history, result.failures = schema.merge(self.history), schema.merge(self.failures.list)
  if self.halted == "failed" then result.certified = false end
  self:advise(result.warnings)
  return result
end

return Negotiation
