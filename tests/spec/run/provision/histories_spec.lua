local run_history = require "support.provisioning"
local scratch = require "support.scratch"
local uv = require "luv"

local HISTORIES = tonumber(os.getenv("ALLOT_HISTORIES") or 300)
-- The journal fills up just after a workload is measured whose only amount so far is in doubt.
local RARE_SEED = 1735

local EVENTS = { "kills", "early failures", "late failures", "refused writes", "live measurements", "calm periods" }

local function folder()
  local in_memory = uv.fs_mkdtemp("/dev/shm/allot-XXXXXX") -- A disk would spend most of the time on syncing.
  return in_memory or scratch.path(), function() return in_memory and uv.fs_rmdir(in_memory) end
end

local function expect_events(seen, histories, ...)
  for _, event in ipairs { ... } do
    assert.is_true((seen[event] or 0) >= histories // 10, "too few " .. event)
  end
end

describe("a provisioning history", function()
  it("stays within the capacity, and reports what is in force", function()
    local seen, path, remove = {}, folder()
    finally(remove)
    for seed = 1, HISTORIES do
      run_history(seed, path, seen)
    end
    run_history(RARE_SEED, path, seen)
    expect_events(seen, HISTORIES, table.unpack(EVENTS))
  end)

  it("does so for each of two resources", function()
    local seen, path, remove = {}, folder()
    finally(remove)
    local histories = HISTORIES // 3
    for seed = 1, histories do
      run_history(seed, path, seen, true)
    end
    expect_events(seen, histories, "trades", table.unpack(EVENTS))
  end)
end)
