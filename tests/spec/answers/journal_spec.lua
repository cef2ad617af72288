local allot = require "allot"
local expect = require "support.expect"
local schema = require "allot.base.schema"
local json = require "allot.base.json"
local process = require "support.process"
local scratch = require "support.scratch"

describe("a journal", function()
  local asked, path
  before_each(function()
    asked, path = {}, scratch.path("answers.jsonl")
  end)

  local function run(first, more)
    asked = {}
    local function counted(name)
      return function(amount)
        asked[#asked + 1] = name .. amount
        return math.sqrt(amount) + 0.1
      end
    end
    local workloads =
      { schema.merge({ name = "a", utility = counted "a" }, first or {}), { name = "b", utility = counted "b" } }
    return allot.negotiate(
      schema.merge(
        { capacity = 100, unit = "MiB", tolerance = "5%", journal = path, workloads = workloads },
        more or {}
      )
    )
  end

  it("lets a run resume with every digit, asking nothing again", function()
    local first = run()
    local again = run()
    assert.same({}, asked)
    assert.same({ first.samples, first.queries, true }, { again.samples, again.queries, again.certified })
  end)

  it("is reused as far as it fits a new capacity, weight, step or tolerance", function()
    run()
    local before = {}
    for _, query in ipairs(asked) do
      before[query] = true
    end
    local result = run({ weight = 3 }, { capacity = 80, step = 2, tolerance = "2%" })
    assert.is_true(result.certified and result.queries > #asked and #asked > 0)
    for _, query in ipairs(asked) do
      assert.is_nil(before[query])
    end
  end)

  it("is not reused after a change of version, unit, command or repeats, and loses nothing by it", function()
    run { version = 1 }
    expect.warning(run { version = 2 }, 'workload "a": its version was "1" and is now "2"')
    assert.same({ "a0", "a100" }, { asked[1], asked[2] })
    run { version = 1 }
    assert.same({}, asked)
    run { version = 1, repeats = 3 }
    assert.equal("a0", asked[1])
    expect.warning(run({ version = 1 }, { unit = "GiB" }), 'its unit was "MiB" and is now "GiB"')
    run { utility = allot.command { "echo", "{amount}" } }
    expect.warning(run { utility = allot.command { "echo", "1{amount}" } }, 'its command was ["echo","{amount}"]')
    expect.warning(
      run { utility = allot.command { "echo", "1{amount}", env = { KEY = "s3cret" } } },
      "settings have changed"
    )
    assert.is_nil(scratch.read(path):find("s3cret"))
  end)

  it("tries a failed end point again, but no other failure", function()
    local tries = {}
    local function failing_at(bad)
      return function(amount)
        tries[amount] = (tries[amount] or 0) + 1
        if amount == bad then return nil, "no" end
        return math.sqrt(amount)
      end
    end
    assert.equal("failed", run({ utility = failing_at(100) }).stopped)
    assert.equal(1, #run({ utility = failing_at(50) }).failures)
    assert.equal(1, #run({ utility = failing_at(-1) }, { tolerance = "3%" }).failures)
    assert.same({ 1, 2, 1 }, { tries[0], tries[100], tries[50] })
  end)

  it("tries a failed end point again even when failed_answer stood in", function()
    assert.equal(0, run({ failed_answer = 0, utility = function() return nil, "down" end }).allocation.a)
    assert.is_true(run({ failed_answer = 0 }).allocation.a > 30)
  end)

  it("asks again where an answer was beyond use", function()
    assert.equal("failed", run({ utility = function() return 1e200 end }).stopped)
    assert.is_true(run().certified)
  end)

  it("drops a torn last line, wherever it is torn", function()
    run(nil, { max_queries = 4 })
    local whole = scratch.read(path)
    for length = 0, #whole do
      scratch.write("answers.jsonl", whole:sub(1, length))
      local result = run(nil, { max_queries = 4 })
      local torn = length > 0 and not whole:sub(length, length + 1):find("\n")
      assert.equal(torn, table.concat(result.warnings):find("the last line was cut short") ~= nil, length)
      assert.equal(4 - select(2, whole:sub(1, length + 1):gsub('"answer","workload":"%a"}\n', "")), #asked, length)
      run(nil, { max_queries = 4 })
      assert.same({}, asked)
    end
  end)

  it("reports other damage by line, and is left untouched", function()
    run()
    local whole = scratch.read(path)
    for message, damaged in pairs {
      [":3: not a valid JSON object"] = whole:gsub('"amount":0,', '"amount":0 ', 1),
      [':3: "answer" must be a finite number'] = whole:gsub('"answer":0.1', '"answer":"x"', 1) .. "torn",
      [":1: this is not an allot journal"] = "my notes",
      [":1: the journal has format version 3"] = whole:gsub('"version":1', '"version":3', 1),
    } do
      scratch.write("answers.jsonl", damaged)
      expect.error(run, "answers.jsonl" .. message)
      assert.same({ damaged, {} }, { scratch.read(path), asked })
    end
  end)

  it("is checked before the first query, like the report", function()
    for message, options in pairs {
      ["no such file or directory"] = { journal = scratch.path("missing/j") },
      ["missing/r.html: no such file"] = { report = scratch.path("missing/r.html") },
      ["is a folder"] = { report = scratch.path() },
      ["would overwrite an input"] = { report = path },
    } do
      expect.error(function() run(nil, options) end, message)
      assert.same({}, asked)
    end
  end)

  local function logging_scenario()
    return scratch.write(
      "s.lua",
      ([[
      local allot = require "allot"
      local scenario = allot.generate { family = "concave", workloads = 4 }
      local answers_left = tonumber(os.getenv("ANSWERS")) or math.huge
      for _, workload in ipairs(scenario.workloads) do
        local utility = workload.utility
        workload.utility = function(amount)
          io.open(%q, "a"):write(workload.name, " ", amount, "\n"):close()
          answers_left = answers_left - 1
          allot.sleep(answers_left < 0 and 1e6 or 0.004)
          return utility(amount)
        end
      end
      return scenario]]):format(scratch.path("asked"))
    )
  end

  it("refuses a second process, and is free again once the first is killed", function()
    local arguments = { "run", logging_scenario(), "--journal", path, "--max-queries", "8" }
    local first = process.start_allot(schema.merge(arguments, { env = process.environment { ANSWERS = 0 } }))
    process.wait_for(function() return scratch.lines("asked")[1] end)
    expect.exit(process.allot(arguments), 2, "another allot process is using this journal")
    first:kill("sigkill")
    first:wait()
    expect.exit(process.allot(arguments), 3)
  end)

  it("survives SIGKILL at 20 random moments, and no journalled query is asked again", function()
    local random, arguments = allot.random(4), { "run", logging_scenario(), "--journal", path, "--jobs", "2", "--json" }
    for life = 1, 21 do
      local journalled, before = {}, #scratch.lines("asked")
      for _, line in ipairs(scratch.lines("answers.jsonl")) do
        local entry = json.decode(line)
        if entry.answer then journalled[entry.workload .. " " .. entry.amount] = true end
      end
      if life <= 20 then
        -- With few answers and no tolerance, it cannot end by itself however late the signal comes.
        local queries = random(0, 4)
        local doomed = schema.merge(arguments, { env = process.environment { ANSWERS = queries } })
        table.insert(doomed, "--tolerance=0")
        local child = process.start_allot(doomed)
        process.wait_for(function() return #scratch.lines("asked") >= before + queries end)
        allot.sleep(random() * 0.008)
        child:kill("sigkill")
        assert.equal(9, child:wait().signal)
      else
        assert.is_true(expect.exit(process.allot(arguments), 0):json().certified)
      end
      for _, query in ipairs { table.unpack(scratch.lines("asked"), before + 1) } do
        assert.is_nil(journalled[query])
      end
    end
  end)

  it("stops the run when it cannot grow, stays whole, and the last answer is still printed", function()
    local stopped =
      process.shell([[trap '' XFSZ; ulimit -f 1; "$0" run examples/datacenter.lua --journal "$1" --json]], path)
    local result = expect.exit(stopped, 1, "answers.jsonl: file too large"):json()
    assert.equal(#result.samples - 1, select(2, scratch.read(path):gsub('"type":"answer"', "")))
    local resumed = process.allot { "run", "examples/datacenter.lua", "--journal", path }
    assert.same({ 0, "" }, { resumed.code, resumed.err })
  end)
end)
