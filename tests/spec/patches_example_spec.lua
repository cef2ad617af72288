local expect = require "support.expect"
local json = require "allot.base.json"
local process = require "support.process"
local scratch = require "support.scratch"

local function patches(name, amount, unit)
  local result = { workloads = { { name = name } }, allocation = { [name] = amount }, unit = unit }
  return process.allot { "examples/patches.lua", scratch.write("split.json", json.encode(result)) }
end

-- What a shell would pass to the two commands, which here only print their words.
local function words_of(printed)
  local script = [[kubectl() { printf '%s\0' "$@"; }; systemctl() { printf '%s\0' "$@"; }]] .. "\n" .. printed.out
  local words = {}
  for word in expect.exit(process.run { "bash", "-c", script }, 0).out:gmatch("([^\0]*)\0") do
    words[#words + 1] = word
  end
  return words
end

describe("the example that prints patches", function()
  it("counts in millicores, percent of a core and bytes, and keeps a name as text", function()
    local name = [[-it's "$HOME" *]]
    local words = words_of(expect.exit(patches(name, { cpu = 2.3, memory = 1.5 }, { memory = "GiB" }), 0))
    local patch, limits = json.decode(table.remove(words, 4)), { cpu = "2300m", memory = "1610612736" }
    local container = { name = name, resources = { limits = limits, requests = limits } }
    assert.same({ spec = { template = { spec = { containers = { container } } } } }, patch)
    assert.same({ "patch", "deployment", "--patch", "--", name }, { table.unpack(words, 1, 5) })
    local service = [[-it\x27s\x20\x22\x24HOME\x22\x20\x2a.service]]
    local properties = { "set-property", "--runtime", "--", service, "CPUQuota=230%", "MemoryMax=1610612736" }
    assert.same(properties, { table.unpack(words, 6) })
  end)

  it("takes one resource by its unit, and refuses what it cannot set", function()
    expect.contains(patches("web", 2, "MiB").out, "'web.service' MemoryMax=2097152")
    expect.exit(patches("web", 2), 1, "needs a unit")
    expect.exit(patches("web", 0, "cores"), 1, "0 may mean no limit")
    expect.exit(patches("web", { disk = 1 }), 1, "disk is neither")
  end)
end)
