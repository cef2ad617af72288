-- True curves and their best split, by a plain table over the capacity. It shares nothing with allot's solvers.
local random_stream = require "allot.base.random"

local oracle = {}

-- `curves` maps each name to { [steps] = utility }.
function oracle.optimum(curves, capacity)
  local best = { [0] = 0 }
  for _, curve in pairs(curves) do
    local extended = {}
    for spent, total in pairs(best) do
      for steps, utility in pairs(curve) do
        if spent + steps <= capacity then
          extended[spent + steps] = math.max(extended[spent + steps] or -math.huge, total + utility)
        end
      end
    end
    best = extended
  end
  local optimum = -math.huge
  for _, total in pairs(best) do
    optimum = math.max(optimum, total)
  end
  return optimum
end

-- What the best split earns over this one, which must fit.
function oracle.loss(curves, capacity, allocation, step)
  local value, spent = 0, 0
  for name, curve in pairs(curves) do
    local steps = math.floor(allocation[name] / (step or 1) + 0.5)
    value, spent = value + curve[steps], spent + steps
  end
  assert(spent <= capacity, "the allocation is over the capacity")
  return oracle.optimum(curves, capacity) - value
end

function oracle.random_curve(random, least, most, concave)
  local curve, utility, slope, jumpiness = {}, 1 + 20 * random(), 5 * random(), random()
  for steps = least, most do
    curve[steps] = utility
    slope = concave and slope * (1 - 0.3 * random())
      or random() < jumpiness * 0.2 and 10 * random()
      or random() < jumpiness and 0
      or random()
    utility = utility + slope
  end
  return curve
end

-- It rises strictly, may stay at its top, and then falls by steps, cliffs and plateaus.
function oracle.random_peak(random, least, most)
  local curve, utility, top = {}, 40 * random(), random(least, most)
  local top_end = top + (random() < 0.3 and random(0, 5) or 0)
  for steps = least, most do
    curve[steps] = utility
    local size = random() < 0.15 and 20 * random() or random()
    if steps < top then
      utility = utility + 0.001 + size
    elseif steps >= top_end and random() < 0.7 then
      utility = utility - size
    end
  end
  return curve
end

-- A scenario with every way of stating a utility, and a function that gives an allocation's true loss.
-- `features` may set `noise` and `concave`.
function oracle.random_scenario(seed, features)
  local random = random_stream(seed)
  local step, capacity, curves, workloads = ({ 1, 0.1, 64 })[random(3)], random(0, 60), {}, {}
  for i = 1, random(1, 8) do
    local least = random() < 0.3 and random(1, 3) or 0
    local most, concave = least + random(0, 40), features.concave and random() < 0.6
    local curve, weight, minimize = oracle.random_curve(random, least, most, concave), 0.5 + random(), random() < 0.3
    local share, spread = features.noise and random() < 0.5 and 0.01 * random(), features.noise and 0.3 * random() or 0
    local name = "w" .. i
    capacity, curves[name] = capacity + least, curve
    workloads[i] = {
      name = name,
      min = least * step,
      max = most * step,
      weight = weight,
      minimize = minimize,
      shape = concave and "concave" or nil,
      noise = share and (100 * share) .. "%" or spread,
      utility = function(amount)
        local answer = curve[math.floor(amount / step + 0.5)] / weight * (minimize and -1 or 1)
        local push = 0.999 * (random() < 0.5 and 2 * random() - 1 or 2 * random(0, 1) - 1)
        return answer + push * (share and share * answer or spread)
      end,
    }
  end
  local scenario = { capacity = capacity * step, step = step, workloads = workloads }
  return scenario, function(allocation) return oracle.loss(curves, capacity, allocation, step) end
end

return oracle
