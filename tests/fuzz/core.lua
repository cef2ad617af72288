-- Random calls into the C module, sound and unsound. Any may raise; none may crash, leak or hang.
local core = require "allot.core"
local loop = require "allot.async.loop"
local oddities = require "fuzz.oddities"

local solvers = core.solvers

return function(random)
  local count, scale = random(1, 4), ({ 8, 1000, 1 << 50 })[random(3)]
  local size = ({ 1, 1e-300, 1e99 })[random(3)]
  local sets, solved = { core.samples(count, random(0, scale)) }, false
  local function spoil(value) return random(25) == 1 and oddities[random(#oddities + 1)] or value end
  local function amount() return spoil(random(0, scale)) end
  local function workload() return spoil(random(count)) end
  local function allocation()
    local amounts = {}
    for i = 1, count do
      amounts[i] = spoil(random(2) == 1 and 0 or random(0, scale // count))
    end
    return spoil(amounts)
  end
  local function add(set, place, steps)
    local low = size * ((tonumber(steps) or 0) / scale) ^ 0.5 * (random(4) == 1 and random() or 1)
    set:add(place, steps, spoil(low), spoil(low + (random(3) == 1 and size * random() / 9 or 0)))
  end
  local function solve(set)
    local method = spoil(({ "minimax", "minimax", "max_regret", "extend", "best_value" })[random(5)])
    local options = spoil {
      solver = spoil(solvers[random(#solvers)]),
      engine = spoil(random(5) == 1 and "glpk" or nil),
      quick = random(2) == 1,
      target = spoil(size * random()),
      seed = spoil(1),
      pruning = spoil(true),
    }
    local handle
    if random(3) == 1 then
      loop.wait(function(wake)
        handle = core.solve(set, method, options, allocation(), wake)
        pcall(handle.result, handle)
        if random(2) == 1 then handle:cancel() end
        if random(9) == 1 then set:__close() end
      end)
    else
      handle = core.solve(set, method, options, allocation())
    end
    local result = handle:result()
    solved = true
    if
      not (result.regret >= result.witness_regret and result.regret >= result.regret_floor and result.regret_floor >= 0)
    then
      error(result)
    end
  end
  local calls = {
    solve,
    solve,
    function(set) add(set, workload(), amount()) end,
    function(set) add(set, workload(), amount()) end,
    function(set) set:avoid(workload(), amount()) end,
    function(set) set:declare_shape(workload(), spoil(core.shapes[random(#core.shapes)])) end,
    function(set) sets[#sets + 1] = set:copy() end,
    function(set)
      return set:describe(workload()), set:sample(workload(), spoil(random(4))), set:bounds(workload(), amount())
    end,
    function(set) set:bin(workload(), spoil(random(3))) end,
    function(set) set:count_below(workload(), spoil(random(30))) end,
    function(set) set:bin_peak(workload(), spoil(random(3)), spoil(random()), spoil(random(30))) end,
    function(set) set:best_bin(workload(), spoil(random()), spoil(random(30))) end,
    function(set) set:demand(workload(), spoil(random())) end,
    function(set) set:clearing_price() end,
    function(set) set:copy():forget(workload()) end,
    function(set) return set:spa(allocation()), set:hand_out(allocation()) end,
    function(set) set:next_epa(random(2) == 1 and allocation() or set:next_epa()) end,
    function(set) set:pairwise_regret(allocation(), allocation()) end,
    function(set) set:witness_mixture(spoil(random(0, 5))) end,
    function(set) set:witness_choices(allocation()) end,
    function(set) set:value_of_others(workload(), allocation()) end,
    function() sets[#sets + 1] = core.samples(random(2) == 1 and count or spoil(count), amount()) end,
    function() collectgarbage("step") end,
  }
  for place = 1, count do
    pcall(add, sets[1], place, 0)
    pcall(add, sets[1], place, scale)
  end
  for _ = 1, 60 do
    local ok, problem = pcall(calls[random(#calls)], spoil(sets[random(2) == 1 and 1 or random(#sets)]))
    assert(ok or type(problem) == "string", "a result contradicts itself")
  end
  return solved
end
