-- Plans the fewest queries that would certify the curves if they were straight between their samples,
-- and asks those of them that bear on the witness. The guess only picks queries; the proof never rests on it.
--
-- A bin is settled when no witness can gain more there than its workload's allowance, a part of the tolerance.
-- At each end, a bin has some slack: how far a split through that end falls short of the best one. So a bin may
-- rise by its slack plus the allowance, and one that rises more must be cut into pieces.
--
-- A round goes through these files in plan_ahead/. To change the strategy, copy that folder along with this file.
--   slack       measures a bin's slack, and what a witness gains there
--   quotes      works out what settling a workload costs at each allowance
--   allowances  shares out the tolerance
--   candidates  ranks the bins to ask about
--   cut         picks the amount in a bin
--   rehearsal   with few workloads, picks the last queries by playing the run to its end on guessed answers

-- With this few workloads, no single price fits them all, and samples that line up cost a witness a whole bin.
local FEW_WORKLOADS = 6
-- From this many on, one answer hardly changes the plan, so a round asks several workloads.
local MANY_WORKLOADS = 24
-- Such a round has one query for this many workloads.
local WORKLOADS_PER_QUERY = 3
-- When the plan has proved too hopeful, a round is this many times shorter.
local DOUBT_DIVISOR = 2
-- Rehearsals begin when the regret is down to this multiple of the tolerance.
local ENDGAME = 3

local slack = require "plan_ahead.slack"
local share_out = require "plan_ahead.allowances"
local candidates = require "plan_ahead.candidates"
local cut = require "plan_ahead.cut"
local best_finish = require "plan_ahead.rehearsal"

---@class PlannedBin: allot.ViewBin
---@field slack_low number
---@field slack_high number
---@field overshoot number what a witness gains there, noise apart

---@class PlannedWorkload: allot.ViewWorkload
---@field width number that noise gives its answers
---@field surplus? number the most that its samples earn over their price, unless the workloads are few
---@field open? PlannedBin[] the bins with an overshoot and something to ask, once all have been measured
---@field allowance number

---@class Plan
---@field workloads PlannedWorkload[] those whose amount is not fixed
---@field capacity number what the fixed ones leave
---@field few boolean
---@field many boolean
---@field best_value? number of any split, if the workloads are few
---@field price? number at which they would just buy the capacity, if they are not
---@field spoken_for number the part of the tolerance that no cut wins back

---@param view allot.View
---@return Plan
local function make_plan(view)
  local plan = { workloads = {}, capacity = view.capacity }
  for _, workload in ipairs(view.workloads) do
    if workload.allocation_bin then
      table.insert(plan.workloads, workload)
    else
      plan.capacity = plan.capacity - workload.min
    end
  end
  plan.few = #plan.workloads <= FEW_WORKLOADS
  plan.many = #plan.workloads >= MANY_WORKLOADS
  plan.spoken_for = slack.prepare(view, plan)
  share_out(view, plan)
  return plan
end

---@param view allot.View
---@return boolean
local function is_one_at_a_time(view) return view.slots == 1 and #view.pending == 0 end

---@param view allot.View
---@param plan Plan
---@return Candidate[] ranked the best first
---@return integer wanted how many of them to ask
local function shortlist(view, plan)
  local wanted = math.max(view.slots, plan.many and #plan.workloads // WORKLOADS_PER_QUERY or 1)
  local urgent, doubtful = candidates.witnessed(view, plan)
  local too_hopeful = #urgent == 0 and #view.pending == 0
  if too_hopeful then return doubtful, math.max(1, wanted // DOUBT_DIVISOR) end
  if #urgent < wanted and not is_one_at_a_time(view) then
    -- A slot would stand idle otherwise.
    for _, candidate in ipairs(candidates.planned(view, plan, urgent)) do
      table.insert(urgent, candidate)
    end
  end
  return urgent, wanted
end

---A rehearsal asks one query at a time, and its guesses are exact answers on monotone curves.
---It plays until the regret is low, which does not end a search for a size.
---@param view allot.View
---@param plan Plan
---@return boolean
local function can_rehearse(view, plan)
  if view.sizing or not (plan.few and is_one_at_a_time(view)) then return false end
  for _, workload in ipairs(view.workloads) do
    if workload.shape ~= "monotone" then return false end
  end
  return plan.spoken_for == 0 and view.regret <= ENDGAME * view.tolerance
end

return {
  name = "plan-ahead",
  summary = "Plan the cheapest samples that would certify the interpolated curves, and ask the witness's first.",
  choose = function(view)
    local plan = make_plan(view)
    local ranked, wanted = shortlist(view, plan)
    local queries = {}
    for k = 1, math.min(#ranked, wanted) do
      local workload = ranked[k].workload
      queries[k] = { workload = workload.name, amount = cut(view, plan, workload, ranked[k].bin) }
    end
    if queries[1] and can_rehearse(view, plan) then
      return { best_finish(view, plan, ranked[1].workload, queries[1].amount) }
    end
    return queries
  end,
}
