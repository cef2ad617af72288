-- With several resources. An answer at x caps the utility of every amount at or below x, so this asks as far beyond the
-- witness's corner as a guessed surface says will still rule that corner out. The proof never rests on the guess.
--
-- A round goes through these files in rule_out/. To change the strategy, copy that folder along with this file.
--   surface  guesses each workload's utility, by `regression`, on amounts in whole steps, which are `cells`
--   hope     finds the best split of the guesses, which is measured if it is well above the allocation
--   targets  says how far each bound must fall
--   cover    picks the amount that brings it down and rules out most besides

-- From this many workloads on, one answer hardly changes the plan, so a round asks several.
local MANY_WORKLOADS = 24
-- Such a round has one query for this many workloads.
local WORKLOADS_PER_QUERY = 2
-- The hope is renewed after this many answers for each workload.
local HOPE_LASTS = 1
-- The hope is measured when it would win back this share of the regret.
local WORTH_MEASURING = 0.25
-- Only those workloads are asked that would gain this share of the average.
local NOTABLE_GAIN = 0.5
-- The guesses are followed while they explain this share of the regret above the tolerance. Otherwise a box is halved.
local LEAST_EXPLAINED = 0.1

local Surface = require "rule_out.surface"
local cells = require "rule_out.cells"
local cover = require "rule_out.cover"
local find_hope = require "rule_out.hope"
local set_targets = require "rule_out.targets"

---@class Planned
---@field name string
---@field workload allot.CornerWorkload
---@field surface Surface
---@field pending Cell[]
---@field corner Cell the witness's
---@field guess number at the corner
---@field cost number of a query there
---@field peak Cell where its net is best; `targets` sets this and the next five
---@field best_net number
---@field excess number
---@field claim number
---@field allowance number
---@field room number
---@field offers? { cell: Cell, value: number }[] set by `hope`

---@class Plan
---@field workloads Planned[]
---@field prices number[] of a step of each resource

---@param view allot.View
---@param workload allot.CornerWorkload
---@return Surface
local function surface_of(view, workload)
  local memory = view.state.workloads[workload.name]
  local crashes = {}
  if memory.may_crash then
    for _, amount in ipairs(memory.asked) do
      if view.samples:would_crash(workload.name, amount) then table.insert(crashes, cells.of(view, amount)) end
    end
  end
  local answers = view.samples:count(workload.name) + #crashes
  -- Under confidence, a repeat moves a sample without adding one.
  if answers ~= memory.answers or view.estimate then
    memory.surface = Surface.new(view, workload, crashes, memory.surface)
    memory.answers = answers
  end
  return memory.surface
end

---@param view allot.View
---@return Plan
local function make_plan(view)
  local plan, named = { workloads = {}, prices = {} }, {}
  for k, resource in ipairs(view.resources) do
    plan.prices[k] = view.price[resource] * view.step[resource]
  end
  for i, workload in ipairs(view.workloads) do
    local surface, corner = surface_of(view, workload), cells.of(view, workload.witness)
    for k, least in ipairs(surface.min) do
      corner[k] = math.max(corner[k], least)
    end
    local planned = { name = workload.name, workload = workload, surface = surface, corner = corner, pending = {} }
    planned.guess = surface:guesser(corner)(corner)
    planned.cost = workload.cost(cells.amount(view, corner))
    plan.workloads[i] = planned
    named[workload.name] = planned
  end
  for _, query in ipairs(view.pending) do
    table.insert(named[query.workload].pending, cells.of(view, query.amount))
  end
  return plan
end

---@param view allot.View
---@param plan Plan
---@return allot.Query[] queries that would make the hope a fact, if it is worth that
local function measure_hope(view, plan)
  local hope, queries = view.state.hope, {}
  if hope.value - view.value < WORTH_MEASURING * view.regret then return queries end
  for _, planned in ipairs(plan.workloads) do
    local cell = hope.cells[planned.name]
    local amount = cells.amount(view, cell)
    local gain = planned.surface:guesser(cell)(cell) - planned.surface:bounds(cell)
    if gain > NOTABLE_GAIN * (hope.value - view.value) / #plan.workloads and planned.workload.can_ask(amount) then
      table.insert(queries, { workload = planned.name, amount = amount })
    end
  end
  return queries
