local Problem = require "allot.problem"
local examine = require "allot.run.check.models"
local random_stream = require "allot.base.random"

local function gaussian(seed)
  local random = random_stream(seed)
  return function() return math.sqrt(-2 * math.log(1 - random())) * math.cos(2 * math.pi * random()) end
end

local function check(utility)
  local asked = {}
  local function logged(amount)
    asked[#asked + 1] = amount
    return utility(amount)
  end
  local problem = Problem.new { capacity = 80, workloads = { { name = "a", utility = logged } } }
  local report, kinds = examine(problem, problem.workloads[1], { points = 9 }), {}
  for _, finding in ipairs(report.findings) do
    if finding.problem then kinds[#kinds + 1] = finding.kind end
  end
  return table.concat(kinds, " "), report.noise, asked
end

describe("checking a model for noise", function()
  it("gives a range that holds Gaussian noise 95 times in 100, and calls none of it a dip", function()
    for _, relative in ipairs { true, false } do
      local held = 0
      for seed = 1, 400 do
        local draw = gaussian(seed)
        local kinds, noise = check(
          function(x) return relative and (100 + x / 80) * (1 + 0.03 * draw()) or 0.03 * draw() end
        )
        assert.same({ "noise", relative }, { kinds, noise.relative })
        if noise.low <= 0.03 and 0.03 <= noise.high then held = held + 1 end
      end
      -- Three standard deviations of the binomial.
      assert.near(380, held, 13)
    end
  end)

  it("catches a rounded answer that is off one time in five, which three answers miss half the time", function()
    local caught = 0
    for seed = 1, 200 do
      local random = random_stream(seed)
      if check(function(x) return 100 + x + (random(5) == 1 and 1 or 0) end) == "noise" then caught = caught + 1 end
    end
    assert.is_true(caught >= 180)
  end)

  it("catches noise that moves too slowly for answers in a row to differ", function()
    local calls = 0
    local kinds, _, asked = check(function(x)
      calls = calls + 1
      return math.sqrt(x) + calls // 8 / 100
    end)
    assert.equal("noise", kinds)
    for k = 2, #asked do
      assert.are_not.equal(asked[k - 1], asked[k])
    end
  end)

  it("still finds a peak or a cost under the noise", function()
    local draw = gaussian(1)
    assert.equal("noise dip", (check(function(x) return (500 + x * (80 - x)) * (1 + 0.02 * draw()) end)))
    assert.equal("noise falls", (check(function(x) return (1 + 9 * math.exp(-x)) * (1 + 0.02 * draw()) end)))
    assert.equal("noise falls", (check(function(x) return (99 - x) * (1 + 0.05 * draw()) end)))
  end)

  it("spends five repeats on a model without noise", function()
    local kinds, noise, asked = check(math.sqrt)
    assert.same({ "", 9 + 5 }, { kinds, #asked })
    assert.is_nil(noise)
  end)
end)
