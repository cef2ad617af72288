-- Loaded by busted before the specs: a spec that leaves a libuv handle open fails.
local busted = require "busted"
local loop = require "allot.async.loop"
local scratch = require "support.scratch"
local uv = require "luv"

require("allot.core").debug = true -- The loop asserts its invariants, whatever the build.

busted.after_each(function()
  loop.shutdown()
  scratch.clean()
  local open = {}
  uv.walk(function(handle)
    if not handle:is_closing() then
      open[#open + 1] = tostring(handle)
      handle:close()
    end
  end)
  uv.run("nowait")
  assert(#open == 0, "handles left open: " .. table.concat(open, ", "))
end)
