-- A comparison as a table with a caption.
local percent = require "allot.base.percent"
local shortfall = require "allot.result.shortfall"
local text = require "allot.base.text"

local standings = {}

---@param comparison allot.Comparison
---@return string[][]
function standings.rows(comparison)
  local rows = { { "strategy", "reached", "queries", "range", shortfall.name(comparison.confidence), "time" } }
  for k, standing in ipairs(comparison.strategies) do
    local queries, short = standing.queries, standing.reached * 2 <= #standing.runs
    rows[k + 1] = {
      text.safe(standing.strategy),
      ("%d of %d"):format(standing.reached, #standing.runs),
      (short and ">" or "") .. text.amount(queries.median),
      text.amount(queries.min) .. (queries.max > queries.min and " to " .. text.amount(queries.max) or ""),
      shortfall.figure(standing, percent.fraction(comparison.tolerance)),
      text.duration(standing.seconds),
    }
  end
  for _, failure in ipairs(comparison.failed) do
    rows[#rows + 1] = { text.safe(failure.strategy), "failed", "", "", "", "" }
  end
  return rows
end

---@param comparison allot.Comparison
---@return string
function standings.caption(comparison)
  local goal = percent.show(comparison.tolerance)
  if comparison.confidence then goal = ("%s with %g%% confidence"):format(goal, 100 * comparison.confidence) end
  local reused = ""
  if comparison.reused > 0 then
    reused = (", and %s reused"):format(text.count(comparison.reused, "earlier answer was", "earlier answers were"))
  end
  return ("Queries to reach %s, final %s and allot's own time: medians over %s. \z
    The workloads were asked %s in all%s."):format(
    goal,
    shortfall.name(comparison.confidence),
    text.count(comparison.seeds, "seed"),
    text.count(comparison.measured, "time"),
    reused
  )
end

---@param comparison allot.Comparison
---@return string
function standings.text(comparison)
  return text.table(standings.rows(comparison), "lrrrrr") .. "\n\n" .. text.wrap(standings.caption(comparison))
end

return standings
