local allot = require "allot"
local oracle = require "support.oracle"
local random_stream = require "allot.base.random"

local PROBLEMS = tonumber(os.getenv("ALLOT_PROBLEMS")) or 60

local function words(result) return (tostring(result):gsub("%s+", " ")) end

local function contains(whole, part) assert.is_truthy(whole:find(part, 1, true), whole) end

-- Its latency is 1000 / amount, and is worth so little that only a limit gets it anything.
local function shop(limit, capacity)
  local function latency(amount) return 1000 / amount end
  return {
    capacity = capacity or 100,
    workloads = {
      { name = "web", min = 1, minimize = true, weight = 0.001, worst_allowed = limit, utility = latency },
      { name = "batch", min = 2, utility = function(amount) return amount end },
    },
  }
end

-- The workload earns `truth`, from raw answers that are weighted, may be costs, and may be off by their noise.
local function dress(random, workload, truth, limit, is_noisy)
  local weight, sign = 0.5 + random(), random() < 0.4 and -1 or 1
  local share = is_noisy and random() < 0.5 and 0.02 * random()
  local spread = is_noisy and 0.3 * random() or 0
  workload.weight, workload.minimize = weight, sign < 0
  workload.noise = share and ("%.17f%%"):format(100 * share) or spread
  workload.worst_allowed = limit and sign * limit / weight
  function workload.utility(amount)
    local answer = sign * truth(amount) / weight
    return answer + 0.999 * (2 * random() - 1) * (share and share * answer or spread)
  end
  return workload
end

-- `optimum` is that of the splits that truly meet every limit, and `earned` raises if an amount breaks one.
local function judge(seed, scenario, optimum, earned)
  local result, place = allot.negotiate(scenario), "seed " .. seed
  assert.is_nil(result.error, place)
  assert.is_true(result.consistent, place)
  if result.allocation then
    assert.is_true(optimum - earned(result.allocation) <= result.regret + 1e-9, place)
    assert.is_true(result.value <= earned(result.allocation) + 1e-9, place)
  elseif result.unmet == "impossible" then
    assert.equal(-math.huge, optimum, place)
  end
  if seed % 2 == 1 and not scenario.max_queries then
    assert.is_true(result.certified or result.unmet == "impossible", place)
  end
  return result.allocation and 1 or 0
end

