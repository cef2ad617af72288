-- The paper's own strategy (section 5).
local random = require("allot").strategy("random")

---A bin's height plus its width, each as a share of the workload's whole.
---@param workload allot.ViewWorkload
---@param bin? allot.ViewBin
---@return number
local function size(workload, bin)
  if not bin or not bin.middle then return -1 end
  local height = workload.bins[#workload.bins].upper - workload.bins[1].lower
  local height_share = height > 0 and bin.gap / height or 0
  return height_share + (bin.high - bin.low) / (workload.max - workload.min)
end

return {
  name = "heuristic-split",
  summary = "For every workload, halve the larger of the allocation's bin and the witness's.",
  options = random.options,
  start = random.start,
  choose = function(view)
    local queries = {}
    for _, workload in ipairs(view.workloads) do
      local bin = workload.allocation_bin
      if size(workload, workload.witness_bin) > size(workload, bin) then bin = workload.witness_bin end
      if bin and bin.middle then queries[#queries + 1] = { workload = workload.name, amount = bin.middle } end
    end
    return queries
  end,
}
