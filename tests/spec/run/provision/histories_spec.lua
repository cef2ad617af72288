local run_history = require "support.provisioning"
local scratch = require "support.scratch"
local uv = require "luv"

local HISTORIES = tonumber(os.getenv("ALLOT_HISTORIES") or 300)
-- The journal fills up just after a workload is measured whose only amount so far is in doubt.
local RARE_SEED = 1735

describe("a provisioning history", function()
  it("stays within the capacity, and reports what is in force", function()
    local in_memory = uv.fs_mkdtemp("/dev/shm/allot-XXXXXX") -- A disk would spend most of the time on syncing.
    finally(function() return in_memory and uv.fs_rmdir(in_memory) end)
    local seen = {}
    for seed = 1, HISTORIES do
      run_history(seed, in_memory or scratch.path(), seen)
    end
    run_history(RARE_SEED, in_memory or scratch.path(), seen)
    local events = { "kills", "early failures", "late failures", "refused writes", "live measurements", "calm periods" }
    for _, event in ipairs(events) do
      assert.is_true((seen[event] or 0) >= HISTORIES // 10, "too few " .. event)
    end
  end)
end)
