local Journal = require "allot.answers.journal"
local answers_of = require "support.answers_of"
local expect = require "support.expect"
local json = require "allot.base.json"
local process = require "support.process"
local reader = require "allot.reader"
local scratch = require "support.scratch"

local function read(contents, options)
  options = options or {}
  options.keeps_failures = true
  if type(contents) == "table" then contents = json.encode(contents) end
  local workloads, warnings = reader.measurements({ scratch.write("runs.json", contents) }, options)
  return answers_of(workloads), table.concat(warnings, " "), workloads
end

local function refuses(contents, part, options)
  expect.error(function() read(contents, options) end, part)
end

local function result_of(arguments)
  arguments[#arguments + 1] = "--json"
  local child = process.allot(arguments)
  expect.exit(child, 0)
  return json.decode(child.out), child.out
end

describe("a hyperfine command", function()
  local function scan(commands, spellings)
    local results = {}
    for _, spelling in ipairs(spellings) do
      for _, command in ipairs(commands) do
        results[#results + 1] = { command = command:gsub("{}", spelling), median = 1, parameters = { n = spelling } }
      end
    end
    return { results = results }
  end

  it("is one workload however its parameter is spelt, and wherever else those digits are", function()
    for _, spellings in ipairs { { "1", "2" }, { "01", "02", "10" }, { "1.00", "2.00" }, { "1e1", "2e1" } } do
      for _, commands in ipairs {
        { "v12 -j{} in.1.00", "v21 -j{}" },
        { "xz -1 -T{}", "xz -2 -T{}" },
        { "a {} {}", "b -m{}000" },
      } do
        local _, _, workloads = read(scan(commands, spellings))
        assert.equal(2, #workloads)
        assert.same(commands, { workloads[1].name, workloads[2].name })
        assert.equal(#spellings, #workloads[1].steps)
      end
    end
  end)

  it("is one workload when its parameter has units", function()
    local expected = { runs = { [512] = 1, [2048] = 1 } }
    assert.same(expected, (read(scan({ "db2 --cache={}" }, { "512Mi", "2Gi" }), { unit = "MiB" })))
    local csv = "command,stddev,median,parameter_n\ndb2 512Mi,0,1,512Mi\ndb2 2Gi,0,1,2Gi\n"
    assert.same(expected, (read(csv, { unit = "MiB" })))
  end)

  it("is one workload in a CSV too, where a likely crash gets a warning", function()
    local csv = "command,mean,stddev,median,parameter_n\nv12 1.0,9,0,9,1\nv12 2.0,5,0,5,2\nv12 3.0,1,0,%s,3\n"
    local answers, warnings = read(csv:format(4))
    assert.same({ { runs = { 9, 5, 4 } }, "" }, { answers, warnings })
    expect.contains(select(2, read(csv:format(0.01))), "runs.json:4: this run is so much faster")
  end)
end)

describe("a failed amount of one resource", function()
  local rows = "workload;amount;utility\na;1;FAILED\na;2;1\na;3;failed\na;4;failed\na;5;9\na;6;failed\n"

  it("narrows the range at an end, and is neither handed out nor asked for", function()
    local path = scratch.write("failed.csv", rows)
    for _, command in ipairs { "solve", "next" } do
      for capacity, best in pairs { ["4"] = 2, ["9"] = 5 } do
        local result = result_of { command, path, "--capacity", capacity }
        assert.same({ best, 2, 5 }, { result.allocation.a, result.workloads[1].min, result.workloads[1].max })
        assert.equal(4, #result.failures)
        assert.same({}, result.next or {})
      end
    end
  end)

  it("is named when an estimate audits a split that has it", function()
    local path = scratch.write("failed.csv", rows)
    local result = result_of { "regret", path, "--capacity", "4", "--confidence", "90%", "--allocation", "a=3" }
    expect.warning(result, 'workload "a" at 3, where it failed')
  end)

  it("is not an empty cell, whose warning says what to write", function()
    local _, warnings, workloads = read("amount\tutility\n1\t1\n2\t\n3\t4\n")
    assert.is_nil(workloads[1].failures)
    expect.contains(warnings, 'write "failed"')
  end)
end)

describe("JSON", function()
  it("names the line where it is broken", function()
    refuses('[\n{"amount":1,\n"utility":2,\n}]', "runs.json:3: this is not valid JSON: no comma")
    refuses('[\n{"amount":1}\n{"amount":2}]', "runs.json:3: this is not valid JSON")
    refuses('// saved\n[{"amount":1,"utility":2}]', 'runs.json:1: this is not valid JSON, from "// saved"')
    refuses('[\n{"amount":1},\n', "runs.json:2: this JSON ends too soon")
    refuses('{"amount":1,"utility":1}\n\n{amount:2}\n', "runs.json:3: this is not valid JSON")
  end)

  it("is a table as a list of records, bare, wrapped or in lines", function()
    local first, second = '{"job":"a","at":{"n":1},"v":1.125,"x":NaN}', '{"v":"2.5","at":{"n":2},"job":"a","l":[1]}'
    for _, form in ipairs { "[%s,\n%s]", '{"meta":{},"data":[%s,%s]}', "%s\r\n\r\n%s" } do
      local answers = read(form:format(first, second), { workload = "job", amount = "at.n", utility = "v" })
      assert.same({ a = { 1.125, 2.5 } }, answers)
    end
  end)

  it("has its repeats checked, and its records picked", function()
    local list = {}
    for k = 0, 7 do
      local size = k < 4 and 1 or 1000
      list[k + 1] = { amount = k % 4 + 1, rows = size, utility = size * (k % 4 + 1) }
    end
    refuses(list, "--where rows=")
    assert.same({ runs = { 1, 2, 3, 4 } }, (read(list, { where = { rows = 1 } })))
  end)

  it("loses no record in silence", function()
    refuses('[{"amount":1,"utility":1},null,{"amount":2,"utility":2}]', "record 2 must be an object")
    refuses('[{"amount":1,"utility":1},{"amount":2,"utility":"x"}]', 'record 2: "x"')
    refuses('[{"b":1,"a":1}]', "pick them by name", { amount = 1, utility = 2 })
    expect.contains(select(2, read('{"amount":1,"utility":1}\n{"amount":2,"uti')), ":2: the last line was cut short")
  end)

  it("is refused beyond the limits", function()
    local wide = {}
    for k = 1, 1001 do
      wide["f" .. k] = k
    end
    refuses({ wide }, "limit of 1,000 fields")
    refuses({ { [("n"):rep(201)] = { a = 1 } } }, "limit of 200 bytes")
    refuses(("["):rep(65) .. ("]"):rep(65), "nested more than 64 deep")
    refuses('{"a":1}\n{"a":"' .. ("x"):rep(1 << 20) .. '"}\n', "limit of 1 MiB")
  end)
end)

describe("JMH's JSON", function()
  local function run(mode, threads, score, unit, params)
    local metric = { score = score, scoreUnit = unit }
    return { benchmark = "b.get", mode = mode, threads = threads, params = params, primaryMetric = metric }
  end

  it("gives a throughput per second, and a time as a cost in seconds", function()
    local answers, _, workloads = read { run("thrpt", 1, 2, "ops/ms"), run("thrpt", 2, 3000, "ops/s") }
    assert.same({ { ["b.get"] = { 2000, 3000 } }, false }, { answers, workloads[1].minimize })
    answers, _, workloads =
      read { run("avgt", 1, 500, "ms/op", { pool = "1" }), run("avgt", 1, 250, "ms/op", { pool = "2" }) }
    assert.same({ { ["b.get"] = { 0.5, 0.25 } }, true }, { answers, workloads[1].minimize })
  end)

  it("takes for the amount the parameter that --where leaves free", function()
    local runs = {}
    for k, pool in ipairs { "1", "2", "1", "2" } do
      runs[k] = run("ss", 1, k, "s/op", { pool = pool, size = k > 2 and "big" or "small" })
    end
    refuses(runs, "pick one with --amount")
    assert.same({ ["b.get"] = { 3, 4 } }, (read(runs, { where = { size = "big" } })))
  end)

  it("never takes other parameters or modes for repeats", function()
    local runs = { run("ss", 1, 5, "s/op", { size = "10" }), run("ss", 2, 4, "s/op", { size = "20" }) }
    refuses(runs, "--where size=10")
    assert.same({ ["10"] = { 5 }, ["20"] = { [2] = 4 } }, (read(runs, { workload = "size" })))
    runs = { run("thrpt", 1, 5, "ops/s"), run("avgt", 1, 4, "s/op") }
    refuses(runs, "--where mode=thrpt")
    refuses(runs, "cannot be added up", { workload = "mode" })
  end)
end)

describe("Google Benchmark's JSON", function()
  local function entry(name, time, aggregate)
    local run_type = aggregate and "aggregate" or "iteration"
    return { run_name = name, run_type = run_type, aggregate_name = aggregate, real_time = time, time_unit = "ms" }
  end

  it("takes repetitions before aggregates, and an error as a failure", function()
    local failed = entry("Pool/fill/workers:3/real_time", 0)
    failed.error_occurred = true
    local answers, _, workloads = read {
      benchmarks = {
        entry("Pool/fill/workers:1/real_time", 500),
        entry("Pool/fill/workers:1/real_time", 7, "stddev"),
        entry("Pool/fill/workers:1/real_time", 9, "median"),
        entry("Pool/fill/workers:2/real_time", 900, "mean"),
        entry("Pool/fill/workers:2/real_time", 250, "median"),
        failed,
      },
    }
    assert.same({ ["Pool/fill"] = { 0.5, 0.25 } }, answers)
    assert.same({ true, 3 }, { workloads[1].minimize, workloads[1].failures[1].steps })
  end)

  it("takes a counter as a utility, and tells arguments apart", function()
    local run = '{"name":"BM/%d/threads:%d","real_time":1,"items_per_second":%d}'
    local export = '{"benchmarks":[' .. run .. "," .. run .. "]}"
    local answers, _, workloads = read(export:format(8, 1, 10, 8, 2, 19), { utility = "items_per_second" })
    assert.same({ BM = { 10, 19 } }, answers)
    assert.is_nil(workloads[1].minimize)
    refuses(export:format(8, 1, 10, 64, 2, 19), "--where arg1=8")
  end)
end)

describe("a finished run", function()
  it("gives from its journal only the lines that still hold, while another process has it", function()
    local path = scratch.write("held.jsonl", "")
    local journal <close> = Journal.open(path)
    local function answer(name, amount, value)
      return { type = "answer", workload = name, amount = amount, answer = value, time = 1, repeats = 1 }
    end
    assert(journal:append {
      { type = "workload", workload = "a", version = "old" },
      answer("a", 3, 99),
      { type = "workload", workload = "b" },
      answer("b", 3, 99),
      { type = "workload", workload = "b", fresh = true },
      answer("b", 1, 5),
      answer("b", 2, 6),
      { type = "failure", workload = "b", amount = 2, message = "no", time = 1 },
      { type = "workload", workload = "a", version = "new" },
      answer("a", 1, 7),
      answer("a", 1, 1),
    })
    local before = scratch.read(path) .. '{"type":"ans'
    scratch.write("held.jsonl", before)
    local workloads, warnings = reader.measurements({ path }, { keeps_failures = true })
    assert.same({ { 5 }, { 1 } }, { workloads[1].answers, workloads[2].answers })
    assert.equal(2, workloads[1].failures[1].steps)
    expect.contains(table.concat(warnings), "cannot know about minimize, weights")
    assert.equal(before, scratch.read(path))
  end)

  it("has its amounts converted to the unit asked for", function()
    local lines = '{"format":"allot-journal","version":1}\n{"type":"workload","workload":"a","unit":"GiB"}\n\z
      {"type":"answer","workload":"a","amount":2,"answer":7,"time":1,"repeats":1}\n'
    assert.same({ a = { [2048] = 7 } }, (read(lines, { unit = "MiB" })))
    refuses(lines, 'the amount is in "GiB"', { unit = "cores" })
  end)

  it("gives the same regret from its result, with weights, minimize and a transform", function()
    local scenario = scratch.write(
      "weighed.lua",
      [[return { capacity = 12, tolerance = "20%", workloads = {
        { name = "a", weight = 0.3, utility = function(n) return 7 * n end },
        { name = "b", minimize = true, weight = 2, utility = function(n) return 30 / (n + 1) end },
        { name = "c", transform = math.sqrt, utility = function(n) return 20 * n end },
      } }]]
    )
    local ran, saved = result_of { "run", scenario }
    local path = scratch.write("ran.json", saved)
    local audit = result_of { "regret", path, "--capacity", "12", "--allocation", path }
    assert.near(ran.value, audit.value, 1e-9)
    assert.near(ran.regret, audit.regret, 1e-9)
    refuses(saved, "leave out --minimize", { minimize = true })
  end)

  it("is read with several resources, from its journal and its result", function()
    local scenario = scratch.write(
      "two.lua",
      [[return { capacity = { cpu = 3, memory = 3 }, tolerance = 0, workloads = {
        { name = "a", utility = function(n) return 2 * n.cpu + n.memory end },
        { name = "b", utility = function(n) return n.cpu + 3 * n.memory end },
      } }]]
    )
    local journal = scratch.write("two.jsonl", "")
    local _, saved = result_of { "run", scenario, "--journal", journal }
    for _, path in ipairs { journal, scratch.write("two.json", saved) } do
      assert.equal(15, result_of({ "solve", path, "--capacity", "cpu=3,memory=3" }).value)
      refuses(scratch.read(path), "so --capacity must be too")
    end
  end)
end)