end

---@param planned Planned
---@param cell Cell
---@return boolean
local function is_awaited(planned, cell)
  for _, pending in ipairs(planned.pending) do
    if cells.is_within(cell, pending) then return true end
  end
  return false
end

---The witness's corner, or while a pending query may rule that out, the one that is likely to take its place.
---@param plan Plan
---@param planned Planned
---@return Cell? corner
---@return number target
---@return number overshoot of its upper bound
local function next_corner(plan, planned)
  local target = planned.guess + planned.room
  if not is_awaited(planned, planned.corner) then return planned.corner, target, planned.workload.upper - target end
  local bar = target - cells.rent(planned.corner, plan.prices)
  local best, most = nil, 0
  for _, corner in ipairs(planned.surface.corners) do
    local overshoot = corner.upper - cells.rent(corner.cell, plan.prices) - bar
    if overshoot > most and not is_awaited(planned, corner.cell) then
      best, most = corner.cell, overshoot
    end
  end
  return best, best and bar + cells.rent(best, plan.prices) or target, most
end

---Whether the guesses say that the witness earns nearly what it claims. Then no bound is expected to fall by much,
---and following them would creep along in tiny steps.
---@param view allot.View
---@param plan Plan
---@return boolean
local function is_in_doubt(view, plan)
  local overshoot = 0
  for _, planned in ipairs(plan.workloads) do
    overshoot = overshoot + math.max(0, planned.workload.upper - planned.guess - planned.room)
  end
  return overshoot <= LEAST_EXPLAINED * (view.regret - view.tolerance)
end

---@param view allot.View
---@param plan Plan
---@return allot.Query[]
local function rule_out(view, plan)
  local ranked, in_doubt = {}, is_in_doubt(view, plan)
  for _, planned in ipairs(plan.workloads) do
    local workload = planned.workload
    local corner, target, overshoot = next_corner(plan, planned)
    if in_doubt then overshoot = workload.upper - workload.lower end
    if corner and workload.slots > 0 and workload.lower < workload.upper then
      table.insert(ranked, { planned = planned, corner = corner, target = target, urgency = overshoot / planned.cost })
    end
  end
  table.sort(ranked, function(a, b)
    if a.urgency ~= b.urgency then return a.urgency > b.urgency end
    return a.planned.name < b.planned.name
  end)

  local count, queries = #plan.workloads, {}
  local wanted = math.max(view.slots, count >= MANY_WORKLOADS and count // WORKLOADS_PER_QUERY or 1)
  for _, entry in ipairs(ranked) do
    if #queries == wanted or entry.urgency <= 0 and #queries + #view.pending > 0 then break end
    local amount = entry.planned.workload.middle
    if not in_doubt then amount = cover(view, plan, entry.planned, entry.corner, entry.target) or amount end
    if amount then table.insert(queries, { workload = entry.planned.name, amount = amount }) end
  end
  return queries
end

return {
  name = "rule-out",
  summary = "With several resources, ask as far beyond the witness's corner as a guess says will rule it out.",
  resources = "several",
  choose = function(view)
    local state = view.state
    if not state.workloads then
      state.workloads = {}
      for _, workload in ipairs(view.workloads) do
        local may_crash = view.samples:bounds(workload.name, workload.min) == -math.huge
        state.workloads[workload.name] = { may_crash = may_crash, asked = { workload.min } }
      end
    end
    local plan, queries = make_plan(view), {}
    set_targets(view, plan, state.hope)
    if not state.hope or view.samples.size >= state.hope_expires then
      state.hope = find_hope(view, plan)
      state.hope_expires = view.samples.size + HOPE_LASTS * #view.workloads
      set_targets(view, plan, state.hope)
      queries = measure_hope(view, plan)
    end
    if not queries[1] then queries = rule_out(view, plan) end
    for _, query in ipairs(queries) do
      table.insert(state.workloads[query.workload].asked, query.amount)
    end
    return queries
  end,
}
