-- Whether an estimate is true, what it buys, and what it costs.
local Truth = require "bench.truth"
local allot = require "allot"
local cases = require "bench.cases"
local json = require "allot.base.json"
local text = require "allot.base.text"

-- Lower seeds were used in choosing the prior's constants.
local FIRST_SEED = 1001
local CALIBRATION_SEEDS, LOSS_SEEDS = 30, 5
local FAMILIES, WORKLOADS, MOST_EACH = { "datacenter", "cliffs", "concave", "steps" }, 4, 150
local SLOW_FAMILY, PROOF_TOLERANCE = "datacenter", "0.1%"
local NOISE = 0.02
-- Tolerances, in percent.
local EXACT_TOLERANCE, NOISY_TOLERANCE = 1, 2
local SCENARIO = "tests/bench/noisy.lua"

local noisy = assert(loadfile(SCENARIO))

local function estimate(scenario, confidence, percent, seed)
  local budget = MOST_EACH * #scenario.workloads
  return allot.negotiate(
    scenario,
    { confidence = confidence, tolerance = percent .. "%", seed = seed, max_queries = budget }
  )
end

-- The optimum, or where curves are too slow to list, a proven bound just above it, which can only add to the wrong runs.
local function optimum_of(family, scenario)
  if family ~= SLOW_FAMILY then return Truth.new(scenario):optimum() end
  local proof = cases.run(scenario, { tolerance = PROOF_TOLERANCE })
  assert(proof.certified)
  return proof.value + proof.regret
end

local function calibration_cell(family, solved, confidence, noise)
  local percent = noise == 0 and EXACT_TOLERANCE or NOISY_TOLERANCE
  local counts, wrong, unsure = {}, 0, 0
  for k, case in ipairs(solved) do
    local result = estimate(noisy(family, WORKLOADS, case.seed, noise), confidence, percent, case.seed)
    local value = cases.value_of(case.exact, result.allocation)
    assert(value <= case.optimum * (1 + 1e-9))
    counts[k] = result.queries
    if not result.confident then
      unsure = unsure + 1
    elseif case.optimum - value > value * percent / 100 then
      wrong = wrong + 1
    end
  end
  return ("%.0f / %d / %d"):format(cases.geometric_mean(counts), wrong, unsure)
end

local function calibration(row)
  row(("Measurements / wrong / unsure, of %d runs"):format(CALIBRATION_SEEDS), "80%", "95%", "99%")
  for _, family in ipairs(FAMILIES) do
    local solved = {}
    for k = 1, CALIBRATION_SEEDS do
      local seed = FIRST_SEED + k - 1
      local exact = noisy(family, WORKLOADS, seed, 0)
      solved[k] = { seed = seed, exact = exact, optimum = optimum_of(family, exact) }
    end
    for _, noise in ipairs { 0, NOISE } do
      local cells = {}
      for k, confidence in ipairs { "80%", "95%", "99%" } do
        cells[k] = calibration_cell(family, solved, confidence, noise)
      end
      row(noise == 0 and family .. ", exact" or ("%s, %g%% noise"):format(family, 100 * noise), table.unpack(cells))
    end
  end
end

local function true_losses(family, seed)
  local truth = Truth.new((noisy(family, WORKLOADS, seed, 0)))
  local scenario, disturb = noisy(family, WORKLOADS, seed, NOISE)
  local result = estimate(scenario, "95%", NOISY_TOLERANCE, seed)
  local each = math.ceil(result.queries / WORKLOADS)
  local by_tpe, optimum = truth:by_tpe(each, seed, NOISE)
  assert(math.abs(optimum - truth:optimum()) <= 1e-9 * optimum)
  local losses = {}
  for k, value in ipairs { truth:value_of(result.allocation), truth:by_sweep(each, disturb), by_tpe } do
    losses[k] = 100 * math.max(0, optimum - value) / optimum
  end
  return losses
end

local function noisy_loss(row)
  row("True loss: mean (worst)", "allot at 95% and 2%", "Even sweep, then its best split", "Optuna's TPE")
  for _, family in ipairs { "cliffs", "concave", "steps" } do
    local losses = {}
    for k = 1, LOSS_SEEDS do
      losses[k] = true_losses(family, FIRST_SEED + k - 1)
    end
    row(family, Truth.loss_cell(losses, 1), Truth.loss_cell(losses, 2), Truth.loss_cell(losses, 3))
  end
end

local function speed_row(row, family, workloads, seed)
  local _, seconds, memory, printed = cases.command(
    "run",
    SCENARIO,
    family,
    tostring(workloads),
    tostring(seed),
    tostring(NOISE),
    "--confidence=95%",
    ("--tolerance=%g%%"):format(NOISY_TOLERANCE)
  )
  local result = json.decode(printed)
  assert(result.confident)
  row(
    ("%s × %d"):format(family, workloads),
    text.amount(result.queries),
    text.duration(seconds),
    ("%.1f ms"):format(1000 * seconds / result.queries),
    memory
  )
end

local function speed(row)
  row("2% noise, to 2% at 95%", "Measurements", "Time", "For each", "Peak memory")
  for _, set in ipairs { { "cliffs", 12 }, { "concave", 12 }, { "cliffs", 100 }, { "concave", 100 } } do
    speed_row(row, set[1], set[2], FIRST_SEED)
  end
end

return {
  { name = "calibration", run = calibration },
  { name = "noisy-loss", run = noisy_loss },
  { name = "confidence-speed", run = speed },
}
