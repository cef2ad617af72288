local allot = require "allot"
local expect = require "support.expect"

local NAMES = { "a", "b", "c", "d" }
local STEP = 0.25

-- The samples, and for each workload its amounts and utilities as they were given.
local function random_samples(seed)
  local random, curves = allot.random(seed), {}
  local samples = allot.samples { capacity = random(1, 100) * STEP, step = STEP, workloads = NAMES }
  for _, name in ipairs(NAMES) do
    local amount, utility = 0, random() - 0.5
    curves[name] = {}
    for j = 1, random(8) do
      samples:add(name, amount, utility)
      curves[name][j] = { amount = amount, utility = utility }
      amount, utility = amount + random(20) * STEP, utility + random()
    end
  end
  return samples, curves
end

local function best_buy(curve, price)
  local amount, most = nil, -math.huge
  for _, point in ipairs(curve) do
    local surplus = point.utility - price * point.amount
    if surplus > most then
      amount, most = point.amount, surplus
    end
  end
  return amount, most
end

local function total_demand(curves, price)
  local total = 0
  for _, name in ipairs(NAMES) do
    total = total + best_buy(curves[name], price)
  end
  return total
end

describe("a workload's demand", function()
  it("is the sample that earns most over its price", function()
    for seed = 1, 100 do
      local samples, curves = random_samples(seed)
      local amount, surplus = samples:demand("a", seed / 100)
      local expected_amount, expected_surplus = best_buy(curves.a, seed / 100)
      assert.equal(expected_amount, amount)
      assert.near(expected_surplus, surplus, 1e-12)
    end
  end)

  it("takes the upper end of an interval, and the lowest of equals", function()
    local samples = allot.samples { capacity = 10, workloads = { "a" } }
    samples:add("a", 0, 0):add("a", 2, 1, 6):add("a", 4, 8)
    assert.same({ 2, 4 }, { samples:demand("a", 1) })
  end)

  it("says what is wrong with a call", function()
    local samples = allot.samples { capacity = 10, workloads = { "a" } }
    expect.error(function() samples:demand("a", -1) end, "the price must be a number of 0 or more, not -1")
    expect.error(function() samples:demand("a", 1) end, 'workload "a" has no samples')
    expect.error(function() samples:clearing_price() end, 'workload "a" has no samples')
    expect.error(function() samples:demand("b", 1) end, 'there is no workload "b"')
  end)
end)

describe("the clearing price", function()
  it("is the least at which the demands fit", function()
    for seed = 1, 200 do
      local samples, curves = random_samples(seed)
      local price = samples:clearing_price()
      assert.is_true(total_demand(curves, price * (1 + 1e-12)) <= samples.capacity)
      assert.is_true(price == 0 or total_demand(curves, price * (1 - 2e-4)) > samples.capacity)
    end
  end)

  it("is refused with several resources, like a demand", function()
    local samples = allot.samples { capacity = { cpu = 4, memory = 8 }, workloads = { "a" } }
    expect.error(function() samples:clearing_price() end, "samples:clearing_price handles only one resource")
    expect.error(function() samples:demand("a", 1) end, "samples:demand handles only one resource")
  end)

  it("is 0 when there is enough for all", function()
    local samples = allot.samples { capacity = 10, workloads = { "a" } }
    assert.equal(0, samples:add("a", 0, 0):add("a", 10, 3):clearing_price())
  end)
end)
