local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local function allot(arguments)
  arguments.cwd = scratch.path()
  return process.allot(arguments)
end

local function kinds(examination)
  local found = {}
  for k, finding in ipairs(examination.findings) do
    found[k] = finding.kind
  end
  return table.concat(found, " ")
end

describe("allot new", function()
  it("writes files that run as they are, and never overwrites", function()
    for _, kind in ipairs { "scenario", "model", "strategy" } do
      expect.contains(expect.exit(allot { "new", kind, kind .. " 100%.lua" }, 0).out, "'" .. kind .. " 100%.lua'")
    end
    expect.exit(allot { "check", "scenario 100%.lua", "--strategy", "strategy 100%.lua" }, 0)
    expect.exit(allot { "check", "model 100%.lua" }, 0)
    expect.exit(allot { "run", "model 100%.lua", "--strategy", "strategy 100%.lua", "--option", "width=0" }, 0)
    expect.exit(allot { "new", "model", scratch.write("mine.lua", "precious") }, 2, "exists already")
    assert.equal("precious", scratch.read(scratch.path("mine.lua")))
    expect.exit(allot { "new", "stratgy", "x.lua" }, 2, 'did you mean "strategy"?')
  end)
end)

describe("allot check", function()
  it("finds what is amiss in each model, with the setting that answers it", function()
    scratch.write(
      "s.lua",
      [[local calls = 0
      local function wobbly(x) calls = calls + 1 return 100 + x * x + calls % 2 end
      return { capacity = 80, workloads = {
        { name = "fine", utility = function(x) return x * x end },
        { name = "concave", utility = math.sqrt },
        { name = "peak", utility = function(x) return x * (100 - x) end },
        { name = "humps", utility = function(x) return x + 30 * math.sin(x / 6) end },
        { name = "cost", utility = function(x) return 1 / (x + 1) end },
        { name = "noisy", utility = wobbly },
        { name = "declared", utility = wobbly, noise = 1 },
        { name = "nan", utility = function(x) return x / x * x * x end },
        { name = "oom", utility = function(x) if x < 5 then return nil, "out of memory" end return x * x end },
        { name = "convex", shape = "concave", utility = function(x) return x * x end },
      } }]]
    )
    local found = {}
    for k, workload in ipairs(expect.exit(allot { "check", "s.lua", "--json" }, 1):json().workloads) do
      found[k] = kinds(workload)
    end
    assert.same({ "", "concave", "dip", "dip", "falls", "noise", "", "error", "failure", "not concave" }, found)
    local out = allot({ "check", "s.lua" }).out
    for _, advice in ipairs {
      'shape = "concave"',
      'shape = "peaked"',
      "lower max",
      "minimize = true",
      "--confidence 95%",
      "not NaN",
      "raise min",
      "failed_answer",
      "ms a query",
    } do
      expect.contains(out, advice)
    end
  end)

  local function noisy(settings, workload)
    return scratch.write(
      "noisy.lua",
      ([[local random = require("allot").random(1)
      local function measure(x) return (50 + x) * (1 + 0.1 * (random() - 0.5)) end
      return { capacity = 8, %s workloads = { { name = "a", utility = measure, %s } } }]]):format(
        settings,
        workload
      )
    )
  end

  it("advises confidence before a bound, and is content with noise under confidence", function()
    local out = expect.exit(allot { "check", noisy("", "") }, 1).out:gsub("%s+", " ")
    assert.matches('scatters by [%d.]+%% to [%d.]+%%.*%-%-confidence 95%%.*noise = "[%d.]+%%"', out)
    expect.exit(allot { "check", noisy("", "noise = " .. out:match('noise = ("[^"]+")')) }, 0)
    expect.contains(expect.exit(allot { "check", noisy("", ""), "--confidence", "95%" }, 0).out, "is noisy")
    expect.exit(allot { "check", noisy("confidence = 0.9,", "") }, 0)
    expect.contains(expect.exit(allot { "check", noisy("confidence = 0.9,", "noise = 0") }, 1).out, "Remove noise")
    expect.exit(allot { "check", noisy("", ""), "--confidence", "5%" }, 2, "99.9%")
  end)

  it("shows progress on a terminal", function()
    local command = ("'%s' check '%s'"):format(process.host, noisy("", "noise = 9"))
    local run = process.start { "script", "-qec", command, "/dev/null", env = process.environment { TERM = "xterm" } }
    expect.contains(expect.exit(run:wait(), 0).out, 'workload 1 of 1, "a" · query 9, at 8')
  end)

  it("runs a strategy under confidence if it needs that, and lets it repeat", function()
    scratch.write(
      "again.lua",
      [[return { needs_confidence = true, choose = function(view)
        assert(view.draws)
        if view.round > 12 then error("enough") end
        return { { workload = "a", amount = view.workloads[1].min } }
      end }]]
    )
    local cliffs = allot({ "check", "--strategy", "again.lua", "--json" }):json().strategy[3]
    expect.contains(cliffs.findings[1].message, "enough")
    assert.is_nil(kinds(cliffs):find("repeated"))
  end)

  it("finds a strategy's invalid, repeated and missing queries", function()
    for expected, body in pairs {
      invalid = 'return { { workload = "a", amount = 0.123 } }',
      missing = "return {}",
      ["repeated missing"] = 'return { { workload = "a", amount = view.workloads[1].min } }',
    } do
      scratch.write("mine.lua", "return { choose = function(view) " .. body .. " end }")
      assert.equal(
        expected,
        kinds(expect.exit(allot { "check", "--strategy", "mine.lua", "--json" }, 1):json().strategy[3])
      )
    end
    expect.exit(allot { "check", "--strategy", "plan-ahead" }, 0)
  end)
end)

