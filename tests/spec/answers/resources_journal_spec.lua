local allot = require "allot"
local expect = require "support.expect"
local scratch = require "support.scratch"

local function model(amount)
  if amount.memory < 2 then return nil, "out of memory" end
  return math.sqrt(amount.cpu + 1) * math.sqrt(amount.memory)
end

local function scenario(utility, more)
  local asked = {}
  local function noted(amount)
    asked[#asked + 1] = amount
    return utility(amount)
  end
  return require("allot.base.schema").merge({
    capacity = { cpu = 0.6, memory = 8 },
    step = { cpu = 0.1 },
    tolerance = "10%",
    journal = scratch.path("j"),
    workloads = { { name = "a", utility = noted }, { name = "b", utility = noted } },
  }, more or {}),
    asked
end

describe("a journal with amounts by resource", function()
  it("resumes without asking anything, the lowest corner that crashed included", function()
    local first = allot.negotiate((scenario(model)))
    local again, asked = scenario(model)
    local second = allot.negotiate(again)
    assert.same({ true, true, {} }, { first.certified, second.certified, asked })
    assert.equal(first.queries, second.reused)
    assert.same(first.samples, second.samples)
  end)

  it("keeps crashes from one period to the next", function()
    local last = allot.provision(scenario(model), { periods = 2, every = 0 })
    assert.same({ true, 0 }, { last.certified, last.queries })
  end)

  it("does not take the failures of a workload that never answered for crashes", function()
    assert.truthy(allot.negotiate((scenario(function() return nil, "down" end))).error)
    assert.same({}, allot.negotiate((scenario(function() return 1 end))).failures)
  end)

  it("becomes version 2 with its first such line, and keeps the others", function()
    local one = scenario(math.sqrt, { capacity = 8, step = 1 })
    allot.negotiate(one)
    local header, body = scratch.read(scratch.path("j")):match("(.-)\n(.*)")
    assert.equal('{"format":"allot-journal","version":1}', header)
    expect.warning(allot.negotiate((scenario(model))), "its amount was a number and is now a table of cpu and memory")
    local start = '{"format":"allot-journal","version":2}\n' .. body
    assert.equal(start, scratch.read(scratch.path("j")):sub(1, #start))
    local back = allot.negotiate(one)
    assert.equal(back.queries, back.reused)
  end)

  it("reuses nothing in other units", function()
    allot.negotiate((scenario(model)))
    local result = allot.negotiate((scenario(model, { unit = { memory = "GiB" } })))
    expect.warning(result, 'its unit was null and is now {"memory":"GiB"}')
    assert.equal(0, result.reused or 0)
  end)

  it("names a line whose amount has other resources than its workload", function()
    scratch.write("j", (scratch.read("tests/fixtures/journal-v2.jsonl"):gsub('"cpu":0,', "")))
    expect.error(function() allot.negotiate((scenario(model))) end, ":5: an amount must be a table of cpu and memory")
  end)
end)
