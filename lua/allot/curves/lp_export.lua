-- Writes the program whose optimum is an allocation's max regret, in CPLEX LP format.
local amounts = require "allot.base.amounts"
local text = require "allot.base.text"

---@param coefficient number
---@param variable string
---@return string
local function term(coefficient, variable)
  return ("  %s %s %s"):format(coefficient < 0 and "-" or "+", text.number(math.abs(coefficient)), variable)
end

---The row of one resource. Only the steps above each workload's least choice count, which keeps the numbers small.
---@param choices { [1]: integer, [2]: integer|allot.Steps, variable: string }[]
---@param capacity integer|allot.Steps
---@param resource? string nil for one resource
---@return string
local function capacity_row(choices, capacity, resource)
  local least = {}
  for _, choice in ipairs(choices) do
    local place, steps = choice[1], amounts.part(choice[2], resource)
    least[place] = math.min(least[place] or steps, steps)
  end
  local spare = amounts.part(capacity, resource)
  for _, steps in ipairs(least) do
    spare = spare - steps
  end
  local lines = { (" steps_%sabove_the_minimums:"):format(resource and "of_" .. resource .. "_" or "") }
  for _, choice in ipairs(choices) do
    lines[#lines + 1] = term(amounts.part(choice[2], resource) - least[choice[1]], choice.variable)
  end
  lines[#lines + 1] = "  <= " .. spare
  return table.concat(lines, "\n")
end

---@param steps integer|allot.Steps
---@param resources? string[]
---@return string part of a variable's name
local function spell(steps, resources)
  if not resources then return tostring(steps) end
  local parts = {}
  for k, resource in ipairs(resources) do
    parts[k] = steps[resource]
  end
  return table.concat(parts, "_")
end

---@param samples allot.Samples|allot.Surfaces
---@param allocation allot.Allocation
---@return string
return function(samples, allocation)
  local resources, choices = samples.grid.resources, samples:witness_choices(allocation)
  local legend, objective, rows, picks, binaries = {}, {}, {}, {}, {}
  for _, choice in ipairs(choices) do
    local place, steps, gain, divisible = table.unpack(choice)
    if not legend[place] then
      legend[place] = ("\\ w%d is %s"):format(place, text.quote(samples.names[place]))
      if place > 1 then picks[#picks + 1] = "  = 1" end
      picks[#picks + 1] = (" one_w%d:"):format(place)
    end
    choice.variable = ("w%d_%s"):format(place, spell(steps, resources))
    objective[#objective + 1] = term(gain, choice.variable)
    picks[#picks + 1] = "  + " .. choice.variable
    if not divisible then binaries[#binaries + 1] = " " .. choice.variable end
  end
  if resources then
    legend[#legend + 1] = "\\ N lists the steps of " .. table.concat(resources, ", ")
    for k, resource in ipairs(resources) do
      rows[k] = capacity_row(choices, samples.capacity_steps, resource)
    end
  else
    rows[1] = capacity_row(choices, samples.capacity_steps)
  end
  return table.concat({
    "\\ The optimum is the max regret. Variable wI_N is 1 if the witness gives workload I exactly N steps.",
    table.concat(legend, "\n"),
    "Maximize\n regret:",
    table.concat(objective, "\n"),
    "Subject To",
    table.concat(rows, "\n"),
    table.concat(picks, "\n"),
    "  = 1",
    (#binaries > 0 and "Binary\n" .. table.concat(binaries, "\n") .. "\n" or "") .. "End\n",
  }, "\n")
end
