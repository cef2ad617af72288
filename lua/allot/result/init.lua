-- The table that every negotiation and every solve ends in.
local amounts = require "allot.base.amounts"
local contradictions = require "allot.answers.contradictions"
local doubts = require "allot.answers.doubts"
local lists = require "allot.base.lists"
local promises = require "allot.result.promises"
local peaks = require "allot.answers.peaks"
local scarcity = require "allot.result.scarcity"
local schema = require "allot.base.schema"
local summary = require "allot.result.summary"

---@alias allot.CurvePoint { amount: allot.Amount, value: number, lower: number, upper: number }

---@class allot.WorkloadSummary
---@field name string
---@field min allot.Amount
---@field max allot.Amount
---@field shape string that the bounds rest on
---@field max_slope? number that the bounds rest on
---@field samples integer
---@field fails_at? allot.Amount the sample that its amount rests on, if its `failed_answer` stood in there
---@field lower? number the bounds on its utility at its amount
---@field upper? number
---@field noise? number under confidence: the scatter of one answer, as a share
---@field estimate? { value: number, lower: number, upper: number } under confidence: of its utility at its amount
---@field curve? allot.CurvePoint[] the same, from its min to its max; with several resources, at its samples

---@class allot.Result
---@field costs? { unit?: string, scaled: boolean } if every workload minimizes; scaled by a weight or a transform
---@field allocation? allot.Allocation absent until every end point is known
---@field witness? allot.Allocation
---@field value? number
---@field regret? number
---@field witness_regret? number
---@field regret_floor? number
---@field optimal? boolean
---@field unbounded? allot.HiddenPeak[] the peaks that have no bound yet, and so leave no regret
---@field consistent boolean
---@field certified? boolean
---@field estimate? allot.Estimate
---@field confident? boolean
---@field tolerance? number|string
---@field capacity allot.Amount
---@field step allot.Amount
---@field unit? string|table<string, string>
---@field binding? string[] of several resources, those that hold the split back
---@field limits? allot.Limit[] one for each `worst_allowed`
---@field unmet? "impossible"|"unknown"|"refused" why the limits leave no allocation
---@field workloads allot.WorkloadSummary[]
---@field samples allot.Record[] a lazy list if the ledger was loaded, which users get as a plain one
---@field warnings string[]
---@field queries? integer
---@field reused? integer answers and failures that were measured earlier
---@field rounds? integer
---@field cost? number
---@field strategy? string
---@field stopped? string
---@field error? string why it stopped as "failed"
---@field failures? { workload: string, amount: allot.Amount, message: string }[]
---@field history? allot.Moment[]
---@field current? allot.Current
---@field in_force? allot.Allocation what the live workloads hold
---@field next? allot.Query[]
local Result = { __tostring = summary.text }

Result.solution_fields = { "allocation", "witness", "value", "regret", "witness_regret", "regret_floor", "optimal" }

-- An estimated curve has this many even pieces, and a corner at each sample unless there are more than this.
local CURVE_PIECES = 24

---@param problem allot.Problem
---@return { unit?: string, scaled: boolean }? costs nil unless every workload minimizes
local function costs_of(problem)
  local is_scaled, unit = false, nil
  for i, workload in ipairs(problem.workloads) do
    if not workload.minimize then return nil end
    if workload.transform or (workload.weight or 1) ~= 1 then is_scaled = true end
    local source = type(workload.utility) == "table" and workload.utility or workload
    local own_unit = workload.answer_unit or source.answers_seconds and "s" or nil
    if i == 1 then unit = own_unit end
    if own_unit ~= unit then unit = nil end
  end
  return { scaled = is_scaled, unit = not is_scaled and unit or nil }
end

