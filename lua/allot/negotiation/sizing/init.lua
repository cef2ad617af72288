-- A negotiation that asks how much is enough. Only its picker, its planner and its reasons to stop are its own.
local Focus = require "allot.negotiation.sizing.focus"
local Negotiation = require "allot.negotiation"
local Range = require "allot.negotiation.sizing.range"
local Sizer = require "allot.negotiation.sizing.sizer"
local Stopping = require "allot.negotiation.stopping"
local amounts = require "allot.base.amounts"
local promises = require "allot.result.promises"
local size_summary = require "allot.result.size"
local text = require "allot.base.text"

---@class allot.SizeOptions: allot.Options
---@field target number|string as it was given
---@field target_value? number unless it is a share; a cost is negative
---@field resource? string

---@class allot.SizeStopping: allot.Stopping
---@field package ledger allot.Ledger
---@field package sizer allot.Sizer
---@field package focus allot.Focus
---@field package options allot.SizeOptions
local SizeStopping = setmetatable({}, { __index = Stopping })
SizeStopping.__index = SizeStopping

-- Without a budget, an estimate gives up after this many answers for each workload.
local MOST_ANSWERS_EACH = 150
-- A report's band has this many even pieces: fewer for an estimate, where each takes new draws.
local BAND_PIECES, ESTIMATED_BAND_PIECES = 100, 25
-- These fields of a result speak of the best split of the scenario's capacity, which is not the question.
local OF_THE_BEST_SPLIT =
  "allocation capacity value witness regret witness_regret regret_floor optimal estimate binding"

---@param ledger allot.Ledger
---@param solution allot.Solution with its `size`
function SizeStopping:judge(ledger, solution)
  local bounds, most_answers = solution.size, MOST_ANSWERS_EACH * #ledger.problem.workloads
  self.verdict = nil
  if bounds.is_within then
    self.verdict = { reason = "tolerance" }
  elseif bounds.floor > bounds.range.most then
    self.verdict = { reason = "unreachable" }
  elseif ledger.under_confidence and not self.has_budget and #ledger.records >= most_answers then
    local sentence = "%s left the size in doubt. Allow a larger tolerance, or go on with --max-queries."
    self.verdict = { reason = "exhausted", explanation = sentence:format(text.count(#ledger.records, "answer")) }
  end
end

---@param solution? allot.Solution
---@return string? sentence why more queries would not help
function SizeStopping:explain(_, solution)
  if self:reason() ~= "exhausted" or not solution then return nil end
  if self.verdict then return self.verdict.explanation end
  if not self.focus.is_noise_bound then
    return "nothing is left to ask that would bring the bounds on the size closer."
  end
  return "the declared noise keeps the bounds on the size apart. Allow a larger tolerance, or try --confidence 95%."
end

---@param bounds allot.SizeBounds
---@param pieces integer
---@return { capacity: number, lower?: number, upper: number }[] band by rising capacity
local function band_of(bounds, pieces)
  local range = bounds.range
  local sizes = { math.max(range.least, bounds.floor - 1), bounds.enough }
  for piece = 0, pieces do
    sizes[#sizes + 1] = range.least + (range.most - range.least) * piece // pieces
  end
  table.sort(sizes)
  local band = {}
  for k, size in ipairs(sizes) do
    local lower, upper = bounds.gauge.lower(size), bounds.gauge.upper(size)
    if size ~= sizes[k - 1] and lower > -math.huge then
      band[#band + 1] = { capacity = range.axis:amount(size), lower = lower, upper = upper }
    end
  end
  return band
end

---@private
---@param result allot.SizeResult
---@param bounds allot.SizeBounds
function SizeStopping:add_bounds(result, bounds)
  local range, gauge = bounds.range, bounds.gauge
  result.best = { lower = gauge.lower(range.most), upper = (gauge.upper(range.most)) }
  result.target_value = bounds.target
  if bounds.floor <= range.most then result.capacity_floor = range:capacity(bounds.floor) end
  if bounds.enough then
    local value, solution = gauge.lower(bounds.enough)
    result.capacity, result.value = range:capacity(bounds.enough), value
    result.allocation = amounts.copy_all(solution.allocation)
  end
  if self.options.report then
    result.band = band_of(bounds, result.confidence and ESTIMATED_BAND_PIECES or BAND_PIECES)
  end
end

---Turns a negotiation's result into a size's.
---@param result allot.Result
function SizeStopping:describe(result)
  local bounds = result.allocation and self.sizer.bounds
  result.scenario_capacity = result.capacity
  for field in OF_THE_BEST_SPLIT:gmatch("%S+") do
    result[field] = nil
  end
  result.history = nil
  for _, entry in ipairs(result.workloads) do
    entry.lower, entry.upper, entry.estimate, entry.fails_at = nil, nil, nil, nil
  end
  result.target, result.tolerance = self.options.target, self.options.tolerance
  result.resource, result.confidence = self.sizer.range.resource, self.options.confidence
  if bounds then self:add_bounds(result, bounds) end
  promises.mark_failures(result, self.ledger)

  local is_within = bounds and bounds.is_within and self:reason() ~= "failed" or false
  if is_within and not self:halted() then self.stop = { reason = "tolerance" } end
  result.certified = is_within and result.consistent and not result.confidence
  if result.confidence then result.confident = is_within end
  result.stopped, result.error = self:reason(), self.stop and self.stop.error
  setmetatable(result, size_summary.class)
end

---@param problem allot.Problem
---@param options allot.SizeOptions complete, and with the strategy as a table
---@return allot.Negotiation negotiation whose result is an `allot.SizeResult`
return function(problem, options)
  local range = Range.new(problem, options.resource)
  local negotiation = Negotiation.new(problem, options)
  negotiation:recast(function(ledger, queue, planner)
    local sizer = Sizer.new(ledger, range, options)
    local stopping = setmetatable(Stopping.new(options), SizeStopping)
    stopping.ledger, stopping.sizer, stopping.options = ledger, sizer, options
    stopping.focus = Focus.new(ledger, queue, planner, sizer)
    return sizer, stopping, stopping.focus
  end)
  return negotiation
end
