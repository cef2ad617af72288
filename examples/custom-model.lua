-- A model is any function of the amount. This one waits, as a remote simulator would, so --jobs overlaps it.
--   allot run examples/custom-model.lua --jobs 3
local allot = require "allot"

---Hours to finish a batch of jobs, each of which goes to the machine that is free first.
---@param jobs number[] hours each
---@return fun(machines: integer): number
local function makespan(jobs)
  return function(machines)
    allot.sleep(0.02)
    local busy_until = {}
    for machine = 1, machines do
      busy_until[machine] = 0
    end
    for _, hours in ipairs(jobs) do
      busy_until[1] = busy_until[1] + hours
      table.sort(busy_until)
    end
    return busy_until[machines]
  end
end

local random = allot.random(7)
local workloads = {}
for i, name in ipairs { "nightly", "render", "genome" } do
  local jobs = {}
  for j = 1, 60 * i do
    jobs[j] = 0.5 + 3 * random()
  end
  workloads[i] = { name = name, min = 1, minimize = true, utility = makespan(jobs) }
end

return { capacity = 48, unit = "machines", workloads = workloads }
