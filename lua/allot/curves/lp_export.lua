-- Writes the program whose optimum is an allocation's max regret, in CPLEX LP format.
local text = require "allot.base.text"

---@param coefficient number
---@param variable string
---@return string
local function term(coefficient, variable)
  return ("  %s %s %s"):format(coefficient < 0 and "-" or "+", text.number(math.abs(coefficient)), variable)
end

---@param samples allot.Samples
---@param allocation allot.Allocation
---@return string
return function(samples, allocation)
  local legend, objective, capacity, picks, binaries = {}, {}, {}, {}, {}
  local spare = samples.capacity_steps
  local least -- The min of the workload at hand.
  for _, choice in ipairs(samples:witness_choices(allocation)) do
    local place, steps, gain, divisible = table.unpack(choice)
    if not legend[place] then
      legend[place] = ("\\ w%d is %s"):format(place, text.quote(samples.names[place]))
      least = steps
      spare = spare - least
      if place > 1 then picks[#picks + 1] = "  = 1" end
      picks[#picks + 1] = (" one_w%d:"):format(place)
    end
    local variable = ("w%d_%d"):format(place, steps)
    objective[#objective + 1] = term(gain, variable)
    capacity[#capacity + 1] = term(steps - least, variable)
    picks[#picks + 1] = "  + " .. variable
    if not divisible then binaries[#binaries + 1] = " " .. variable end
  end
  return table.concat({
    "\\ The optimum is the max regret. Variable wI_N is 1 if the witness gives workload I exactly N steps.",
    table.concat(legend, "\n"),
    "Maximize\n regret:",
    table.concat(objective, "\n"),
    "Subject To\n steps_above_the_minimums:",
    table.concat(capacity, "\n"),
    "  <= " .. spare,
    table.concat(picks, "\n"),
    "  = 1",
    (#binaries > 0 and "Binary\n" .. table.concat(binaries, "\n") .. "\n" or "") .. "End\n",
  }, "\n")
end
