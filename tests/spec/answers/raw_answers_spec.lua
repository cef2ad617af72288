local Cache = require "allot.answers.cache"
local allot = require "allot"
local expect = require "support.expect"
local json = require "allot.base.json"
local process = require "support.process"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"

local function journalled(field)
  local values = {}
  for _, line in ipairs(scratch.lines("j")) do
    local entry = json.decode(line)
    if entry.answer then values[#values + 1] = entry[field] end
  end
  return values
end

local function answers_of(result)
  local answers = {}
  for k, sample in ipairs(result.samples) do
    answers[k] = sample.answer
  end
  return answers
end

describe("a journal's raw answers", function()
  local given, calls

  -- One workload with two amounts, so the end points are all there is to ask. It fails when `answers` run out.
  local function run(answers, fields, options)
    given, calls = answers, 0
    local function utility()
      calls = calls + 1
      if not given[calls] then return nil, "down" end
      return given[calls]
    end
    local workloads = { schema.merge({ name = "a", utility = utility }, fields) }
    return allot.negotiate({ capacity = 1, workloads = workloads, journal = scratch.path("j") }, options)
  end
  local RESUME = { confidence = "95%", max_queries = 2 }

  local function write(lines)
    local encoded = { '{"format":"allot-journal","version":1}', '{"type":"workload","workload":"a"}' }
    for _, line in ipairs(lines) do
      encoded[#encoded + 1] =
        json.encode(schema.merge({ type = "answer", workload = "a", repeats = 1, time = 0 }, line))
    end
    scratch.write("j", table.concat(encoded, "\n") .. "\n")
  end
  local function raw(amount, answer, time) return { amount = amount, answer = answer, raw = true, time = time } end

  it("stand beside their median, and each counts once under confidence", function()
    assert.same({ 2, 20 }, answers_of(run({ 3, 1, 2, 20, 21, 19 }, { repeats = 3 })))
    assert.same({ { 3, 1, 2 }, { 20, 21, 19 } }, journalled "runs")
    assert.same({ 2, 20 }, answers_of(run({}, { repeats = 3 })))
    assert.same({ 3, 1, 2, 20, 21, 19 }, answers_of(run({}, { repeats = 3 }, RESUME)))
    assert.equal(0, calls)
  end)

  it("outlast a later run that fails, so that only the missing runs are measured", function()
    assert.equal("failed", run({ 3, 1, 2, 20, 21 }, { repeats = 3 }).stopped)
    assert.same({ 2, 21 }, answers_of(run({ 25 }, { repeats = 3 })))
    assert.equal(1, calls)
  end)

  it("are one run a query under confidence, whatever the repeats", function()
    run({ 1, 20 }, { repeats = 3 }, RESUME)
    assert.same({ 2, { 1, 20 }, { 1, 1 } }, { calls, journalled "answer", journalled "repeats" })
  end)

  it("give a proof their median if there are enough, and likewise a workload without noise", function()
    write { raw(0, 1), raw(0, 7), raw(0, 2), raw(1, 20), raw(1, 30) }
    assert.same({ 2, 25 }, answers_of(run({}, {})))
    assert.same({ 2, 25 }, answers_of(run({}, { noise = 0 }, { confidence = "95%" })))
    assert.same({ 2, 22 }, answers_of(run({ 22 }, { repeats = 3 })))
    assert.equal(1, calls)
  end)

  it("are not pooled for a proof when no line is raw: the last one stands", function()
    write { { amount = 0, answer = 1 }, { amount = 0, answer = 3 }, { amount = 1, answer = 20, repeats = 2 } }
    assert.same({ 3, 20 }, answers_of(run({}, {})))
    assert.same({ 1, 3, 20 }, answers_of(run({}, {}, RESUME)))
    assert.same({ 20, 6 }, answers_of(run({ 5, 7 }, { repeats = 2 })))
  end)

  it("expire one by one, survive compaction, and belong to their version", function()
    local lines = {}
    for k = 1, 1100 do
      lines[k] = raw(k % 2, k % 2 * 10000 + k, k)
    end
    write(lines)
    do
      local cache <close> = Cache.open(scratch.path("j"), function() return 1100 end, true)
      cache:declare({ name = "a", max_age = 5 }, require("allot.curves.grid").new())
      assert(cache:compact())
    end
    local young = { 1096, 11097, 1098, 11099, 1100 }
    assert.same(young, journalled "answer")
    assert.same(young, answers_of(run({}, {}, RESUME)))
    assert.same({ 1, 2 }, answers_of(run({ 1, 2 }, { version = 2 }, RESUME)))
  end)

  -- Every answer is different. After ANSWERS of them, a run notes that it is stuck, and blocks for ever.
  local function scenario()
    return scratch.write(
      "s.lua",
      [[local allot = require "allot"
      local left, random = tonumber(os.getenv("ANSWERS")), allot.random(tonumber(os.getenv("LIFE")))
      local function utility(amount)
        left = left - 1
        if left < 0 then
          io.open("stuck", "a"):write("\n"):close()
          allot.sleep(1e6)
        end
        local answer = (1 + amount) * (1 + random() / 10)
        allot.sleep(0)
        io.open("given", "a"):write(("%.17g\n"):format(answer)):close()
        return answer
      end
      return { capacity = 12, tolerance = 0, journal = "j", workloads = {
        { name = "a", utility = utility, repeats = 3 }, { name = "b", utility = utility, repeats = 3 },
      } }]]
    )
  end

  local function start(life, answers, ...)
    local env = process.environment { LIFE = life, ANSWERS = answers }
    return process.start_allot { cwd = scratch.path(), env = env, "run", scenario(), "--json", ... }
  end

  for name, flags in pairs {
    ["under confidence"] = { "--confidence=95%", "--max-queries=999" },
    ["under confidence with --jobs"] = { "--confidence=95%", "--max-queries=999", "--jobs=2" },
    ["in the middle of a proof's repeats"] = {},
  } do
    it("all come back after SIGKILL " .. name, function()
      for life, answers in ipairs { 2, 5, 4 } do
        scratch.write("stuck", "")
        local expected = #scratch.lines("given") + answers
        local child = start(life, answers, table.unpack(flags))
        process.wait_for(function() return scratch.lines("stuck")[1] and #journalled "raw" == expected end)
        child:kill("sigkill")
        assert.equal(9, child:wait().signal)
      end
      local measured = {}
      for k, line in ipairs(scratch.lines("given")) do
        measured[k] = tonumber(line)
      end
      local resumed = expect.exit(start(4, 0, "--confidence=95%", "--max-queries=4"):wait(), 3):json()
      assert.same({ 11, measured }, { #measured, answers_of(resumed) })
    end)
  end
end)
