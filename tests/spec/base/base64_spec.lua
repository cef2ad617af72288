local base64 = require "allot.base.base64"

describe("base64", function()
  it("gives the test vectors of RFC 4648", function()
    for length, expected in ipairs { "Zg==", "Zm8=", "Zm9v", "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy" } do
      assert.equal(expected, base64(("foobar"):sub(1, length)))
    end
    assert.equal("+/8A", base64("\xfb\xff\0"))
  end)
end)
