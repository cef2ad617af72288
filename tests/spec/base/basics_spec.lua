local Grid = require "allot.curves.grid"
local expect = require "support.expect"
local json = require "allot.base.json"
local text = require "allot.base.text"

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

describe("text", function()
  it(
    "writes numbers as people do",
    function()
      assert.same(
        { "512", "0.3", "1,234,567.5 MiB", "-1,235" },
        { text.number(512.0), text.number(0.3), text.amount(1234567.5, "MiB"), text.figure(-1234.6) }
      )
    end
  )

  it("never rounds a bound to the wrong side", function()
    local random = require("allot").random(1)
    for _ = 1, 2000 do
      local number = (random() - 0.3) * 10.0 ^ random(-40, 40)
      local up, down =
        tonumber((text.figure(number, 3, math.ceil):gsub(",", ""))),
        tonumber((text.figure(number, 3, math.floor):gsub(",", "")))
      assert(down <= number and number <= up and up - down <= math.abs(number) / 90, number)
    end
  end)

  it(
    "disarms control characters, direction marks and stray bytes",
    function() assert.equal("a\\x1B[2J\\n\\x9B\\u{202E}\u{FFFD}é", text.safe("a\27[2J\n\u{9B}\u{202E}\255é")) end
  )

  it(
    "lines up wide characters",
    function() assert.equal("缓存   1\nabc   22", text.table({ { "缓存", "1" }, { "abc", "22" } }, "lr")) end
  )
end)

describe("JSON", function()
  it("keeps every digit, and integers as integers", function()
    local value = { a = 0.1 + 0.2, b = (1 << 50) + 1, c = 'x"\n\0é', d = { 1e-300, -2.5 } }
    assert.same(value, json.decode(json.encode(value)))
    assert.equal('{"a":[],"b":null}', json.encode { b = 0 / 0, a = {} })
  end)

  it("refuses what dkjson forgives", function()
    for _, damaged in ipairs { "[1 2]", '{"a":1}x', '{"a":1,}', '{"a":NaN}', "{'a':1}", "", "3", '{"a":"\n"}' } do
      assert.is_nil((json.decode(damaged)), damaged)
    end
  end)

  it("bounds the nesting", function()
    assert.is_table(json.decode(("["):rep(64) .. ("]"):rep(64)))
    assert.is_table(json.decode('["' .. ("["):rep(100) .. '"]'))
    expect.contains(select(2, json.decode(("["):rep(1000000))), "nested more than 64 deep")
  end)
end)
