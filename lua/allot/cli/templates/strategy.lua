-- A strategy picks the next queries.
--   allot check --strategy FILE
--   allot compare --family datacenter --strategy FILE --all --report compare.html

---@type allot.Strategy
return {
  summary = "Halve the witness's bin, favouring the wide ones.",
  options = { width = 0.25 }, -- Try --option width=0.

  -- Called in each round. A bin is the stretch between two samples, and its gap is the utility between its ends.
  choose = function(view)
    local best, best_score = nil, 0
    for _, workload in ipairs(view.workloads) do
      -- The witness is the rival split that could gain most. A bin has no middle if there is nothing to ask in it.
      local bin = workload.witness_bin
      if bin and bin.middle and workload.slots > 0 then
        local score = bin.gap * (bin.high - bin.low) ^ view.options.width
        if score > best_score then
          best, best_score = bin, score
        end
      end
    end
    return best and { { workload = best.workload, amount = best.middle } } or {}
  end,
}
