local allot = require "allot"
local expect = require "support.expect"
local schema = require "allot.base.schema"
local json = require "allot.base.json"
local oracle = require "support.oracle"
local process = require "support.process"
local scratch = require "support.scratch"
local uv = require "luv"

local function periods(count, scenario, options)
  local results = {}
  allot.provision(
    scenario,
    schema.merge(
      { every = 0, periods = count, on_period = function(result) results[#results + 1] = result end },
      options or {}
    )
  )
  return results
end

local function total(amounts)
  local sum = 0
  for _, amount in pairs(amounts) do
    sum = sum + amount
  end
  return sum
end

describe("provisioning", function()
  -- What the systems really hold, each change to that, and which changes are refused.
  local held, applied, refuse, asked

  -- `weights(period)` gives each workload's demand, and leaves out those that are absent.
  local function scenario(weights, more, each)
    local function workloads(period)
      local list, demand = {}, weights(period)
      for i, name in ipairs(schema.names(demand)) do
        list[i] = schema.merge({
          name = name,
          version = demand[name],
          utility = function(amount)
            asked[#asked + 1] = { period, name, amount }
            return demand[name] > 0 and demand[name] * math.sqrt(amount) or error("down")
          end,
          apply = function(amount)
            if refuse(period, name) then return nil, "busy" end
            held[name] = amount
            applied[#applied + 1] = { period, name, total(held) }
          end,
        }, each or {})
      end
      return list
    end
    return schema.merge({ capacity = 100, tolerance = "3%", workloads = workloads }, more or {})
  end
  local function swap_at_3(period) return { a = period < 3 and 1 or 3, b = period < 3 and 3 or 1, c = 2 } end

  before_each(function()
    held, applied, asked, refuse = {}, {}, {}, function() return false end
  end)

  it("keeps the standing allocation, asks only after a change, and starts from where things stood", function()
    local results = periods(4, scenario(swap_at_3))
    assert.same(
      { 0, {}, results[1].allocation, results[1].queries },
      { results[2].queries, results[2].changes, results[2].allocation, results[2].reused }
    )
    assert.is_true(results[3].certified and results[3].reused > 0 and results[3].allocation.a > results[3].allocation.b)
    assert.same({ 3, "a", results[2].allocation.a }, asked[results[1].queries + 5])
    assert.same(results[4].allocation, held)
  end)

  it("does not flap over a change that the tolerance covers", function()
    local results = periods(6, scenario(function(period) return { a = 1 + period % 2 / 1000, b = 3 } end))
    for period = 2, 6 do
      assert.is_true(results[period].certified and results[period].queries > 0)
      assert.same(results[1].allocation, results[period].allocation)
    end
  end)

  it("shrinks first, and holds back the growth that a failed shrink was to pay for", function()
    refuse = function(period, name) return period == 3 and name == "b" end
    local results = periods(4, scenario(swap_at_3))
    expect.contains(results[3].error, 'workload "b" did not get')
    expect.contains(results[3].error, "the capacity that it needs is not free")
    assert.same({ results[2].allocation.a, false }, { results[3].allocation.a, results[3].certified })
    assert.is_true(results[4].certified and held.a > held.b)
    for _, change in ipairs(applied) do
      assert.is_true(change[3] <= 100)
    end
  end)

  it("applies nothing in a dry run, and journals no allocation", function()
    assert.equal(3, #periods(1, scenario(swap_at_3), { dry_run = true, journal = scratch.path("j") })[1].changes)
    assert.same({ {}, nil }, { applied, (scratch.read(scratch.path("j")):find("allocation")) })
  end)

  it("lets workloads join and leave", function()
    local results = periods(
      4,
      scenario(function(period) return { a = period < 3 and 1 or nil, b = period > 1 and period < 4 and 1 or nil } end)
    )
    assert.same(
      { { a = 100 }, { b = 100 }, {} },
      { results[1].allocation, results[3].allocation, results[4].allocation }
    )
    assert.same({ a = 0, b = 0 }, held)
    for _, change in ipairs(applied) do
      assert.is_true(change[3] <= 100)
    end
  end)

  it("expires samples by age", function()
    local now = 0
    local aging = scenario(function(period)
      now = 40 * period
      return { a = 1, b = 2 }
    end, nil, { max_age = 100 })
    local results = periods(4, aging, { clock = function() return now end })
    assert.same({ 0, 0, 0 }, { results[2].queries, results[3].queries, results[4].reused })
  end)

  it("discards answers that were asked under an old version", function()
    local weight, count = 1, 0
    local function utility(amount)
      count = count + 1
      if count == 4 then weight = 5 end
      return weight * math.sqrt(amount)
    end
    local workloads =
      { { name = "a", utility = utility, version = function() return weight end }, { name = "b", utility = math.sqrt } }
    local result = periods(1, { capacity = 100, workloads = workloads })[1]
    assert.is_true(result.certified)
    for _, sample in ipairs(result.samples) do
      assert.equal(math.sqrt(sample.amount) * (sample.workload == "a" and 5 or 1), sample.answer)
    end
  end)

  it("keeps what stands when a period fails, and shrinks when that no longer fits", function()
    local capacities = { 100, 100, 60, 20, 100 }
    local function weights(period) return { a = 1, b = 2, c = (period == 1 or period == 5) and 3 or 0 } end
    local results =
      periods(5, scenario(weights, { capacity = function(period) return capacities[period] end }, { min = 10 }))
    expect.contains(results[2].error, "down")
    assert.same(
      { results[1].allocation, {}, "failed" },
      { results[2].allocation, results[2].changes, results[2].stopped }
    )
    assert.is_true(total(results[3].allocation) <= 60 and total(results[3].allocation) > 50)
    for name, amount in pairs(results[3].allocation) do
      assert.is_true(amount <= results[2].allocation[name])
    end
    expect.contains(results[4].error, "the minimums add up to 30, more than the capacity of 20")
    assert.same({ a = 10, b = 10, c = 10 }, results[4].allocation)
    assert.is_true(results[5].certified)
  end)

  it("shrinks to a fallen capacity even when the workloads cannot be listed", function()
    local function weights(period) return period == 1 and { a = 1, b = 1 } or error("inventory down") end
    local results = periods(2, scenario(weights, { capacity = function(period) return 140 - 40 * period end }))
    expect.contains(results[2].error, "inventory down")
    assert.is_true(total(held) <= 60 and total(held) > 50)
  end)

  it("does not take over amounts that were recorded in another unit", function()
    periods(1, scenario(swap_at_3, { unit = "GiB" }), { journal = scratch.path("j") })
    local result = periods(1, scenario(swap_at_3, { unit = "MiB" }), { journal = scratch.path("j") })[1]
    assert.same({ 3, nil }, { #result.changes, result.changes[1].from })
  end)

  it("calls an apply that was added since the journal was written", function()
    local without = scenario(swap_at_3).workloads(1)
    for _, workload in ipairs(without) do
      workload.apply = nil
    end
    periods(1, scenario(swap_at_3, { workloads = without }), { journal = scratch.path("j") })
    assert.same(periods(1, scenario(swap_at_3), { journal = scratch.path("j") })[1].allocation, held)
  end)

  it("carries samples and the standing allocation over a restart", function()
    local first = periods(2, scenario(swap_at_3), { journal = scratch.path("j") })[2]
    applied = {}
    local second = periods(1, scenario(swap_at_3), { journal = scratch.path("j") })[1]
    assert.same({ first.allocation, 0, {} }, { second.allocation, second.queries, applied })
  end)

  it("holds its guarantee over 200 periods of change, on a quarter of the queries", function()
    local CAPACITY, random, curves, versions, workloads = 400, allot.random(1), {}, {}, {}
    local function change(i)
      local utility, curve =
        allot.generate({ family = "cliffs", workloads = 1, seed = random(1e9) }).workloads[1].utility, {}
      for amount = 0, 200 do
        curve[amount] = utility(amount * 50)
      end
      curves["w" .. i], versions[i] = curve, (versions[i] or 0) + 1
    end
    for i = 1, 10 do
      change(i)
      local name = "w" .. i
      workloads[i] = {
        name = name,
        max = 200,
        utility = function(amount) return curves[name][amount] end,
        version = function() return versions[i] end,
        apply = function(amount)
          held[name] = amount
          applied[#applied + 1] = total(held)
        end,
      }
    end
    local queries, afresh = 0, 0
    allot.provision({ capacity = CAPACITY, workloads = workloads }, {
      every = 0,
      periods = 200,
      on_period = function(result)
        assert.is_true(result.certified, result.error)
        assert.is_true(oracle.loss(curves, CAPACITY, held) <= result.regret + 1e-9)
        queries, afresh =
          queries + result.queries, afresh + allot.negotiate({ capacity = CAPACITY, workloads = workloads }).queries
        change(random(10))
      end,
    })
    assert.is_true(math.max(table.unpack(applied)) <= CAPACITY)
    assert.is_true(queries * 4 <= afresh, queries .. " of " .. afresh)
  end)

  it("keeps its journal and its handles bounded, and the journal stays whole and locked", function()
    local path, longest, most_handles = scratch.path("j"), 0, 0
    local changing = scenario(function(period) return { a = 1 + period % 7, b = 3 } end, { tolerance = "10%" })
    local last = allot.provision(changing, {
      every = 0,
      periods = 500,
      journal = path,
      on_period = function(result)
        local handles = 0
        uv.walk(function() handles = handles + 1 end)
        longest, most_handles = math.max(longest, #scratch.lines("j")), math.max(most_handles, handles)
        if result.period == 499 then
          expect.error(function() periods(1, changing, { journal = path }) end, "another allot process")
        end
      end,
    })
    assert.is_true(#asked > 2500 and longest < 1200 and most_handles < 10)
    local resumed = periods(
      1,
      scenario(function() return { a = 1 + 500 % 7, b = 3 } end, { tolerance = "10%" }),
      { journal = path }
    )[1]
    assert.same({ last.allocation, 0 }, { resumed.allocation, resumed.queries })
  end)
end)

describe("allot provision", function()
  local function scenario(apply)
    -- One file is both a's version and its weight, so that they change in one step, and b's stays as it is.
    scratch.write("a.version", "1")
    scratch.write("b.version", "1")
    return scratch.write(
      "s.lua",
      ([[local allot, folder = require "allot", %q
      local function workload(name, weight)
        return { name = name, utility = function(amount) return weight() * math.sqrt(amount) end,
          version = allot.command { "cat", name .. ".version", cwd = folder },
          apply = allot.command { "sh", "-c", %q, "sh", "{workload}", "{amount}", cwd = folder } }
      end
      local function demand() return io.open(folder .. "/a.version"):read("n") end
      return { capacity = 10, workloads = { workload("a", demand), workload("b", function() return 2 end) } }
    ]]):format(scratch.path(), apply or 'echo "$1 $2" >>applied')
    )
  end

  it("prints a line for each period, follows a version command, and stops cleanly on SIGTERM", function()
    local run = process.start_allot { "provision", scenario(), "--every", "0.02" }
    process.wait_for(function() return run.out:find("period 2") end)
    assert(os.rename(scratch.write("next", "4"), scratch.path("a.version")))
    process.wait_for(function() return #scratch.lines("applied") == 4 and run.out:find("→") end)
    run:kill("sigterm")
    assert.matches(
      "^period 1: %d+ queries, regret [%d.]+%%; set a 2 and b 8\nperiod 2: 0 queries, .*kept the standing allocation\n",
      expect.exit(run:wait(), 0).out
    )
    assert.same({ "a 2", "b 8", "b 2", "a 8" }, scratch.lines("applied"))
  end)

  it("prints one JSON line a period", function()
    local lines = {}
    for line in
      expect
        .exit(process.allot { "provision", scenario(), "--every", "0", "--periods", "2", "--dry-run", "--json" }, 0).out
        :gmatch("[^\n]+")
    do
      lines[#lines + 1] = json.decode(line)
    end
    assert.same(
      { 2, 2, 0, { a = 2, b = 8 }, {} },
      { #lines, lines[2].period, lines[2].queries, lines[2].allocation, scratch.lines("applied") }
    )
  end)

  it("applies again what a crash left in doubt", function()
    local arguments = {
      "provision",
      scenario('echo "$1 $2" >>applied; test -e blocked || { echo >blocked; sleep 1000; }'),
      "--periods",
      "1",
      "--journal",
      scratch.path("j"),
    }
    local crashing = process.start_allot(arguments)
    process.wait_for(function() return scratch.lines("blocked")[1] end)
    crashing:kill("sigkill")
    assert.equal(9, crashing:wait().signal)
    expect.contains(expect.exit(process.allot(arguments), 0).out, "period 1: 0 queries")
    assert.same({ "a 2", "a 2", "b 8" }, scratch.lines("applied"))
  end)
end)
