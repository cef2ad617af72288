-- A generated scenario with Gaussian noise on every answer: allot run noisy.lua FAMILY WORKLOADS SEED NOISE
local allot = require "allot"

local family, workloads, seed, noise = ...
workloads, seed, noise = tonumber(workloads), tonumber(seed), tonumber(noise)
local random = allot.random(-seed) -- Not the stream that made the curves.

local function disturb(utility)
  local normal = math.sqrt(-2 * math.log(1 - random())) * math.cos(2 * math.pi * random())
  return utility * (1 + noise * normal)
end

local scenario = allot.generate { family = family, workloads = workloads, seed = seed }
for _, workload in ipairs(scenario.workloads) do
  local curve = workload.utility
  if noise == 0 then
    workload.noise = 0
  else
    workload.utility = function(amount) return disturb(curve(amount)) end
  end
end
return scenario, disturb
