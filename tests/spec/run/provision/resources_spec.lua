local Cache = require "allot.answers.cache"
local Holdings = require "allot.run.provision.holdings"
local Lattice = require "allot.curves.lattice"
local allot = require "allot"
local amounts = require "allot.base.amounts"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local function pair(cpu, memory) return amounts.intern { cpu = cpu, memory = memory } end

-- Lets a and b swap their amounts. Both have answered at those, and the named ones have crashed at their minimum.
local function swap(capacity, crashing)
  local grid, cache, log, workloads = Lattice.new(capacity), Cache.open(), {}, {}
  for k, name in ipairs { "a", "b" } do
    local function apply(amount) log[#log + 1] = ("%s %d %d"):format(name, amount.cpu, amount.memory) end
    workloads[k] = { name = name, apply = apply }
    cache:declare(workloads[k], grid)
    cache:keep({ amount = pair(1, 8), answer = 1 }, workloads[k])
    cache:keep({ amount = pair(4, 2), answer = 1 }, workloads[k])
    if crashing[name] then cache:keep({ amount = pair(1, 2), message = "out of memory" }, workloads[k]) end
  end
  local holdings = Holdings.new(cache, grid)
  holdings:meet(workloads)
  local function move(a, b)
    return holdings:move_to({ a = a, b = b }, capacity, grid, function() return false end)
  end
  move(pair(1, 8), pair(4, 2))
  log = {}
  local _, failures = move(pair(4, 2), pair(1, 8))
  return log, failures
end

local function model(amount)
  if amount.memory < 3 then return nil, "out of memory" end
  return math.sqrt(amount.cpu) + math.sqrt(amount.memory)
end

describe("provisioning several resources", function()
  it("trades in one step each where one resource has room", function()
    assert.same({ "a 4 2", "b 1 8" }, (swap(pair(8, 10), {})))
    assert.same({ "b 1 8", "a 4 2" }, (swap(pair(5, 16), {})))
  end)

  it(
    "lets one workload give up its part first where none has",
    function() assert.same({ "b 1 2", "a 4 2", "b 1 8" }, (swap(pair(5, 10), {}))) end
  )

  it("never passes through an amount that is known to crash", function()
    assert.same({ "a 1 2", "b 1 8", "a 4 2" }, (swap(pair(5, 10), { b = true })))
    local log, failures = swap(pair(5, 10), { a = true, b = true })
    assert.same({}, log)
    expect.contains(failures[1], "would hold cpu 1, memory 2, which is known to fail")
  end)

  it("retreats to amounts that have worked", function()
    local last = allot.provision({
      capacity = function(period) return { cpu = 4, memory = period == 1 and 12 or 6 } end,
      tolerance = 0,
      workloads = function(period)
        if period == 2 then error("down") end
        -- In proportion, a would be left with 2.
        return { { name = "a", utility = model }, { name = "b", utility = model, min = { memory = 3 } } }
      end,
    }, { periods = 2, every = 0 })
    expect.contains(last.error, "down")
    assert.same({ 3, 3 }, { last.allocation.a.memory, last.allocation.b.memory })
  end)

  it("refuses other resources in a later period", function()
    local last = allot.provision({
      capacity = function(period) return period == 1 and { cpu = 2, memory = 4 } or { cpu = 2 } end,
      workloads = { { name = "a", utility = model } },
    }, { periods = 2, every = 0 })
    expect.contains(last.error, "was a table of cpu and memory and is now a table of cpu")
    assert.same({ a = { cpu = 2, memory = 4 } }, last.allocation)
  end)

  it("carries a plain number over to the resource with a unit of its kind", function()
    local cache = Cache.open()
    cache:keep_standing { allocation = { a = 2 }, unit = "GiB" }
    local holdings = Holdings.new(cache, Lattice.new(pair(1, 1), nil, { cpu = "cores", memory = "MiB" }))
    assert.same({ a = { cpu = 0, memory = 2048 } }, holdings.unsure)
    expect.warning(cache, "the journal's allocation of cpu is not known")
  end)

  it("keeps the standing split when answers expire and differ by noise alone", function()
    local now, random, changes = 0, allot.random(1), 0
    local function noisy(amount) return (1 + amount.cpu + amount.memory) * (1 + random(100) / 10000) end
    local function workload(name) return { name = name, utility = noisy, noise = "5%", max_age = 1 } end
    allot.provision({ capacity = { cpu = 2, memory = 2 }, workloads = { workload "a", workload "b" } }, {
      periods = 4,
      every = 0,
      clock = function() return now end,
      on_period = function(result)
        assert.is_nil(result.error)
        if now > 0 then changes = changes + #result.changes end
        now = now + 10
      end,
    })
    assert.equal(0, changes)
  end)

  it("prints each amount, and gives it to an apply command", function()
    local source = [[return { capacity = { cpu = 1, memory = 2 }, tolerance = 0, workloads = { { name = "a",
      utility = function(amount) return amount.cpu + amount.memory end,
      apply = require("allot").command { "sh", "-c", "echo {cpu} {memory} > $0", %q } } } }]]
    local path = scratch.write("s.lua", source:format(scratch.path("applied")))
    expect.contains(
      expect.exit(process.allot { "provision", path, "--periods", "1" }, 0).out,
      "set a (cpu 1, memory 2)"
    )
    assert.same({ "1 2" }, scratch.lines("applied"))
  end)
end)
