-- Plans the fewest queries that would certify the curves if they were straight between their samples,
-- and asks those of them that bear on the witness. The guess only picks queries; the proof never rests on it.
--
-- A bin is settled when no witness can gain more there than its workload's allowance, a part of the tolerance.
-- At each end, a bin has some slack: how far a split through that end falls short of the best one. So a bin may
-- rise by its slack plus the allowance, and one that rises more must be cut into pieces.
--
-- A round goes through these files in plan_ahead/. To change the strategy, copy that folder along with this file.
--   market      finds the price that slack is measured at
--   slack       measures a bin's slack, and what a witness gains there
--   quotes      works out what settling a workload costs at each allowance
--   allowances  shares out the tolerance
--   candidates  ranks the bins to ask about
--   cut         picks the amount in a bin
--   rehearsal   with few workloads, picks the last queries by playing the run to its end on guessed answers

-- With this few workloads, samples that line up cost a witness a whole bin, and a run is quick to rehearse.
local FEW_WORKLOADS = 6
-- From this many on, one answer hardly changes the plan, so a round asks several workloads.
local MANY_WORKLOADS = 24
-- Such a round has one query for this many workloads.
local WORKLOADS_PER_QUERY = 3
-- When the plan has proved too hopeful, a round is this many times shorter.
local DOUBT_DIVISOR = 2
-- A plan aims at most this many times below today's regret, so that a tolerance of 0 still gives one.
local MOST_REGRET_OVER_AIM = 1000
-- Rehearsals begin when the regret is down to this multiple of the tolerance.
local ENDGAME = 3

local find_price = require "plan_ahead.market"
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
---@field lowest number with `highest`, the stretch of its curve that is planned for: the witness's side of any valley
---@field highest number
---@field demand number the sample there that earns most over its price
---@field surplus number how much that is
---@field open? PlannedBin[] the bins with an overshoot and something to ask, once all have been measured
---@field allowance number

---@class Plan
---@field workloads PlannedWorkload[] those whose amount is not fixed
---@field capacity number what the fixed ones leave
---@field lattice number what the minimums leave; halving it marks the amounts to ask among few workloads
---@field few boolean
---@field many boolean
---@field aim number the regret to reach
---@field price number at which the workloads would just buy the capacity
---@field noise number the part of the regret that is the answers' width
---@field spoken_for number the part of the tolerance that no cut wins back

---@param view allot.View
---@return Plan
local function make_plan(view)
  local plan = { workloads = {}, capacity = view.capacity, noise = 0 }
  local spare = view.capacity
  for _, workload in ipairs(view.workloads) do
    spare = spare - workload.min
    if workload.allocation_bin then
      workload.width = workload.allocation_bin.gap - workload.allocation_bin.rise
      plan.noise = plan.noise + workload.width
      table.insert(plan.workloads, workload)
    else
      plan.capacity = plan.capacity - workload.min
    end
  end
  -- While a size is sought the capacity changes, and samples on different lattices would not add up.
  view.state.lattice = math.max(view.state.lattice or 0, spare)
  plan.lattice = view.state.lattice
  plan.few = #plan.workloads <= FEW_WORKLOADS
  plan.many = #plan.workloads >= MANY_WORKLOADS
  plan.aim = math.max(view.tolerance, view.regret / MOST_REGRET_OVER_AIM)
  plan.spoken_for = plan.noise + find_price(view, plan)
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
  return plan.noise == 0 and view.regret <= ENDGAME * view.tolerance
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
