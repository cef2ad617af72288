local expect = require "support.expect"
local scarcity = require "allot.result.scarcity"
local summary = require "allot.result.summary"

local function at(cpu, memory) return { cpu = cpu, memory = memory } end

local function proven(changes)
  local result = {
    capacity = at(4, 8192),
    step = at(0.1, 512),
    unit = { memory = "MiB" },
    consistent = true,
    allocation = { a = at(1.1, 1024), b = at(2.7, 2048) },
    witness = { a = at(2, 4096), b = at(2, 512) },
    value = 30,
    regret = 3,
    regret_floor = 1,
    samples = {},
    workloads = {
      { name = "a", lower = 10, upper = 11, samples = 5, shape = "monotone" },
      { name = "b", lower = 20, upper = 20, samples = 7, shape = "monotone" },
    },
  }
  for field, value in pairs(changes or {}) do
    result[field] = value
  end
  return result
end

describe("a result with several resources", function()
  it("has a column for each, the witness, what is left, and what binds", function()
    local words = summary.text(proven { binding = { "cpu" } })
    expect.contains(words, "workload cpu memory (MiB) utility witness samples a 1.1 1,024 10 to 11 2 / 4,096 5")
    expect.contains(words, "(unallocated) 0.2 5,120")
    expect.contains(words, "The resource that binds is cpu.")
    assert.is_nil(summary.text(proven { binding = { "cpu" }, consistent = false }):find("binds"))
  end)

  it("gives up the count of samples to fit 80 columns", function()
    local result, long = proven(), ("a"):rep(32)
    result.workloads[1].name = long
    result.allocation = { [long] = result.allocation.a, b = result.allocation.b }
    result.witness[long] = result.witness.a
    local heading = summary.text(result):match("[^\n]*")
    assert.is_true(#heading <= 80)
    assert.matches("witness$", heading)
  end)

  it("says whether the live workloads hold the split", function()
    expect.contains(summary.in_force(proven { in_force = { a = at(1.1, 1024) } }), "hold these amounts now")
    expect.contains(summary.in_force(proven { in_force = { a = at(1, 1024) } }), "back at a (cpu 1, memory 1,024 MiB)")
  end)

  it("calls a resource binding if none is left, or if a better amount lacks it and as few others as any", function()
    local function binding(wishes, changes) return scarcity.binding(proven(changes), { a = wishes }) end
    assert.same({}, binding {})
    assert.same({}, binding { at(1.3, 6144) })
    assert.same({ "memory" }, binding({}, { capacity = at(4, 3072) }))
    assert.same({ "cpu", "memory" }, binding { at(4, 8192) })
    assert.same({ "cpu" }, binding { at(4, 8192), at(1.4, 6144) })
    assert.same({ "cpu", "memory" }, binding { at(1.3, 6656), at(1.4, 6144) })
  end)
end)
