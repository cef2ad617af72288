-- The answers that the reader found, by workload and then by steps.
return function(workloads)
  local answers = {}
  for _, measured in ipairs(workloads) do
    answers[measured.name] = {}
    for k, steps in ipairs(measured.steps) do
      answers[measured.name][steps] = measured.answers[k]
    end
  end
  return answers
end
