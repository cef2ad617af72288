-- A script does what the commands do, and goes on from there. Give it a scenario file, or it makes up a problem.
--   allot FILE
local allot = require "allot"

local path = ...
local scenario = path and allot.load(...) or allot.generate { family = "cliffs" }

-- What does a tighter guarantee cost?
for _, tolerance in ipairs { "10%", "3%", "1%" } do
  local result = allot.negotiate(scenario, { tolerance = tolerance })
  assert(not result.error, result.error)
  print(tolerance, result.queries .. " queries", allot.json.encode(result.allocation))
end

-- Which strategy needs fewest?
print()
print(allot.compare(scenario, { tolerance = "10%", seeds = 2 }))
