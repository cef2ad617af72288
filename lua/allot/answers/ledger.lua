-- The answers to a problem: as they were given, and as the samples that follow from them.
local Problem = require "allot.problem"
local Promises = require "allot.answers.promises"
local amounts = require "allot.base.amounts"
local curves = require "allot.curves"
local lists = require "allot.base.lists"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

---@class allot.Record
---@field workload string
---@field amount number
---@field answer number as the workload gave it
---@field utility number
---@field lower? number with a noise bound, the interval that holds the true utility
---@field upper? number
---@field failed? boolean the answer is the workload's `failed_answer`

---One workload's answers, one for each amount.
---@alias allot.Series { steps: integer[], answers: number[] }

---One workload's part of the ledger.
---@class allot.Account
---@field answers allot.Record[] in the order answered; like `samples`, absent until `open_account`
---@field samples table<number, allot.Record> by amount: the answer there, or the median of several
---@field groups? table<number, allot.Record[]> by amount, where it may be answered more than once
---@field short? table<number, true> the amounts that have fewer answers than its `repeats`
---@field avoided? table<number, true> the amounts that failed
---@field clash? allot.Record[] two answers for one amount that are further apart than its noise allows
---@field width number of its widest interval
---@field revision integer counts its changes

---@class allot.Ledger
---@field problem allot.Problem
---@field samples allot.Samples|allot.Surfaces
---@field records allot.Record[] in the order answered; a lazy list after `load`
---@field loaded? allot.Series[] by workload, as `load` got them
---@field noise number the sum of the accounts' widths
---@field negative? boolean some utility is below zero
---@field under_confidence boolean
---@field promises? allot.Promises if some workload has a `worst_allowed`
---@field private accounts allot.Account[]
local Ledger = {}
Ledger.__index = Ledger

-- Without a bound, a median only guides, so it is taken again once its answers have grown by this factor.
local MEDIAN_GROWTH = 1.1
-- Reading so many leaves garbage worth collecting, whose memory the core's samples then take.
local MANY_WORKLOADS = 10000

---@param problem allot.Problem
---@param confidence? any if set, noise that is not declared is learned, and an amount may be answered again
---@return allot.Ledger
function Ledger.new(problem, confidence)
  local workloads, accounts, grid = {}, {}, problem.grid
  for i, workload in ipairs(problem.workloads) do
    workloads[i] = { name = workload.name, min = workload.min, max = workload.max, shape = workload.shape }
    workloads[i].max_slope = workload.max_slope
    accounts[i] = { width = 0, revision = 0 }
  end
  local samples =
    curves.new { capacity = grid:amount(problem.capacity), step = grid.step, unit = grid.unit, workloads = workloads }
  local self = setmetatable({
    problem = problem,
    samples = samples,
    records = {},
    accounts = accounts,
    noise = 0,
    under_confidence = confidence ~= nil,
  }, Ledger)
  self.promises = Promises.of(self)
  return self
end

---@return allot.Samples|allot.Surfaces|allot.Promises solver that picks splits and bounds their regret
function Ledger:solver() return self.promises or self.samples end

---@return integer steps of one resource that are left once each workload has the least that a witness may give it
function Ledger:spare()
  if self.under_confidence or not self.promises then return self.problem.spare end
  return self.promises:outlook().spare
end

---@return allot.Samples|allot.Surfaces samples over the amounts that a witness may take; there must be a split
function Ledger:rivals()
  if self.under_confidence or not self.promises then return self.samples end
  return self.promises:outlook().possible
end

---@param workload allot.Member
---@return boolean keeps every answer for an amount counts, and not only the first
function Ledger:keeps_repeats(workload) return self.under_confidence and not Problem.is_exact(workload) end

---@param workload allot.Member
---@param record allot.Record gets the interval that holds its utility
local function add_interval(workload, record)
  if record.failed or not workload.noise or workload.noise == 0 then return end
  record.lower, record.upper = Problem.interval(workload, record.answer)
