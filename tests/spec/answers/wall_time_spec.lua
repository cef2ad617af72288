local Problem = require "allot.problem"
local allot = require "allot"
local examine = require "allot.run.check.models"
local json = require "allot.base.json"

-- A real command's fields, with seeded answers in place of its timings.
local function scenario(measure, spread)
  local random, workloads = allot.random(1), {}
  for i, name in ipairs { "a", "b" } do
    local source = allot.command { "never-run", measure = measure }
    function source.attempt(_, amount) return (1 + 20 / amount) * (1 + spread * (2 * random() - 1)) end
    workloads[i] = { name = name, min = 1, minimize = true, utility = source }
  end
  return { capacity = 80, max_queries = 60, tolerance = 0, workloads = workloads }
end

local routes = {
  {
    "check",
    function(given)
      local problem = Problem.new(given)
      return examine(problem, problem.workloads[1], { points = 9 }).findings
    end,
  },
  { "a run for a proof", function(given) return allot.negotiate(given).warnings end },
  { "a run under confidence", function(given) return allot.negotiate(given, { confidence = "95%" }).warnings end },
}

describe("CPU time", function()
  for _, route in ipairs(routes) do
    it("is suggested by " .. route[1] .. " only for wall times that are noisy", function()
      local function is_suggested(...) return json.encode(route[2](scenario(...))):find("cpu") ~= nil end
      assert.is_true(is_suggested("time", 0.4))
      assert.is_false(is_suggested("time", 0.01))
      assert.is_false(is_suggested("cpu", 0.4))
      assert.is_false(is_suggested("output", 0.4))
    end)
  end
end)
