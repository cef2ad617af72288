local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"

local CAPACITY = 30

-- Live workloads that answer for what they really hold, and that fail the spec when the total is too high.
local function system(held, own)
  local scenario = { capacity = CAPACITY, tolerance = "5%", workloads = {} }
  local state = { held = held, most = 0, measuring = 0, overlaps = 0 }
  for i, name in ipairs { "a", "b", "c" } do
    scenario.workloads[i] = schema.merge({
      name = name,
      min = 1,
      live = true,
      apply = function(amount)
        state.overlaps = state.overlaps + state.measuring
        held[name] = amount
        state.most = math.max(state.most, held.a + held.b + held.c)
      end,
      utility = function()
        state.measuring = state.measuring + 1
        allot.sleep(0)
        state.measuring = state.measuring - 1
        return i * math.sqrt(held[name])
      end,
    }, own and own[name] or {})
  end
  return scenario, state
end

describe("a live workload", function()
  it("is measured at the amount that it holds, within the capacity, and ends at the reported split", function()
    local scenario, state = system { a = 2, b = 3, c = 25 }
    local result = allot.negotiate(scenario, { jobs = 3 })
    assert.is_true(result.certified)
    for _, sample in ipairs(result.samples) do
      assert.equal(({ a = 1, b = 2, c = 3 })[sample.workload] * math.sqrt(sample.amount), sample.answer)
    end
    assert.same({ CAPACITY, 0 }, { state.most, state.overlaps })
    assert.same(state.held, result.allocation)
    assert.same(state.held, result.in_force)
    expect.contains(result, "The live workloads hold these amounts now.")
  end)

  it("goes back to the split that the journal knows to be in force, and says so", function()
    local scenario, state = system { a = 10, b = 10, c = 10 }
    scenario.journal = scratch.path("j")
    local before = allot.provision(scenario, { periods = 1, tolerance = "900%" }).allocation
    local result = allot.negotiate(scenario)
    assert.are_not.same(before, result.allocation)
    assert.same({ before, before }, { state.held, result.in_force })
    expect.contains(result, "This split is not applied.")
    assert.equal(CAPACITY, state.most)
  end)

  it("is left at an even split when a run breaks before it has one", function()
    local scenario, state = system({ a = 28, b = 1, c = 1 }, { b = { utility = function() error("broken") end } })
    local result = allot.negotiate(scenario)
    expect.contains(result.error, "broken")
    assert.same({ { a = 10, b = 10, c = 10 }, state.held }, { state.held, result.in_force })
  end)

  it("is not measured, and is named as unsure, when its apply fails", function()
    local broken = { apply = function() return nil, "refused" end, failed_answer = 0 }
    local result = allot.negotiate((system({ a = 1, b = 1, c = 1 }, { c = broken })))
    expect.contains(result.error, 'workload "c" did not get 1: refused')
    expect.warning(result, 'not sure what "c" holds')
    assert.same({}, result.samples)
  end)

  it("takes room from one that is not live only as a last resort, and never from one without an apply", function()
    local model = { live = false, utility = function(amount) return 3 * math.sqrt(amount) end }
    local scenario, state = system({ a = 1, b = 1, c = 1 }, { c = model })
    for i = 1, 2 do
      scenario.workloads[i].version = function(period) return period end
    end
    local last = allot.provision(scenario, { periods = 2, every = 0 })
    assert.is_true(last.certified and state.most <= CAPACITY)
    assert.same(state.held, last.allocation)

    scenario.workloads[3].apply = nil
    state.held.c = 0
    last = allot.provision(scenario, { periods = 2, every = 0 })
    expect.contains(last.error, "only workloads without an apply could give up")
    assert.same({ state.held.a, state.held.b }, { last.allocation.a, last.allocation.b })
  end)

  it("is never given anything in a dry run, or by a bare query", function()
    local scenario, state = system { a = 1, b = 1, c = 1 }
    expect.contains(allot.provision(scenario, { periods = 1, dry_run = true }).error, "a dry run applies nothing")
    expect.contains(select(2, allot.query(scenario, "a", 5)), "it is live")
    assert.equal(0, state.most)
  end)
end)

describe("a live workload in a process of allot", function()
  -- Each amount is a file. With the file `block`, the fifth measurement says so, and waits for ever.
  local function scenario_file()
    return scratch.write(
      "live.lua",
      [[local allot, folder, count = require "allot", ..., 0
      local workloads = {}
      for i, name in ipairs { "a", "b" } do
        local path = folder .. "/" .. name
        workloads[i] = { name = name, min = 1, live = true,
          apply = function(amount) return assert(io.open(path, "w")):write(amount):close() end,
          utility = function()
            count = count + 1
            if count == 5 and io.open(folder .. "/block") then io.open(folder .. "/blocked", "w"):close(); allot.sleep(1e6) end
            return i * math.sqrt(io.lines(path, "n")())
          end }
      end
      return { capacity = 40, workloads = workloads }]]
    )
  end

  local function held()
    return { a = tonumber(scratch.read(scratch.path("a"))), b = tonumber(scratch.read(scratch.path("b"))) }
  end

  local function start_blocked(...)
    scratch.write("block", "")
    local child = process.start_allot { ... }
    process.wait_for(function() return require("luv").fs_stat(scratch.path("blocked")) end)
    os.remove(scratch.path("block"))
    return child
  end

  it("holds the reported split after Ctrl-C", function()
    local child = start_blocked("run", scenario_file(), scratch.path(), "--json")
    child:kill("sigint")
    assert.same(expect.exit(child:wait(), 130):json().allocation, held())
  end)

  it("is taken back to where it was by the run that follows a kill", function()
    local file, journal = scenario_file(), "--journal=" .. scratch.path("j")
    expect.exit(process.allot { "provision", file, scratch.path(), journal, "--periods=1", "--tolerance=900%" }, 0)
    local before = held()
    local child = start_blocked("run", file, scratch.path(), journal)
    child:kill("sigkill")
    child:wait()
    assert.are_not.same(before, held())
    expect.exit(process.allot { "run", file, scratch.path(), journal }, 0)
    assert.same(before, held())
  end)

  it("can be checked and compared, which say what it is left with", function()
    expect.exit(process.allot { "check", scenario_file(), scratch.path() }, 0, "now hold: a 20 and b 20")
    local arguments = { "compare", scenario_file(), scratch.path(), "--seeds=1", "--strategy=widest-gap" }
    expect.exit(process.allot(arguments), 0, "now hold: a 20 and b 20")
    assert.same({ a = 20, b = 20 }, held())
  end)
end)
