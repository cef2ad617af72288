local allot = require "allot"
local expect = require "support.expect"
local parse = require "allot.sources.parse"

local function read(output, how)
  local warnings = {}
  local answer, event = parse.answer(output, how, function(_, warning) warnings[#warnings + 1] = warning end)
  return answer, event or table.concat(warnings)
end

describe("a pattern", function()
  it("warns when its capture is only a part of a number", function()
    for _, case in ipairs {
      { "n: 9.5e+08", "n: (%d+)", 9, "9.5e+08" },
      { "n: 9.5e+08", "n: ([%d.]+)", 9.5, "9.5e+08" },
      { "n: 1,200 a second", "n: (%d+)", 1, "1,200" },
      { "took 9.5 ms", "(%d+) ms", 5, "9.5" },
      { "took 1,200 ms", "(%d+) ms", 200, "1,200" },
      { "took 125", ".*(%d+)", 5, "125" },
      { "gain -3 ms", "(%d+) ms", 3, "-3" },
    } do
      local answer, warning = read(case[1], case[2])
      assert.equal(case[3], answer)
      expect.contains(warning, "only a part of " .. case[4] .. ".")
    end
  end)

  it("warns when a later match differs", function()
    local answer, warning = read("warm-up rate: 1\nfinal rate: 80\n", "rate: (%S+)")
    assert.equal(1, answer)
    expect.contains(warning, 'a later one has "80"')
  end)

  it("is quiet when there is no doubt", function()
    for _, case in ipairs {
      { "rate: 1\nrate: 80\n", ".*rate: (%S+)", 80 },
      { "rate: 1\nrate: 80\n", "^.-rate: (%S+)", 1 },
      { "rate: 8\nrate: 8.0\nrate: unknown", "rate: (%S+)", 8 },
      { "p99 9", "p99 (%d+)", 9 },
      { "It took 12.", "took (%d+)", 12 },
      { "12,345,6", "^(%d+),", 12 },
      { "run-3 5errors", "run%-3 (%d+)", 5 },
    } do
      assert.same({ case[3], "" }, { read(case[1], case[2]) })
    end
  end)
end)

describe("a JSON path", function()
  it("finds its field", function()
    for _, case in ipairs {
      { '{"latency":{"p99":7}}', "latency.p99" },
      { '[1/2] start {\n[INFO] "go\n{\n  "a": [\n    {"b": "]}\\""},\n    {"b": 7}\n  ]\n}\ndone\n', "a[1].b" },
      { '12:00 [INFO] {"a":[null,7]}\r\n{"level":"info"}\n', "a.1" },
      { '[{"a":"7"}]', "[0].a" },
      { '{"p":{"99.9":7,"0":1}}', ".p.99.9" },
      { '{"p":{"0":7}}', "p.0" },
    } do
      assert.same({ 7, "" }, { read(case[1], { json = case[2] }) })
    end
  end)

  it("takes the last of several, and says so", function()
    local answer, warning = read('{"a":1}\n{"a":2}\n{"a":2}\n', { json = "a" })
    assert.equal(2, answer)
    expect.contains(warning, "an earlier one has 1")
  end)

  it("says what is missing", function()
    for _, case in ipairs {
      { '{"latency":{"p95":1}}', "latency.p99", '"latency" has no value for "p99"; did you mean "p95"?' },
      { '{"a":[1,2]}', "a[2]", "a list of 2 items, counted from 0" },
      { '{"a":1}', "a.b", '"a" has no value for "b"; it is 1' },
      { '{"a":false}', "a", '"a" is false, and no finite number' },
      { '{"cut":{"a":1}\n', "a", "no valid JSON" },
      { '{"x":NaN,"y":\n{"a":1}\n}', "a", "no valid JSON" },
      { "", "a", "printed nothing" },
    } do
      local answer, event = read(case[1], { json = case[2] })
      assert.is_nil(answer)
      expect.contains(event, case[3])
    end
  end)

  it("is checked, and tells one command from another in a journal", function()
    local function command(how) return allot.command { "true", parse = how } end
    expect.error(function() command { jsn = "a" } end, 'did you mean "json"')
    expect.error(function() command { json = "a..b" } end, "must be a path")
    assert.not_equal(command({ json = "a" }).settings, command({ json = "b" }).settings)
  end)
end)
