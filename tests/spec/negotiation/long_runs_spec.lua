local allot = require "allot"

-- Runs plan-ahead, and notes for each round how many workloads had their list of bins made.
local function watched(scenario, options)
  local plan_ahead, listed = allot.strategy("plan-ahead"), {}
  options.strategy = {
    choose = function(view)
      local queries, count = plan_ahead.choose(view), 0
      for _, workload in ipairs(view.workloads) do
        if rawget(workload, "bins") then count = count + 1 end
      end
      table.insert(listed, count)
      return queries
    end,
  }
  return allot.negotiate(scenario, options), listed
end

describe("plan-ahead in a long run", function()
  it("reads every bin only now and then", function()
    local workloads = { { name = "a", utility = math.sqrt }, { name = "b", utility = math.sqrt } }
    local result, listed = watched({ capacity = 1000000, workloads = workloads }, { tolerance = 0, max_queries = 450 })
    assert.equal("max_queries", result.stopped)
    local full_rounds = 0
    for round = #listed - 59, #listed do
      if listed[round] > 0 then full_rounds = full_rounds + 1 end
    end
    assert.is_true(full_rounds > 0 and full_rounds <= 30)
  end)

  it("keeps some of its work among many workloads, and still keeps its guarantee", function()
    local workloads, weights = {}, 0
    for i = 1, 400 do
      local weight = 1 + i / 100
      workloads[i] = { name = "w" .. i, utility = function(amount) return weight * math.sqrt(amount) end }
      weights = weights + weight ^ 2
    end
    local result, listed = watched({ capacity = 1000000, workloads = workloads }, { tolerance = "3%" })
    assert.is_true(result.certified)
    assert.is_true(math.min(table.unpack(listed)) < 400)
    local optimum = math.sqrt(1000000 * weights) -- By the Cauchy-Schwarz inequality.
    assert.is_true(optimum - result.value <= result.regret)
  end)
end)
