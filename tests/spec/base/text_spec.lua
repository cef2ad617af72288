local text = require "allot.base.text"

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
