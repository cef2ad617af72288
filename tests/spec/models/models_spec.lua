local allot = require "allot"
local expect = require "support.expect"
local scratch = require "support.scratch"

local models = allot.models
local function minus_time(time) return time < math.huge and -time or -1000 end

describe("the M/M/1 workload manager", function()
  it("has the response time 1 / (service rate - arrival rate)", function()
    local utility = models.mm1 { step = 0.1, classes = { { arrival_rate = 8, demand = 0.5, contract = minus_time } } }
    assert.near(-1 / (10 - 8), utility(5), 1e-12)
    assert.equal(-1000, utility(4))
  end)

  it("pays a step contract from its threshold on, and its penalty below", function()
    local utility =
      models.mm1 { classes = { { arrival_rate = 3, contract = { threshold = 0.1, payment = 10, penalty = 4 } } } }
    assert.same({ -4, -4, 10 }, { utility(0), utility(12.99), utility(13) })
  end)

  it("finds the inner split that trying them all finds", function()
    local rates, payments = { 10, 6, 14 }, { 50, 20, 70 }
    local function pay(c, share)
      return share > rates[c] and (payments[c] + 5) / (1 + math.exp((1 / (share - rates[c]) / 0.2 - 1) / 0.3)) - 5 or -5
    end
    for count = 2, 3 do
      local classes = {}
      for c = 1, count do
        classes[c] = {
          arrival_rate = rates[c],
          contract = { threshold = 0.2, payment = payments[c], penalty = 5, softness = 0.3 },
        }
      end
      local utility = models.mm1 { step = 1, classes = classes }
      for _, amount in ipairs { 70, 0, 13, 24, 31, 40, 52 } do
        local best = -math.huge
        for x = 0, amount do
          for y = 0, amount - x do
            best = math.max(best, pay(1, x) + pay(2, y) + (count == 3 and pay(3, amount - x - y) or 0))
          end
        end
        assert.near(best, utility(amount), 1e-9)
      end
    end
  end)

  it("never falls on a fine grid with many classes", function()
    local random, classes, before = allot.random(2), {}, 0
    for c = 1, 5 do
      local rate = 400 + 1000 * random()
      classes[c] =
        { arrival_rate = rate, contract = { threshold = 1.3 / rate, payment = 20 + 80 * random(), softness = 0.2 } }
    end
    local utility = models.mm1 { step = 1, classes = classes }
    for amount = 0, 12000, 400 do
      local here, next_step = utility(amount), utility(amount + 1)
      assert.is_true(before <= here and here <= next_step, amount)
      before = next_step
    end
  end)

  it("names a mistake in a class", function()
    expect.error(
      function() models.mm1 { classes = { { arrival_rate = 1, contract = { treshold = 1 } } } } end,
      'class 1: the contract has no field "treshold"; did you mean "threshold"?'
    )
  end)
end)

describe("the M/M/c queue", function()
  it("has the closed-form response times for one, two and three servers", function()
    local utility = models.mmc { arrival_rate = 0.8, service_rate = 1, contract = minus_time, server_size = 2 }
    assert.near(-1 / (1 - 0.8), utility(3), 1e-12)
    assert.near(-1 / (1 - 0.4 ^ 2), utility(4), 1e-12)
    assert.equal(-1000, utility(1))
    -- With a load of 2 on 3 servers, Erlang's C is 4/9.
    assert.near(-(1 + 4 / 9), models.mmc { arrival_rate = 2, service_rate = 1, contract = minus_time }(3), 1e-12)
  end)
end)

describe("the simulation", function()
  it("agrees with Erlang's formula, and with Pollaczek and Khinchine's", function()
    assert.near(
      -(1 + 4 / 9),
      models.simulation { interarrival = 0.5, service = 1, customers = 200000, contract = minus_time }(3),
      0.03
    )
    local constant = models.simulation {
      interarrival = 2,
      service = function() return 1 end,
      customers = 200000,
      contract = minus_time,
    }
    assert.near(-1.5, constant(1), 0.02)
  end)

  it("repeats under its seed, and never loses by one more server", function()
    local spec = { interarrival = 0.1, service = 1, customers = 2000, contract = { threshold = 2, payment = 1 } }
    local utility = models.simulation(spec)
    for servers = 0, 20 do
      assert.is_true(utility(servers) <= utility(servers + 1))
    end
    assert.equal(utility(11), models.simulation(spec)(11))
  end)
end)

describe("the scaling laws", function()
  it("Amdahl's gives 5.26 for a tenth serial on ten processors", function()
    assert.near(3 / 0.19, models.amdahl { serial = 0.1, throughput = 3 }(10), 1e-12)
    assert.equal(0, models.amdahl { serial = 1 }(0))
  end)

  it("Gunther's gives its best at or below the amount", function()
    local utility, best = models.usl { contention = 0.03, coherency = 0.002 }, 0
    for n = 1, 100 do
      best = math.max(best, n / (1 + 0.03 * (n - 1) + 0.002 * n * (n - 1)))
      assert.near(best, utility(n), 1e-12)
    end
  end)
end)

describe("the LRU cache", function()
  it("has the faults of Belady's reference string", function()
    local utility = models.lru { trace = { 1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5 } }
    assert.same({ 12, 10, 8, 5 }, { 12 - utility(0), 12 - utility(3), 12 - utility(4), 12 - utility(99) })
  end)

  it("hits whenever the reuse distance fits, in a file however it was saved", function()
    local random, keys, stack, distances = allot.random(3), {}, {}, {}
    for i = 1, 600 do
      keys[i] = "key " .. random(random(40))
      for depth, key in ipairs(stack) do
        if key == keys[i] then distances[#distances + 1] = table.remove(stack, depth) and depth end
      end
      table.insert(stack, 1, keys[i])
    end
    local utility = models.lru(scratch.write("trace.txt", "\239\187\191" .. table.concat(keys, " \r\n\r\n")))
    for size = 0, 40 do
      local hits = 0
      for _, distance in ipairs(distances) do
        hits = hits + (distance <= size and 1 or 0)
      end
      assert.equal(hits, utility(size))
    end
    expect.error(function() models.lru("no-such-trace") end, "no-such-trace: no such file")
  end)
end)

describe("a table of measurements", function()
  it("joins medians by lines or steps", function()
    local line = models.table { { 20, 9 }, { 10, 1 }, { 20, 5 }, { 20, 4 } }
    assert.same({ 1, 3, 5, 5 }, { line(10), line(15), line(20), line(99) })
    assert.equal(1, models.table { { 10, 1 }, { 20, 5 }, between = "step" }(19))
    expect.error(function() line(9) end, "the table starts at 10")
    local path = scratch.write("m.csv", "workload,amount,utility\na,0,0\na,4,2\nb,0,7\n")
    assert.equal(1.5, models.table { file = path, name = "a" }(3))
    expect.error(function() models.table { file = path } end, "holds 2 workloads")
  end)
end)

describe("generated problems", function()
  it("never fall, and depend on the seed alone", function()
    for _, family in ipairs { "datacenter", "cliffs", "concave", "steps" } do
      local function values(seed)
        local list = {}
        for _, workload in ipairs(allot.generate({ family = family, workloads = 3, seed = seed }).workloads) do
          for amount = 0, workload.max, 125 do
            list[#list + 1] = workload.utility(amount)
            assert.is_true(amount == 0 or list[#list] >= list[#list - 1])
          end
        end
        return list
      end
      assert.same(values(1), values(1))
      assert.are_not.same(values(1), values(2))
    end
  end)
end)
