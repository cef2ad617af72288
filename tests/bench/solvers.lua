-- How fast the core is, beside GLPK, CBC and the paper's search.
local allot = require "allot"
local cases = require "bench.cases"
local process = require "support.process"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"
local statistics = require "allot.base.statistics"
local text = require "allot.base.text"
local lp_export = require "allot.curves.lp_export"

local function max_regret(row)
  row("Workloads × 20", "allot", "GLPK, in process", "glpsol", "cbc", "GLPK over allot")
  for _, workloads in ipairs { 10, 100, 1000 } do
    local times = { {}, {}, {}, {} }
    for seed = 1, 3 do
      local samples, result = cases.elicited("datacenter", workloads, 20, seed)
      local regret, program =
        samples:max_regret(result.allocation), scratch.write("witness.lp", lp_export(samples, result.allocation))
      local function solver(command, pattern)
        return function()
          local found = tonumber(process.run(command).out:match(pattern))
          assert(math.abs(found - regret) <= 1e-4 * regret, command[1] .. " disagrees")
        end
      end
      for k, action in ipairs {
        function() samples:max_regret(result.allocation) end,
        function() samples:max_regret(result.allocation, { engine = "glpk" }) end,
        solver({ "glpsol", "--lp", program, "--tmlim", "50" }, ".*mip = +(%S+)"),
        solver({ "cbc", program, "sec", "50", "solve" }, "Objective value: +(%S+)"),
      } do
        times[k][seed] = cases.typical_seconds(action)
      end
    end
    local ours, glpk, glpsol, cbc =
      statistics.median(times[1]), statistics.median(times[2]), statistics.median(times[3]), statistics.median(times[4])
    row(
      text.amount(workloads),
      text.duration(ours),
      text.duration(glpk),
      text.duration(glpsol),
      text.duration(cbc),
      text.figure(math.min(glpk, glpsol) / ours, 2)
    )
  end
end

-- The even split, after each pair of workloads has traded up to 2% of a share.
local function near_even_split(result, random)
  local names, split = schema.names(result.allocation), {}
  local share = result.capacity // #names
  for k = 1, #names, 2 do
    local traded = random(-(share // 50), share // 50)
    split[names[k]], split[names[k + 1]] = share + traded, share - traded
  end
  return split
end

local function near_ties(row)
  local SPLITS = 7
  row("Near-even splits of 100 × 20", "allot", "glpsol, solving only", "glpsol over allot", "Lowest ratio")
  for seed = 1, 3 do
    local samples, result = cases.elicited("datacenter", 100, 20, seed)
    local random, ours, theirs, ratios = allot.random(seed), {}, {}, {}
    for k = 1, SPLITS do
      local split = near_even_split(result, random)
      local regret, program = samples:max_regret(split), scratch.write("witness.lp", lp_export(samples, split))
      local reading = cases.typical_seconds(function() process.run { "glpsol", "--lp", program, "--check" } end)
      local whole = cases.typical_seconds(function()
        local found = tonumber(process.run({ "glpsol", "--lp", program }).out:match(".*mip = +(%S+)"))
        assert(math.abs(found - regret) <= 1e-6 * regret, "glpsol disagrees")
      end)
      ours[k] = cases.typical_seconds(function() samples:max_regret(split) end)
      theirs[k] = whole - reading
      ratios[k] = theirs[k] / ours[k]
    end
    row(
      ("datacenter, seed %d"):format(seed),
      text.duration(statistics.median(ours)),
      text.duration(statistics.median(theirs)),
      text.figure(statistics.median(ratios), 2),
      text.figure(math.min(table.unpack(ratios)), 2)
    )
  end
end

local function quick_solve(row)
  row("Samples", "One quick solve")
  local function measure(label, samples)
    row(label, text.duration(cases.typical_seconds(function() samples:minimax { quick = true } end)))
  end
  local roots = { { name = "a", utility = math.sqrt }, { name = "b", utility = math.sqrt } }
  for _, queries in ipairs { 500, 1000, 2000 } do
    local result = cases.run({ capacity = 1000000, workloads = roots }, { tolerance = 0, max_queries = queries })
    measure(("Two square roots, %s in all"):format(text.amount(queries)), cases.samples_of(result))
  end
  measure("concave, 1,000 × 30", (cases.elicited("concave", 1000, 30, 1)))
end

local function minimax(row)
  local LIMIT, SEEDS = 10, 3
  row("Workloads × samples", "exact", "epa", "epa, no pruning", "exact's lowest floor")
  local given_up = {}
  for _, size in ipairs { { 4, 15 }, { 6, 15 }, { 8, 15 }, { 10, 20 }, { 12, 20 }, { 16, 20 }, { 24, 20 }, { 32, 20 } } do
    local cells, floor = {}, 1
    for k, options in ipairs {
      { solver = "exact" },
      { solver = "epa", quick = true },
      { solver = "epa", quick = true, pruning = false },
    } do
      local times = {}
      options.time_limit = LIMIT
      for case = 1, given_up[k] and 0 or 2 * SEEDS do
        local samples = cases.elicited(case % 2 == 0 and "cliffs" or "datacenter", size[1], size[2], case)
        local seconds, best = cases.seconds(samples.minimax, samples, options)
        times[#times + 1] = seconds < LIMIT and seconds or nil
        if k == 1 and not best.optimal then floor = math.min(floor, best.regret_floor / best.regret) end
      end
      table.sort(times)
      local range = times[1] and text.duration(times[1]) .. " to " .. text.duration(times[#times])
      cells[k] = given_up[k] and "not tried"
        or not range and "none finished"
        or #times < 2 * SEEDS and ("%s (%d of %d)"):format(range, #times, 2 * SEEDS)
        or range
      given_up[k] = k > 1 and #times <= SEEDS
    end
    row(("%d × %d"):format(size[1], size[2]), cells[1], cells[2], cells[3], ("%.3f"):format(floor))
  end
end

local function hard(row)
  row("30 workloads, utility equal to amount", "Time", "Peak memory", "Bound above the witness, as a share")
  for _, case in ipairs { { 32, 20 }, { 32, 2 }, { 44, 20 } } do
    local random, rows, amounts, capacity = allot.random(1), { "workload,amount,utility" }, {}, 0
    for i = 1, 30 do
      local most = 0
      rows[#rows + 1] = ("w%d,0,0"):format(i)
      for _ = 2, case[2] do
        local amount = random(1 << case[1])
        rows[#rows + 1], most = ("w%d,%d,%d"):format(i, amount, amount), math.max(most, amount)
      end
      amounts[i], capacity = ("w%d=%d"):format(i, most // 2), capacity + most // 2
    end
    local path = scratch.write("hard.csv", table.concat(rows, "\n"))
    for _, command in ipairs { { "regret", "--allocation", table.concat(amounts, ",") }, { "solve" } } do
      local result, seconds, memory =
        cases.command(command[1], path, "--capacity", tostring(capacity), table.unpack(command, 2))
      row(
        ("%d samples each up to 2^%d, `%s`"):format(case[2], case[1], command[1]),
        text.duration(seconds),
        memory,
        text.figure(1 - result.witness_regret / result.regret, 1)
      )
    end
  end
end

return {
  { name = "max-regret", run = max_regret },
  { name = "near-ties", run = near_ties },
  { name = "quick-solve", run = quick_solve },
  { name = "minimax", run = minimax },
  { name = "hard", run = hard },
}
