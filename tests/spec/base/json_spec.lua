local allot = require "allot"
local dkjson = require "dkjson"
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

  it("writes the digits that printf finds shortest", function()
    local function by_printf(number)
      if math.tointeger(number) then return ("%d"):format(number) end
      for digits = 15, 17 do
        local written = ("%." .. digits .. "g"):format(number)
        if tonumber(written) == number then return written end
      end
    end
    local random = allot.random(1)
    local numbers = { 1e-4, 0.99999e-4, 1e15 - 0.125, 99999999999999.9, 5e-324, 2 ^ 63, math.mininteger, -0.0 }
    for _ = 1, 5000 do
      local number = (random() - 0.5) * 10.0 ^ (random(30) - 10)
      numbers[#numbers + 1] = number
      numbers[#numbers + 1] = tonumber(("%." .. random(16) .. "g"):format(number))
    end
    for _, number in ipairs(numbers) do
      assert.equal(by_printf(number), json.encode(number))
    end
    assert.equal("[5,5.0,-0.0,0.5,1e+300]", json.encode({ 5, 5.0, -0.0, 0.5, 1e300 }, { exact = true }))
  end)

  it("sorts any number of keys, and hands on a long text in pieces", function()
    local object, members, pieces = {}, {}, {}
    for k = 1, 5000 do
      object[("k%04d"):format(k)] = { b = k, a = json.object {}, ab = ("x"):rep(k % 50) }
      members[k] = ('"k%04d":{"a":{},"ab":"%s","b":%d}'):format(k, ("x"):rep(k % 50), k)
    end
    json.write(object, function(piece) pieces[#pieces + 1] = piece end)
    assert.is_true(#pieces > 1)
    assert.equal("{" .. table.concat(members, ",") .. "}", table.concat(pieces))
  end)

  it("sees a table as pairs and ipairs do, and refuses one that holds itself", function()
    local hidden = { b = 1, a = 2 }
    local object = setmetatable({}, { __index = hidden, __pairs = function() return next, hidden end })
    local list = setmetatable({}, { __index = { object, false } })
    assert.equal('[{"a":2,"b":1},false]', json.encode(list))
    hidden.a = object
    expect.contains(select(2, pcall(json.encode, object)), "holds itself")
  end)

  it("reads what dkjson does, and a damaged text only if the grammar finds no fault in it", function()
    local whole =
      ' {"a" : [1, -0, 2.50e+3, null, true,false, {}, [ ]],"\\u00e9\\n":"\\ud83d\\ude00é", "b":null,\r\n"c":%s}'
    whole = whole:format(("12"):rep(40))
    local random, bytes, accepted = allot.random(1), '"\\,:[]{}0-+.eu \n\0t', 0
    for _ = 1, 3000 do
      local at, pick = random(#whole), random(#bytes)
      local damaged = whole:sub(1, at - 1) .. bytes:sub(pick, pick + random(2) - 2) .. whole:sub(at + random(2) - 1)
      local value = json.decode(damaged)
      assert.equal(json.explain(damaged):find("neither an object") ~= nil, value ~= nil, damaged)
      if value then
        accepted = accepted + 1
        assert.same(dkjson.decode(damaged, 1, nil, nil, nil), value)
      end
    end
    assert.is_true(accepted > 500 and accepted < 2500)
  end)

  it("bounds the nesting", function()
    assert.is_table(json.decode(("["):rep(64) .. ("]"):rep(64)))
    expect.contains(select(2, json.decode(("["):rep(65) .. ("]"):rep(65))), "nested more than 64 deep")
    assert.is_table(json.decode('["' .. ("["):rep(100) .. '"]'))
    expect.contains(select(2, json.decode(("["):rep(1000000))), "nested more than 64 deep")
  end)
end)
