local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local SAMPLES = "workload,amount,utility\na,0,0\na,100,7\nb,0,0\nb,40,3\nb,100,5\n"

local function scenario(utility, more)
  return scratch.write(
    "s.lua",
    ([[return { capacity = 100, %s workloads = {
    { name = "a", utility = math.sqrt },
    { name = "b", utility = function(amount) %s end } } }]]):format(more or "", utility or "return amount / 10")
  )
end

describe("allot", function()
  it("has a version, and help that fits 80 columns", function()
    assert.equal("allot " .. allot.version .. "\n", process.allot({ "--version" }).out)
    local help = expect.exit(process.allot { "--help" }, 0).out
    for _, command in ipairs(require("allot.cli").commands) do
      expect.contains(help, command[1] .. " " .. command[2])
      for line in (help .. expect.exit(process.allot { command[1], "--help" }, 0).out):gmatch("[^\n]+") do
        assert.is_true(#line <= 80, line)
      end
    end
  end)

  it("refuses bad usage with exit code 2 and the nearest name", function()
    for message, arguments in pairs {
      ["Usage: allot"] = {},
      ['did you mean "solve"?'] = { "slove" },
      ["--tolerance"] = { "run", scenario(), "--tolerence", "1" },
      ['--solver must be "auto", "exact"'] = { "run", scenario(), "--solver", "exakt" },
      ["--jobs must be a whole number from 1 to 4,096, not 0"] = { "run", scenario(), "--jobs", "0" },
      ["--option takes KEY=VALUE"] = { "run", scenario(), "--option", "x" },
      ["missing option '--capacity'"] = { "solve", "x.csv" },
      ["nothing.lua: no such file or directory"] = { "run", "nothing.lua" },
      ["syntax.lua:2:"] = { "run", scratch.write("syntax.lua", "return {\n capacity = = 1 }") },
      ["empty.lua: a scenario must return a table, not nil"] = { "run", scratch.write("empty.lua", "") },
      ['field.lua: workload "etl" has no field "minimise"'] = {
        "run",
        scratch.write("field.lua", 'return { capacity = 1, workloads = { { name = "etl", minimise = true } } }'),
      },
    } do
      local run = expect.exit(process.allot(arguments), 2, message)
      assert.same({ "", nil }, { run.out, (run.err:find("argparse")) })
    end
  end)

  it("says so when the disk is full, and is quiet when the pipe is closed", function()
    expect.exit(
      process.shell('"$0" run "$1" >/dev/full', scenario()),
      2,
      "cannot write the result: no space left on device"
    )
    expect.exit(process.allot { "run", scenario(), "--report", "/dev/full" }, 1, "/dev/full: no space left on device")
    local piped = process.shell('set -o pipefail; "$0" provision examples/datacenter.lua --every 0 | head -n 1')
    assert.same({ 0, "" }, { piped.code, piped.err })
  end)

  it("leaves the old report whole when the new one cannot be written", function()
    local old = scratch.write("r.html", "old")
    expect.exit(
      process.shell([[trap '' XFSZ; ulimit -f 1; "$0" run "$1" --report "$2"]], scenario(), old),
      1,
      "file too large"
    )
    assert.equal("old", scratch.read(old))
    assert.equal("r.html\ns.lua\n", process.run({ "ls", scratch.path() }).out)
  end)
end)

describe("allot run", function()
  it("prints a table, the guarantee and the cost", function()
    local path = scratch.write(
      "s.lua",
      '\u{FEFF}return { capacity = 0.5, step = 0.1, unit = "cores",\r\n workloads = { { name = ..., max = 0.3, utility = function(x) return 10 * x end } } }'
    )
    assert.equal(
      [[
workload       cores  utility  witness  samples
\x1B[31mred      0.3        3      0.3        2
(unallocated)    0.2

This split is sure to earn 3, and no other is better, provided more never hurts.
Certified to 1% after 2 queries.
]],
      expect.exit(process.allot { "run", path, "\27[31mred" }, 0).out
    )
  end)

  it("gives in JSON what allot.negotiate gives, whatever the scenario prints", function()
    local path = scenario('print("x") io.stdout:write("y") os.execute("echo z") return amount / 10', "max_queries = 6,")
    local result = expect.exit(process.allot { "run", path, "--json", "--max-queries", "9" }, 3, "z"):json()
    assert.same(allot.negotiate(dofile(scenario()), { max_queries = 9 }), result)
  end)

  it("exits 0 when more is not worth asking, and 1 with what it learned when a model fails", function()
    expect.exit(process.allot { "run", scenario(), "--price", "1" }, 0)
    local failed = process.allot { "run", scenario("return amount % 100 == 0 and amount / 10 or nil + 1") }
    expect.contains(expect.exit(failed, 1, "s.lua:3: attempt to perform arithmetic").out, "This split is sure to earn")
    expect.contains(
      expect.exit(process.allot { "run", scenario("return 0 / 0") }, 1, "not NaN").out,
      "workload amount answer a 0 0"
    )
  end)

  it("stops on Ctrl-C inside a model that never waits", function()
    local run = process.start_allot {
      "run",
      scenario('if amount % 100 == 0 then return amount / 10 end print("busy") while true do end'),
      "--json",
    }
    process.wait_for(function() return run.err:find("busy") end)
    run:kill("sigint")
    local result = expect.exit(run:wait(), 130):json()
    assert.is_true(result.stopped == "interrupted" and result.regret > 0)
  end)

  it("shows progress on a terminal, and wipes it", function()
    -- After the opening, the model waits until the progress has been seen.
    local model = ([[
      while amount %% 100 ~= 0 and not require("luv").fs_stat(%q) do require("allot").sleep(0.002) end
      return amount / 10]]):format(scratch.path("seen"))
    local line = ("'%s' run '%s'"):format(process.host, scenario(model))
    local run =
      process.start { "script", "-qec", line, "/dev/null", env = process.environment { TERM = "xterm" }, input = true }
    process.wait_for(function() return run.out:find("regret [%d.]+%%, goal") end, "the progress")
    scratch.write("seen", "")
    run:wait()
    assert.matches("\27%[K%d+ queries · regret [%d.]+%%, goal 1%%.*\27%[K[^·]*Certified", run.out)
  end)
end)

describe("allot solve", function()
  it("reads standard input, and proves its split", function()
    local result = expect.exit(process.allot { "solve", "-", "--capacity", "100", "--json", input = SAMPLES }, 0):json()
    -- With all of it, a earns 7; a witness earns up to 7 + 5 with 41 for b. Any other split is sure of less.
    assert.same(
      { { a = 100, b = 0 }, 7, 5, 5, true },
      { result.allocation, result.value, result.regret, result.regret_floor, result.optimal }
    )
  end)

  it("says when one lone measurement fixes a workload", function()
    local run = process.allot { "solve", "-", "--capacity", "100", input = SAMPLES .. "c,8,1\n" }
    expect.exit(run, 0, 'only one amount is measured for "c"')
  end)

  it("explains many dips in a few lines", function()
    local rows = { "workload,amount,utility" }
    for k = 1, 600 do
      rows[k + 1] = ("w%d,%d,%d"):format(k % 20, k, k % 7)
    end
    local run = process.allot { "solve", scratch.write("m.csv", table.concat(rows, "\n")), "--capacity", "900" }
    assert.equal(6, select(2, expect.exit(run, 0, "does worse with more").err:gsub("warning:", "")))
  end)

  it("returns its best on Ctrl-C and at the time limit", function()
    -- Only every other sample gains, so the greedy split that stands in before the first EPA is not optimal either.
    local rows = { "workload,amount,utility" }
    for k = 0, 16 * 20 - 1 do
      rows[k + 2] = ("w%d,%d,%f"):format(k % 16, k // 16 * (100 + k % 16), math.sqrt(k // 32 * (1 + k % 16)))
    end
    local arguments = {
      "solve",
      scratch.write("m.csv", table.concat(rows, "\n")),
      "--capacity",
      "16000",
      "--solver",
      "epa-random",
      "--json",
    }
    local run = process.start_allot(arguments)
    process.wait_for(
      function() return #process.run({ "ls", "/proc/" .. run.pid .. "/task" }).out:gsub("%d", "") > 1 end
    )
    run:kill("sigint")
    assert.is_table(expect.exit(run:wait(), 130):json().allocation)
    table.move({ "--time-limit", "0.1" }, 1, 2, #arguments + 1, arguments)
    assert.is_false(expect.exit(process.allot(arguments), 0):json().optimal)
  end)

  it("warns when the regret is only an upper bound", function()
    local random, rows, amounts = allot.random(1), { "workload,amount,utility" }, {}
    for i = 1, 40 do
      local width = random(1 << 40)
      rows[i + 1], amounts[i] =
        ("w%d,0,0\nw%d,%d,0\nw%d,%d,%d"):format(i, i, width - 1, i, width, width), "w" .. i .. "=0"
    end
    local run = process.allot {
      "regret",
      scratch.write("m.csv", table.concat(rows, "\n")),
      "--capacity",
      tostring(10 << 40),
      "--allocation",
      table.concat(amounts, ","),
      "--json",
    }
    local result = expect.exit(run, 0, "proven upper bound"):json()
    assert.is_true(result.witness_regret < result.regret and result.regret >= 10 << 40)
  end)
end)

describe("allot regret", function()
  local function audit(samples, allocation, ...)
    return process.allot {
      "regret",
      "-",
      "--capacity",
      "100",
      "--allocation",
      allocation,
      "--json",
      input = samples,
      ...,
    }
  end

  it("audits any split, whatever the names", function()
    local result = audit(SAMPLES:gsub("\nb", '\n"x=1,y"'), " a = 60,x=1,y=40"):json()
    assert.same({ 3, 7, 5, false }, { result.value, result.regret, result.regret_floor, result.optimal })
  end)

  it("refuses a split that is none", function()
    for allocation, message in pairs {
      ["a=61,b=40"] = "--allocation: the amounts add up to 101, more than the capacity of 100",
      ["a=1"] = 'no amount for workload "b"',
      ["a=1,bb=2"] = 'there is no workload "bb"; did you mean "b"?',
      ["a=1,b=x"] = '"b=x" is not of the form NAME=AMOUNT',
      ["a=nan,b=1"] = '"a=nan" is not of the form NAME=AMOUNT',
      ["a=1,a=2"] = "given twice",
      ["a=0.5,b=1"] = "multiple of the step",
      ["a=101,b=0"] = "above its max",
    } do
      expect.exit(audit(SAMPLES, allocation), 2, message)
    end
  end)

  it("audits what would be handed out in place of a dip", function()
    local run = process.allot {
      "regret",
      "-",
      "--capacity",
      "6",
      "--allocation",
      "A=5,B=1",
      "--json",
      input = "workload,amount,utility\nA,0,0\nA,2,3\nA,4,2\nA,6,8\nB,0,0\nB,1,7\nB,6,9\n",
    }
    local result = expect.exit(run, 0, '"A" at 2 in place of 5'):json()
    assert.same({ { A = 2, B = 1 }, 5, false }, { result.allocation, result.regret, result.consistent })
  end)

  it("writes a program that glpsol and cbc solve to the same number", function()
    for seed, options in ipairs { {}, { "--noise", "2%" }, { "--shape", "concave" }, { "--minimize" } } do
      local random, rows, program = allot.random(seed), { "workload,amount,utility" }, scratch.path("witness.lp")
      for k = 0, 4 * 8 - 1 do
        local amount = 2 + k // 4 * 11 + (k < 4 and 0 or random(9))
        rows[k + 2] = ('"w\n%d",%d,%.17g'):format(
          k % 4,
          amount,
          (options[1] == "--minimize" and -1 or 1) * math.sqrt(amount * (1 + k % 4))
        )
      end
      local regret = audit(
        table.concat(rows, "\n"),
        "w\n0=30,w\n1=25,w\n2=20,w\n3=24",
        "--write-lp",
        program,
        table.unpack(options)
      ):json().regret
      expect.exit(process.run { "glpsol", "--lp", program, "-o", scratch.path("glpsol.txt") }, 0)
      assert.near(regret, tonumber(scratch.read(scratch.path("glpsol.txt")):match("regret = (%S+)")), 1e-6)
      process.run { "cbc", program, "solve", "solution", scratch.path("cbc.txt") }
      assert.near(regret, tonumber(scratch.read(scratch.path("cbc.txt")):match("objective value (%S+)")), 1e-6)
    end
  end)
end)

describe("allot next", function()
  it("leads someone who measures by hand to the tolerance", function()
    local rows, result = "workload,amount,utility\na,0,0\na,100,10\nb,0,0\nb,100,20\n", nil
    for _ = 1, 30 do
      result = expect
        .exit(
          process.allot { "next", "-", "--capacity", "100", "--count", "3", "--tolerance", "5%", "--json", input = rows },
          0
        )
        :json()
      assert.is_true(#result.next <= 3)
      if #result.next == 0 then break end
      for _, query in ipairs(result.next) do
        assert.is_nil(rows:find(("\n%s,%d,"):format(query.workload, query.amount)))
        rows = rows
          .. ("%s,%d,%f\n"):format(
            query.workload,
            query.amount,
            math.sqrt(query.amount) * (query.workload == "a" and 1 or 2)
          )
      end
    end
    assert.same({ true, {} }, { result.certified, result.next })
    expect.contains(
      process.allot({ "next", "-", "--capacity", "100", input = SAMPLES }).out,
      "Measure next: workload amount a 50"
    )
  end)
end)
