-- Asks where an answer would say most about the draws in which the split loses most, for what it costs.
-- That may be a new amount, or one to measure again.

-- From this many workloads on, one answer hardly changes the others' scores, so a round asks several of them.
local MANY_WORKLOADS = 24
-- Such a round has one query for this many workloads.
local WORKLOADS_PER_QUERY = 8
-- Answers from one workload overlap, so each further query that it has under way counts for this much less.
local OVERLAP = 0.4
-- Stands in for a cost of 0.
local LEAST_COST = 1e-9

---@alias Question { workload: string, amount: number, worth: number, rank: integer }

---@param first Question
---@param second Question
---@return boolean
local function is_worth_more(first, second)
  if first.worth ~= second.worth then return first.worth > second.worth end
  if first.workload ~= second.workload then return first.workload < second.workload end
  return first.rank < second.rank
end

---The best question in each bin that has none pending.
---@param workload allot.ViewWorkload
---@return Question[] questions the best first
local function questions_for(workload)
  if not workload.bins[1] then return {} end
  local amounts, scores = workload.scores()
  local questions, best_in = {}, {}
  local bin = 1
  for k, amount in ipairs(amounts) do
    while amount > workload.bins[bin].high do
      bin = bin + 1
    end
    local worth = scores[k] / math.max(workload.cost(amount), LEAST_COST)
    if not best_in[bin] then
      best_in[bin] = { workload = workload.name, amount = amount, worth = worth, rank = bin }
      if #workload.bins[bin].pending == 0 then table.insert(questions, best_in[bin]) end
    elseif worth > best_in[bin].worth then
      best_in[bin].amount, best_in[bin].worth = amount, worth
    end
  end
  table.sort(questions, is_worth_more)
  return questions
end

---Several resources have no bins, so each amount is a question.
---@param workload allot.CornerWorkload
---@return Question[] questions the best first
local function questions_on_surface(workload)
  local amounts, scores = workload.scores()
  local questions = {}
  for k, amount in ipairs(amounts) do
    local worth = scores[k] / math.max(workload.cost(amount), LEAST_COST)
    questions[k] = { workload = workload.name, amount = amount, worth = worth, rank = k }
  end
  table.sort(questions, is_worth_more)
  return questions
end

return {
  name = "most-informative",
  summary = "Ask, or ask again, where an answer would say most about the draws in which the split loses most.",
  resources = "any",
  needs_confidence = true,
  choose = function(view)
    local under_way = {}
    for _, query in ipairs(view.pending) do
      under_way[query.workload] = (under_way[query.workload] or 0) + 1
    end
    local ranked = {}
    for _, workload in ipairs(view.workloads) do
      local questions = view.resources and questions_on_surface(workload) or questions_for(workload)
      for rank = 1, math.min(#questions, workload.slots) do
        local ahead = rank - 1 + (under_way[workload.name] or 0)
        questions[rank].worth = questions[rank].worth * OVERLAP ^ ahead
        table.insert(ranked, questions[rank])
      end
    end
    table.sort(ranked, is_worth_more)

    local wanted = view.slots
    if #view.workloads >= MANY_WORKLOADS then wanted = math.max(wanted, #view.workloads // WORKLOADS_PER_QUERY) end
    local queries = {}
    for k = 1, math.min(#ranked, wanted) do
      queries[k] = { workload = ranked[k].workload, amount = ranked[k].amount }
    end
    return queries
  end,
}
