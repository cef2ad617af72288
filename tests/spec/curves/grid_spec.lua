local Grid = require "allot.curves.grid"
local expect = require "support.expect"

describe("the grid", function()
  it("converts decimals exactly, both ways", function()
    for _, places in ipairs { 1, 2, 6 } do
      local grid = Grid.new(tonumber("7e-" .. places))
      for steps = 0, 3000 do
        local written = tonumber(("%de-%d"):format(7 * steps, places))
        assert(grid:amount(steps) == written and grid:steps(written) == steps, written)
      end
    end
  end)

  it("rounds up and down", function()
    assert.same(
      { 2, 3, 3, 3 },
      { Grid.new(0.1):floor(0.29), Grid.new(0.1):ceil(0.21), Grid.new(0.1):ceil(0.3), (Grid.new(0.1):floor(0.3)) }
    )
    assert.same({ 1, 2 }, { Grid.new(64):floor(127.5), Grid.new(64):ceil(65) })
  end)

  it("reaches 2^50 steps and no further", function()
    assert.equal((1 << 50) - 1, Grid.new(1):steps(2.0 ^ 50 - 1))
    assert.is_nil((Grid.new(1):steps(2.0 ^ 48 + 0.5)))
    expect.error(function() Grid.new(1):floor((1 << 50) + 1) end, "use a larger step")
    expect.error(function() Grid.new(1 / 3) end, "at most 12 places")
  end)
end)
