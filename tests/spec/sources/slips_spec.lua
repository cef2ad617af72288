local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"
local slips = require "allot.sources.slips"

local function review(spec)
  local warnings = {}
  slips.review(spec, { amount = 1, workload = "db" }, function(_, warning) warnings[#warnings + 1] = warning end)
  return table.concat(warnings)
end

describe("the words of a command", function()
  it("get a warning that names the slip", function()
    for _, case in ipairs {
      { "{Amount} is no placeholder", { "sh", "-c", "run --memory {Amount}" } },
      { "Did you mean {workload}?", { "run", "{amount}", "{worklaod}" } },
      { "{ amount }", { "run", env = { MEMORY = "{ amount }" } } },
      { "{memory}", { "run", "--memory={memory}" } },
      { '"<" is passed as a plain argument', { "sort", "{amount}", "<", "in" } },
      { '"|"', { "run", "|", "grep", "x" } },
      { '">/dev/null"', { "run", ">/dev/null" } },
    } do
      expect.contains(review(case[2]), case[1])
    end
  end)

  it("get none for scripts, other languages and variables", function()
    for _, spec in ipairs {
      { "sh", "-c", "run ${AMOUNT} ${amount_mb} < in | awk '{print}' && { true; } > out" },
      { "awk", "{print}", "file" },
      { "timeout", 5, "/usr/bin/jq", "{count}" },
      { "run", '{"amount": {amount}, "tags": {}}' },
      { "run", "${HOME}", "%{time_total}" },
      { "python3", "-c", 'amount_mb = {amount}; print(f"{amount_mb}")' },
      { "ssh", "db1", "run", "{amount}", "<", "in" },
      { "find", ".", "-exec", "run", "{}", ";" },
      { "sort", "-t", "|" },
    } do
      assert.equal("", review(spec))
    end
  end)

  it("must not be one string", function()
    local said = "a whole command line in one string"
    expect.error(function() allot.command("sort -S {amount}") end, said)
    expect.error(function() allot.worker("python3 model.py") end, said)
    expect.contains(select(2, allot.command { "sort -S {amount}" }(1)), said)
    local workload = { name = "a", utility = math.sqrt, setup = "make clean" }
    expect.error(function() allot.negotiate { capacity = 1, workloads = { workload } } end, said)
  end)
end)

describe("a warning about a command", function()
  local SAID = { "{Amount} is no placeholder", "a later one has", "only a part of" }

  local function allot_on(arguments)
    scratch.write(
      "s.lua",
      [[return { capacity = 2, workloads = { { name = "db",
        utility = require("allot").command { "sh", "-c", "echo n=1.5 n={amount}0", "{Amount}", parse = "n=(%d+)" } } } }]]
    )
    arguments.cwd = scratch.path()
    arguments.input = ('{"id":1,"workload":"db","amount":1}\n'):rep(2)
    return process.allot(arguments)
  end

  local function expect_once(text)
    for _, part in ipairs(SAID) do
      assert.equal(1, select(2, text:gsub("%s+", " "):gsub(part, "")), part .. " in " .. text)
    end
  end

  for _, arguments in ipairs {
    { "run", "s.lua" },
    { "check", "s.lua" },
    { "compare", "s.lua", "--seeds=2" },
    { "provision", "s.lua", "--periods=2", "--every=0" },
    { "serve", "s.lua" },
  } do
    it("is printed once by " .. arguments[1], function() expect_once(allot_on(arguments).err) end)
  end

  it("is once in each kind of result", function()
    expect_once(table.concat(allot_on({ "run", "s.lua", "--json" }):json().warnings))
    expect_once(table.concat(allot_on({ "compare", "s.lua", "--json", "--seeds=3" }):json().warnings))
    expect_once(table.concat(allot_on({ "provision", "s.lua", "--json", "--periods=1" }):json().warnings))
    expect_once(table.concat(allot_on({ "check", "s.lua", "--json" }):json().workloads[1].warnings))
  end)

  it("names a job that is left in the background", function()
    local utility = allot.command { "sh", "-c", "sleep 1000 & echo {amount}" }
    local result = allot.negotiate { capacity = 1, workloads = { { name = "db", utility = utility } } }
    expect.warning(result, "still running in the background")
  end)

  it("about its words comes even when the journal has every answer", function()
    allot_on { "run", "s.lua", "--journal=j" }
    expect.warning(allot_on({ "run", "s.lua", "--journal=j", "--json" }):json(), SAID[1])
  end)
end)
