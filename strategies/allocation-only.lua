-- A variant that the paper tried (section 5).
local random = require("allot").strategy("random")

return {
  name = "allocation-only",
  summary = "For every workload, halve the allocation's bin.",
  options = random.options,
  start = random.start,
  choose = function(view)
    local queries = {}
    for _, workload in ipairs(view.workloads) do
      local bin = workload.allocation_bin
      if bin and bin.middle then queries[#queries + 1] = { workload = workload.name, amount = bin.middle } end
    end
    return queries
  end,
}
