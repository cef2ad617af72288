-- The answers to a problem: as they were given, and as the samples that follow from them.
local Problem = require "allot.problem"
local Samples = require "allot.curves.samples"
local text = require "allot.base.text"

---@class allot.Record
---@field workload string
---@field amount number
---@field answer number as the workload gave it
---@field utility number
---@field lower? number with noise, the interval that holds the true utility
---@field upper? number
---@field failed? boolean the answer is the workload's `failed_answer`

---@class allot.Ledger
---@field problem allot.Problem
---@field samples allot.Samples
---@field records allot.Record[] in the order answered
---@field private by_amount table<number, allot.Record>[] for each workload
---@field noise number the sum of `widths`
---@field private widths table<allot.Member, number> the widest interval of each noisy workload
---@field negative? boolean some utility is below zero
local Ledger = {}
Ledger.__index = Ledger

---@param problem allot.Problem
---@return allot.Ledger
function Ledger.new(problem)
  local workloads, by_amount, grid = {}, {}, problem.grid
  for i, workload in ipairs(problem.workloads) do
    workloads[i] = { name = workload.name, min = workload.min, max = workload.max, shape = workload.shape }
    by_amount[i] = {}
  end
  local samples =
    Samples.new { capacity = grid:amount(problem.capacity), step = grid.step, unit = grid.unit, workloads = workloads }
  return setmetatable(
    { problem = problem, samples = samples, records = {}, by_amount = by_amount, widths = {}, noise = 0 },
    Ledger
  )
end

---@private
---@param workload allot.Member
---@param width number of a new sample's interval
function Ledger:widen(workload, width)
  local growth = width - (self.widths[workload] or 0)
  if growth <= 0 then return end
  self.widths[workload] = width
  self.noise = self.noise + growth
end

---Raises, and records nothing, if the answer has no utility.
---@param workload allot.Member
---@param steps integer
---@param answer number
---@param failed? boolean the answer stands for a failure, and so has no noise
---@return allot.Record
function Ledger:record(workload, steps, answer, failed)
  local amount, utility = self.problem.grid:amount(steps), Problem.utility(workload, answer)
  local record = { workload = workload.name, amount = amount, answer = answer, utility = utility }
  if failed then
    record.failed = true
  elseif workload.noise and workload.noise ~= 0 then
    record.lower, record.upper = Problem.interval(workload, answer)
  end
  self.samples:add(workload.name, amount, record.lower or utility, record.upper)
  self.negative = self.negative or utility < 0
  if record.lower then self:widen(workload, record.upper - record.lower) end
  self.records[#self.records + 1] = record
  self.by_amount[workload.index][amount] = record
  return record
end

---@param workload allot.Member
---@return boolean dips some sample is worse than one at a smaller amount
function Ledger:dips(workload)
  local _, dips = self.samples:count(workload.name)
  return dips > 0
end

---@param workload allot.Member
---@return boolean breaks its samples contradict the shape that it declares
function Ledger:breaks_shape(workload)
  return workload.shape ~= nil and workload.shape ~= self.samples:shape(workload.name)
end

---@return boolean
function Ledger:has_dips()
  for _, workload in ipairs(self.problem.workloads) do
    if self:dips(workload) then return true end
  end
  return false
end

---@param workload allot.Member
---@return allot.Record[] records by rising amount
function Ledger:sorted(workload)
  local records = {}
  for j, point in ipairs(self.samples:points(workload.name)) do
    records[j] = self.by_amount[workload.index][point.amount]
  end
  return records
end

---@param record allot.Record
---@param digits? integer
---@return string such as `12.5 at 512 MiB`
function Ledger:show(record, digits)
  return ("%s at %s"):format(text.figure(record.answer, digits), text.amount(record.amount, self.problem.grid.unit))
end

return Ledger
