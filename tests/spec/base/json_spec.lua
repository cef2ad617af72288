local expect = require "support.expect"
local json = require "allot.base.json"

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
