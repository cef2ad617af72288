-- Random calls on samples over several resources, sound and unsound. Any may raise; none may crash, leak or hang.
local core = require "allot.core"
local loop = require "allot.async.loop"
local oddities = require "fuzz.oddities"

return function(random)
  local count, resources, scale = random(1, 4), random(1, 4), ({ 8, 1000, 1 << 50 })[random(3)]
  local size = ({ 1, 1e-300, 1e99 })[random(3)]
  local function spoil(value) return random(40) == 1 and oddities[random(#oddities + 1)] or value end
  local function row(length, least, most)
    local steps = {}
    for k = 1, length do
      steps[k] = random(least, most)
    end
    return steps
  end
  local function spoiled_row(length, most)
    local steps = row(length, 0, most)
    steps[1] = spoil(steps[1])
    return spoil(steps)
  end
  local function amount() return spoiled_row(resources, scale // random(count)) end
  local function allocation() return spoiled_row(count * resources, scale // count) end
  local function workload() return spoil(random(count)) end
  local sets, solved = { core.surfaces(count, row(resources, scale // 2, scale)) }, false

  local function record(set, method)
    local low = size * random()
    set[method](set, workload(), amount(), spoil(low), spoil(low + random(0, 1) * size * random() / 9))
  end
  local function solve(set)
    local method = spoil(({ "minimax", "minimax", "max_regret", "extend", "best_value" })[random(5)])
    local options = spoil {
      solver = spoil("auto"),
      engine = spoil(random(9) == 1 and "glpk" or nil),
      quick = random(20) > 1, -- A full solve takes as long as hundreds of quick ones.
      target = spoil(size * random()),
    }
    local handle
    if random(3) == 1 then
      loop.wait(function(wake)
        handle = core.solve(set, method, options, allocation(), wake)
        if random(2) == 1 then handle:cancel() end
        if random(9) == 1 then set:__close() end
      end)
    else
      handle = core.solve(set, method, options, allocation())
    end
    local result = handle:result()
    solved = true
    local in_order = result.regret >= result.witness_regret and result.regret >= result.regret_floor
    if not (in_order and result.regret_floor >= 0 and result.regret < math.huge) then error(result) end
  end
  local calls = {
    solve,
    solve,
    function(set) record(set, "add") end,
    function(set) record(set, "add") end,
    function(set) record(set, "revise") end,
    function(set) set:avoid(workload(), amount()) end,
    function(set) set:limit(workload(), amount(), amount()) end,
    function(set) sets[#sets + 1] = set:copy() end,
    function(set) return set:describe(workload()), set:sample(workload(), spoil(random(4))) end,
    function(set) return set:probe(workload(), amount()), set:corners(workload()), set:choices(workload(), amount()) end,
    function(set) return set:find_split(), set:cheapest_corners() end,
    function(set) return set:hand_out(allocation()), set:pairwise_regret(allocation(), allocation()) end,
    function() sets[#sets + 1] = core.surfaces(spoil(count), spoiled_row(random(0, 5), scale)) end,
    function() collectgarbage("step") end,
  }
  for place = 1, count do
    if random(9) > 1 then sets[1]:add(place, row(resources, 0, 0), 0, 0) end
    if random(9) > 1 then sets[1]:add(place, row(resources, scale, scale), size, size) end
  end
  for _ = 1, 60 do
    local ok, problem = pcall(calls[random(#calls)], spoil(sets[random(2) == 1 and 1 or random(#sets)]))
    assert(ok or type(problem) == "string", "a result contradicts itself")
  end
  return solved
end