describe("worst_allowed", function()
  it("gives the least amount that meets a limit that binds", function()
    local result = allot.negotiate(shop(40), { tolerance = 0 })
    assert.same({ web = 25, batch = 75 }, result.allocation)
    assert.is_true(result.certified)
    contains(words(result), 'It meets every worst_allowed ("web" at most 40)')
  end)

  it("names who needs how much when the limits do not fit together", function()
    local scenario = shop(40)
    scenario.workloads[2].worst_allowed = 80
    local result = allot.negotiate(scenario)
    assert.is_nil(result.allocation)
    assert.equal("impossible", result.unmet)
    contains(words(result), "No split of 100 can meet every worst_allowed.")
    contains(words(result), '"web" needs 25 to answer at most 40: it answers 41.6667 at 24 and answers 40 at 25.')
    contains(words(result), '"batch" needs 80 to answer at least 80')
  end)

  it("says when a limit is missed even at the max", function()
    local result = allot.negotiate(shop(5))
    assert.equal(4, result.queries)
    contains(words(result), '"web" needs more than 98 to answer at most 5')
    contains(words(result), "The other workloads' minimums take 2.")
  end)

  it("claims no more than it knows when a budget ends first", function()
    local scenario = shop(40)
    scenario.workloads[2].worst_allowed = 70
    local result = allot.negotiate(scenario, { max_queries = 4 })
    assert.equal("unknown", result.unmet)
    contains(words(result), '"web" needs more than 1 and up to 98')
  end)

  it("says that a split rests on a failed_answer, which never meets a limit", function()
    local scenario = shop()
    scenario.workloads[1] = {
      name = "job",
      failed_answer = 0,
      utility = function(amount)
        if amount < 30 then return nil, "out of memory" end
        return 1
      end,
    }
    local careless = allot.negotiate(scenario, { tolerance = 0 })
    assert.equal(0, careless.workloads[1].fails_at)
    contains(words(careless), 'This split gives "job" 0, where it fails.')
    contains(words(careless), "set worst_allowed")
    scenario.workloads[1].worst_allowed = 0
    assert.same({ job = 30, batch = 70 }, allot.negotiate(scenario, { tolerance = 0 }).allocation)
    assert.equal(30, allot.negotiate(scenario, { confidence = "95%", max_queries = 60 }).allocation.job)
  end)

  it("gives no guarantee when more breaks a limit that less meets", function()
    local scenario = shop(40)
    scenario.workloads[1].utility = function(amount) return amount end
    scenario.workloads[1].transform = function() return 0 end
    local result = allot.negotiate(scenario)
    assert.is_true(result.allocation.web <= 40)
    assert.is_false(result.certified)
  end)

  it("is refused with a transform under confidence", function()
    local scenario = shop(40)
    scenario.workloads[1].transform = math.log
    local ok, message = pcall(allot.negotiate, scenario, { confidence = "95%" })
    assert.is_false(ok)
    contains(message, "worst_allowed does not work with a transform")
  end)

  it("is refused in a size under confidence", function()
    local ok, message = pcall(allot.size, shop(40), { target = "90%", confidence = "95%" })
    assert.is_false(ok)
    contains(message, "does not combine worst_allowed with confidence")
  end)

  it("finds exact limits under confidence too, and says when they do not fit", function()
    local scenario = shop(40)
    scenario.workloads[1].noise, scenario.workloads[2].noise = 0, 0
    local result = allot.negotiate(scenario, { confidence = "95%", tolerance = "0.1%" })
    assert.same({ web = 25, batch = 75 }, result.allocation)
    assert.is_nil(result.regret)
    scenario.workloads[2].worst_allowed = 80
    result = allot.negotiate(scenario, { confidence = "95%" })
    assert.equal("unknown", result.unmet)
    contains(words(result), '"web" needs 25 to answer at most 40')
  end)

  it("gives up on an answer that lies on its limit, which no repeat can settle", function()
    local result = allot.negotiate(shop(40), { confidence = "95%", tolerance = "0.5%" })
    assert.equal("exhausted", result.stopped)
    assert.is_true(result.allocation.web >= 25 and result.queries < 200)
    contains(table.concat(result.warnings, " "), 'whether less would meet the worst_allowed of "web"')
  end)

  for _, has_two in ipairs { false, true } do
    it("is kept about as often as the confidence says, with " .. (has_two and "two resources" or "one"), function()
      local runs, splits, broken, beaten = math.max(5, PROBLEMS // 20), 0, 0, 0
      local function size(amount) return has_two and math.sqrt(amount.cpu * amount.memory) * 10 or amount end
      for seed = 1, runs do
        local random = random_stream(seed)
        local limit = 20 + 30 * random()
        local function noisy(answer) return answer * (1 + 0.05 * (random() + random() + random() - 1.5)) end
        local function latency(amount) return 10 + 1000 / (size(amount) + 5) end
        local function output(amount) return 500 * math.sqrt(size(amount) + 1) end
        local function answer_latency(amount) return noisy(latency(amount)) end
        local result = allot.negotiate({
          capacity = has_two and { cpu = 12, memory = 12 } or 120,
          workloads = {
            { name = "web", minimize = true, worst_allowed = limit, utility = answer_latency },
            { name = "batch", utility = function(amount) return noisy(output(amount)) end },
          },
        }, { confidence = "95%", tolerance = "4%", max_queries = 60, seed = seed })
        assert.is_nil(result.error)
        local optimum = -math.huge
        for first = 0, has_two and 12 or 120 do
          for second = 0, has_two and 12 or 0 do
            local own = has_two and { cpu = first, memory = second } or first
            local rest = has_two and { cpu = 12 - first, memory = 12 - second } or 120 - first
            if latency(own) <= limit then optimum = math.max(optimum, output(rest) - latency(own)) end
          end
        end
        local split = result.allocation
        if split then
          splits = splits + 1
          if latency(split.web) > limit then broken = broken + 1 end
          if optimum - output(split.batch) + latency(split.web) > result.estimate.loss + 1e-9 then
            beaten = beaten + 1
          end
        end
      end
      assert.is_true(splits >= 0.85 * runs)
      assert.is_true(broken <= 1 + 0.08 * runs)
      assert.is_true(beaten <= 1 + 0.08 * runs)
    end)
  end

  it("moves off a standing split that breaks a limit", function()
    local scenario, held = shop(), {}
    scenario.workloads = function(period) return shop(period == 1 and 50 or 48).workloads end
    local function on_period(result) held[result.period] = result.allocation.web end
    allot.provision(scenario, { periods = 2, every = 0, tolerance = 0.5, on_period = on_period })
    assert.same({ 20, 21 }, held)
  end)

  it("keeps today's split only if that meets the limits", function()
    local scenario = shop(40)
    scenario.workloads[1].current, scenario.workloads[2].current = 24, 76
    local result = allot.negotiate(scenario, { tolerance = "5%" })
    assert.same(
      { false, false, { "web" } },
      { result.current.kept, result.current.good_enough, result.current.at_risk }
    )
    contains(words(result), 'Today\'s split is not known to meet the worst_allowed of "web"')
    scenario.workloads[1].current, scenario.workloads[2].current = 26, 74
    assert.is_true(allot.negotiate(scenario, { tolerance = "5%" }).current.kept)
  end)

  it("works on sample files", function()
    local path = os.tmpname()
    local file = assert(io.open(path, "w"))
    file:write("workload,amount,utility\na,0,0\na,4,1\na,8,2\nb,0,0\nb,4,10\nb,8,20\n"):close()
    local read = allot.read(path, { capacity = 8, worst_allowed = { a = 1 } })
    local too_much = allot.read(path, { capacity = 8, worst_allowed = { a = 2, b = 15 } })
    local ok, message = pcall(allot.read, path, { capacity = 8, worst_allowed = { c = 1 } })
    os.remove(path)
    assert.same({ a = 4, b = 4 }, read:solve().allocation)
    assert.equal(10, read:regret({ a = 4, b = 4 }).regret)
    assert.equal("refused", read:regret({ a = 3, b = 5 }).unmet)
    assert.same({ workload = "a", amount = 2 }, read:next().next[1])
    assert.equal("impossible", too_much:solve().unmet)
    assert.is_false(ok)
    contains(message, '"c"')
  end)

  it("is never beaten by brute force, with one resource", function()
    local splits = 0
    for seed = 1, PROBLEMS do
      local random, allowed, workloads = random_stream(seed), {}, {}
      for i = 1, random(1, 5) do
        local most, concave = random(0, 40), random() < 0.4
        local curve = oracle.random_curve(random, 0, most, concave)
        local limit = (i == 1 or random() < 0.5) and curve[random(0, most)] - random() + 0.05 or nil
        local workload = { name = "w" .. i, max = most, shape = concave and "concave" or nil }
        workloads[i] = dress(random, workload, function(amount) return curve[amount] end, limit, seed % 2 == 0)
        if seed % 3 == 0 and not concave then
          workload.max_slope = 0.01
          for amount = 1, most do
            workload.max_slope = math.max(workload.max_slope, 1.01 * (curve[amount] - curve[amount - 1]))
          end
        end
        allowed[workload.name] = {}
        for amount, utility in pairs(curve) do
          if utility >= (limit or -math.huge) then allowed[workload.name][amount] = utility end
        end
      end
      local scenario = { capacity = random(0, 70), workloads = workloads, tolerance = "0.5%", jobs = random(1, 3) }
      if random() < 0.3 then scenario.max_queries = 2 * #workloads + random(0, 6) end
      local optimum = oracle.optimum(allowed, scenario.capacity)
      local function earned(allocation) return optimum - oracle.loss(allowed, scenario.capacity, allocation) end
      splits = splits + judge(seed, scenario, optimum, earned)
    end
    assert.is_true(splits > PROBLEMS / 3)
  end)

  it("is never beaten by brute force, with two resources", function()
    local splits = 0
    for seed = 1, PROBLEMS do
      local random, allowed, workloads = random_stream(seed), {}, {}
      local capacity = { cpu = random(1, 7), memory = random(1, 7) }
      for i = 1, 2 do
        local by_cpu, by_memory = oracle.random_curve(random, 0, 7), oracle.random_curve(random, 0, 7)
        local function truth(amount) return math.sqrt(by_cpu[amount.cpu] * by_memory[amount.memory]) end
        local limit = truth { cpu = random(0, 4), memory = random(0, 4) } - 0.2 * random()
        workloads[i] = dress(random, { name = "w" .. i }, truth, limit, seed % 2 == 0)
        allowed[i] = function(amount) return truth(amount) >= limit and truth(amount) or -math.huge end
      end
      local optimum = -math.huge
      for cpu = 0, capacity.cpu do
        for memory = 0, capacity.memory do
          local rest = { cpu = capacity.cpu - cpu, memory = capacity.memory - memory }
          optimum = math.max(optimum, allowed[1] { cpu = cpu, memory = memory } + allowed[2](rest))
        end
      end
      local scenario = { capacity = capacity, workloads = workloads, max_queries = random() < 0.3 and 9 or nil }
      local function earned(allocation) return allowed[1](allocation.w1) + allowed[2](allocation.w2) end
      splits = splits + judge(seed, scenario, optimum, earned)
    end
    assert.is_true(splits > PROBLEMS / 3)
  end)
end)
