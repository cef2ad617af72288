-- Measures live workloads by giving them amounts, one at a time and within the capacity, and then puts things back.
local Holdings = require "allot.run.provision.holdings"
local amounts = require "allot.base.amounts"
local cleanup = require "allot.async.cleanup"
local interrupt = require "allot.async.interrupt"
local loop = require "allot.async.loop"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

---@class allot.Live
---@field private problem allot.Problem
---@field private holdings allot.Holdings
---@field private is_taken? boolean a measurement has its turn
---@field private turn allot.Bell
---@field private last_move? allot.Task
---@field private is_moving? boolean a move is under way, or a second Ctrl-C has cut one short
local Live = {}
Live.__index = Live

local MOST_NAMED = 5

---@return boolean
local function never() return false end

---@param problem allot.Problem
---@return boolean
local function has_live(problem)
  for _, workload in ipairs(problem.workloads) do
    if workload.live then return true end
  end
  return false
end

---Gives the problem's workloads their `hold`.
---@param problem allot.Problem
---@param holdings allot.Holdings that have met its workloads
---@return allot.Live? live nil if no workload is live
function Live.attach(problem, holdings)
  if not has_live(problem) then
    holdings.home = nil
    return nil
  end
  local self = setmetatable({ problem = problem, holdings = holdings, turn = loop.bell() }, Live)
  for _, workload in ipairs(problem.workloads) do
    -- A move may reach any workload with an `apply`, and would spoil its measurement. So those take turns too.
    if workload.apply then workload.hold = function(amount) return self:hold(workload, amount) end end
  end
  return self
end

---Like `attach`, for a command that keeps no holdings of its own.
---@param problem allot.Problem
---@param cache allot.Cache whose journal may say what is in force
---@return allot.Live?
function Live.open(problem, cache)
  if not has_live(problem) then return nil end
  local holdings = Holdings.new(cache, problem.grid)
  holdings:meet(problem.workloads)
  return Live.attach(problem, holdings)
end

---A move outlasts a cancellation, since one that is cut short leaves a workload in doubt.
---@private
---@param target allot.Allocation
---@return allot.Task task that returns why it failed, if it did
function Live:start_move(target)
  self.last_move = cleanup.start(function()
    self.is_moving = true
    local _, failures = self.holdings:move_to(target, self.problem.capacity, self.problem.grid, never, true)
    self.is_moving = false
    return failures[1] and table.concat(failures, "\n")
  end)
  return self.last_move
end

---@private
---@param target allot.Allocation
---@return string? failure
function Live:move_to(target) return self:start_move(target):await() end

---Takes up to so many steps from some workloads, in proportion to what each has above its min.
---@param steps table<allot.Member, integer> of one resource; is changed
---@param resource? string
---@param givers allot.Member[]
---@param wanted integer
---@return integer missing
local function take_from(steps, resource, givers, wanted)
  local spare = 0
  for _, workload in ipairs(givers) do
    spare = spare + math.max(0, steps[workload] - amounts.part(workload.least, resource))
  end
  for _, workload in ipairs(givers) do
    local own = math.max(0, steps[workload] - amounts.part(workload.least, resource))
    if wanted > 0 and own > 0 then
      local taken = math.min(own, wanted, math.ceil(wanted * (own / spare)))
      steps[workload] = steps[workload] - taken
      wanted = wanted - taken
      spare = spare - own
    end
  end
  return wanted
end

---What a workload gets while it is not measured: what it had, or else an even share if it is live.
---@private
---@param workload allot.Member
---@return allot.Amount? amount nil if allot has never given it one, and need not now
function Live:resting_amount(workload)
  local problem, holdings = self.problem, self.holdings
  if holdings.home[workload.name] then return holdings.home[workload.name] end
  if not workload.live then return holdings.unsure[workload.name] end
  local share = amounts.map(
    function(least, spare) return least + spare // #problem.workloads end,
    workload.least,
    problem.spare
  )
  return problem.grid:amount(amounts.map(math.min, workload.reach, share))
end

---The split nearest to the resting amounts that fits. Live workloads give way first, then others with an `apply`.
---@private
---@param fixed allot.Allocation
---@return allot.Allocation? target
---@return (integer|allot.Steps)? missing steps, if there is none
function Live:fit(fixed)
  local problem, grid = self.problem, self.problem.grid
  local steps, target, live, others = {}, {}, {}, {}
  for _, workload in ipairs(problem.workloads) do
    local name = workload.name
    target[name] = fixed[name] or self:resting_amount(workload)
    steps[workload] = target[name] and grid:ceil(target[name]) or workload.least
    if workload.apply and target[name] and not fixed[name] then
      table.insert(workload.live and live or others, workload)
    end
  end
  local kept = {} -- By axis, the steps that each workload is left with.
  local missing = grid:each(function(axis, resource)
    local counts, excess = {}, -amounts.part(problem.capacity, resource)
    for workload, its_steps in pairs(steps) do
      counts[workload] = amounts.part(its_steps, resource)
      excess = excess + counts[workload]
    end
    kept[axis] = counts
    return math.max(0, take_from(counts, resource, others, take_from(counts, resource, live, excess)))
  end)
  if missing ~= self.holdings.nothing then return nil, missing end
  for workload in pairs(steps) do
    local name, most = workload.name, grid:each(function(axis) return axis:amount(kept[axis][workload]) end)
    if target[name] then target[name] = amounts.map(math.min, target[name], most) end
  end
  return target
