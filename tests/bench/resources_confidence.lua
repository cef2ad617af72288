-- Whether an estimate over several resources is true, and what it takes.
local allot = require "allot"
local cases = require "bench.cases"
local noisy_surfaces = require "support.noisy_surfaces"

-- Lower seeds were used in trying the prior.
local FIRST_SEED = 1001
local RUNS = 100
local NOISE, TOLERANCE, BUDGET = 0.02, 0.05, 450

local function calibration_row(row, strategy)
  local families = noisy_surfaces.families
  local counts, wrong, too_low, unsure, worst = {}, 0, 0, 0, 0
  for k = 1, RUNS do
    local seed = FIRST_SEED + k - 1
    local scenario, judge = noisy_surfaces.new(families[1 + k % #families], "small", seed, NOISE)
    local result = allot.negotiate(scenario, {
      confidence = "95%",
      tolerance = ("%g%%"):format(100 * TOLERANCE),
      strategy = strategy,
      seed = seed,
      max_queries = BUDGET,
    })
    local loss, value = judge(result.allocation)
    counts[k], worst = result.queries, math.max(worst, loss / value)
    if loss > result.estimate.loss then too_low = too_low + 1 end
    if not result.confident then
      unsure = unsure + 1
    elseif loss > TOLERANCE * value then
      wrong = wrong + 1
    end
  end
  row(
    ("`%s`"):format(strategy),
    ("%.0f"):format(cases.geometric_mean(counts)),
    wrong,
    too_low,
    unsure,
    ("%.1f%%"):format(100 * worst)
  )
end

local function calibration(row)
  row(("Of %d runs"):format(RUNS), "Measurements", "Wrong", "Too low", "Unsure", "Worst true loss")
  calibration_row(row, "rule-out")
  calibration_row(row, "most-informative")
end

return { { name = "resources-calibration", run = calibration } }
