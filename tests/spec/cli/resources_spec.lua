local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

-- Every amount is measured. Of 3 and 3, the best split gives "a" the second cpu and "b" the second mem: 5 + 7.
local ROWS = "a,1,1,1 a,2,1,5 a,1,2,2 a,2,2,6 b,1,1,1 b,2,1,2 b,1,2,7 b,2,2,8"
local BEST = { a = { cpu = 2, mem = 1 }, b = { cpu = 1, mem = 2 } }

local function table_of(rows, heading)
  return scratch.write("m.csv", (heading or "workload,cpu,mem,utility") .. "\n" .. rows:gsub(" ", "\n"))
end

local function on_file(name, path, ...) return process.allot { name, path, "--capacity", "cpu=3,mem=3", ... } end

local function command(name, rows, ...) return on_file(name, table_of(rows), ...) end

local function result_of(child) return expect.exit(child, 0):json() end

describe("a sample file with several resources", function()
  it("is solved", function()
    local result = result_of(command("solve", ROWS, "--json"))
    assert.same({ BEST, 12, 0, {} }, { result.allocation, result.value, result.regret, result.failures })
  end)

  it("has its columns picked, and its steps and units set, by resource and in parts", function()
    local path = table_of("a;1;0,5;1 a;1.024;0,5;2 a;1.024;1,5;4 a;1;1,5;3", "workload;RAM;cores;utility")
    local options = "--capacity cpu=1 --capacity mem=2000 --step cpu=0.5 --unit mem=MiB --amount cpu=cores,mem=2 --json"
    local arguments = { "solve", path }
    for word in options:gmatch("%S+") do
      arguments[#arguments + 1] = word
    end
    local result = result_of(process.allot(arguments))
    assert.same({ 2, { mem = "MiB" } }, { result.value, result.unit })
    assert.same({ cpu = 1.5, mem = 1024 }, result.workloads[1].max)
  end)

  it("needs neither corner, and has next ask for them", function()
    local rows = "a,1,2,2 a,2,1,5"
    local solved = result_of(command("solve", rows, "--json"))
    assert.same({ { cpu = 1, mem = 1 }, { cpu = 2, mem = 2 } }, { solved.workloads[1].min, solved.workloads[1].max })
    assert.equal(5, solved.value)
    expect.contains(expect.exit(command("next", rows, "--count", "2"), 0).out, "workload cpu mem a 1 1 a 2 2")
  end)

  it("counts an amount at which most calls failed as a failure", function()
    local rows = ROWS .. " a,2,1, a,2,1,FAILED b,1,2,"
    for _, name in ipairs { "solve", "next" } do
      local result = result_of(command(name, rows, "--json"))
      assert.same({ { workload = "a", amount = BEST.a, message = "2 of 3 calls failed" } }, result.failures)
      assert.equal(1 + 8, result.value)
      assert.are_not.same(BEST.a, result.allocation.a)
      expect.warning(result, "left out 1 failed call")
    end
  end)

  it("keeps every row under confidence, but for those at a failure", function()
    local result = result_of(command("solve", ROWS .. " a,2,1, a,2,1, b,2,2,8.1", "--confidence", "95%", "--json"))
    assert.same({ 8, 1 }, { #result.samples, #result.failures })
    assert.are_not.same(BEST.a, result.allocation.a)
  end)

  it("says with figures that nothing measured fits", function()
    local child = command("solve", "a,1,3,1 a,3,1,1 b,1,3,1 b,2,2,1")
    expect.exit(child, 2, "no measured amounts that work fit the capacity of cpu 3, mem 3")
    expect.contains(child.err, "least cpu add up to cpu 2, mem 6. Those with the least mem add up to cpu 5, mem 3.")
  end)

  it("may be hyperfine's JSON or CSV", function()
    local results, lines = {}, { "command,mean,stddev,median,parameter_cpu,parameter_mem" }
    for name, cpu, mem, utility in ROWS:gmatch("(%a),(%d),(%d),(%d)") do
      local line, seconds = ("%s -j%s -m%s"):format(name, cpu, mem), 10 - utility
      local format = '{"command":"%s","median":%d,"times":[1],"exit_codes":[%d],"parameters":{"cpu":"%s","mem":"%s"}}'
      results[#results + 1] = format:format(line, seconds, utility == "1" and 137 or 0, cpu, mem)
      lines[#lines + 1] = ("%s,0,0,%d,%s,%s"):format(line, seconds, cpu, mem)
    end
    local exports = { [2] = '{"results":[' .. table.concat(results, ",") .. "]}", [0] = table.concat(lines, "\n") }
    for failed, export in pairs(exports) do
      local result = result_of(on_file("solve", scratch.write("export", export), "--json"))
      assert.same({ ["a -j{cpu} -m{mem}"] = BEST.a, ["b -j{cpu} -m{mem}"] = BEST.b }, result.allocation)
      assert.equal(failed, #result.failures)
    end
  end)
end)

describe("--allocation", function()
  local function regret_of(allocation) return command("regret", ROWS, "--json", "--allocation", allocation) end

  it("takes a list, a table or a result", function()
    assert.equal(8, result_of(regret_of "a.cpu=1,a.mem=2, b.cpu=2,b.mem=1").regret)
    assert.equal(8, result_of(regret_of(scratch.write("split.csv", "Mem;workload;cpu\n2;a;1\n1;b;2\n"))).regret)
    local solved = scratch.write("result.json", command("solve", ROWS, "--json").out)
    assert.same(BEST, result_of(regret_of(solved)).allocation)
  end)

  it("takes a file for one resource too", function()
    local samples = table_of("a,0,0 a,1,5 b,0,0 b,1,2", "workload,amount,utility")
    for _, contents in ipairs { "workload,amount\na,0\nb,1\n", '{"allocation":{"a":0,"b":1}}' } do
      local path = scratch.write("split", contents)
      local child = process.allot { "regret", samples, "--capacity", "1", "--json", "--allocation", path }
      assert.equal(3, result_of(child).regret)
    end
  end)

  it("names what is wrong with it", function()
    for _, case in ipairs {
      { "a=1,b=2", 'such as "a.cpu=1"' },
      { "a.cpu=1,b.cpu=1,b.mem=1", 'workload "a" lacks the resource "mem"' },
      { "a.cpus=1", 'workload "a" has no resource "cpus"' },
      { "c.cpu=1", 'there is no workload "c"' },
      { "a.cpu=2,a.mem=1,b.cpu=2,b.mem=1", "cpu add up to 4" },
      { "absent.csv", "names no file" },
      { scratch.write("twice.csv", "workload,cpu,mem\na,1,1\na,1,1\n"), 'twice.csv:3: workload "a" is given twice' },
      { scratch.write("narrow.csv", "workload,cpu\na,1\n"), 'there is no column "mem"' },
      { scratch.write("other.json", '{"a":1}'), 'has no "allocation"' },
    } do
      expect.exit(regret_of(case[1]), 2, case[2])
    end
  end)
end)

local function scenario(fields, workload)
  local format = [[local calls = 0
    return { %s, workloads = { { name = "a", utility = function(x) return x.cpu + x.mem end, %s } } }]]
  return scratch.write("scenario.lua", format:format(fields, workload or ""))
end

describe("bad input with several resources", function()
  local CAPACITY = "capacity = { cpu = 3, mem = 3 }"

  it("is named in sample files and their options", function()
    for _, case in ipairs {
      { "--step takes RESOURCE=N", "--step", "2" },
      { "--unit takes RESOURCE=NAME", "--unit", "MiB" },
      { 'the step has no resource "cpus"', "--step", "cpus=2" },
      { '--amount has no resource "disk"', "--amount", "disk=2" },
      { "--step: cpu must be", "--step", "cpu=0" },
      { 'gives the resource "cpu" twice', "--capacity", "cpu=1" },
      { "pick one with --amount disk=NAME", "--capacity", "disk=1" },
      { "both pick column 2", "--amount", "mem=cpu" },
      { "1 to 4 resources, not 5", "--capacity", "x=1,y=1,z=1" },
      { "m.csv:2: the amount is wrong: its cpu", "--step", "cpu=2" },
      { "one resource", "--solver", "greedy" },
      { "one resource", "--shape", "concave" },
    } do
      expect.exit(command("solve", ROWS, table.unpack(case, 2)), 2, case[1])
    end
    expect.exit(command("next", ROWS .. " a,3,3,failed"), 2, "the most among its rows, where next needs an answer")
    expect.exit(command("next", ROWS, "--strategy", "plan-ahead"), 2, "one resource")
    expect.exit(command("solve", ROWS .. " c,2,1,1"), 2, "the minimums of cpu add up to 4")
    expect.exit(command("solve", ROWS .. " c,1,1,"), 2, 'workload "c" fails at every amount')
    expect.exit(command("solve", ROWS .. " a,1,lots,1"), 2, 'm.csv:10: "lots" in column "mem" is not a number')
    expect.exit(
      process.allot { "solve", table_of(ROWS), "--capacity", "3", "--step", "cpu=1" },
      2,
      "must name them too"
    )
  end)

  it("is named in scenarios", function()
    for _, case in ipairs {
      { "the step must be a table", CAPACITY .. ", step = 1" },
      { "min must be a table", CAPACITY, "min = 1" },
      { "so the capacity must be one too", "capacity = 3", "min = { cpu = 1 }" },
      { 'max has no resource "disk"', CAPACITY, "max = { disk = 1 }" },
      { "the minimums of mem add up to 4", CAPACITY, "min = { mem = 4 }" },
      { "1 to 4 resources, not 5", "capacity = { a = 1, b = 1, c = 1, d = 1, e = 1 }" },
      { "one resource", CAPACITY, 'shape = "concave"' },
      { "one resource", CAPACITY .. ', solver = "greedy"' },
      { "one resource", CAPACITY .. ', strategy = "plan-ahead"' },
    } do
      expect.exit(process.allot { "run", scenario(case[2], case[3]) }, 2, case[1])
    end
  end)
end)

describe("allot check with several resources", function()
  local function examine(body, code)
    local path = scenario("capacity = { cpu = 4, mem = 4 }", "utility = function(x) " .. body .. " end")
    local examination =
      expect.exit(process.allot { "check", path, "--points", "3", "--json" }, code):json().workloads[1]
    local kinds = {}
    for k, finding in ipairs(examination.findings) do
      kinds[k] = finding.kind
    end
    return kinds, examination
  end

  it("tries the corners, the diagonal and each resource alone", function()
    local kinds, examination = examine("return x.cpu + 10 * x.mem", 0)
    local tried = {}
    for k, sample in ipairs(examination.samples) do
      tried[k] = ("%d%d"):format(sample.amount.cpu, sample.amount.mem)
    end
    assert.same({ {}, "00 04 22 24 40 42 44" }, { kinds, table.concat(tried, " ") })
  end)

  it("advises on a crash, and on a resource that makes no difference", function()
    assert.same({ "crash" }, (examine('if x.mem < 2 then return nil, "killed" end return x.cpu', 0)))
    local kinds, examination = examine("return x.cpu", 0)
    assert.same({ "idle resource" }, kinds)
    expect.contains(examination.findings[1].message, "gains nothing from more mem")
  end)

  it("finds dips, noise, and failures above an amount that works", function()
    assert.same({ "dip" }, (examine("return x.cpu + (x.mem == 2 and 9 or x.mem)", 1)))
    assert.same({ "noise" }, (examine("calls = calls + 1 return 100 + 9 * (x.cpu + x.mem) + calls % 3", 1)))
    assert.same({ "failure" }, (examine('if x.mem == 2 then return nil, "bug" end return x.cpu + x.mem', 1)))
  end)
end)

describe("several resources", function()
  local function compared(...)
    local names = {}
    for _, standing in ipairs(result_of(process.allot { "compare", "--seeds", "1", "--json", ... }).strategies) do
      names[standing.strategy] = true
    end
    return { names["rule-out"] or false, names["plan-ahead"] or false }
  end

  it("are compared by the strategies that handle them", function()
    assert.same({ true, false }, compared(scenario "capacity = function() return { cpu = 3, mem = 3 } end"))
    assert.same({ true, false }, compared("--family", "tradeoff", "--workloads", "2", "--max-queries", "8"))
    assert.same({ false, true }, compared("--family", "steps", "--workloads", "2", "--max-queries", "8"))
    expect.contains(process.allot({ "strategies" }).out, "rule-out (the default for several resources")
  end)

  it("have a template that passes check and is certified", function()
    local path = scratch.path "two.lua"
    expect.exit(process.allot { "new", "resources", path }, 0)
    expect.exit(process.allot { "check", path }, 0)
    assert.is_true(result_of(process.allot { "run", path, "--json" }).certified)
  end)
end)
