-- Keeps the standing allocation when answers expire, and the split on the new ones gains no more than noise explains.
-- Under confidence, the negotiation sees to this itself.
local Problem = require "allot.problem"
local amounts = require "allot.base.amounts"
local percent = require "allot.base.percent"
local schema = require "allot.base.schema"
local statistics = require "allot.base.statistics"

---@class allot.Steadiness
---@field private cache allot.Cache
---@field private wobbles table<string, number[]> by workload, the latest shares by which noise moved its answers
---@field private earlier table<string, table<allot.Amount, table>> by workload and amount, the lines before this period
---@field private versions table<string, string|false>
---@field private capacity? integer|allot.Steps
---@field private is_changed boolean this period has a better reason to move than expiry
---@field private target? allot.Allocation the last split chosen
local Steadiness = {}
Steadiness.__index = Steadiness

-- Answers that disagree by more than this share show a change of demand or a real dip, and not noise.
local MOST_NOISE = 0.3
-- Undeclared noise is taken to be this quantile of this many of a workload's latest wobbles.
local NOISE_QUANTILE, WOBBLES_KEPT = 0.75, 64
-- A gain must pass the tolerance by this many times the root of the summed squares of its terms' errors.
local MARGIN = 1.5

---@param cache allot.Cache
---@return allot.Steadiness
function Steadiness.new(cache)
  return setmetatable({ cache = cache, wobbles = {}, earlier = {}, versions = {}, is_changed = false }, Steadiness)
end

---Declares a workload to the cache, and first notes the answers that this may expire.
---@param workload allot.Workload
---@param grid allot.Grid|allot.Lattice
---@param version? string
function Steadiness:declare(workload, grid, version)
  local name = workload.name
  if self.versions[name] ~= nil and self.versions[name] ~= (version or false) then
    self.is_changed = true
    self.earlier[name] = nil
  end
  self.versions[name] = version or false
  if workload.max_age and not self.earlier[name] then
    local ageless = schema.merge(workload)
    ageless.max_age = nil
    self.cache:declare(ageless, grid, version)
    self.earlier[name] = {}
    for _, entry in ipairs(self.cache:entries(name)) do
      self.earlier[name][entry.amount] = entry.answer and entry
    end
  end
  self.cache:declare(workload, grid, version)
end

---@param old number
---@param new number
---@return number share of the larger
local function change_between(old, new) return (new - old) / math.max(math.abs(old), math.abs(new)) end