describe("allot compare", function()
  local function scenario()
    return scratch.write(
      "s.lua",
      [[local function logged(name, weight)
        return { name = name, utility = function(x) io.open("asked", "a"):write(name, x, "\n"):close() return weight * math.sqrt(x) end }
      end
      return { capacity = 200, tolerance = "3%", workloads = { logged("a", 1), logged("b", 2) } }]]
    )
  end

  it("gives what separate runs give, and measures each amount once", function()
    local arguments = {
      "compare",
      scenario(),
      "--strategy",
      "random",
      "--strategy",
      "widest-gap",
      "--seeds",
      "3",
      "--json",
      "--journal",
      "j",
    }
    local comparison, seen = expect.exit(allot(arguments), 0):json(), {}
    for _, query in ipairs(scratch.lines("asked")) do
      assert.is_nil(seen[query])
      seen[query] = true
    end
    assert.same({ #scratch.lines("asked"), 0 }, { comparison.measured, allot(arguments):json().measured })
    local counts = {}
    for seed = 1, 3 do
      counts[seed] =
        allot({ "run", "s.lua", "--strategy", "random", "--seed", tostring(seed), "--json" }):json().queries
    end
    table.sort(counts)
    assert.same(
      { "widest-gap", { min = counts[1], median = counts[2], max = counts[3] } },
      { comparison.strategies[1].strategy, comparison.strategies[2].queries }
    )
  end)

  it("marks a strategy that runs out of queries, on generated problems too", function()
    local out = expect.exit(allot { "compare", "--family", "concave", "--seeds", "2", "--max-queries", "30" }, 0).out
    expect.contains(out, "random 0 of 2 >30 30")
    expect.exit(allot { "compare", "--family", "clifs" }, 2, 'did you mean "cliffs"?')
    expect.exit(
      allot { "compare", scenario(), "--strategy", "random", "--option", "openin=1" },
      2,
      'did you mean "opening"?'
    )
  end)
end)

describe("allot strategies", function()
  it("lists each with its summary and options", function()
    local out = expect.exit(allot { "strategies" }, 0).out
    expect.contains(out, "plan-ahead (the default)")
    expect.contains(out, "random Ask every workload about a random amount. --option opening=2")
    expect.contains(
      out,
      "most-informative (the default under confidence; for one resource or several; needs --confidence)"
    )
    assert.equal(10, #allot({ "strategies", "--json" }):json().strategies)
  end)
end)

describe("allot repl", function()
  it("prints values readably, continues lines, and outlives an error", function()
    local run = allot {
      "repl",
      input = 'local s = allot.samples {\n capacity = 2, workloads = { "a" } }\nnil + 1\ns:add("a", 0, 0):add("a", 2, 1)\n{ s:minimax().allocation, "x" }\nallot.negotiate(allot.generate { family = "steps" })\n',
    }
    expect.contains(
      expect.exit(run, 0, "attempt to perform arithmetic").out,
      '2 samples of 1 workload, capacity 2 a: 0→0 2→1 { { a = 2 }, "x" } workload amount'
    )
  end)

  it("edits, recalls and completes lines on a terminal", function()
    local run = process.start {
      "script",
      "-qec",
      ("'%s' repl"):format(process.host),
      "/dev/null",
      input = true,
      env = process.environment { TERM = "xterm" },
    }
    for keys, shown in ipairs {
      { "", "> " },
      { "11 * 3\1" .. "1\n", "333" },
      { "\27[A" .. "0\n", "3330" },
      { "allot.vers\t\n", '"' .. require("allot").version },
    } do
      run.stdin:write(shown[1])
      process.wait_for(function() return run.out:find(shown[2] .. (keys > 1 and ".*> " or "")) end, shown[2])
    end
    run.stdin:write("\4")
    expect.exit(run:wait(), 0)
  end)
end)
