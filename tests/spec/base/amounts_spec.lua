local amounts = require "allot.base.amounts"
local text = require "allot.base.text"

describe("an amount of several resources", function()
  it("is one key however it is written", function()
    local seen = { [amounts.intern { cpu = 2, memory = 0.5 }] = true }
    assert.is_true(seen[amounts.intern { memory = 0.5, cpu = 2.0 }])
    assert.is_nil(seen[amounts.intern { memory = 2, cpu = 0.5 }])
    assert.is_nil(seen[amounts.intern { cpu = 2, memory = 0.5 + 1e-16 }])
  end)

  it("is at most another only if every resource is", function()
    local small, wide, tall =
      amounts.intern { a = 1, b = 1 }, amounts.intern { a = 2, b = 1 }, amounts.intern { a = 1, b = 2 }
    assert.same({ true, true, false, false }, { small <= wide, wide <= wide, wide <= tall, tall <= wide })
  end)

  it("can be changed in a copy", function()
    local amount = amounts.intern { a = 1 }
    amounts.copy(amount).a = 2
    assert.equal(1, amount.a)
  end)

  it("reads with its names and units", function()
    local amount = { memory = 2048, cpu = 0.25 }
    assert.equal("cpu 0.25, memory 2,048 MiB", text.amount(amount, { memory = "MiB" }))
    assert.equal("cpu=0.25,memory=2048", text.number(amount))
  end)
end)