---Demand moves the answers at neighbouring amounts alike. How far their changes differ is noise.
---@private
---@param name string
---@param samples allot.Record[] by rising amount
function Steadiness:learn(name, samples)
  local wobbles, earlier, last_change = self.wobbles[name] or {}, self.earlier[name] or {}, nil
  for _, sample in ipairs(samples) do
    local old, new = earlier[sample.amount], self.cache:find(name, sample.amount)
    if old and new and new.answer and new.time > old.time and (old.answer ~= 0 or new.answer ~= 0) then
      local change = change_between(old.answer, new.answer)
      local wobble = last_change and math.abs(change - last_change)
      if wobble and wobble <= MOST_NOISE then wobbles[#wobbles + 1] = wobble end
      last_change = change
    end
  end
  self.wobbles[name] = table.move(wobbles, math.max(1, #wobbles - WOBBLES_KEPT + 1), #wobbles, 1, {})
end

---@private
---@param name string
---@param samples allot.Record[] by rising amount
---@return number share by which an answer may be off, going by the answers that changed and by the dips
function Steadiness:undeclared_noise(name, samples)
  local noise = 0
  if self.wobbles[name][1] then noise = statistics.quantile({ table.unpack(self.wobbles[name]) }, NOISE_QUANTILE) end
  for i = 2, #samples do
    local is_above = samples[i - 1].amount <= samples[i].amount
    if is_above and samples[i].utility < samples[i - 1].utility and not samples[i].failed then
      local depth = math.abs(change_between(samples[i - 1].answer, samples[i].answer))
      if depth <= MOST_NOISE then noise = math.max(noise, depth) end
    end
  end
  return noise
end

---@param samples allot.Record[]
---@param amount table<string, number>
---@return number? answer of the sample there, or else of the best one below
local function answer_under(samples, amount)
  local best
  for _, sample in ipairs(samples) do
    if sample.amount == amount then return sample.answer end
    if sample.amount <= amount and (not best or sample.utility > best.utility) then best = sample end
  end
  return best and best.answer
end

---@param samples allot.Record[] by rising amount
---@param amount allot.Amount
---@return number? answer on the line between the samples on either side, if there are such
local function answer_at(samples, amount)
  if type(amount) == "table" then return answer_under(samples, amount) end
  for i, above in ipairs(samples) do
    if above.amount == amount then return above.answer end
    if above.amount > amount then
      local below = samples[i - 1]
      if not below then return nil end
      return below.answer + (above.answer - below.answer) * (amount - below.amount) / (above.amount - below.amount)
    end
  end
end

---@param result allot.Result
---@return table<string, allot.Record[]> samples by workload, and by rising amount
local function samples_of(result)
  local samples = {}
  for _, workload in ipairs(result.workloads) do
    samples[workload.name] = {}
  end
  for _, sample in ipairs(result.samples) do
    table.insert(samples[sample.workload], schema.merge(sample, { amount = amounts.intern(sample.amount) }))
  end
  for _, list in pairs(samples) do
    table.sort(list, function(a, b) return amounts.precedes(a.amount, b.amount) end)
  end
  return samples
end

---@private
---@param problem allot.Problem
---@param result allot.Result
---@param samples table<string, allot.Record[]>
---@param standing allot.Allocation
---@return boolean
function Steadiness:is_gain_noise(problem, result, samples, standing)
  local gain, squares = 0, 0
  for _, workload in ipairs(problem.workloads) do
    local name = workload.name
    local proposed = amounts.intern(result.allocation[name])
    if standing[name] ~= proposed then
      local noise = workload.noise or ("%.6f%%"):format(100 * self:undeclared_noise(name, samples[name]))
      for _, side in ipairs { { standing[name], -1 }, { proposed, 1 } } do
        local answer = answer_at(samples[name], side[1])
        -- A transform need not be defined beyond the answers that it was given.
        local is_known, lower, upper = pcall(Problem.interval, schema.merge(workload, { noise = noise }), answer)
        if not is_known then return false end
        gain = gain + side[2] * (lower + upper) / 2
        squares = squares + ((upper - lower) / 2) ^ 2
      end
    end
  end
  return squares > 0 and gain <= percent.of(result.tolerance, result.value) + MARGIN * math.sqrt(squares)
end

---@private
---@param problem allot.Problem
---@param result allot.Result
---@param standing allot.Allocation
---@return boolean may_stand it is the whole of the last split chosen, and still an allocation of this problem
function Steadiness:may_stand(problem, result, standing)
  for _, failure in ipairs(result.failures) do
    if standing[failure.workload] == amounts.intern(failure.amount) then return false end
  end
  local all_steps = {}
  for i, workload in ipairs(problem.workloads) do
    local steps = problem.grid:steps(standing[workload.name])
    if not (steps and workload.least <= steps and steps <= workload.most) then return false end
    all_steps[i] = steps
  end
  for name in pairs(schema.merge(standing, self.target or {})) do
    if not problem.named[name] or self.target and self.target[name] ~= standing[name] then return false end
  end
  return (pcall(problem.grid.fit, problem.grid, all_steps, problem.capacity, "the amounts"))
end

---Ends a period.
---@param problem allot.Problem
---@param result allot.Result with an allocation
---@param standing allot.Allocation
---@return allot.Allocation target
function Steadiness:choose(problem, result, standing)
  local target = amounts.intern_all(result.allocation)
  if next(self.earlier) and not result.estimate then
    local samples = samples_of(result)
    for name, list in pairs(samples) do
      self:learn(name, list)
    end
    local is_calm = not self.is_changed and problem.capacity == (self.capacity or problem.capacity)
    if is_calm and self:may_stand(problem, result, standing) then
      if self:is_gain_noise(problem, result, samples, standing) then target = schema.merge(standing) end
    end
  end
  for name in pairs(self.versions) do
    if not problem.named[name] then
      self.versions[name], self.wobbles[name] = nil, nil
    end
  end
  self.target, self.capacity = target, problem.capacity
  self.earlier, self.is_changed = {}, false
  return target
end

return Steadiness