---@param ledger allot.Ledger
---@param estimator allot.Estimator
---@param workload allot.Member
---@param given number its amount
---@return allot.CurvePoint[] by rising amount
local function estimated_curve(ledger, estimator, workload, given)
  local grid, records = ledger.problem.grid, ledger:sorted(workload)
  local corners = { (grid:floor(given)) }
  for piece = 0, CURVE_PIECES do
    corners[#corners + 1] = workload.least + (workload.most - workload.least) * piece // CURVE_PIECES
  end
  if #records <= CURVE_PIECES then
    for _, record in ipairs(records) do
      corners[#corners + 1] = grid:floor(record.amount)
    end
  end
  table.sort(corners)
  local curve = {}
  for k, steps in ipairs(corners) do
    if steps ~= corners[k - 1] then
      local point = estimator:utility(workload.name, grid:amount(steps))
      point.amount = grid:amount(steps)
      curve[#curve + 1] = point
    end
  end
  return curve
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@return allot.Amount[] distinct
local function sampled_amounts(ledger, workload)
  local sampled = {}
  for k, record in ipairs(ledger:sorted(workload)) do
    sampled[k] = record.amount
  end
  return lists.distinct(sampled)
end

---@param ledger allot.Ledger
---@param estimator allot.Estimator
---@param workload allot.Member
---@return allot.CurvePoint[]
local function estimated_surface(ledger, estimator, workload)
  local surface = {}
  for k, amount in ipairs(sampled_amounts(ledger, workload)) do
    surface[k] = schema.merge(estimator:utility(workload.name, amount), { amount = amounts.copy(amount) })
  end
  return surface
end

---@param ledger allot.Ledger
---@param entry allot.WorkloadSummary with bounds or an estimate
---@param own allot.Amount interned
---@return allot.Amount[] better sampled amounts that it may take, and that are surely worth more than its own
---@return allot.Amount needed of each resource, the least among the samples at or below its own that are as good
local function weigh_samples(ledger, entry, own)
  local workload, better, needed = ledger.problem.named[entry.name], {}, own
  local worth = entry.estimate and entry.estimate.value or entry.lower
  for k, amount in ipairs(sampled_amounts(ledger, workload)) do
    local point = entry.curve and entry.curve[k]
    local lower = point and point.lower or ledger.samples:bounds(entry.name, amount)
    if lower > worth and amount <= workload.max then better[#better + 1] = amount end
    local is_as_good = (point and point.value or lower) >= worth
    if is_as_good and amount <= own then needed = amounts.map(math.min, needed, amount) end
  end
  return better, amounts.map(math.max, needed, workload.min)
end

---@param result allot.Result with an allocation of several resources
---@param ledger allot.Ledger
local function add_binding(result, ledger)
  local better, needed = {}, {}
  for _, entry in ipairs(result.workloads) do
    local name = entry.name
    better[name], needed[name] = weigh_samples(ledger, entry, amounts.intern(result.allocation[name]))
  end
  result.binding = scarcity.binding(schema.merge(result, { allocation = needed }), better)
end

---@param ledger allot.Ledger
---@return allot.Record[] records whose amounts a user may change
local function copy_records(ledger)
  if not ledger.problem.grid.resources then return ledger.loaded and ledger.records or lists.copy(ledger.records) end
  local records = {}
  for k, record in ipairs(ledger.records) do
    records[k] = schema.merge(record, { amount = amounts.copy(record.amount) })
  end
  return records
end

---@param result allot.Result
---@param ledger allot.Ledger
---@param appraisal allot.Appraisal
local function add_estimate(result, ledger, appraisal)
  local estimator = appraisal.estimator
  result.allocation, result.estimate = appraisal.allocation, appraisal.estimate
  for _, entry in ipairs(result.workloads) do
    local learned = estimator.draws:learned(entry.name)
    entry.noise, entry.shape = learned.noise, learned.shape
    entry.max_slope = learned.slope < math.huge and ledger.problem.named[entry.name].max_slope or nil
    entry.estimate = estimator:utility(entry.name, result.allocation[entry.name])
    local workload = ledger.problem.named[entry.name]
    if ledger.problem.grid.resources then
      entry.curve = estimated_surface(ledger, estimator, workload)
    else
      entry.curve = estimated_curve(ledger, estimator, workload, result.allocation[entry.name])
    end
  end
  lists.append(result.warnings, doubts.explain(ledger, estimator.draws))
end

---@param result allot.Result
---@param solution allot.Solution
local function add_proof(result, solution)
  for _, field in ipairs(Result.solution_fields) do
    result[field] = solution[field]
  end
  if solution.at_work_limit then
    result.warnings[#result.warnings + 1] = "the search for the worst case reached its work limit, so the regret is a "
      .. "proven upper bound that may be above the true max regret. A larger step makes the search easier."
  end
end

---@param ledger allot.Ledger
---@param solution? allot.Solution
---@param notes? string[] warnings about the input
---@return allot.Result
function Result.new(ledger, solution, notes)
  local problem, samples = ledger.problem, ledger.samples
  local contradicted = contradictions.explain_all(ledger)
  local warnings = lists.append(lists.copy(notes or {}), contradicted)
  local result = {
    capacity = amounts.copy(samples.capacity),
    step = amounts.copy(samples.step),
    unit = problem.grid.unit,
    costs = costs_of(problem),
    workloads = {},
    samples = copy_records(ledger),
    consistent = #contradicted == 0,
    warnings = warnings,
  }
  local is_proven = solution and (solution.is_proven or not solution.estimate)
  for i, workload in ipairs(problem.workloads) do
    local name = workload.name
    local entry =
      { name = name, min = amounts.copy(workload.min), max = amounts.copy(workload.max), shape = samples:shape(name) }
    entry.max_slope = samples:max_slope(name)
    entry.samples = samples:count(name)
    if is_proven then
      entry.lower, entry.upper = samples:bounds(name, solution.allocation[name])
      if entry.upper == math.huge then entry.upper = nil end
    end
    result.workloads[i] = entry
  end
  setmetatable(result, Result)
  if solution and solution.estimate then add_estimate(result, ledger, solution) end
  if is_proven and solution.regret == math.huge then
    result.allocation, result.value, result.unbounded = solution.allocation, solution.value, peaks.all_hidden(ledger)
  elseif is_proven then
    add_proof(result, solution)
  end
  if result.allocation and problem.grid.resources then
    result.allocation = amounts.copy_all(result.allocation)
    result.witness = result.witness and amounts.copy_all(result.witness)
    add_binding(result, ledger)
  end
  promises.describe(result, ledger)
  return result
end

return Result
