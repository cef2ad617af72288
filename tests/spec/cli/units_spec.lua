local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local function command(name, tables, options)
  local arguments = { name, "--json" }
  for k, rows in ipairs(tables) do
    arguments[#arguments + 1] = scratch.write(("t%d.csv"):format(k), rows:gsub("|", "\n") .. "\n")
  end
  for word in options:gmatch("%S+") do
    arguments[#arguments + 1] = word
  end
  return process.allot(arguments)
end

local function solved(tables, options) return expect.exit(command("solve", tables, options), 0):json() end

local function refusal(tables, options) return expect.exit(command("solve", tables, options), 2).err end

describe("units in sample files", function()
  local TWO = { "amount_gb;utility [min]|0,5;2|1;0,5", "amount/MB,utility_s|500,100|1000,90" }

  it("are brought to the capacity's, and the answers to the smallest", function()
    local result = solved(TWO, "--capacity 1500MB --step 0.5GB --minimize")
    assert.same({ { t1 = 1000, t2 = 500 }, -130 }, { result.allocation, result.value })
    assert.same({ "MB", "s" }, { result.unit, result.costs.unit })
  end)

  it("apply to an allocation and to the noise", function()
    local options = "--capacity 1500MB --step 500 --minimize --allocation t1=0.5GB,t2=1GB"
    assert.equal(210 - 130, expect.exit(command("regret", TWO, options), 0):json().regret)
    assert.equal(-131, solved(TWO, "--capacity 1500MB --step 500 --minimize --noise 500ms").value)
  end)

  it("go by resource, with cores among millicores and a step that fits", function()
    local rows = "cpu,mem,utility|250m,1Gi,10%|4,8Gi,-|2,512Mi,20%|1500m,2Gi,70%"
    local result = solved({ rows }, "--capacity cpu=1.5cores,mem=2048Mi")
    assert.same({ { t1 = { cpu = 1.5, mem = 2048 } }, 70 }, { result.allocation, result.value })
  end)

  it("change nothing where the headers agree and the capacity is bare", function()
    local named = solved({ "amount (MiB),utility (ms)|1,5|2,3" }, "--capacity 2 --minimize")
    local bare = solved({ "amount,utility|1,5|2,3" }, "--capacity 2 --minimize")
    assert.same({ bare.allocation, bare.costs, bare.unit }, { named.allocation, named.costs, named.unit })
  end)

  it("reach a table model in the unit that it asks for", function()
    local file = scratch.write("m.csv", "amount,utility\n512MiB,1\n1GiB,3\n")
    assert.equal(2, allot.models.table { file = file, unit = "GiB" }(0.75))
  end)

  it("are those of a finished run, beside a table in others", function()
    local run = expect.exit(
      command("solve", { "workload,amount,utility|a,1GB,900ms|a,2GB,500ms" }, "--capacity 2GB --minimize"),
      0
    )
    local files = { run.out, "amount (MB),utility (s)|1000,3|2000,2" }
    assert.equal(-2900, solved(files, "--capacity 3GB --minimize").value)
    expect.contains(refusal(files, "--capacity 3 --minimize"), "--unit")
  end)

  it("are read in hyperfine's parameters", function()
    local result = '{"command":"db --cache %s","median":%d,"parameters":{"size":"%s"}}'
    local export = ('{"results":[%s,%s]}'):format(result:format("500MB", 9, "500MB"), result:format("1GB", 5, "1GB"))
    local solution = solved({ export }, "--capacity 1000MB")
    assert.same({ { t1 = 1000 }, -5 }, { solution.allocation, solution.value })
  end)

  it("say how a bare prefix was taken", function()
    local result = solved({ "amount,utility|256M,1|1G,2" }, "--capacity 1024Mi")
    assert.equal(1024, result.allocation.t1)
    expect.contains(table.concat(result.warnings), '"G" is taken as GiB')
  end)

  it("are refused, with the line, where they cannot be compared", function()
    expect.contains(
      refusal({ "amount,utility|1Gi,1|2 cores,2" }, "--capacity 2Gi"),
      "t1.csv:3: this amount is in cores"
    )
    expect.contains(refusal({ "amount,utility|1,1s|2,2MB" }, "--capacity 2"), "t1.csv:3: this answer is in MB")
    expect.contains(refusal({ "amount,utility|1Gi,1|512,2" }, "--capacity 2Gi"), "t1.csv:3: this amount has no unit")
    expect.contains(refusal({ "amount,utility|1,900K|2,1.2M" }, "--capacity 2"), "of bytes or of a count")
    expect.contains(refusal(TWO, "--capacity 1500"), "--unit")
  end)
end)

describe("units in a scenario", function()
  local function scenario(min)
    local workload = { name = "a", min = min, max = "1.5GiB", max_age = "1h", utility = function(mib) return mib end }
    return { capacity = "2048MiB", step = "0.25Gi", max_time = "1d", workloads = { workload } }
  end

  it("reach functions and results as numbers, and leave the user's table alone", function()
    local given = scenario("0.5Gi")
    local result = allot.negotiate(given)
    assert.same({ 1536, 1536, "MiB" }, { result.allocation.a, result.value, result.unit })
    assert.same({ "2048MiB", "0.5Gi" }, { given.capacity, given.workloads[1].min })
  end)

  it("are refused if they are of another kind", function()
    local _, problem = pcall(allot.negotiate, scenario("2s"))
    expect.contains(tostring(problem), 'workload "a": min is "2s", which cannot be converted to MiB')
  end)

  it("give a command its timeout", function() assert.equal(7, allot.command { "echo", "7", timeout = "10min" }(1)) end)
end)
