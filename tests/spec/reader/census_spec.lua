local allot = require "allot"
local expect = require "support.expect"
local limits = require "allot.base.limits"
local scratch = require "support.scratch"

local MOST, REFUSAL = 50, "more than the limit of 50 workloads"

local function lines(count, line)
  local parts = {}
  for i = 1, count do
    parts[i] = line:gsub("@", i)
  end
  return table.concat(parts)
end

local function read(contents, options)
  options = options or {}
  options.capacity = 1000
  return allot.read(scratch.write("samples", contents), options)
end

describe("the limit on workloads", function()
  local real = limits.workloads
  before_each(function() limits.workloads = MOST end)
  after_each(function()
    limits.workloads = real
    scratch.clean()
  end)

  local declaration = '{"type":"workload","workload":"w@"}\n'
  local answer = '{"type":"answer","workload":"w@","amount":1,"answer":2,"repeats":1,"time":1}\n'
  for _, form in ipairs {
    { "a table", "workload,amount,utility\n", 'w@,1,-2\n"w@" ,2 MiB,3\nidle@,1,-\n\n', line = 202 },
    { "a spaced table", "utility amount workload\n", "2 1  w@\n", line = 52 },
    { "a wide table", "workload,1,2\n", "w@,2,3\n", line = 52 },
    { "a Markdown table", "| workload | amount | utility |\n|---|---|--:|\n", "| w@ | 1 | 2 |\n", line = 53 },
    { "JSON lines", "", '{"workload" : "w@", "amount": 1, "utility": 2, "old workload": "x@"}\n', line = 51 },
    { "a journal", '{"format":"allot-journal","version":1}\n', declaration .. answer, line = 102 },
  } do
    it(("is met in %s before the rest is read, and not one workload sooner"):format(form[1]), function()
      local opening, each = form[2], form[3]:gsub("2 MiB", "2")
      assert.equal(MOST, #read(opening .. lines(MOST, each)).names)
      local damaged = opening .. lines(MOST + 1, form[3]) .. "| x | x | x |,x,x x\n" .. each
      expect.contains(select(2, pcall(read, damaged)), ("samples:%d: %s"):format(form.line, REFUSAL))
    end)
  end

  it("counts the names of all files, and only those that --where lets through", function()
    local contents = "workload,amount,utility,site\n" .. lines(MOST, "a@,1,2,x\nb@,1,2,y\n")
    assert.equal(MOST, #read(contents, { where = { site = "x" } }).names)
    expect.contains(select(2, pcall(read, contents, { where = { amount = 1 } })), "samples:52: " .. REFUSAL)
    local first = scratch.write("a.csv", "workload,amount,utility\n" .. lines(MOST, "w@,1,2\n"))
    local second = scratch.write("b.csv", "workload,amount,utility\nw1,2,3\nlast,1,2\n")
    expect.contains(select(2, pcall(allot.read, { first, second }, { capacity = 1000 })), "b.csv:3: " .. REFUSAL)
  end)

  it("takes no numbers for names below a header that moves the columns", function()
    local contents = "workload,amount,utility\nw,0,0\namount,workload,utility\n" .. lines(2 * MOST, "@,w,@\n")
    assert.same({ "w" }, read(contents).names)
  end)

  it("is the same for a scenario, a sample set and a generated problem", function()
    local many = { string.byte(("x"):rep(MOST + 1), 1, -1) } -- They are counted before they are looked at.
    for _, attempt in ipairs {
      { allot.negotiate, { capacity = 1, workloads = many } },
      { allot.samples, { capacity = 1, workloads = many } },
      { allot.samples, { capacity = { cpu = 1, memory = 1 }, workloads = many } },
      { allot.generate, { family = "cliffs", workloads = MOST + 1 } },
    } do
      expect.contains(select(2, pcall(table.unpack(attempt))), REFUSAL)
    end
  end)

  it("is lower under confidence", function()
    limits.workloads = real
    local contents = "workload,amount,utility\n" .. lines(2001, "w@,0,2\n")
    expect.contains(select(2, pcall(read, contents, { confidence = "90%" })), "confidence takes up to 2,000 workloads")
  end)
end)
