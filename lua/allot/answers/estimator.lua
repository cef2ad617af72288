-- What the draws say about a ledger's allocations. It is an estimate, and never a proof.
local Draws = require "allot.curves.draws"
local SurfaceDraws = require "allot.curves.surface_draws"
local evidence_of = require "allot.answers.evidence"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local odds = require "allot.answers.promises.odds"
local percent = require "allot.base.percent"
local statistics = require "allot.base.statistics"

---With probability `confidence`, no split is better by more than `loss`.
---@class allot.Estimate
---@field confidence number
---@field loss number
---@field expected_loss number
---@field value number what the allocation is likely to earn

---An allocation with its estimate. Its `value`, `regret` and `witness` are a proof only if it `is_proven`.
---Otherwise they take each amount's median for the truth, and only guide strategies.
---@class allot.Appraisal: allot.Solution
---@field estimate allot.Estimate
---@field estimator allot.Estimator
---@field is_proven boolean
---@field is_audited? boolean the estimate comes from draws that did not pick the allocation
---@field values number[] in each of the kept draws
---@field losses number[]

---@class allot.Estimator
---@field draws allot.Draws
---@field private ledger allot.Ledger
---@field private confidence number
---@field private engine? string
---@field private told table<allot.Member, integer> the ledger's revision that the draws have
---@field private picked? { allocation: allot.Allocation, revision: integer } with limits, by the last update
local Estimator = {}
Estimator.__index = Estimator

-- The draws that are kept from one answer to the next, to pick allocations and queries.
local KEPT_DRAWS = 128
-- An audit has at least this many draws, and enough for the second number to lie beyond the quantile.
local FEWEST_AUDIT_DRAWS, DRAWS_IN_THE_TAIL = 400, 12

---@param ledger allot.Ledger made for confidence
---@param options { confidence: number|string, seed?: integer, engine?: string }
---@return allot.Estimator
function Estimator.new(ledger, options)
  limits.expect_workloads(#ledger.problem.workloads, options.confidence)
  local Kind = ledger.problem.grid.resources and SurfaceDraws or Draws
  return setmetatable({
    ledger = ledger,
    draws = Kind.new(ledger.samples, KEPT_DRAWS, options.seed or 1),
    confidence = percent.probability(options.confidence),
    engine = options.engine,
    told = {},
  }, Estimator)
end

---@private
---@return allot.Allocation best
function Estimator:redraw()
  for _, workload in ipairs(self.ledger.problem.workloads) do
    local revision = self.ledger:revision(workload)
    if self.told[workload] ~= revision then
      self.draws:tell(workload.name, evidence_of(self.ledger, workload))
      if workload.worst_allowed then
        self.draws:require(workload.name, odds.required(self.ledger, workload), self.confidence)
      end
      self.told[workload] = revision
    end
  end
  return self.draws:update()
end

---Brings the draws up to date with the ledger, which needs every end point.
---@return allot.Allocation? best nil if none is likely enough to meet the limits
function Estimator:update()
  local ledger = self.ledger
  if not ledger.promises then return self:redraw() end
  -- Answers may arrive while the draws are on the thread pool, and the limits are judged on all of them.
  while not self.picked or self.picked.revision ~= ledger:total_revision() do
    local revision = ledger:total_revision()
    self.picked = { allocation = self:redraw(), revision = revision }
    if revision == ledger:total_revision() then ledger.promises:judge_by(self.draws, self.confidence) end
  end
  if not ledger.promises:at_risk(self.picked.allocation)[1] then return self.picked.allocation end
end

---@private
---@param appraisal allot.Appraisal gets the estimate
---@param values number[]
---@param losses number[]
function Estimator:estimate(appraisal, values, losses)
  local most = appraisal.is_proven and appraisal.regret or math.huge
  appraisal.estimate = {
    confidence = self.confidence,
    loss = math.min(most, statistics.quantile(lists.copy(losses), self.confidence)),
    expected_loss = math.min(most, statistics.mean(losses)),
    value = statistics.mean(values),
  }
end

---A quick estimate, which flatters the allocation that `update` has fitted to the same draws.
---@param allocation allot.Allocation
---@return allot.Appraisal
function Estimator:appraise(allocation)
  local values, losses = self.draws:judge(allocation)
  local _, _, appraisal = self.ledger.samples:max_regret(allocation, { engine = self.engine })
  appraisal.estimator = self
  -- Limits are met only with the confidence, and that regret is against splits that break them too.
  appraisal.is_proven = self.ledger:gives_proof() and appraisal.regret < math.huge and not self.ledger.promises
  appraisal.values, appraisal.losses = values, losses
  self:estimate(appraisal, values, losses)
  return appraisal
end

---Replaces the quick estimate with the one to report.
---@param appraisal allot.Appraisal made since the last update
---@return allot.Appraisal appraisal
function Estimator:audit(appraisal)
  if appraisal.is_audited then return appraisal end
  local count = math.max(FEWEST_AUDIT_DRAWS, math.ceil(DRAWS_IN_THE_TAIL / (1 - self.confidence)))
  self:estimate(appraisal, self.draws:audit(appraisal.allocation, count))
  appraisal.is_audited = true
  return appraisal
end

---What a workload is likely to earn at an amount, and the range that holds it with the confidence.
---@param name string
---@param amount number
---@return { value: number, lower: number, upper: number }
function Estimator:utility(name, amount)
  local utilities, tail = self.draws:utilities(name, amount), (1 - self.confidence) / 2
  return {
    value = statistics.mean(utilities),
    lower = statistics.quantile(utilities, tail),
    upper = statistics.quantile(utilities, 1 - tail),
  }
end

return Estimator
