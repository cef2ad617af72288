local Cache = require "allot.answers.cache"
local allot = require "allot"
local compare = require "allot.run.compare"
local expect = require "support.expect"
local json = require "allot.base.json"
local process = require "support.process"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"
local strategies = require "allot.run.strategies"
local uv = require "luv"

local function path() return scratch.path("j") end

-- A journal with these lines for workload "a", which by default is a function.
local function write_journal(lines, identity)
  local encoded = { '{"format":"allot-journal","version":1}' }
  encoded[2] = json.encode(schema.merge(identity or {}, { type = "workload", workload = "a" }))
  for k, line in ipairs(lines) do
    local kind = line.answer and { type = "answer", repeats = 1 } or { type = "failure" }
    encoded[k + 2] = json.encode(schema.merge(kind, { workload = "a", time = 1000 }, line))
  end
  scratch.write("j", table.concat(encoded, "\n") .. "\n")
end

local function pair(a, b)
  a = schema.merge({ name = "a", utility = function(amount) return 10 * amount end }, a)
  b = schema.merge({ name = "b", utility = function(amount) return 10 * amount end }, b or {})
  return { capacity = 2, tolerance = 0, journal = path(), workloads = { a, b } }
end

local routes = {
  run = allot.negotiate,
  compare = function(scenario, options)
    options = strategies.load_into(scenarios.options(scenario, options))
    local trial = compare.trial(scenario, options)
    local _ <close> = trial.cache
    return (trial:run(options))
  end,
  provision = function(scenario, options)
    return (allot.provision(scenario, schema.merge(options or {}, { periods = 1 })))
  end,
}

