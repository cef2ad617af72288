-- A strategy that asks "what if": it guesses each candidate's answer, and takes the one that would help most.
--   allot run examples/datacenter.lua --strategy examples/custom-strategy.lua

---@type allot.Strategy
return {
  name = "lookahead",
  summary = "Try each witness bin on a copy of the samples, and halve the one that lowers the regret most.",
  options = { gap_weight = 0.5 }, -- One query often changes nothing alone, so the gap counts too.
  choose = function(view)
    local best, best_gain = nil, -math.huge
    for _, workload in ipairs(view.workloads) do
      local bin = workload.witness_bin
      if bin and bin.middle and bin.gap > 0 then
        local guess = view.samples:copy():add(workload.name, bin.middle, bin.lower + bin.gap / 2)
        local gain = view.regret - guess:minimax({ quick = true }).regret + view.options.gap_weight * bin.gap
        if gain > best_gain then
          best, best_gain = bin, gain
        end
      end
    end
    if not best then return {} end
    return { { workload = best.workload, amount = best.middle } }
  end,
}
