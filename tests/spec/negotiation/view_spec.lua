local allot = require "allot"

local function root(amount) return math.sqrt(amount + 1) end

-- Gives each round's view to `look`, and asks at random.
local function watch(workloads, look, jobs)
  local function choose(view)
    look(view)
    local workload = view.workloads[view.random(#view.workloads)]
    return { { workload = workload.name, amount = view.random(view.capacity) } }
  end
  local scenario = { capacity = 200, tolerance = 0, max_queries = 40, jobs = jobs, workloads = workloads }
  local result = allot.negotiate(scenario, { strategy = { choose = choose } })
  assert.is_nil(result.error)
  assert.is_true(result.rounds > 10)
end

local function roots() return { { name = "a", utility = root }, { name = "b", utility = root } } end

describe("a workload's bins in the view", function()
  it("hold the very tables of the allocation's bin and the witness's", function()
    watch(roots(), function(view)
      for _, workload in ipairs(view.workloads) do
        local amount, rival = view.allocation[workload.name], view.witness[workload.name]
        assert.equal(#view.samples:points(workload.name) - 1, #workload.bins)
        for _, bin in ipairs(workload.bins) do
          assert.equal(bin.low < rival and rival <= bin.high, bin == workload.witness_bin)
          assert.equal(bin.low < math.max(amount, 1) and amount <= bin.high, bin == workload.allocation_bin)
        end
      end
    end)
  end)

  it("are visited by pairs, and may be sorted, replaced or removed", function()
    watch(roots(), function(view)
      local first, second = table.unpack(view.workloads)
      local copy = {}
      for field, value in pairs(first) do
        copy[field] = value
      end
      table.sort(copy.bins, function(a, b) return a.low > b.low end)
      assert.equal(200, first.bins[1].high)
      first.bins = nil
      assert.is_nil(first.bins)

      second.bins = { "mine" }
      for field, value in pairs(second) do
        copy[field] = value
      end
      assert.same({ "mine" }, copy.bins)
    end)
  end)

  it("are those of their own round, however late they are read", function()
    local function patchy(amount)
      if amount % 10 == 3 then return nil, "out of memory" end
      return root(amount)
    end
    local workloads = { { name = "a", utility = patchy, jobs = 3 }, { name = "b", utility = root, shape = "concave" } }
    local read_at_once, kept = {}, {}
    watch(
      workloads,
      function(view) table.insert(read_at_once, { view.workloads[1].bins, view.workloads[2].bins }) end,
      3
    )
    watch(workloads, function(view) table.insert(kept, view) end, 3)
    assert.equal(#read_at_once, #kept)
    for round, view in ipairs(kept) do
      assert.same(read_at_once[round], { view.workloads[1].bins, view.workloads[2].bins })
    end
  end)

  it("have the stakes that trying every amount gives", function()
    watch(roots(), function(view)
      for _, workload in ipairs(view.workloads) do
        local own, nets, best = view.allocation[workload.name], {}, -math.huge
        for j, bin in ipairs(workload.bins) do
          local holds_own = bin.low <= own and own < bin.high
          nets[j] = -math.huge
          for amount = holds_own and own + 1 or bin.low + 1, bin.high do
            local _, upper = view.samples:bounds(workload.name, amount)
            nets[j] = math.max(nets[j], upper - view.price * amount)
          end
          best = math.max(best, nets[j])
        end
        for j, bin in ipairs(workload.bins) do
          assert.near(root(bin.high) - root(bin.low) - (best - nets[j]), bin.stake, 1e-9)
        end
      end
    end)
  end)
end)
