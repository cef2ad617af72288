-- Seeded fuzzing: allot tests/fuzz/main.lua [CASES [FIRST_SEED]]. scripts/test runs it under the sanitizers.
package.path = arg[0]:gsub("fuzz/main.lua$", "?.lua") .. ";" .. package.path
local random_stream = require "allot.base.random"
local scratch = require "support.scratch"

local cases, first_seed = tonumber(arg[1]) or 300, tonumber(arg[2]) or 1
local targets, successes, failures = require "fuzz.readers", 0, 0
targets.core = require "fuzz.core"
targets.draws = require "fuzz.draws"
targets.surfaces = require "fuzz.surfaces"
-- A case of these takes as long as so many others, so they get fewer.
local costs = { draws = 10, surfaces = 5 }

for _, name in ipairs(require("allot.base.schema").names(targets)) do
  local accepted, broken, count = 0, false, math.ceil(cases / (costs[name] or 1))
  for seed = first_seed, first_seed + count - 1 do
    local ok, outcome = pcall(targets[name], random_stream(seed))
    accepted = accepted + (ok and outcome and 1 or 0)
    if not ok then
      print(("%s, seed %d: %s"):format(name, seed, outcome))
      broken = true
      break
    end
  end
  print(("fuzzing %s: %d of %d cases were accepted"):format(name, accepted, count))
  -- If none gets through, the fuzzing has not reached past the first check.
  if broken or cases >= 100 and accepted == 0 then
    failures = failures + 1
  else
    successes = successes + 1
  end
end
scratch.clean()
print(("%d successes / %d failures / 0 errors"):format(successes, failures))
os.exit(failures == 0, true)
