local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local function fixed(names)
  local workloads = {}
  for k, name in ipairs(names) do
    workloads[k] = { name = name, min = k, max = k, utility = math.sqrt }
  end
  return { capacity = 1000, unit = "MiB", workloads = workloads }
end

local function exported(scenario, name)
  assert.is_nil(allot.negotiate(scenario, { export = scratch.path(name) }).error)
  return scratch.read(scratch.path(name))
end

describe("an export", function()
  it("keeps names as text in a spreadsheet and in Markdown", function()
    assert.equal(
      'workload,amount\n"web",1\n"\'=1+1",2\n"\'007",3\n"a ""b""\nc",4\n"\'Mar-1",5\n"\'TRUE",6\n',
      exported(fixed { "web", "=1+1", "007", 'a "b"\nc', "Mar-1", "TRUE" }, "s.csv")
    )
    assert.equal(
      "| workload | amount (MiB) |\n|---|---:|\n| a\\|b | 1 |\n| \\<b\\>\\*\\\\n | 2 |\n",
      exported(fixed { "a|b", "<b>*\n" }, "s.md")
    )
  end)

  it("reads back as the same split, whatever the names", function()
    local names = { "007", "'007", "7", "=A1", "+1", "-x", "@a", "a", "a ", " a", "a\r\nb", "a\nb", '"', "#c d", "é" }
    table.move(
      { "total", "workload", "a,b;c|d", "1\\x41", "a\u{A0}", "\ta", "---", "a\0", "1e3" },
      1,
      9,
      #names + 1,
      names
    )
    exported(fixed(names), "s.csv")
    local problem = require("allot.problem").new(fixed(names))
    local read = require "allot.cli.allocation"({ allocation = { scratch.path("s.csv") } }, problem)
    for k, name in ipairs(names) do
      assert.equal(k, read[name], name)
    end
  end)

  it("goes from solve to regret, with a column for each resource", function()
    local samples = scratch.write("m.csv", "workload,cpu,disk,utility\n01,0.5,1,1\n01,1.125,2,5\n=b,0.5,1,1\n")
    local function command(name, ...)
      return expect.exit(process.allot { name, samples, "--capacity", "cpu=2,disk=3", "--step", "cpu=0.125", ... }, 0)
    end
    local split, again = scratch.path("split.csv"), scratch.path("again.csv")
    command("solve", "--export", split)
    assert.equal('workload,cpu,disk\n"\'01",1.125,2\n"\'=b",0.5,1\n', scratch.read(split))
    command("regret", "--allocation", split, "--export", again)
    assert.equal(scratch.read(split), scratch.read(again))
  end)

  it("is refused before the first query, and never replaces an input", function()
    local contents = "amount,utility\n0,0\n4,4\n"
    local data = scratch.write("data.csv", contents)
    expect.exit(process.allot { "solve", data, "--capacity", "4", "--export", data }, 2, "overwrite an input")
    expect.exit(process.allot { "solve", data, "--capacity", "4", "--export", "x.txt" }, 2, ".csv or .md")
    allot.models.table { file = data }
    local scenario, asked = fixed { "a" }, spy.new(math.sqrt)
    scenario.workloads[1].utility = asked
    local function refused(options, part)
      expect.error(function() allot.negotiate(scenario, options) end, part)
    end
    refused({ export = data }, "overwrite an input")
    refused({ export = scratch.path("no/s.csv") }, "no such file")
    refused({ export = scratch.path("j.csv"), journal = scratch.path("./j.csv") }, "a file of its own")
    assert.spy(asked).was_not_called()
    assert.equal(contents, scratch.read(data))
  end)
end)
