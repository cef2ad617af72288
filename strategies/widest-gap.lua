-- Asks only where the witness gains most: one query for each free slot.
return {
  name = "widest-gap",
  summary = "Halve the bin in which the witness could gain most.",
  choose = function(view)
    local bins = {}
    for _, workload in ipairs(view.workloads) do
      local bin = workload.witness_bin
      if bin and bin.middle and bin.gap > 0 and workload.slots > 0 then bins[#bins + 1] = bin end
    end
    table.sort(bins, function(a, b)
      if a.gap ~= b.gap then return a.gap > b.gap end
      return a.workload < b.workload
    end)

    local queries = {}
    for i = 1, math.min(#bins, view.slots) do
      queries[i] = { workload = bins[i].workload, amount = bins[i].middle }
    end
    return queries
  end,
}
