-- The queries that find where each workload's `worst_allowed` is first met.
local amounts = require "allot.base.amounts"
local foothold = require "allot.negotiation.foothold"
local lists = require "allot.base.lists"
local statistics = require "allot.base.statistics"
local summary = require "allot.result.summary"
local text = require "allot.base.text"

local edges = {}

-- Once no split can meet the limits, each need is still narrowed to this share of the capacity, to be reported.
local GRAIN_OF_NEEDS = 1 / 100
-- Doubt is blamed once the regret against the splits that are known to meet the limits is within this factor of
-- the widths of the noisiest samples, or within the tolerance.
local NOISE_IN_SIGHT = 2
-- Under confidence, an amount in doubt gets up to this many answers on a limit's account. One that seems to break a
-- limit gets the second number before a run gives up, since its first answer may have been wild.
local ANSWERS_IN_DOUBT, ANSWERS_TO_GIVE_UP = 16, 3
local MOST_NAMED = 5

---Samples in doubt may lie between the edge's ends. An answer between two of those would be in doubt as well.
---@param ledger allot.Ledger of one resource
---@param workload allot.Member
---@return allot.Query? query halfway across the widest stretch in which an answer could move an end
---@return integer width of that stretch, in steps
local function halving(ledger, workload)
  local grid, standing = ledger.problem.grid, ledger.promises:outlook().standings[workload]
  local broken, met = standing:edge()
  local failed, middle, widest = ledger:avoided(workload), nil, 1
  for j = 2, #standing.samples do
    local below, above = standing.samples[j - 1], standing.samples[j]
    if below == broken or above == met then
      local marks = { (grid:floor(below.amount)) }
      for _, amount in ipairs(failed) do
        if below.amount < amount and amount < above.amount then marks[#marks + 1] = grid:floor(amount) end
      end
      marks[#marks + 1] = grid:floor(above.amount)
      for k = 2, #marks do
        if marks[k] - marks[k - 1] > widest then
          middle, widest = (marks[k] + marks[k - 1]) // 2, marks[k] - marks[k - 1]
        end
      end
    end
  end
  return middle and { workload = workload.name, amount = grid:amount(middle) }, widest
end

---@param ledger allot.Ledger
---@param workload allot.Member
---@param records allot.Record[] by rising amount
---@param most integer
---@return allot.Query? query for the largest that has fewer answers than that, and is not known to meet the limit
local function repetition(ledger, workload, records, most)
  if not ledger:keeps_repeats(workload) then return nil end
  local standing = ledger.promises:outlook().standings[workload]
  for k = #records, 1, -1 do
    local amount = records[k].amount
    local is_open = not (records[k].failed or ledger:is_avoided(workload, amount) or standing:met_below(amount))
    if is_open and #ledger:group(workload, amount) < most then return { workload = workload.name, amount = amount } end
  end
end

---@param ledger allot.Ledger with limits, and no split that is known to meet them
---@return allot.Query[] queries at new amounts
local function explore(ledger)
  local problem, promises = ledger.problem, ledger.promises
  if problem.grid.resources then
    local safe = promises:outlook().safe
    return safe and foothold.queries { problem = problem, samples = safe } or {}
  end
  local best, widest = nil, promises:is_impossible() and GRAIN_OF_NEEDS * problem.capacity or 0
  for _, workload in ipairs(promises.workloads) do
    local query, width = halving(ledger, workload)
    if query and width > widest then
      best, widest = query, width
    end
  end
  return { best }
end

---@param ledger allot.Ledger with limits, and no split that is known to meet them
---@return allot.Query[] queries empty if there is nothing more to learn
function edges.towards_split(ledger)
  local queries = explore(ledger)
  if queries[1] then return queries end
  for _, workload in ipairs(ledger.promises.workloads) do
    local standing = ledger.promises:outlook().standings[workload]
    queries[#queries + 1] = repetition(ledger, workload, { (standing:edge()) }, ANSWERS_TO_GIVE_UP)
      or not ledger.promises:is_impossible() and repetition(ledger, workload, standing.doubtful, ANSWERS_IN_DOUBT)
      or nil
  end
  return queries
end

---@param appraisal allot.Appraisal
---@return allot.Allocation best of the draw whose loss is the estimate
local function telling_rival(appraisal)
  local losses, telling = appraisal.losses, 1
  local loss = statistics.quantile(lists.copy(losses), appraisal.estimate.confidence)
  for draw = 2, #losses do
    if math.abs(losses[draw] - loss) < math.abs(losses[telling] - loss) then telling = draw end
  end
  return appraisal.estimator.draws:best(telling)
end

---@param ledger allot.Ledger with limits, under confidence
---@param rival allot.Allocation
---@return allot.Query[] queries that would let the split take the rival's amounts
local function under_drawn_rival(ledger, rival)
  local queries = {}
  for _, workload in ipairs(ledger.promises:at_risk(rival)) do
    local standing, amount = ledger.promises:outlook().standings[workload], amounts.intern(rival[workload.name])
    local query, doubtful = nil, {}
    for _, record in ipairs(standing.doubtful) do
      if amount <= record.amount then doubtful[#doubtful + 1] = record end
    end
    if not ledger.problem.grid.resources then
      query = halving(ledger, workload)
    elseif not (doubtful[1] and doubtful[1].amount == amount or standing:rules_out(amount)) then
      query = { workload = workload.name, amount = amount }
    end
    queries[#queries + 1] = query or repetition(ledger, workload, doubtful, ANSWERS_IN_DOUBT)
  end
  return queries
end

---With several resources, strategies ask about the witness's corner themselves, as they do beside a crash.
---@param ledger allot.Ledger with limits
---@param witness allot.Allocation
---@return allot.Query[] queries for the workloads to which it gives an amount that may break the limit
function edges.under_witness(ledger, witness)
  local queries = {}
  if ledger.problem.grid.resources then return queries end
  for _, workload in ipairs(ledger.promises:at_risk(witness)) do
    queries[#queries + 1] = halving(ledger, workload)
  end
  return queries
end

---@param ledger allot.Ledger with limits
---@param solution allot.Solution|allot.Appraisal
---@return allot.Query[] queries about the limits that its strongest rival may break
function edges.under_rival(ledger, solution)
  if solution.estimate then return under_drawn_rival(ledger, telling_rival(solution)) end
  return edges.under_witness(ledger, solution.witness)
end

---@param ledger allot.Ledger with limits
---@param appraisal allot.Appraisal
---@return string? reason if its rival takes amounts that stay in doubt after all their repeats
function edges.explain_drawn_doubt(ledger, appraisal)
  local rival, names = telling_rival(appraisal), {}
  for k, workload in ipairs(ledger.promises:at_risk(rival)) do
    names[k] = text.quote(workload.name)
  end
  if not names[1] or under_drawn_rival(ledger, rival)[1] then return nil end
  local format = "repeats leave in doubt whether less would meet the worst_allowed of %s. \z
    Raise the tolerance, or set max_queries to go on."
  return format:format(text.list(names, "and", MOST_NAMED))
end

---@param ledger allot.Ledger with limits
---@param solution allot.Solution
---@param tolerance number as a utility
---@return string? reason if the regret that is left rests on amounts that no answer can clear or rule out
function edges.explain_doubt(ledger, solution, tolerance)
  if ledger.noise == 0 or edges.under_witness(ledger, solution.witness)[1] then return nil end
  local safe, names = ledger.promises:outlook().safe, {}
  for k, workload in ipairs(ledger.promises:at_risk(solution.witness)) do
    if safe.grid.resources and not safe:would_crash(workload.name, solution.witness[workload.name]) then return nil end
    names[k] = text.quote(workload.name)
  end
  if not names[1] then return nil end
  if safe:max_regret(solution.allocation) > math.max(tolerance, NOISE_IN_SIGHT * ledger.noise) then return nil end
  return ("the noise leaves in doubt whether less would meet the worst_allowed of %s, so the regret stays at %s. \z
    To go lower, raise repeats and declare less noise."):format(
    text.list(names, "and", MOST_NAMED),
    summary.regret_and_percent(solution)
  )
end

return edges
