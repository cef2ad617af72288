-- Uses everything that has been released. Add to this file; never take away from it.
local Broker = require "support.broker"
local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local function expect_fields(value, types)
  for kind, names in pairs(types) do
    for name in names:gmatch("%S+") do
      assert.equal(kind, type(value[name]), name)
    end
  end
end

local SOLVED =
  { table = "allocation witness", number = "value regret witness_regret regret_floor", boolean = "optimal" }

local function expect_result(result)
  expect_fields(result, SOLVED)
  expect_fields(result, { boolean = "consistent", number = "capacity step", table = "samples warnings workloads" })
  expect_fields(result.samples[1], { string = "workload", number = "amount answer utility" })
  expect_fields(result.workloads[1], { string = "name shape", number = "min max samples lower upper" })
end

local function expect_negotiated(result)
  expect_result(result)
  expect_fields(
    result,
    { boolean = "certified", number = "queries rounds cost", string = "stopped strategy tolerance", table = "failures" }
  )
  expect_fields(result.history[1], { number = "round queries value regret" })
end

local function command(line, code)
  local arguments = { cwd = scratch.path() }
  for word in line:gmatch("%S+") do
    arguments[#arguments + 1] = word
  end
  return expect.exit(process.allot(arguments), code or 0)
end

local SCENARIO = [[return {
  capacity = 40, step = 0.5, unit = "cores", tolerance = "5%", strategy = "random", option = { opening = 1 }, solver = "auto",
  engine = "knapsack", max_queries = 500, max_cost = 5000, max_time = 600, price = 0, jobs = 2, seed = 3, strict = false,
  workloads = {
    { name = "a", utility = math.sqrt, min = 1, max = 30, weight = 2, transform = math.abs, noise = "0.1%", repeats = 2, shape = "concave",
      cost = 2, jobs = 2, failed_answer = 0, version = 1, max_age = 1000, apply = function() end },
    { name = "b", utility = function(x) return -x / 4 end, minimize = true, noise = 0.001, shape = "monotone", cost = math.sqrt },
  },
}]]

describe("the released", function()
  it("journal of format 2 opens whole", function()
    local journal, asked = scratch.write("j", scratch.read("tests/fixtures/journal-v2.jsonl")), {}
    local function note(amount) asked[#asked + 1] = amount end
    local result = allot.provision({
      capacity = { cpu = 0.3, memory = 512 },
      step = { cpu = 0.3, memory = 512 },
      unit = { memory = "MiB" },
      tolerance = 100,
      journal = journal,
      workloads = { { name = "db", version = 1, utility = note, apply = note } },
    }, { periods = 1 })
    assert.same({ 2, 7.25, {} }, { result.reused, result.value, asked })
    assert.same({ db = { cpu = 0.3, memory = 512 } }, result.allocation)
    assert.equal(scratch.read("tests/fixtures/journal-v2.jsonl"), scratch.read(journal))
  end)

  it("journal of format 1 opens whole", function()
    local journal, asked = scratch.write("j", scratch.read("tests/fixtures/journal-v1.jsonl")), {}
    local etl = allot.command { "sh", "-c", "test $0 != 0.5 && echo 4 $0 | awk '{ print $1 / $2 }'", "{amount}" }
    local function note(amount) asked[#asked + 1] = amount end
    local workloads = {
      { name = "shop", version = 7, utility = note, apply = note },
      { name = "étl", min = 0.5, minimize = true, failed_answer = 20, repeats = 2, utility = etl, apply = note },
    }
    local scenario =
      { capacity = 8, step = 0.5, unit = "cores", tolerance = "15%", journal = journal, workloads = workloads }
    local result = allot.provision(scenario, { periods = 1 })
    assert.same({ 15, 15, 1 }, { result.reused, #result.samples, #result.failures })
    assert.same(
      { workload = "shop", amount = 7.5, answer = math.sqrt(7.5), utility = math.sqrt(7.5) },
      result.samples[3]
    )
    assert.same({ shop = 4.5, ["étl"] = 3.5 }, result.allocation)
    assert.equal(scratch.read("tests/fixtures/journal-v1.jsonl"), scratch.read(journal))
    assert.same({ 16, {} }, { allot.negotiate(scenario).queries, asked })
  end)

  it("commands take their flags, and give their fields", function()
    scratch.write("s.lua", SCENARIO)
    scratch.write("m.csv", "who,cores,time\na,0,9\na,4,5\na,8,4\nb,0,6\nb,8,1\n")
    local budgets =
      " --tolerance 4% --strategy heuristic-split --option opening=1 --solver exact --max-queries 400 --max-cost 4000 --jobs 2 --seed 2 --json"
    local running = budgets .. " --engine glpk --price 0 --max-time 500 --strict --journal j"
    local reading =
      " m.csv --capacity 8 --step 2 --unit cores --workload who --amount 2 --utility time --decimal point --minimize --noise 1% --shape concave --json"

    expect_negotiated(command("run s.lua argument --report r.html" .. running):json())
    expect_result(
      command("solve" .. reading .. " --solver epa-random --engine glpk --time-limit 9 --seed 2 --report r.html"):json()
    )
    expect_result(
      command("regret" .. reading .. " --allocation a=4 --allocation b=4 --engine knapsack --write-lp w.lp"):json()
    )
    local advice =
      command("next" .. reading .. " --count 2 --tolerance 0.5 --strategy random --option opening=0 --seed 2"):json()
    expect_fields(advice.next[1], { string = "workload", number = "amount" })

    local period = command("provision s.lua --every 0 --periods 1 --dry-run" .. running):json()
    expect_negotiated(period)
    expect_fields(period, { number = "period reused" })
    expect_fields(period.changes[1], { string = "workload", number = "to" })

    local comparison = command("compare s.lua --seeds 1 --journal j --report r.html" .. budgets):json()
    expect_fields(comparison, { number = "measured seeds", string = "tolerance", table = "warnings" })
    expect_fields(comparison.strategies[1], { string = "strategy", number = "reached regret value seconds" })
    expect_fields(comparison.strategies[1].queries, { number = "median min max" })
    expect_fields(
      comparison.strategies[1].runs[1],
      { number = "seed queries regret value seconds", string = "stopped" }
    )
    command "compare --family steps --workloads 2 --seeds 1 --all --max-queries 9"

    local checked = command("check s.lua --points 5 --strategy random --option opening=0 --json"):json()
    expect_fields(checked, { boolean = "ok", table = "workloads strategy" })
    expect_fields(checked.workloads[1], { string = "name", table = "findings samples", number = "seconds" })
    expect_fields(command("check s.lua --confidence 95% --json"):json(), { boolean = "ok" })
    expect_fields(
      command("strategies --json"):json().strategies[1],
      { string = "name summary", table = "options", boolean = "default" }
    )
    for _, line in ipairs {
      "new scenario a.lua",
      "new strategy b.lua",
      "new model c.lua",
      "a.lua",
      "repl",
      "serve s.lua --jobs 2",
      "--version",
      "--help",
    } do
      command(line)
    end
    local broker = Broker.start()
    expect.contains(
      command(
        "serve s.lua --queue q --claim 5 --credentials no --tls --ca no --certificate no --key no --nats " .. broker.url,
        1
      ).err,
      "cannot connect"
    )
    allot.nats {
      url = broker.url,
      queue = "q",
      timeout = 1,
      retries = 1,
      user = "u",
      password = "p",
      token = "t",
      credentials = "f",
      tls = true,
      ca = "f",
      certificate = "f",
      key = "f",
    }
  end)

  it("compare, provision and strategies give their fields for confidence", function()
    scratch.write("s.lua", SCENARIO)
    local budgets = " s.lua --confidence 95% --max-queries 10 --json"
    local comparison = command("compare --seeds 1 --strategy most-informative" .. budgets):json()
    local period = command("provision --periods 1 --dry-run" .. budgets):json()
    expect_fields(comparison, { number = "confidence" })
    expect_fields(period, { boolean = "confident" })
    for _, holder in ipairs { comparison.strategies[1], comparison.strategies[1].runs[1], period } do
      expect_fields(holder.estimate, { number = "confidence loss expected_loss value" })
    end
    local listed = command("strategies --json"):json().strategies[1]
    expect_fields(listed, { boolean = "needs_confidence default_under_confidence" })
  end)

  it("strategies keep their names, and see their view", function()
    for name in
      ("plan-ahead widest-gap heuristic-split allocation-only witness-only halve-all-bins random"):gmatch("%S+")
    do
      expect_fields(allot.strategy(name), { ["function"] = "choose", string = "name summary" })
    end
    local view
    local strategy = { name = "n", summary = "s", options = {}, start = function() return {} end }
    function strategy.choose(seen)
      view = view or seen
      return {}
    end
    allot.negotiate(
      allot.generate { family = "concave", workloads = 2, seed = 2, shape = "monotone" },
      { strategy = strategy, max_queries = 5 }
    )
    expect_fields(view, {
      table = "allocation witness samples pending options state",
      number = "value regret round tolerance price capacity step slots",
      ["function"] = "random snap",
    })
    expect_fields(view.workloads[1], {
      string = "name shape",
      number = "min max reach slots",
      table = "bins allocation_bin witness_bin",
      ["function"] = "cost",
    })
    expect_fields(
      view.workloads[1].bins[1],
      { string = "workload", number = "low high lower upper gap rise middle cost peak stake", table = "pending" }
    )
  end)

  it("sample sets keep their methods", function()
    local samples = allot.samples {
      capacity = 8,
      step = 2,
      unit = "u",
      workloads = { "a", { name = "b", min = 0, max = 8, shape = "monotone" } },
    }
    samples =
      samples:add("a", 0, 0):add("a", 8, 7, 7.5):add("b", 0, 0):add("b", 4, 3):add("b", 8, 5):avoid("a", 6):copy()
    local split, options =
      { a = 4, b = 4 },
      { solver = "auto", engine = "knapsack", seed = 1, time_limit = 9, quick = true, target = 1, pruning = true }
    for _, solution in ipairs {
      samples:minimax(options),
      samples:best_value(options),
      samples:extend(samples:spa(split), options),
      (select(3, samples:max_regret(split, options))),
    } do
      expect_fields(solution, SOLVED)
      expect_fields(solution, { number = "price", boolean = "at_work_limit" })
    end
    for solver in ("auto exact epa epa-random optimistic greedy"):gmatch("%S+") do
      expect_fields(samples:minimax { solver = solver }, SOLVED)
    end
    assert.same({ 3, 5 }, { samples:bounds("b", 6) })
    assert.same({ amount = 8, lower = 7, upper = 7.5, dip = false }, samples:points("a")[2])
    assert.same(
      { samples:bins("b")[2], "monotone", split, 0 },
      { samples:bin("b", 6), samples:shape("a"), samples:hand_out(split), samples:pairwise_regret(split, split) }
    )
    assert.same(
      { { 3 }, 2, { a = 8, b = 0 } },
      { samples:value_of_others("a", { 4 }), #samples:witness_mixture(2), samples:epas()() }
    )
  end)

  it("functions keep their arguments", function()
    local scenario = load(SCENARIO)()
    local negotiation = allot.negotiation(scenario, { seed = 1 })
    local query = negotiation:ask(1)[1]
    negotiation:tell(query.workload, query.amount, allot.query(scenario, query.workload, query.amount))
    negotiation:fail("b", 3, "message", false)
    assert.same({ false, 2 }, { negotiation:done(), negotiation:result({ quick = true }).queries })

    local task = allot.spawn(allot.sleep, 9)
    task:cancel()
    assert.same({ true, 1, "string" }, { task:done(), allot.spawn(allot.random(1), 1, 1):await(), type(allot.version) })

    local process_options = { timeout = 9, retries = 1, env = { A = "1" }, cwd = "." }
    local merge = require("allot.fields").merge
    assert.equal(3, allot.command(merge(process_options, { "echo", "{amount}", parse = "%d", measure = "output" }))(3))
    assert.equal(
      2,
      allot.worker(merge(process_options, { process.host, "serve", scratch.write("s.lua", SCENARIO) }))(4, "a")
    )
    assert.equal(
      1,
      allot.provision(
        scenario,
        { every = 0, periods = 2, dry_run = true, clock = os.time, on_period = function() return false end }
      ).period
    )

    local contract = { threshold = 1, payment = 1, penalty = 1, softness = 0.1 }
    for name, spec in pairs {
      mm1 = { step = 1, classes = { { name = "c", arrival_rate = 1, demand = 1, contract = contract } } },
      mmc = { arrival_rate = 1, service_rate = 1, contract = contract, server_size = 1 },
      simulation = { interarrival = 1, service = 1, contract = contract, customers = 9, server_size = 1, seed = 1 },
      lru = { trace = { 1, 1 }, entry_size = 1 },
      amdahl = { serial = 0.1, throughput = 1 },
      usl = { contention = 0.1, coherency = 0.1, throughput = 1 },
      table = {
        file = scratch.write("m.csv", "w,x,y\na,0,1\n"),
        name = "a",
        workload = "w",
        amount = "x",
        utility = 3,
        decimal = "point",
        between = "step",
      },
    } do
      assert.is_number(allot.models[name](spec)(4))
    end

    local result = allot.negotiate(scenario)
    expect_fields(result.samples[1], { number = "lower upper" })
    for _, svg in ipairs {
      allot.plot.regret({ result }, { title = "t", per_workload = true }),
      allot.plot.workload(result, "a", { truth = math.sqrt }),
      allot.plot.lines {
        series = { { name = "n", { 1, 1 } } },
        title = "t",
        x_label = "x",
        y_label = "y",
        y_suffix = "%",
        log_y = true,
        goal = 1,
      },
    } do
      assert.is_true(allot.plot.save(scratch.path("chart.svg"), svg))
    end
  end)

  it("keeps the options and fields of estimates from sample files", function()
    local path = scratch.write("costs.csv", "workload,amount,utility\na,1,9\na,2,4\na,2,5\n")
    for _, own in ipairs { { "solve" }, { "regret", "--allocation=a=2" }, { "next", "--max-queries=9" } } do
      local arguments = { own[1], path, "--capacity=2", "--minimize", "--json", "--confidence=95%", "--seed=2" }
      table.move({ "--tolerance=5%", own[2] }, 1, 2, #arguments + 1, arguments)
      local result = process.allot(arguments):json()
      assert.is_false(result.costs.scaled)
      expect_fields(result.workloads[1].curve[1], { number = "amount value lower upper" })
    end
  end)

  it("keeps setup, warmup, teardown and parse = { json }", function()
    local calls = 0
    local function count() calls = calls + 1 end
    local utility = allot.command { "echo", '{"a":[{amount}]}', parse = { json = "a[0]" } }
    local workload = { name = "a", utility = utility, setup = count, warmup = 1, teardown = count, live = false }
    assert.equal(3, allot.query({ capacity = 4, workloads = { workload } }, "a", 3))
    assert.equal(2, calls)
  end)

  it("keeps the fields of a negotiation under confidence, and of its view", function()
    local function choose(view)
      expect_fields(view.estimate, { number = "confidence loss expected_loss value" })
      expect_fields(view.draws[1], { number = "loss", table = "best", ["function"] = "utility" })
      expect_fields(view.workloads[1], { number = "noise", ["function"] = "scores" })
      return { { workload = "a", amount = view.workloads[1].scores()[1] } }
    end
    local result = allot.negotiate {
      capacity = 9,
      confidence = "95%",
      max_queries = 6,
      strategy = { needs_confidence = true, choose = choose },
      workloads = { { name = "a", utility = math.sqrt }, { name = "b", utility = math.sqrt } },
    }
    assert.is_nil(result.error)
    expect_fields(result, { boolean = "confident certified", table = "estimate" })
    expect_fields(result.history[1].estimate, { number = "confidence loss expected_loss value" })
    expect_fields(result.workloads[1].estimate, { number = "value lower upper" })
    assert.is_number(result.workloads[1].noise)
  end)

  it("keeps fresh, retry_failed and reused", function()
    local path = scratch.write("s.lua", 'return { capacity = 2, workloads = { { name = "a", utility = math.sqrt } } }')
    for _, fresh in ipairs { true, { "a" } } do
      expect_fields(allot.negotiate(dofile(path), { fresh = fresh, retry_failed = true }), { number = "reused" })
    end
    for _, own in ipairs { { "run" }, { "compare", "--seeds=1" }, { "provision", "--periods=1" } } do
      local result = process.allot { own[1], path, "--fresh", "a", "--fresh", "--retry-failed", "--json", own[2] }
      expect_fields(result:json(), { number = "reused" })
    end
  end)

  it("keeps live workloads, and what they hold", function()
    local live = { name = "a", live = true, apply = function() end, utility = math.sqrt }
    assert.same({ a = 4 }, allot.negotiate({ capacity = 4, workloads = { live } }).in_force)
  end)

  it("keeps a period's list of the workloads in doubt", function()
    local workloads = { { name = "a", utility = math.sqrt, apply = function() return false end } }
    assert.same({ "a" }, allot.provision({ capacity = 4, workloads = workloads }, { periods = 1 }).in_doubt)
  end)

  it("has a worker's fatal and unit", function()
    local function ask(reply)
      local worker = allot.worker { "sh", "-c", 'while read -r line; do echo "$0"; done', reply }
      local scenario = { capacity = 1, unit = "MiB", workloads = { { name = "a", utility = worker } } }
      return (select(3, allot.query(scenario, "a", 1)))
    end
    assert.is_true(ask('{"id":1,"error":"broken","fatal":true}'))
    assert.is_true(ask('{"id":1,"answer":1,"unit":"GiB"}'))
  end)
end)

describe("samples over several resources", function()
  it("have corners, ceilings and crashes", function()
    local samples = allot.samples { capacity = { x = 2, y = 2 }, workloads = { "a" } }
    samples:avoid("a", { x = 2, y = 0 }):add("a", { x = 2, y = 2 }, 1):add("a", { x = 0, y = 1 }, 1)
    assert.same({ { amount = { x = 0, y = 1 }, upper = 1 } }, samples:corners("a"))
    assert.same({ x = 2, y = 2 }, samples:ceiling("a", { x = 1, y = 1 }))
    assert.is_true(samples:would_crash("a", { x = 1, y = 0 }))
    assert.is_true(samples:has_split())
    assert.same({ a = { x = 0, y = 1 } }, samples:cheapest_corners())
  end)
end)

describe("a command's measure", function()
  it('may be "cpu"', function() assert.is_number(allot.command { "true", measure = "cpu" }(1)) end)
end)

describe("the command line with several resources", function()
  it("takes options by resource, failed rows, and a split by resource or in a file", function()
    local samples = scratch.write("sizes.csv", "workload,cores,mem,utility\na,1,1,failed\na,1,2,3\n")
    for _, split in ipairs { "a.cpu=1,a.mem=2", scratch.write("split.csv", "workload,cpu,mem\na,1,2\n") } do
      local options = { "--capacity=cpu=1,mem=2", "--step=cpu=0.5", "--unit=mem=MiB", "--amount=cpu=cores", "--json" }
      local result = process.allot({ "regret", samples, "--allocation", split, table.unpack(options) }):json()
      assert.same({ 3, { cpu = 1, mem = 1 } }, { result.value, result.failures[1].amount })
    end
  end)
end)

describe("the options for tables", function()
  it("keep --where, --repeats, --wide and a repeated --utility", function()
    local file = scratch.write("wide.csv", "size,n,a,b\nS,1,1,2\nS,2,9,3\nL,1,10,20\nL,2,11,90\n")
    for options, a in pairs { ["--wide --where size=S"] = 2, ["--utility a --utility b --repeats"] = 1 } do
      local solved = process.shell('"$0" solve "$1" --amount n --capacity 3 --json ' .. options, file)
      expect.exit(solved, 0)
      assert.same({ a = a, b = 3 - a }, solved:json().allocation)
    end
    local spec = { file = file, amount = "n", name = "a", wide = true, where = { size = "L" }, repeats = true }
    assert.equal(11, allot.models.table(spec)(2))
  end)
end)

describe("results and models of several resources", function()
  it("keep tables as amounts in a result, its binding, and the generated families", function()
    for _, family in ipairs { "bottleneck", "threshold", "tradeoff" } do
      for _, grid in ipairs { "small", "medium", "fine" } do
        local result = allot.negotiate(allot.generate { family = family, grid = grid }, { max_queries = 8 })
        expect_fields(result, { table = "binding capacity step unit" })
        for _, amount in ipairs { result.allocation.w1, result.witness.w1, result.samples[1].amount } do
          expect_fields(amount, { number = "cpu memory" })
        end
      end
    end
  end)

  it("keep mm1's cache, and a table's resources and minimize", function()
    local class = { arrival_rate = 1, contract = { threshold = 1, payment = 1 } }
    local amount = { cpu = 4, memory = 1 }
    assert.is_number(allot.models.mm1 { classes = { class }, cache = { working_set = 2, miss_cost = 1 } }(amount))
    local file = scratch.write("m.csv", "cpu,memory,utility\n1,1,2\n")
    assert.is_number(allot.models.table { file = file, resources = { "cpu", "memory" }, minimize = true }(amount))
  end)
end)

describe("a workbook", function()
  it("keeps --sheet, and a table's sheet", function()
    local file = require("support.workbooks").write 'fill(sheet, [["amount", "utility"], [0, 1], [4, 2]])'
    expect_result(command("solve book.xlsx --sheet Data --capacity 4 --json"):json())
    assert.equal(2, allot.models.table { file = file, sheet = "Data" }(4))
  end)
end)

describe("exports and traces", function()
  it("keep --export, the option export, and lru's column", function()
    local samples, split = scratch.write("a.csv", "amount,utility\n0,0\n2,1\n"), scratch.path("split.csv")
    expect.exit(process.allot { "solve", samples, "--capacity", "2", "--export", split }, 0)
    assert.equal('workload,amount\n"a",2\n', scratch.read(split))
    local cache = allot.models.lru { trace = scratch.write("t.csv", "at,key\n1,x\n2,x\n"), column = "key" }
    allot.negotiate({ capacity = 1, workloads = { { name = "b", utility = cache } } }, { export = split })
    assert.equal('workload,amount\n"b",1\n', scratch.read(split))
  end)
end)

describe("quantities", function()
  it("keep their spellings, and the capacity's unit", function()
    local workloads = { { name = "a", max = "1Gi", utility = function(amount) return amount end } }
    local result = allot.negotiate { capacity = "2048MiB", max_time = "1h", workloads = workloads }
    assert.same({ 1024, "MiB" }, { result.allocation.a, result.unit })
  end)
end)

describe("sample files in JSON", function()
  it("keep the names of their fields, and the cell failed", function()
    for contents, fields in pairs {
      ['{"in":{"n":2},"v":1}\n{"in":{"n":3},"v":"failed"}\n'] = { "in.n", "v" },
      ['[{"benchmark":"b","mode":"thrpt","threads":2,"primaryMetric":{"score":1}}]'] = { "threads", "score" },
      ['{"benchmarks":[{"name":"b/2","real_time":1}]}'] = { "arg1", "real_time" },
    } do
      local path = scratch.write("b.json", contents)
      local arguments = { "solve", path, "--capacity", "3", "--amount", fields[1], "--utility", fields[2], "--json" }
      assert.equal(2, expect.exit(process.allot(arguments), 0):json().allocation.b)
    end
  end)
end)

describe("today's split", function()
  it("keeps current, --current and the result's fields", function()
    local workloads = { { name = "a", current = 1, utility = math.sqrt } }
    local today = allot.negotiate({ capacity = 4, workloads = workloads }).current
    expect_fields(today, { table = "allocation", number = "gain regret", boolean = "kept good_enough" })
    today = allot.negotiate({ capacity = 4, workloads = workloads, confidence = "95%" }).current
    expect_fields(today.estimate, { number = "confidence gain expected_gain loss expected_loss" })
    for _, name in ipairs { "run", "solve", "next", "provision" } do
      expect.contains(process.allot({ name, "--help" }).out, "--current")
    end
  end)
end)

describe("what scripts share with the commands", function()
  it("keeps load, compare, read and json", function()
    expect_fields(allot, { ["function"] = "load compare read", table = "json" })
    expect_fields(allot.json, { ["function"] = "encode decode" })
    local measurements = allot.read(scratch.write("m.csv", "workload,amount,utility\na,0,0\na,2,1\n"), { capacity = 2 })
    expect_fields(measurements, { ["function"] = "solve regret next", table = "names warnings" })
    local comparison = allot.compare(nil, { family = "steps", strategy = "widest-gap", seeds = 1, max_queries = 9 })
    expect_fields(comparison, { table = "strategies failed warnings" })
    expect_fields(comparison.strategies[1], { table = "option" })
  end)

  it("keeps max_slope", function()
    local samples = allot.samples { capacity = 2, workloads = { { name = "a", max_slope = 3 } } }
    assert.equal(3, samples:max_slope("a"))
    local path = scratch.write("m.csv", "workload,amount,utility\na,0,0\na,2,1\n")
    assert.equal(3, allot.read(path, { capacity = 2, max_slope = 3 }):solve().workloads[1].max_slope)
    assert.equal(
      3,
      process.allot({ "solve", path, "--capacity=2", "--max-slope=3", "--json" }):json().workloads[1].max_slope
    )
  end)

  it("leaves out a hyperfine command that never worked, and splits among the rest", function()
    local run = '{"command":"%s %d","median":%d,"times":[1],"exit_codes":[%d],"parameters":{"n":"%d"}}'
    local runs = { run:format("xz", 1, 4, 0, 1), run:format("xz", 2, 3, 0, 2), run:format("gz", 1, 1, 1, 1) }
    local path = scratch.write("runs.json", '{"results":[' .. table.concat(runs, ",") .. "]}")
    local result = process.allot({ "solve", path, "--capacity=2", "--json" }):json()
    assert.same({ 1, -3 }, { #result.workloads, result.value })
    assert.is_true(#result.warnings > 0)
  end)
end)

describe("limits on answers", function()
  it("keeps worst_allowed, its flag and its exit code", function()
    local path = scratch.write("limits.csv", "workload,amount,utility\na,0,0\na,4,1\nb,0,0\nb,4,10\n")
    local result = process.allot({ "solve", path, "--capacity=4", "--worst-allowed=a=1", "--json" }):json()
    assert.same({ a = 4, b = 0 }, result.allocation)
    expect_fields(result.limits[1], { string = "workload", number = "worst_allowed", table = "met broken" })
    local unmet = process.allot { "solve", path, "--capacity=4", "--worst-allowed=1", "--json" }
    assert.same({ 3, "unknown" }, { unmet.code, allot.json.decode(unmet.out).unmet })
  end)
end)

describe("forgetting a workload's samples", function()
  it("keeps its name", function()
    local samples = allot.samples { capacity = 4, workloads = { "a" } }
    assert.equal(7, samples:add("a", 4, 8):forget("a"):add("a", 4, 7):best_value().value)
  end)
end)

describe("prices", function()
  it("keep demand and clearing_price", function()
    local samples = allot.samples { capacity = 4, workloads = { "a", "b" } }
    samples:add("a", 0, 0):add("a", 4, 8):add("b", 0, 0):add("b", 4, 12)
    assert.same({ 4, 2 }, { samples:demand("b", 2.5) })
    assert.near(2, samples:clearing_price(), 1e-3)
  end)
end)

describe("the peaked shape", function()
  it("keeps its name, and the fields of a peak without a bound", function()
    local path = scratch.write("peak.csv", "workload,amount,utility\na,0,0\na,4,5\na,9,2\n")
    local result = process.allot({ "solve", path, "--capacity=9", "--shape=peaked", "--json" }):json()
    assert.is_nil(result.regret)
    assert.same({ { workload = "a", low = 0, high = 9, unmeasured = 7, next = 6 } }, result.unbounded)
  end)
end)

describe("how much is enough", function()
  it("keeps size, and the fields of its result", function()
    local scenario = { capacity = 10, workloads = { { name = "a", utility = function(amount) return amount end } } }
    expect_fields(allot.size(scenario, { target = "50%" }), {
      number = "capacity capacity_floor scenario_capacity value queries",
      table = "allocation best target_value",
      string = "target stopped",
      boolean = "certified consistent",
    })
  end)
end)
