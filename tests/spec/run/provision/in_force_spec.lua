local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"
local uv = require "luv"

describe("what provisioning leaves in force", function()
  local held, peak, refuses

  -- `demand` names the workloads. Measuring one moves its setting if `moves` is set.
  local function provision(demand, more, moves)
    local workloads = {}
    for i, name in ipairs(schema.names(demand)) do
      workloads[i] = {
        name = name,
        version = demand[name],
        utility = function(amount)
          if moves then held[name] = amount end
          return demand[name] > 0 and demand[name] * math.sqrt(amount) or error("down")
        end,
        apply = function(amount)
          if refuses == name then return false end
          held[name] = amount * (more and more.unit == "GiB" and 1024 or 1)
          peak = math.max(peak, held.a + held.b)
        end,
      }
    end
    peak = 0
    local scenario = schema.merge({ capacity = 10, workloads = workloads }, more or {})
    return (allot.provision(scenario, { periods = 1, journal = scratch.path("j") }))
  end

  before_each(function()
    held, refuses = { a = 0, b = 0 }, nil
  end)

  it("is applied again after measuring, which counts as no change", function()
    provision({ a = 1, b = 2 }, nil, true)
    local result = provision({ a = 10, b = 20 }, nil, true)
    assert.same({ { a = 2, b = 8 }, { a = 2, b = 8 }, {} }, { held, result.allocation, result.changes })
  end)

  it("is applied again when the period fails", function()
    provision({ a = 1, b = 2 }, nil, true)
    expect.contains(provision({ a = 3, b = 0 }, nil, true).error, "down")
    assert.same({ a = 2, b = 8 }, held)
  end)

  it("does not retry a failed growth as if it were a shrink", function()
    refuses = "a"
    provision { a = 1, b = 1 }
    refuses = "b"
    local result = provision({ a = 1, b = 1 }, { capacity = 6 })
    assert.is_true(held.a + held.b <= 6 and peak <= 6)
    assert.is_nil(result.allocation.b)
    assert.same("b", result.in_doubt[#result.in_doubt])
  end)

  it("counts what was applied in another unit", function()
    provision({ a = 1, b = 2 }, { unit = "GiB" })
    local result = provision({ a = 2, b = 1 }, { unit = "MiB", capacity = 10240, step = 1024 })
    assert.same({ { a = 8192, b = 2048 }, 10240, true }, { held, peak, result.certified })
  end)

  it("warns of a unit that it cannot convert, and takes the numbers as they stand", function()
    provision({ a = 1, b = 2 }, { unit = "seats" })
    local result = provision({ a = 2, b = 1 }, { unit = "licences" })
    expect.contains(table.concat(result.warnings), "in seats, which allot cannot convert to licences")
    assert.same({ { a = 8, b = 2 }, 10 }, { held, peak })
  end)

  it("is applied again after a shrink that the journal could not take", function()
    provision { a = 1, b = 2 }
    local write = uv.fs_write
    uv.fs_write = function() return nil, "ENOSPC: no space left on device" end
    local ok, full = pcall(provision, { a = 1, b = 2 }, { capacity = 6 })
    uv.fs_write = write
    assert.is_true(ok and full.error ~= nil and held.a + held.b <= 6)
    assert.same({ a = 2, b = 8 }, provision({ a = 1, b = 2 }).allocation)
    assert.same({ a = 2, b = 8 }, held)
    assert.is_nil((uv.fs_stat(scratch.path("j.behind"))))
  end)

  for _, signal in ipairs { "sigkill", "sigterm" } do
    it("is applied again after a " .. signal .. " in mid-measurement", function()
      local scenario = [[local allot, uv = require "allot", require "luv"
        local function set(amount) assert(io.open(%q, "w")):write(amount, "\n"):close() end
        local function utility(amount)
          set(amount)
          if %s then
            uv.kill(uv.os_getpid(), %q)
            allot.sleep(600)
          end
          return amount
        end
        return { capacity = 10, workloads = { { name = "a", version = %d, utility = utility, apply = set } } }]]
      local function run(version, is_stopped)
        local file = scratch.write("s.lua", scenario:format(scratch.path("held"), is_stopped, signal, version))
        process.allot { "provision", file, "--periods", "1", "--journal", scratch.path("j") }
        return scratch.lines("held")[1]
      end
      assert.equal("10", run(1, false))
      assert.equal(signal == "sigkill" and "0" or "10", run(2, "amount == 0"))
      assert.equal("10", run(1, false)) -- Its answers are still in the journal, so nothing is measured.
    end)
  end
end)
