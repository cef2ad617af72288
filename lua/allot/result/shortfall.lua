-- How far a split may fall short of the best, for a line or a cell that has room for one figure.
local summary = require "allot.result.summary"

local shortfall = {}

---@alias allot.Judged { regret?: number, value?: number, estimate?: allot.Estimate }

---@param is_estimate any
---@return string
function shortfall.name(is_estimate) return is_estimate and "estimated loss" or "regret" end

---The estimate if there is one, and otherwise the proof.
---@param judged allot.Judged
---@param as_share any in percent, where that says something
---@return string
function shortfall.figure(judged, as_share)
  local figures = judged
  if judged.estimate then figures = { regret = judged.estimate.loss, value = judged.estimate.value } end
  if not figures.regret or figures.regret == math.huge then return "unbounded" end
  return as_share and summary.percent(figures) or summary.regret(figures.regret)
end

---@param judged allot.Judged
---@param as_share any
---@return string such as `estimated loss 1.8%`
function shortfall.show(judged, as_share)
  return shortfall.name(judged.estimate) .. " " .. shortfall.figure(judged, as_share)
end

return shortfall
