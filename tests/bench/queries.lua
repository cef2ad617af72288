-- How many queries the strategies take, and what those buy.
local Truth = require "bench.truth"
local allot = require "allot"
local cases = require "bench.cases"
local text = require "allot.base.text"

-- None of these seeds was used in choosing the default strategy's constants.
local FIRST_SEED, SEEDS, MOST_EACH = 1001, 10, 300
local SIZING_SEEDS = 5
local sizing_sets = { { "datacenter", 4 }, { "cliffs", 4 } }
local sets = { { "datacenter", 4 }, { "datacenter", 10 }, { "cliffs", 4 }, { "cliffs", 12 }, { "concave", 10 } }

local tolerances = { "5%", "1%", "0.1%" }
local other_strategies =
  { "widest-gap", "heuristic-split", "witness-only", "allocation-only", "halve-all-bins", "random" }

local function each_case(set, measure, seeds)
  local values = {}
  for k = 1, seeds or SEEDS do
    values[k] =
      measure(allot.generate { family = set[1], workloads = set[2], seed = FIRST_SEED + k - 1, shape = set.shape }, k)
  end
  return values
end

local function heading(first)
  local cells = { first }
  for k, set in ipairs(sets) do
    cells[k + 1] = ("%s × %d"):format(set[1], set[2])
  end
  return table.unpack(cells)
end

-- The mean at each tolerance, up to the first that some seed does not certify.
local function mean_queries(set, strategy)
  local means = {}
  for t, tolerance in ipairs(tolerances) do
    local missed = false
    local counts = each_case(set, function(scenario, seed)
      if missed then return 1 end
      local options = { strategy = strategy, tolerance = tolerance, seed = seed, max_queries = MOST_EACH * set[2] }
      local result = allot.negotiate(scenario, options)
      missed = not result.certified
      return result.queries
    end)
    if missed then break end
    means[t] = cases.geometric_mean(counts)
  end
  return means
end

local function whole(number) return text.amount(math.floor(number + 0.5)) end

local function cell(figures, show)
  local shown = {}
  for t = 1, #tolerances do
    shown[t] = figures[t] and show(figures[t]) or "–"
  end
  return table.concat(shown, " / ")
end

-- For each set, the default's queries over the fewest of those strategies.
local function ratio_cells(means, rivals)
  local cells = {}
  for k = 1, #sets do
    local ratios = {}
    for t, default in ipairs(means["plan-ahead"][k]) do
      local fewest = math.huge
      for _, rival in ipairs(rivals) do
        fewest = math.min(fewest, means[rival][k][t] or math.huge)
      end
      ratios[t] = default / fewest
    end
    cells[k] = cell(ratios, function(ratio) return ("%.2f"):format(ratio) end)
  end
  return table.unpack(cells)
end

local function queries(row)
  row(heading("Strategy: 5% / 1% / 0.1%"))
  local means = {}
  for _, strategy in ipairs { "plan-ahead", table.unpack(other_strategies) } do
    local cells = {}
    means[strategy] = {}
    for k, set in ipairs(sets) do
      means[strategy][k] = mean_queries(set, strategy)
      cells[k] = cell(means[strategy][k], whole)
    end
    row("`" .. strategy .. "`", table.unpack(cells))
  end
  local declared = mean_queries({ "concave", 10, shape = "concave" }, "plan-ahead")
  row('`plan-ahead`, `shape = "concave"`', "", "", "", "", cell(declared, whole))
  row("`plan-ahead` over `heuristic-split`", ratio_cells(means, { "heuristic-split" }))
  row("`plan-ahead` over the best other", ratio_cells(means, other_strategies))
end

local function true_losses(scenario, seed)
  local truth, result = Truth.new(scenario), allot.negotiate(scenario)
  local each = math.ceil(result.queries / #scenario.workloads)
  local by_allot, by_tpe, optimum = truth:value_of(result.allocation), truth:by_tpe(each, seed, 0)
  local losses = {}
  for k, value in ipairs { by_allot, truth:by_sweep(each), by_tpe, truth:by_even_split() } do
    losses[k] = 100 * (optimum - value) / optimum
  end
  assert(optimum - by_allot <= result.regret + 1e-9)
  return losses
end

local function loss(row)
  row(heading("True loss: mean (worst)"))
  local rows =
    { { "allot at 1%" }, { "Even sweep, then its best split" }, { "Optuna's TPE" }, { "Even split, no queries" } }
  for _, set in ipairs(sets) do
    local losses = each_case(set, true_losses, 5)
    for k, cells in ipairs(rows) do
      cells[#cells + 1] = Truth.loss_cell(losses, k)
    end
  end
  for _, cells in ipairs(rows) do
    row(table.unpack(cells))
  end
end

local function batches(row)
  row(heading("`plan-ahead` at 1%"))
  local function measure(label, format, ratio, seeds)
    local cells = {}
    for k, set in ipairs(sets) do
      cells[k] = format:format(cases.geometric_mean(each_case(set, ratio, seeds)))
    end
    row(label, table.unpack(cells))
  end
  measure(
    "Queries with `--jobs 8`, over one job",
    "%.2f",
    function(scenario) return cases.run(scenario, { jobs = 8 }).queries / cases.run(scenario).queries end
  )
  measure("Cost when half cost 20, over the same with costs hidden", "%.2f", function(scenario)
    local hidden = 0
    for i, workload in ipairs(cases.run(scenario).workloads) do
      scenario.workloads[i].cost = i % 2 == 0 and 20 or 1
      hidden = hidden + workload.samples * scenario.workloads[i].cost
    end
    return cases.run(scenario).cost / hidden
  end)
  measure("Time for each query, the model's and the final floor's included", "%.1f ms", function(scenario)
    local seconds, result = cases.seconds(allot.negotiate, scenario)
    return 1000 * seconds / result.queries
  end, 3)
end

local function sizing(row)
  row("Case", "`size --target 90%`", "`run`", "Ratio")
  for _, set in ipairs(sizing_sets) do
    local function mean_of(call, options)
      return cases.geometric_mean(each_case(set, function(scenario)
        local result = call(scenario, options)
        assert(result.certified)
        return result.queries
      end, SIZING_SEEDS))
    end
    local sized, run = mean_of(allot.size, { target = "90%" }), mean_of(allot.negotiate)
    row(("%s × %d"):format(set[1], set[2]), ("%.0f"):format(sized), ("%.0f"):format(run), ("%.1f"):format(sized / run))
  end
end

return {
  { name = "queries", run = queries },
  { name = "loss", run = loss },
  { name = "batches", run = batches },
  { name = "sizing", run = sizing },
}
