-- What a strategy also sees under confidence. It holds for that round only.
local amounts = require "allot.base.amounts"
local schema = require "allot.base.schema"

---@class allot.ViewDraw
---@field loss number what its best allocation earns over the view's
---@field best allot.Allocation
---@field utility fun(name: string, amount: number): number

---@param draws allot.Draws
---@param losses number[]
---@return allot.ViewDraw[]
local function list_draws(draws, losses)
  local known, places = {}, {}
  ---@param name string
  ---@param amount number
  ---@return number[] utilities in every draw, since a strategy that reads one mostly reads all
  local function utilities(name, amount)
    amount = amounts.intern(amount)
    local list = known[name] and known[name][amount] or draws:utilities(name, amount)
    known[name] = known[name] or {}
    known[name][amount] = list
    return list
  end
  -- Few strategies read the best allocations, which are large, so each is made when it is first read.
  local lazy = {
    __index = function(draw, field)
      if field ~= "best" then return nil end
      draw.best = draws:best(places[draw])
      return draw.best
    end,
  }
  local list = {}
  for place, loss in ipairs(losses) do
    local draw = { loss = loss, utility = function(name, amount) return utilities(name, amount)[place] end }
    list[place] = setmetatable(draw, lazy)
    places[draw] = place
  end
  return list
end

---@param view allot.View gains `estimate` and `draws`, and its workloads gain `noise` and `scores`
---@param problem allot.Problem
---@param queue allot.Queue
---@param appraisal allot.Appraisal
return function(view, problem, queue, appraisal)
  local draws = appraisal.estimator.draws
  view.estimate = schema.merge(appraisal.estimate)
  view.draws = list_draws(draws, appraisal.losses)
  for i, workload in ipairs(problem.workloads) do
    local seen = view.workloads[i]
    seen.noise = draws:learned(workload.name).noise
    ---@return number[] amounts that could be asked now; rising, with one resource
    ---@return number[] scores
    function seen.scores()
      local all_steps, all_scores = draws:scores(workload.name, appraisal.allocation[workload.name], appraisal.losses)
      local askable, scores = {}, {}
      for k, steps in ipairs(all_steps) do
        if all_scores[k] > 0 and queue:could_add(workload, steps) then
          askable[#askable + 1] = amounts.copy(problem.grid:amount(steps))
          scores[#askable] = all_scores[k]
        end
      end
      return askable, scores
    end
  end
end