end

---Notes the split to come back to. A live workload that was never given an amount may hold any, so it shrinks first.
---@private
---@return string? failure
function Live:leave_home()
  local holdings = self.holdings
  holdings.home = holdings.home or schema.merge(holdings.amounts)
  local known, newcomers = schema.merge(holdings.unsure, holdings.amounts), {}
  for _, workload in ipairs(self.problem.workloads) do
    if workload.live and not known[workload.name] then newcomers[workload.name] = workload.min end
  end
  if next(newcomers) then return self:move_to(self:fit(newcomers) or schema.merge(known, newcomers)) end
end

---@private
---@param workload allot.Member
---@param amount allot.Amount
---@return string? failure
function Live:give(workload, amount)
  if self.last_move then self.last_move:await() end
  if not workload.live then return self.holdings:expose(workload, amount) end
  if self.holdings.dry_run then return "it is live, and a dry run applies nothing, so it cannot be measured" end
  local failure = self:leave_home()
  if failure then return failure end
  local target, missing = self:fit { [workload.name] = amounts.intern(amount) }
  if target then return self:move_to(target) end
  return ("it is live, and lacks %s that only workloads without an apply could give up; lower its max"):format(
    self.problem.grid:show(missing)
  )
end

---@private
---@param workload allot.Member
---@param amount allot.Amount
---@return table? guard that ends its turn
---@return string? failure
function Live:hold(workload, amount)
  while self.is_taken do
    self.turn:wait()
  end
  self.is_taken = true
  local function end_turn()
    self.is_taken = false
    self.turn:ring()
  end
  local is_held = false
  local _ <close> = loop.defer(function()
    if not is_held then end_turn() end
  end)
  local failure = self:give(workload, amount)
  if failure then return nil, failure end
  is_held = true
  return loop.defer(end_turn)
end

---@private
---@return boolean
function Live:has_whole_home()
  for _, workload in ipairs(self.problem.workloads) do
    if workload.live and not self.holdings.home[workload.name] then return false end
  end
  return true
end

---Goes back to the split that was in force. If none was known, the live workloads get their part of the given one.
---@param split? allot.Allocation an even split by default
---@return string? failure
function Live:release(split)
  cleanup.wait()
  local holdings = self.holdings
  if self.is_moving then return "a change of amount was cut short, so nothing was restored" end
  if not holdings.home then return nil end
  local fixed = {}
  if split and not self:has_whole_home() then
    for _, workload in ipairs(self.problem.workloads) do
      if workload.live then fixed[workload.name] = amounts.intern(split[workload.name]) end
    end
  end
  local target = self:fit(fixed) or self:fit {}
  if not target then return "the split that was in force no longer fits, so it was not restored" end
  local task = self:start_move(target)
  cleanup.wait() -- Unlike `await`, this holds a first Ctrl-C off.
  local _, failure = pcall(task.await, task)
  return failure or holdings:forget_home()
end

---Releases the workloads, and says in the result what the live ones hold.
---@param result { allocation?: allot.Allocation, warnings: string[], error?: string, in_force?: allot.Allocation }
function Live:conclude(result)
  local failure = self:release(result.allocation)
  local held, doubtful = self.holdings:in_force(), {}
  if self.is_moving then held = {} end
  result.in_force = {}
  for _, workload in ipairs(self.problem.workloads) do
    if workload.live then
      result.in_force[workload.name] = held[workload.name]
      if not held[workload.name] then doubtful[#doubtful + 1] = text.quote(workload.name) end
    end
  end
  if doubtful[1] then
    table.insert(
      result.warnings,
      ("allot is not sure what %s holds now."):format(text.list(doubtful, "or", MOST_NAMED))
    )
  end
  if not next(result.in_force) then result.in_force = nil end
  if failure then result.error = result.error and result.error .. "\n" .. failure or failure end
end

---The result is found quickly, since the workloads wait at their last trial amounts meanwhile.
---@param negotiation allot.Negotiation done
---@return allot.Result
function Live:conclude_negotiation(negotiation)
  local _ <close> = interrupt.listen(never) -- Only a released workload may be left.
  local ok, result = pcall(negotiation.result, negotiation, { quick = true })
  if not ok then
    self:release()
    error(result, 0)
  end
  self:conclude(result)
  return result
end

return Live
