local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

-- Only "a" gains from more, and by far more than the noise.
local NOISY = "a,0,10 b,0,20 a,4,90 b,4,19.8 a,2,50 b,2,20.1 a,4,91 b,0,20.2 a,0,10.4 b,4,20 a,2,49.5 b,2,19.9"
local PROOF_WORDS = { "sure to", "at most", "proven", "proof", "ertified", "regret", "dip" }

local function command(name, rows, ...)
  local path = scratch.write("m.csv", "workload,amount,utility\n" .. rows:gsub(" ", "\n"))
  local arguments = { name, path, "--capacity", "4", ... }
  return process.allot(arguments)
end

local function estimate(name, rows, ...) return command(name, rows, "--confidence", "95%", ...) end

local function expect_none(words, unwanted)
  for _, word in ipairs(unwanted) do
    assert.is_nil(words:gsub("%s+", " "):find(word, 1, true), word)
  end
end

describe("sample files under confidence", function()
  it("count every row as an answer, in the order of the file, but for a total", function()
    local result = expect.exit(estimate("solve", NOISY .. " total,4,400", "--json", "--tolerance", "50%"), 0):json()
    local rows = {}
    for k, record in ipairs(result.samples) do
      rows[k] = ("%s,%g,%g"):format(record.workload, record.amount, record.answer)
    end
    assert.equal(NOISY, table.concat(rows, " "))
    assert.is_true(result.allocation.a >= 3)
    assert.same({ true, false }, { result.confident, result.certified })
    assert.is_nil(result.regret)
  end)

  it("use none of the words of a proof", function()
    for _, child in ipairs {
      estimate("solve", NOISY),
      estimate("regret", NOISY, "--allocation", "a=2,b=2"),
      estimate("next", NOISY),
    } do
      expect.contains(expect.exit(child, 0).out, "This is an estimate from 12 measurements")
      expect_none(child.out .. child.err, PROOF_WORDS)
    end
  end)

  it("estimate what a given split loses, and check it first", function()
    local result = estimate("regret", NOISY, "--allocation", "a=0,b=4", "--json", "--seed", "7"):json()
    assert.same({ a = 0, b = 4 }, result.allocation)
    assert.near(80, result.estimate.expected_loss, 20)
    assert.is_false(result.confident)
    expect.exit(estimate("regret", NOISY, "--allocation", "a=4,b=4"), 2, "--allocation")
  end)

  it("give the proof beside the estimate if the noise is bounded, and the answers keep to it", function()
    expect.contains(estimate("solve", NOISY, "--noise", "5%").out, "also gives a proof: this split is sure to earn")
    local broken = estimate("solve", NOISY, "--noise", "0.01%")
    expect.contains(broken.out, "there is no proof beside it")
    expect_none(broken.out, { "sure to", "proven" })
    local path = scratch.path("w.lp")
    expect.exit(estimate("regret", NOISY, "--allocation=a=4,b=0", "--noise=0.01%", "--write-lp", path), 2, "no program")
    expect.exit(estimate("regret", NOISY, "--allocation=a=4,b=0", "--noise=5%", "--write-lp", path), 0)
    expect.contains(scratch.read(path), "Maximize")
  end)

  it("take the median of repeated rows that are declared exact", function()
    local result = estimate("solve", "a,0,0 a,4,1 a,4,9 a,4,2", "--noise", "0", "--json"):json()
    assert.same({ 2, 2 }, { #result.samples, result.value })
  end)

  it("say when next asks for an amount again", function()
    local rows = "a,3,10 a,4,20 b,0,10 b,1,20 a,3,11 a,4,19 b,0,9 b,1,21"
    local child = estimate("next", rows, "--tolerance", "0", "--max-queries", "100")
    assert.matches("Measure next:.*%d +again\nAdd a row", expect.exit(child, 0).out)
  end)

  it("refuse a confidence out of range, and options that would do nothing", function()
    for _, name in ipairs { "solve", "regret", "next" } do
      expect.exit(command(name, NOISY, "--confidence", "49%"), 2, '"50%" to "99.9%"')
      expect.exit(command(name, NOISY, "--confidence", "100%"), 2, '"50%" to "99.9%"')
    end
    expect.exit(estimate("solve", NOISY, "--solver", "greedy"), 2, "--solver has no use")
    expect.exit(estimate("solve", NOISY, "--time-limit", "5"), 2, "--time-limit has no use")
    expect.exit(estimate("solve", NOISY, "--engine", "glpk"), 2, "--engine serves the proof")
    local split = "--allocation=a=2,b=2"
    expect.exit(estimate("regret", NOISY, split, "--write-lp", scratch.path("w.lp")), 2, "--write-lp serves the proof")
    expect.exit(command("regret", NOISY, split, "--seed", "2"), 2, "--seed has no use")
  end)

  for _, case in ipairs {
    { "constant answers", "a,0,5 a,4,5 a,4,5 a,0,5 b,0,5 b,4,5 b,4,5 b,0,5", 10 },
    { "all-zero curves", "a,0,0 a,4,0 a,4,0 b,0,0 b,4,0 b,0,0", 0 },
    { "one workload", "a,0,1 a,4,10 a,4,10.2 a,0,1.1", 10 },
    { "a single answer for each amount", "a,0,1 a,2,6 a,4,10 b,0,1 b,2,1.5 b,4,2", 11 },
    { "one wild outlier", NOISY .. " b,2,20 b,2,20000 b,2,20.1", 110 },
  } do
    it("give a sensible estimate for " .. case[1], function()
      local rows, best = case[2], case[3]
      local result = expect.exit(estimate("solve", rows, "--json", "--report", scratch.path("r.html")), 0):json()
      assert.near(best, result.estimate.value, 0.3 * best + 0.01)
      assert.is_true(0 <= result.estimate.loss and result.estimate.loss <= best + 0.01)
      local split = ("a=%d"):format(result.allocation.a) .. (result.allocation.b and ",b=" .. result.allocation.b or "")
      for _, child in ipairs { estimate("regret", rows, "--allocation", split), estimate("next", rows) } do
        expect.contains(expect.exit(child, 0).out, "With 95% confidence")
        expect_none(child.out, { "nan", "inf", table.unpack(PROOF_WORDS) })
      end
    end)
  end

  it("can be plotted", function()
    local result = estimate("next", NOISY, "--json"):json()
    local _, dots = allot.plot.workload(result, "a"):gsub('class="answer"', "")
    assert.equal(6 + 1, dots) -- One is in the legend.
    expect.contains(allot.plot.regret(result), "estimated loss")
    local comparison = require("allot.report").of_comparison({ { "strategy" } }, "", { result, result })
    expect.contains(comparison, "Estimated loss against queries")
  end)
end)

describe("sample files without confidence", function()
  it("give no guarantee when they dip", function()
    for _, child in ipairs {
      command("solve", NOISY, "--report", scratch.path("r.html")),
      command("regret", NOISY, "--allocation", "a=4,b=0", "--tolerance", "99%"),
      command("next", NOISY, "--tolerance", "99%"),
    } do
      expect.contains(expect.exit(child, 0).out, "--confidence 95%")
      expect_none(child.out, { "sure to", "better", "regret", "witness", "99%" })
    end
    expect_none(scratch.read(scratch.path("r.html")), { "sure to", 'class="band"', 'class="witness"' })
  end)

  it("say whether a split is within a tolerance", function()
    local rows = "a,0,0 a,4,8 b,0,0 b,4,4"
    expect.contains(
      command("regret", rows, "--allocation=a=0,b=4", "--tolerance=1").out,
      "short of the tolerance of 1."
    )
    assert.is_true(command("solve", rows, "--tolerance=9", "--json"):json().certified)
  end)

  it("give hyperfine's times in seconds", function()
    local run = '{ "command": "x %d", "median": %g, "parameters": { "threads": "%d" } }'
    local path = scratch.write("h.json", ('{ "results": [%s, %s] }'):format(run:format(1, 2, 1), run:format(2, 0.5, 2)))
    expect.contains(process.allot({ "solve", path, "--capacity", "2" }).out, "takes at most 0.5 s in all")
  end)
end)
