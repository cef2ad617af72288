-- With several resources: asks halfway from the witness's corner to its ceiling, where the bounds differ most.
return {
  name = "rule-out",
  summary = "With several resources, halve the box in which the witness could gain most.",
  resources = "several",
  choose = function(view)
    local open = {}
    for _, workload in ipairs(view.workloads) do
      if workload.middle and workload.slots > 0 then table.insert(open, workload) end
    end
    table.sort(open, function(a, b)
      if a.upper - a.lower ~= b.upper - b.lower then return a.upper - a.lower > b.upper - b.lower end
      return a.name < b.name
    end)

    local queries = {}
    for i = 1, math.min(#open, view.slots) do
      queries[i] = { workload = open[i].name, amount = open[i].middle }
    end
    return queries
  end,
}
