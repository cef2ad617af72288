-- A negotiation and a view in a few lines, for `print` and the prompt.
local schema = require "allot.base.schema"
local shortfall = require "allot.result.shortfall"
local text = require "allot.base.text"

local brief = {}

-- A view lists this many workloads.
local MOST_WORKLOADS = 10

---Solves nothing, so printing never changes a run.
---@param negotiation allot.Negotiation
---@return string
function brief.negotiation(negotiation)
  local progress = negotiation:progress()
  local parts =
    { text.count(progress.queries, "query", "queries") .. " ended", text.amount(progress.running) .. " running" }
  if progress.solution then parts[#parts + 1] = shortfall.show(progress.solution) .. " when last assessed" end
  if progress.stopped then parts[#parts + 1] = "stopped: " .. progress.stopped end
  return ("negotiation of %s by %s: %s"):format(
    text.count(#negotiation.problem.workloads, "workload"),
    text.safe(negotiation.options.strategy.name),
    table.concat(parts, ", ")
  )
end

---@param view allot.View
---@return string
function brief.view(view)
  local rows = { { "  workload", "samples", "allocation", "witness" } }
  for k = 1, math.min(#view.workloads, MOST_WORKLOADS) do
    local name = view.workloads[k].name
    rows[k + 1] = {
      "  " .. text.safe(name),
      text.amount((view.samples:count(name))),
      text.amount(view.allocation[name]),
      text.amount(view.witness[name]),
    }
  end
  local lines = {
    ("view of round %d: %s, tolerance %s, %d pending"):format(
      view.round,
      shortfall.show(view),
      text.figure(view.tolerance, 3),
      #view.pending
    ),
    text.table(rows, "lrrr"),
  }
  local left_out = #view.workloads - MOST_WORKLOADS
  if left_out > 0 then lines[#lines + 1] = ("  … %s more"):format(text.amount(left_out)) end
  lines[#lines + 1] = text.wrap("fields: " .. table.concat(schema.names(view), ", "), "  ")
  return table.concat(lines, "\n")
end

return brief
