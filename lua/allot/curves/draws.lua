-- Draws: sets of curves that could have given some answers, in the user's names and units.
local core = require "allot.core"
local loop = require "allot.async.loop"

---What the core needs to know of one workload, beside its samples.
---@class allot.Evidence
---@field steps integer[] the amount of each answer, in the order given
---@field answers number[] more is better
---@field stand_ins table<integer, true> the places of those that stand for failures
---@field conversions number[] an answer and its utility in turn; empty if the answers are utilities
---@field most_noise number as a share: 0 for exact answers, and `math.huge` if there is no bound
---@field bounded boolean the samples' bounds hold
---@field least allot.Steps|integer the range that a split may give it
---@field reach allot.Steps|integer
---@field is_avoided fun(amount: allot.Amount): boolean

---@class allot.Learned
---@field noise number the scatter of one answer, as a share
---@field drift number how far its answers have clearly moved over time, as a share; upwards is better
---@field repeats number how many answers taught it the noise
---@field shape string that the draws assume
---@field slope number the most that a step adds in a draw; infinite if there is no such limit

---@class allot.Draws
---@field count integer
---@field protected handle userdata
---@field protected samples allot.Samples
---@field protected idle allot.Bell rings when work on the thread pool has ended
---@field protected is_busy? boolean
local Draws = {}
Draws.__index = Draws

-- Up to this many samples times draws, the work takes milliseconds, and a thread would only add to that.
local BRIEF_WORK = 50000

---@param samples allot.Samples
---@param count integer
---@param seed integer
---@return allot.Draws
function Draws.new(samples, count, seed)
  local handle = core.draws(#samples.names, count, seed)
  return setmetatable({ handle = handle, samples = samples, count = count, idle = loop.bell() }, Draws)
end

---@protected
---@return number size of one draw, in samples
function Draws:size() return self.samples.size end

---@protected
---@param allocation allot.Allocation
---@return integer[] steps as the core knows them
function Draws:to_steps(allocation) return self.samples:to_steps(allocation) end

---@protected
---@param steps integer[]
---@return allot.Allocation
function Draws:to_allocation(steps) return self.samples:to_allocation(steps) end

---Work whose task was cancelled takes a moment more to leave the thread pool.
---@protected
function Draws:wait_until_idle()
  while self.is_busy do
    self.idle:wait()
  end
end

---@protected
---@param count integer how many draws it goes through
---@param start fun(callback?: function)
---@return any ... its result
function Draws:work(count, start)
  self:wait_until_idle()
  if count * self:size() <= BRIEF_WORK then
    start()
    return self.handle:result()
  end
  loop.wait(function(wake)
    start(function()
      self.is_busy = false
      self.idle:ring()
      wake()
    end)
    self.is_busy = true
    return function() self.handle:cancel() end
  end)
  return self.handle:result()
end

---@param name string
---@param evidence allot.Evidence
function Draws:tell(name, evidence)
  self:wait_until_idle()
  self.samples:brief_draws(self.handle, name, evidence)
end

---Keeps a workload to amounts that earn some utility: a draw's best in that draw, and the pick in a share of them.
---@param name string
---@param utility number
---@param share number
function Draws:require(name, utility, share)
  self:wait_until_idle()
  self.handle:require(self.samples:place_of(name), utility, share)
end

---Draws afresh where answers have changed.
---@return allot.Allocation best that loses least
function Draws:update()
  local steps = self:work(self.count, function(callback) self.handle:update(callback) end)
  return self:to_allocation(steps)
end

---@param allocation allot.Allocation
---@return number[] values what it earns in each draw
---@return number[] losses what each draw's best allocation earns over it
function Draws:judge(allocation) return self.handle:judge(self:to_steps(allocation)) end

---Like `judge`, but on new draws, to which no allocation has been fitted.
---@param allocation allot.Allocation
---@param count integer
---@return number[] values
---@return number[] losses
function Draws:audit(allocation, count)
  local steps = self:to_steps(allocation)
  return self:work(count, function(callback) self.handle:audit(steps, count, callback) end)
end

---@param draw integer
---@return allot.Allocation
function Draws:best(draw) return self:to_allocation(self.handle:best(draw)) end

---@param name string
---@param amount number
---@return number[] utilities one for each draw
function Draws:utilities(name, amount)
  local place = self.samples:place_of(name)
  return self.handle:utilities(place, self.samples:steps_of(place, amount, self.samples:sampled_range(place)))
end

---@param name string
---@return allot.Learned
function Draws:learned(name) return self.handle:describe(self.samples:place_of(name)) end

---How much an answer would say about an allocation's losses.
---@param name string
---@param amount number that the allocation gives it
---@param losses number[] from `judge`
---@return integer[] steps rising
---@return number[] scores
function Draws:scores(name, amount, losses)
  local place = self.samples:place_of(name)
  return self.handle:score(place, self.samples:steps_of(place, amount), losses)
end

return Draws
