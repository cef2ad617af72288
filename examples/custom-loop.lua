-- A loop of one's own: ask for queries, run them as tasks, and tell the answers.
--   allot examples/custom-loop.lua
local allot = require "allot"

local scenario = allot.generate { family = "cliffs", workloads = 6 }
local negotiation = allot.negotiation(scenario)

while not negotiation:done() do
  local tasks = {}
  for i, query in ipairs(negotiation:ask(4)) do
    tasks[i] = allot.spawn(function()
      local answer, message, fatal = allot.query(scenario, query.workload, query.amount)
      if answer then
        negotiation:tell(query.workload, query.amount, answer)
      else
        negotiation:fail(query.workload, query.amount, message, fatal)
      end
    end)
  end
  for _, task in ipairs(tasks) do
    task:await()
  end
end

print(negotiation:result())
