local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"
local uv = require "luv"

local function command(line, input)
  local arguments = { cwd = scratch.path(), input = input }
  for word in line:gmatch("%S+") do
    arguments[#arguments + 1] = word
  end
  return process.allot(arguments)
end

local function write(name, contents)
  uv.fs_mkdir(scratch.path(name:match("^(.*)/")), tonumber("700", 8))
  return scratch.write(name, contents)
end

local function names(rows)
  local found = {}
  for k, row in ipairs(rows) do
    found[k] = row.strategy
  end
  table.sort(found)
  return found
end

local SHORT = "compare --family concave --seeds 2 --max-queries 12 "

describe("a comparison", function()
  it("gives each strategy the modules of its own folder, at any depth and however late", function()
    for _, folder in ipairs { "x", "y" } do
      write(folder .. "/inner.lua", ("return %q"):format(folder))
      write(folder .. "/helper.lua", 'return function() return (require "inner") end')
      write(folder .. "/s.lua", 'return { choose = function() error("from " .. require "helper"()) end }')
    end
    write("z/s.lua", 'require "helper"')
    local failed =
      expect.exit(command(SHORT .. "--json --strategy x/s.lua --strategy y/s.lua --strategy z/s.lua"), 1):json().failed
    expect.contains(failed[1].error, "from x")
    expect.contains(failed[2].error, "from y")
    expect.contains(failed[3].error, "no file z/helper.lua")
  end)

  it("starts each run with fresh locals, globals and modules", function()
    write("x/count.lua", "loads = (loads or 0) + 1 return { starts = 0 }")
    write(
      "x/s.lua",
      [[local count, starts = require "count", 0
      return { choose = function() return {} end, start = function()
        starts, count.starts = starts + 1, count.starts + 1
        assert(starts == 1 and require("count").starts == 1 and loads == 1)
        return {}
      end }]]
    )
    assert.equal(2, #expect.exit(command(SHORT .. "--json --strategy x/s.lua"), 0):json().strategies[1].runs)
  end)

  it("goes on after strategies that fail to load or to run", function()
    scratch.write("syntax.lua", "return {")
    scratch.write("wrong.lua", 'return { choose = function() return { { workload = "nobody", amount = 1 } } end }')
    local run = command(SHORT .. "--strategy syntax.lua --strategy wrong.lua --strategy random --report r.html")
    expect.exit(run, 1, "syntax.lua:1:")
    expect.contains(run.err, "nobody")
    expect.contains(run.out, "random 0 of 2")
    expect.contains(run.out, "syntax.lua failed wrong failed")
    expect.contains(scratch.read(scratch.path("r.html")), "syntax.lua")
  end)

  it("has a row for each value of an option, which runs as it would alone", function()
    local line = SHORT .. "--json --strategy random "
    local rows = expect
      .exit(command(line .. "--strategy widest-gap --option opening=0,1 --option opening=1.0"), 0)
      :json().strategies
    assert.same({ "random opening=0", "random opening=1", "widest-gap" }, names(rows))
    for _, row in ipairs(rows) do
      if row.option.opening then
        assert.equal(command(line .. "--option opening=" .. row.option.opening):json().strategies[1].regret, row.regret)
      end
    end
  end)

  it("refuses the flags that it would ignore", function()
    scratch.write("s.lua", 'return require("allot").generate { family = "steps" }')
    expect.exit(command(SHORT .. "--journal j"), 2, "--journal has no use with --family")
    expect.exit(command(SHORT .. "--retry-failed"), 2, "--retry-failed has no use with --family")
    expect.exit(command("compare s.lua --workloads 3"), 2, "--workloads goes with --family")
  end)

  it("gives every workload the shape, in a family or a scenario", function()
    local queries = allot.negotiate(allot.generate { family = "concave", shape = "concave" }).queries
    scratch.write("s.lua", 'return require("allot").generate { family = "concave" }')
    for _, problem in ipairs { "s.lua", "--family concave" } do
      local run = command("compare --shape concave --seeds 1 --strategy plan-ahead --json " .. problem)
      assert.equal(queries, expect.exit(run, 0):json().strategies[1].queries.median)
    end
  end)
end)

describe("a script", function()
  it("compares tables and names, and lets go of the journal", function()
    local scenario, idle = allot.generate { family = "steps" }, { choose = function() return {} end }
    local options = { strategy = { idle, "random" }, option = { opening = { 1, 2 } }, seeds = 1, max_queries = 12 }
    options.journal = scratch.path("j")
    assert.same(
      { "custom", "random opening=1", "random opening=2" },
      names(allot.compare(scenario, options).strategies)
    )
    assert.equal(0, allot.compare(scenario, options).measured)
    expect.error(function() allot.compare(scenario, { seedz = 1 }) end, 'no field "seedz"')
  end)

  it("loads scenarios with their arguments and their own neighbours", function()
    for size, folder in ipairs { "x", "y" } do
      write(folder .. "/size.lua", "return " .. size)
      local path = write(folder .. "/s.lua", 'return { capacity = require "size", unit = ..., workloads = {} }')
      assert.same({ capacity = size, unit = "7", workloads = {} }, allot.load(path, 7))
    end
  end)

  it("gets from sample files what the commands print, with the warnings", function()
    local path = scratch.write("m.csv", "workload,amount,utility\na,0,0\na,9,5\na,9,5.1\nb,0,0\nb,4,3\nb,9,4\nc,1,1\n")
    for flags, options in pairs { [""] = {}, [" --confidence 0.9"] = { confidence = 0.9 } } do
      options.capacity = 10
      local measurements = allot.read(path, options)
      expect.contains(measurements.warnings[1], "only one amount")
      for _, case in ipairs {
        { "regret --allocation a=9,b=0,c=1", measurements:regret { a = 9, b = 0, c = 1 } },
        { "next --count 2", measurements:next { count = 2 } },
        { "solve", measurements:solve() },
      } do
        local printed = command(case[1] .. " m.csv --capacity 10 --json" .. flags):json()
        assert.same(printed, allot.json.decode(allot.json.encode(case[2])))
      end
    end
  end)

  it("reads units", function()
    local path = scratch.write("m.csv", "workload,amount,utility\na,512Mi,1\na,1Gi,5\n")
    assert.same({ a = 1024 }, allot.read(path, { capacity = "1Gi", unit = "MiB" }):solve().allocation)
  end)

  it("picks rows and columns", function()
    local long = scratch.write("long.csv", "workload,size,amount,utility\na,1,1,1\na,1,2,5\na,9,1,70\na,9,2,90\n")
    assert.equal(90, allot.read(long, { capacity = 2, where = { size = 9 } }):solve().value)
    local wide = scratch.write("wide.csv", "amount,a,b,c\n0,0,0,0\n2,1,5,9\n")
    assert.same({ a = 0, b = 2 }, allot.read(wide, { capacity = 2, utility = { "a", "b" } }):solve().allocation)
  end)

  it("reads several resources", function()
    local path = scratch.write("m.csv", "workload,cores,memory,utility\na,1,1,1\na,2,2,5\n")
    local measurements = allot.read({ path }, { capacity = { cpu = 2, memory = 2 }, amount = { cpu = "cores" } })
    assert.same({ a = { cpu = 2, memory = 2 } }, measurements:solve().allocation)
  end)

  it("is refused JSON that would lose something", function()
    local ring = {}
    ring[1] = ring
    for _, value in ipairs { { 1, a = 2 }, { [2] = 1 }, { print }, ring } do
      expect.error(function() allot.json.encode(value) end, "allot.json.encode")
    end
    assert.equal('{"a":[1,false]}', allot.json.encode { a = { 1, false } })
    assert.is_nil((allot.json.decode("{")))
  end)
end)

describe("the prompt", function()
  it("has help, and shows a negotiation and a view briefly", function()
    local run = command(
      "repl",
      [[help
      s = allot.generate { family = "steps", workloads = 12 }
      allot.negotiation(s)
      r = allot.negotiate(s, { max_queries = 25, strategy = { choose = function(view) v = view return {} end } })
      v]]
    )
    expect.contains(expect.exit(run, 0).out, "allot.read(")
    expect.contains(run.out, "negotiation of 12 workloads by plan-ahead: 0 queries ended, 0 running")
    expect.contains(run.out, "… 2 more fields: allocation,")
  end)
end)