describe("an answer from the journal", function()
  it("is the float or the integer that was given", function()
    for _, answer in ipairs { 5e9, 5000000000, 0.0, -0.0, 0.1, 2.0 ^ 53, 2.0 ^ 63, 1e22, math.maxinteger } do
      os.remove(path())
      local scenario = pair { utility = function() return answer end }
      allot.negotiate(scenario)
      local again = allot.negotiate(scenario)
      assert.same({ again.queries, ("%q"):format(answer) }, { again.reused, ("%q"):format(again.samples[1].answer) })
    end
  end)

  it("never wraps around in a transform, nor does a command's or a worker's", function()
    local worker = [[while read -r q; do
      id=${q#*'"id":'}; amount=${q#*'"amount":'}; echo "{\"id\":${id%%,*},\"answer\":$((${amount%%,*} * 5000000000))}"
    done]]
    local function value(utility)
      local scenario = pair { utility = utility, transform = function(answer) return answer * answer / 1e18 end }
      return allot.negotiate(schema.merge(scenario, { capacity = 1 })).value
    end
    write_journal { { amount = 0, answer = 0 }, { amount = 1, answer = 5000000000 } }
    assert.equal(25, value(error))
    assert.equal(25, value(allot.command { "sh", "-c", "echo $(($0 * 5000000000))", "{amount}" }))
    assert.equal(25, value(allot.worker { "sh", "-c", worker }))
  end)
end)

for _, route in ipairs(schema.names(routes)) do
  local negotiate = routes[route]

  describe("reuse by " .. route, function()
    local function asked_of_a(fields, options)
      local asked = {}
      local function utility(amount)
        asked[#asked + 1] = amount
        return 10 * amount + 1
      end
      local result = negotiate(pair(schema.merge(fields, { utility = utility })), options)
      assert.is_nil(result.error)
      table.sort(asked)
      return asked, result
    end
    local low, high = { amount = 0, answer = 1 }, { amount = 2, answer = 21 }

    -- A restart of provision is only its next period.
    local is_periodic = route == "provision"

    it("asks again at an end point that failed, though not in every period if a failed_answer stood in", function()
      local lines = { { amount = 0, message = "down", counted = true }, { amount = 1, answer = 11 }, high }
      write_journal(lines)
      assert.same({ 0 }, (asked_of_a {}))
      write_journal(lines)
      assert.same(is_periodic and {} or { 0 }, (asked_of_a { failed_answer = 0 }))
    end)

    it("asks again where an answer has no utility", function()
      write_journal { { amount = 0, answer = -1 }, { amount = 1, answer = 11 }, high }
      assert.same({ 0 }, (asked_of_a { transform = math.log }))
    end)

    it("keeps any other failure, until retry_failed", function()
      write_journal { low, high, { amount = 1, message = "out of memory", counted = is_periodic or nil } }
      local asked, result = asked_of_a {}
      assert.same({ {}, 3 }, { asked, result.reused })
      assert.same({ 1 }, (asked_of_a({}, { retry_failed = true })))
    end)

    it("sets answers aside for good under fresh, and erases none", function()
      write_journal { low, { amount = 1, answer = 2 }, high }
      local before = scratch.read(path())
      assert.same({}, (asked_of_a({}, { fresh = { "b" } })))
      local asked, result = asked_of_a({}, { fresh = true, max_queries = 4 })
      assert.same({ { 0, 2 }, 0 }, { asked, result.reused })
      assert.same({ 1 }, (asked_of_a {}))
      assert.same({ 0, 1, 2 }, (asked_of_a({}, { fresh = { "a" } })))
      assert.equal(before, scratch.read(path()):sub(1, #before))
    end)

    it("refuses an unknown name in fresh, and sets nothing aside", function()
      write_journal { low }
      local before = scratch.read(path())
      local scenario = pair({}, { name = "shop" })
      expect.error(function() negotiate(scenario, { fresh = { "a", "shpo" } }) end, '"shpo"; did you mean "shop"?')
      assert.equal(before, scratch.read(path()))
    end)
  end)
end

describe("the cache", function()
  -- Declares "a", and says whether its line at 1 still holds. If not, it keeps the measurement.
  local function holds(fields, measurement)
    local workload = schema.merge({ name = "a", utility = math.sqrt }, fields)
    local cache <close> = Cache.open(path())
    cache:declare(workload, {})
    if cache:find("a", 1) then return true end
    assert(cache:keep(schema.merge({ amount = 1 }, measurement), workload))
    return false
  end

  it("keeps a time-out, and no other failure, only while the timeout is the same", function()
    local function limited(timeout) return { utility = allot.command { "true", timeout = timeout } } end
    local source = limited().utility
    local identity = { command = source.command, settings = source.settings }
    for _, message in ipairs { "true timed out after 0.2 s", "no server answered through host:1 within 0.2 s" } do
      local failure = { amount = 1, message = message }
      write_journal({ failure }, identity)
      assert.is_true(holds(limited(0.2), failure))
      assert.is_false(holds(limited(30), failure))
      assert.is_true(holds(limited(30), failure))
      assert.is_false(holds(limited(), failure))
      assert.is_true(holds(limited(), failure))
    end
    write_journal({ { amount = 1, message = "exited with status 1", timeout = 0.2 } }, identity)
    assert.is_true(holds(limited(30)))
  end)

  it("knows a real time-out by its message", function()
    for _, source in ipairs { allot.command, allot.worker } do
      os.remove(path())
      local hasty = source { "sleep", "1000", timeout = 0.01 }
      local failure = { message = select(2, hasty(1)) }
      if hasty.close then hasty:close() end
      holds({ utility = hasty }, failure)
      assert.is_true(holds { utility = hasty })
      assert.is_false(holds({ utility = source { "sleep", "1000", timeout = 60 } }, failure))
    end
  end)

  it("tells workloads apart by setup, teardown, warmup and live", function()
    write_journal { { amount = 1, answer = 1 } }
    assert.is_true(holds { warmup = 0, live = false, setup = print })
    assert.is_true(holds { warmup = print, teardown = print })
    for _, fields in ipairs {
      { warmup = 1 },
      { warmup = 2 },
      { warmup = allot.command { "true" } },
      { live = true },
      { setup = allot.command { "true" } },
      { setup = allot.command { "true", env = { A = 1 } } },
      { teardown = allot.command { "true" } },
    } do
      assert.is_false(holds(fields, { answer = 1 }))
      assert.is_true(holds(fields))
    end
  end)
end)

describe("reuse on the command line", function()
  local function write_scenario(slope)
    local source = [[return { capacity = 1, workloads = {
      { name = "a", utility = function(amount) return %d * amount end },
      { name = "b", utility = math.sqrt, version = 1 },
    } }]]
    return scratch.write("s.lua", source:format(slope))
  end
  local function run(...) return process.allot { "run", scratch.path("s.lua"), "--journal", path(), ... } end

  it("is counted, and warned of for as long as answers from before an edit are used", function()
    local file = write_scenario(50)
    assert.equal(0, run("--json"):json().reused)
    local same = run("--report", scratch.path("r.html"))
    assert.equal("", same.err)
    expect.contains(same.out, "4 earlier answers were reused.")
    expect.contains(scratch.read(scratch.path("r.html")), "4 earlier answers were reused.")

    write_scenario(5)
    local warning = 'has changed since the journal\'s answers for "a" were given'
    expect.exit(run(), 0, warning)
    local compared = process.allot { "compare", file, "--journal", path(), "--seeds=2", "--strategy=random" }
    expect.contains(expect.exit(compared, 0, warning).out, "4 earlier answers were reused")
    local provisioned = process.allot { "provision", file, "--journal", path(), "--periods=1" }
    expect.contains(expect.exit(provisioned, 0, warning).out, "4 reused")

    local fresh = run("--fresh", "a", "--json"):json()
    assert.same({ 5, 2, {} }, { fresh.value, fresh.reused, fresh.warnings })
    local after = run("--json"):json()
    assert.same({ 5, 4, {} }, { after.value, after.reused, after.warnings })
  end)

  it("goes by the file's date where the journal has no digest of it", function()
    local file = write_scenario(5)
    write_journal { { amount = 0, answer = 0 } }
    assert(uv.fs_utime(file, 999, 999))
    assert.equal("", run().err)
    assert(uv.fs_utime(file, 1001, 1001))
    expect.exit(run(), 0, "has changed since")
  end)

  it(
    "does not take the scenario for a workload's name",
    function() expect.exit(process.allot { "run", "--fresh", write_scenario(5) }, 2, "put --fresh after the scenario") end
  )
end)
