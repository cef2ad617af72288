local allot = require "allot"
local expect = require "support.expect"
local scratch = require "support.scratch"

local function result_of(model) return allot.negotiate { capacity = 2, workloads = { { name = "a", utility = model } } } end

describe("a model that reads a file", function()
  it("passes on the reader's warnings and errors, in the words of its own fields", function()
    local file = scratch.write("t.tsv", "amount\tutility\n0\t0\n1\t-\n2\t4\n")
    expect.warning(result_of(allot.models.table { file = file }), "t.tsv:3: left out this row")
    file = scratch.write("u.tsv", "size\tutility\n0\t0\n")
    expect.error(function() allot.models.table { file = file } end, "amount = NAME or amount = NUMBER")
  end)

  it("advises where and repeats as fields, and heeds them", function()
    local rows = "mode,amount,utility\nfast,1,100\nfast,2,200\nfast,3,300\nslow,1,1\nslow,2,2\nslow,3,3\n"
    local file = scratch.write("v.csv", rows)
    for _, advice in ipairs { 'where = { ["mode"] = "slow" }', 'workload = "mode"', "set repeats = true." } do
      expect.error(function() allot.models.table { file = file } end, advice)
    end
    assert.equal(2, allot.models.table { file = file, where = { mode = "slow" } }(2))
  end)

  it("warns of a trace with columns, and takes its keys from one", function()
    for _, delimiter in ipairs { "\t", ";", " " } do
      local trace = scratch.write("t.log", (("Key,at\nx,1\ny,2\n\nx,3\nz,4\nx,5\n"):gsub(",", delimiter)))
      expect.warning(result_of(allot.models.lru(trace)), "seems to have columns")
      assert.same({}, result_of(allot.models.lru { trace = trace, column = false }).warnings)
      assert.equal(2, allot.models.lru { trace = trace, column = "key" }(2))
      assert.equal(2, allot.models.lru { trace = trace, column = 1 }(2))
      expect.error(function() allot.models.lru { trace = trace, column = "kye" } end, 'did you mean "Key"?')
      expect.error(function() allot.models.lru { trace = trace, column = 3 } end, "t.log:1: this row has no key")
    end
  end)
end)
