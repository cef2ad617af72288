-- Under `strict`, finds the first answer that contradicts what its workload declares.
--
-- Looking costs as much as the workload has samples, so the answers of a journal are looked at in batches. That misses
-- nothing, since later answers leave a contradiction standing. `prepare` and `note` know the two exceptions.
local Ledger = require "allot.answers.ledger"
local contradictions = require "allot.answers.contradictions"

---@class allot.Strictness
---@field in_bulk? boolean answers may wait until `look` is called
---@field private ledger allot.Ledger
---@field private refuse fun(sentences: string) is called once at most
---@field private has_refused? boolean
---@field private cleared integer how many of the ledger's first records have no contradiction
---@field private noted integer how many it has been told of
---@field private spans table<allot.Member, { least: integer, most: integer }> of the steps answered
local Strictness = {}
Strictness.__index = Strictness

local MOST_WAITING = 3000 -- The answers of a batch that has a contradiction are looked at again one by one.

---@param ledger allot.Ledger empty
---@param refuse fun(sentences: string)
---@return allot.Strictness
function Strictness.new(ledger, refuse)
  return setmetatable({ ledger = ledger, refuse = refuse, cleared = 0, noted = 0, spans = {} }, Strictness)
end

---@private
---@return table<allot.Member, boolean> is_suspect for each workload with an answer that waits
---@return boolean any
function Strictness:suspects()
  local ledger, is_suspect, any = self.ledger, {}, false
  for k = self.cleared + 1, self.noted do
    local workload = ledger.problem.named[ledger.records[k].workload]
    if is_suspect[workload] == nil then is_suspect[workload] = ledger:contradicts(workload) end
    any = any or is_suspect[workload]
  end
  return is_suspect, any
end

---If several answers wait, a new ledger is told the suspects' answers, to see them as they stood after each.
---@private
---@param is_suspect table<allot.Member, boolean>
---@return string? sentences on the first contradiction
function Strictness:replay(is_suspect)
  local problem, records = self.ledger.problem, self.ledger.records
  if self.cleared == #records - 1 then
    return contradictions.explain(self.ledger, problem.named[records[#records].workload])
  end
  local earlier = Ledger.new(problem, self.ledger.under_confidence or nil)
  for k = 1, self.noted do
    local record = records[k]
    local workload = problem.named[record.workload]
    if is_suspect[workload] then
      earlier:record(workload, problem.grid:steps(record.amount), record.answer, record.failed)
      if k > self.cleared and earlier:contradicts(workload) then return contradictions.explain(earlier, workload) end
    end
  end
end

---Looks at the answers that wait.
function Strictness:look()
  if self.has_refused or self.cleared == self.noted then return end
  local is_suspect, any = self:suspects()
  local sentences = any and self:replay(is_suspect)
  self.cleared = self.noted
  if not sentences then return end
  self.has_refused = true
  self.refuse(sentences)
end

---Call it before the ledger records an answer. What passes for rounding in a concave curve or under a slope grows
---with the outermost samples, so a new one of those could excuse a contradiction.
---@param workload allot.Member
---@param steps integer
function Strictness:prepare(workload, steps)
  if not (workload.shape == "concave" or workload.max_slope) then return end
  local span = self.spans[workload] or { least = steps, most = steps }
  self.spans[workload] = span
  if span.least <= steps and steps <= span.most then return end
  span.least, span.most = math.min(span.least, steps), math.max(span.most, steps)
  self:look()
end

---Call it after the ledger has recorded an answer. A workload that is short of its `repeats` contradicts nothing for
---a while, so its answers never wait.
---@param workload allot.Member
function Strictness:note(workload)
  self.noted = #self.ledger.records
  local may_wait = self.in_bulk and not (self.ledger:keeps_repeats(workload) and (workload.repeats or 1) > 1)
  if not may_wait or self.noted - self.cleared >= MOST_WAITING then self:look() end
end

return Strictness