end

---Raises if the answer has no utility.
---@private
---@param record table gets every field of a record but `failed`
---@param workload allot.Member
---@param steps integer
---@param answer number
---@return allot.Record record
function Ledger:fill(record, workload, steps, answer)
  record.workload, record.amount = workload.name, self.problem.grid:amount(steps)
  record.answer, record.utility = answer, Problem.utility(workload, answer)
  record.lower, record.upper = nil, nil
  if workload.noise then add_interval(workload, record) end
  return record
end

---@param workload allot.Member
---@param records allot.Record[]
---@param first integer
---@return allot.Record median of those from the first on
local function median_of(workload, records, first)
  local sorted = table.move(records, first, #records, 1, {})
  table.sort(sorted, function(a, b) return a.answer < b.answer end)
  local below, above = sorted[(#sorted + 1) // 2], sorted[#sorted // 2 + 1]
  local median = schema.merge(below)
  if above.answer ~= below.answer then
    median.answer = below.answer / 2 + above.answer / 2
    median.utility = Problem.utility(workload, median.answer)
    median.failed = nil
  end
  add_interval(workload, median)
  return median
end

---Every bounded answer holds the truth, so the sample is what they have in common.
---@param account allot.Account
---@param sample allot.Record so far
---@param newest allot.Record is narrowed to the new sample
local function narrow(account, sample, newest)
  local lower = math.max(sample.lower or sample.utility, newest.lower or newest.utility)
  local upper = math.min(sample.upper or sample.utility, newest.upper or newest.utility)
  if lower > upper then account.clash = account.clash or { sample, newest } end
  newest.lower, newest.upper = math.min(lower, upper), math.max(lower, upper)
end

---The sample that follows from an amount's answers. A bound is on the median of each `repeats` of them.
---@param workload allot.Member
---@param account allot.Account
---@param group allot.Record[] the newest last
---@return allot.Record? sample nil if the last one stands
local function derive_sample(workload, account, group)
  local amount, repeats = group[1].amount, workload.repeats or 1
  if not workload.noise or #group <= repeats then
    if #group > repeats and #group < (group.derived_at or 0) * MEDIAN_GROWTH then return nil end
    group.derived_at = #group
    return median_of(workload, group, 1)
  end
  if #group % repeats > 0 then return nil end
  local newest = median_of(workload, group, #group - repeats + 1)
  narrow(account, account.samples[amount], newest)
  return newest
end

---@private
---@param workload allot.Member
---@param record allot.Record
---@return allot.Record? sample nil if the last one stands
function Ledger:add_to_group(workload, record)
  local account, amount, repeats = self.accounts[workload.index], record.amount, workload.repeats or 1
  account.groups = account.groups or {}
  account.groups[amount] = account.groups[amount] or {}
  local group = account.groups[amount]
  group[#group + 1] = record
  if repeats > 1 then
    account.short = account.short or {}
    account.short[amount] = #group < repeats and not record.failed or nil
  end
  return derive_sample(workload, account, group)
end

---Raises, and records nothing, if the answer has no utility.
---@param workload allot.Member
---@param steps integer without an answer so far, unless the ledger keeps its repeats
---@param answer number
---@param failed? boolean the answer stands for a failure, and so has no noise
---@return allot.Record
function Ledger:record(workload, steps, answer, failed)
  local account, record = self:open_account(workload), self:fill({ failed = failed or nil }, workload, steps, answer)
  local sample = record
  if self:keeps_repeats(workload) then
    sample = self:add_to_group(workload, record)
    if (workload.repeats or 1) > 1 then
      record.lower, record.upper = nil, nil -- The bound is not on one answer alone.
    end
  end
  if sample then self:keep_sample(workload, sample) end
  self.negative = self.negative or record.utility < 0
  self.records[#self.records + 1] = record
  account.answers[#account.answers + 1] = record
  account.revision = account.revision + 1
  return record
end

---@private
---@param workload allot.Member
---@param sample allot.Record
function Ledger:keep_sample(workload, sample)
  local account, samples = self.accounts[workload.index], self.samples
  local store = account.samples[sample.amount] and samples.revise or samples.add
  store(samples, workload.name, sample.amount, sample.lower or sample.utility, sample.upper)
  account.samples[sample.amount] = sample
  if sample.lower then self:widen(account, sample) end
end

---@private
---@param account allot.Account
---@param sample allot.Record with an interval
function Ledger:widen(account, sample)
  if sample.upper - sample.lower <= account.width then return end
  self.noise = self.noise + (sample.upper - sample.lower - account.width)
  account.width = sample.upper - sample.lower
end

---@private
---@param all allot.Series[] by workload
---@return allot.Record[] records as a lazy list, which is quickest to read in order
function Ledger:list_loaded(all)
  local index, before = 1, 0 -- The workload of the last record wanted, and how many records the earlier ones have.
  return lists.lazy(self.samples.size, function(record, place)
    while place <= before do
      index = index - 1
      before = before - #all[index].steps
    end
    while place > before + #all[index].steps do
      before = before + #all[index].steps
      index = index + 1
    end
    local series, k = all[index], place - before
    return self:fill(record, self.problem.workloads[index], series.steps[k], series.answers[k])
  end)
end

---Takes all of its answers at once, in place of `record`. A file may have millions, and records for them would take
---more memory than all else, so they are made only when they are wanted. Raises if an answer has no utility.
---@param all allot.Series[] by workload, of which none keeps its repeats; not to be changed afterwards
function Ledger:load(all)
  if #all >= MANY_WORKLOADS then collectgarbage() end
  local record, lowers, uppers = {}, {}, {}
  for index, workload in ipairs(self.problem.workloads) do
    local series, account = all[index], self.accounts[index]
    account.revision = #series.steps
    for k = 1, #series.steps do
      self:fill(record, workload, series.steps[k], series.answers[k])
      lowers[k], uppers[k] = record.lower or record.utility, record.upper or record.utility
      if record.lower then self:widen(account, record) end
      self.negative = self.negative or record.utility < 0
    end
    self.samples:add_series(workload.name, series.steps, lowers, uppers)
  end
  self.records = self:list_loaded(all)
  self.loaded = all
  self.samples.has_one_user = true
end

---@private
---@param workload allot.Member
---@return allot.Account account with its records
function Ledger:open_account(workload)
  local account = self.accounts[workload.index]
  if account.answers then return account end
  account.answers, account.samples = {}, {}
  local series = self.loaded and self.loaded[workload.index]
  if not series then return account end
  for k, steps in ipairs(series.steps) do
    local record = self:fill({}, workload, steps, series.answers[k])
    account.answers[k], account.samples[record.amount] = record, record
  end
  return account
end

---Notes that an amount failed, so that it is not handed out.
---@param workload allot.Member
---@param steps integer
function Ledger:avoid(workload, steps)
  local account, amount = self.accounts[workload.index], self.problem.grid:amount(steps)
  self.samples:avoid(workload.name, amount)
  account.avoided = account.avoided or {}
  account.avoided[amount] = true
  account.revision = account.revision + 1
end

---Too little of one of several resources usually crashes, so a failure with nothing below it is no surprise.
---@param workload allot.Member
---@param amount allot.Amount
---@return boolean is_crash a failure there would rule out every smaller amount too
function Ledger:would_be_crash(workload, amount)
  if not self.problem.grid.resources or amount == workload.max then return false end
  return self.samples:bounds(workload.name, amount) == -math.huge
end

---@param workload allot.Member
---@param amount number
---@return boolean
function Ledger:is_avoided(workload, amount)
  local avoided = self.accounts[workload.index].avoided
  return avoided ~= nil and avoided[amounts.intern(amount)] == true
end

---@param workload allot.Member
---@return allot.Amount[] amounts that failed, rising
function Ledger:avoided(workload)
  local list = {}
  for amount in pairs(self.accounts[workload.index].avoided or {}) do
    list[#list + 1] = amount
  end
  table.sort(list, amounts.precedes)
  return list
end

---@param workload allot.Member
---@return integer revision that changes whenever what is known of it does
function Ledger:revision(workload) return self.accounts[workload.index].revision end

---@return integer revision that changes whenever what is known of any workload does
function Ledger:total_revision()
  local total = 0
  for _, account in ipairs(self.accounts) do
    total = total + account.revision
  end
  return total
end

---@param workload allot.Member
---@return allot.Record[] records in the order answered, not to be changed
function Ledger:answers(workload) return self:open_account(workload).answers end

---@param workload allot.Member whose repeats are kept
---@param amount number sampled
---@return allot.Record[] records there, not to be changed
function Ledger:group(workload, amount) return self.accounts[workload.index].groups[amount] end

---@param workload allot.Member
---@return allot.Record[] records one for each amount, rising
function Ledger:sorted(workload)
  local records, samples = {}, self:open_account(workload).samples
  for j, point in ipairs(self.samples:points(workload.name)) do
    records[j] = samples[amounts.intern(point.amount)]
  end
  return records
end

---@param workload allot.Member
---@return number[] amounts that have fewer answers than its `repeats`, rising
function Ledger:short_of_repeats(workload)
  local list, short = {}, self.accounts[workload.index].short
  if not short then return list end
  for amount in pairs(short) do
    list[#list + 1] = amount
  end
  table.sort(list, amounts.precedes)
  return list
end

-- Contradictions

---@private
---@param workload allot.Member
---@return boolean claims its samples are meant to hold the truth, so that they can contradict something
function Ledger:claims_bounds(workload)
  if not self:keeps_repeats(workload) then return true end
  local short = self.accounts[workload.index].short
  return workload.noise ~= nil and not (short and next(short))
end

---@param workload allot.Member
---@return boolean dips some sample is worse than one at a smaller amount
function Ledger:dips(workload)
  if not self:claims_bounds(workload) then return false end
  local _, dips = self.samples:count(workload.name)
  return dips > 0
end

---@param workload allot.Member
---@return boolean breaks its samples contradict the shape that it declares
function Ledger:breaks_shape(workload)
  if not workload.shape or not self:claims_bounds(workload) then return false end
  return workload.shape ~= self.samples:shape(workload.name)
end

---@param workload allot.Member
---@return boolean loses its samples rise faster than the slope that it declares, or dip
function Ledger:loses_slope(workload)
  if not workload.max_slope or not self:claims_bounds(workload) then return false end
  return not self.samples:max_slope(workload.name)
end

---@param workload allot.Member
---@return allot.Record[]? pair of answers for one amount that its noise bound cannot explain
function Ledger:clash(workload) return self.accounts[workload.index].clash end

---@param workload allot.Member
---@return boolean contradicts its answers do, in any of those ways
function Ledger:contradicts(workload)
  return self:clash(workload) ~= nil or self:dips(workload) or self:breaks_shape(workload) or self:loses_slope(workload)
end

---@return boolean
function Ledger:has_dips()
  for _, workload in ipairs(self.problem.workloads) do
    if self:dips(workload) then return true end
  end
  return false
end

---@param workload allot.Member
---@return boolean sound its samples bound its utility, and no answer says otherwise
function Ledger:has_sound_bounds(workload)
  return self:claims_bounds(workload) and not self:dips(workload) and not self:clash(workload)
end

---@return boolean
function Ledger:gives_proof()
  for _, workload in ipairs(self.problem.workloads) do
    if not self:has_sound_bounds(workload) then return false end
  end
  return true
end

---@param record allot.Record
---@param digits? integer
---@return string such as `12.5 at 512 MiB`
function Ledger:show(record, digits)
  return ("%s at %s"):format(text.figure(record.answer, digits), text.amount(record.amount, self.problem.grid.unit))
end

return Ledger
