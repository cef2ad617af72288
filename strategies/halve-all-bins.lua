-- The paper's halving procedure (Proposition 2), a baseline.
local random = require("allot").strategy("random")

return {
  name = "halve-all-bins",
  summary = "Halve every bin of every workload.",
  options = random.options,
  start = random.start,
  choose = function(view)
    -- Taking the workloads in turn keeps them level when a run stops within a round.
    local queries, most_bins = {}, 0
    for _, workload in ipairs(view.workloads) do
      most_bins = math.max(most_bins, #workload.bins)
    end
    for j = 1, most_bins do
      for _, workload in ipairs(view.workloads) do
        local bin = workload.bins[j]
        if bin and bin.middle then queries[#queries + 1] = { workload = workload.name, amount = bin.middle } end
      end
    end
    return queries
  end,
}
