-- The golden-section search that bounds each peak, whatever the strategy.
local peaks = require "allot.answers.peaks"
local text = require "allot.base.text"

local peak_search = {}

-- Under confidence the draws take over once a workload has this many samples. With fewer they cannot guess its height.
local SAMPLES_FOR_DRAWS = 7
-- Under noise, every amount that could be the best must be measured. The search gives up once so many samples could
-- be, with more than the second number of amounts left among them. That is many more than golden sections would ask.
local MANY_CONTENDERS, MOST_UNMEASURED = 16, 128
-- While a peak stays without a bound, the rest is refined down to the tolerance and this many widths of the noise.
local NOISE_IN_SIGHT = 2

---@param ledger allot.Ledger
---@param peak allot.HiddenPeak
---@return boolean
local function is_lost_in_noise(ledger, peak)
  local contenders = 0
  for _, point in ipairs(ledger.samples:points(peak.workload)) do
    if peak.low < point.amount and point.amount < peak.high then contenders = contenders + 1 end
  end
  return contenders >= MANY_CONTENDERS and peak.unmeasured > MOST_UNMEASURED
end

---@param ledger allot.Ledger
---@param queue allot.Queue
---@return allot.Query[] queries one for each hidden peak that is not waiting for an answer
---@return boolean is_searching some peak is being closed in on
function peak_search.queries(ledger, queue)
  local queries, is_searching = {}, false
  for _, peak in ipairs(peaks.all_hidden(ledger)) do
    local is_left_to_draws = ledger.under_confidence and ledger.samples:count(peak.workload) >= SAMPLES_FOR_DRAWS
    if peak.next and not is_left_to_draws and not is_lost_in_noise(ledger, peak) then
      is_searching = true
      local is_waiting = queue:pending(ledger.problem.named[peak.workload])[1]
      if not is_waiting then queries[#queries + 1] = { workload = peak.workload, amount = peak.next } end
    end
  end
  return queries, is_searching
end

---For a solution whose regret has no bound, when the search has ended.
---@param ledger allot.Ledger
---@param solution allot.Solution
---@param tolerance number as a utility
---@return boolean is_settled but for the hidden peaks, the split is about as good as it will get
function peak_search.is_rest_settled(ledger, solution, tolerance)
  return solution.witness_regret <= tolerance + NOISE_IN_SIGHT * ledger.noise
end

---@param ledger allot.Ledger
---@return string? sentence if the search gave up
function peak_search.explain(ledger)
  for _, peak in ipairs(peaks.all_hidden(ledger)) do
    if is_lost_in_noise(ledger, peak) then
      return ("the noise hides the peak of workload %s, and a proof would have to measure up to %s more. \z
        Try --confidence 95%%, a larger step, or raise repeats and declare less noise."):format(
        text.quote(peak.workload),
        text.count(peak.unmeasured, "amount")
      )
    end
  end
end

return peak_search
