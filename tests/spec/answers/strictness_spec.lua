local allot = require "allot"
local expect = require "support.expect"
local scratch = require "support.scratch"

local function scenario_of(most, ...)
  local workloads = {}
  for i, workload in ipairs { ... } do
    workload.name, workload.max, workload.utility = "w" .. i, most, math.sqrt
    workloads[i] = workload
  end
  return { capacity = most, workloads = workloads }
end

-- Why a strict negotiation stops: first when it hears one line at a time, and then when it hears them all at once.
local function errors_of(scenario, lines, confidence)
  local options = { strict = true, confidence = confidence }
  local singly, at_once = allot.negotiation(scenario, options), allot.negotiation(scenario, options)
  for _, line in ipairs(lines) do
    if line.answer then
      singly:tell(line.workload, line.amount, line.answer)
    else
      singly:fail(line.workload, line.amount, line.message)
    end
  end
  at_once:tell_all(lines)
  return singly.stopping.stop and singly.stopping.stop.error, at_once.stopping.stop and at_once.stopping.stop.error
end

local function lines_of(...)
  local lines = {}
  for k, pair in ipairs { ... } do
    lines[k] = { workload = "w1", amount = pair[1], answer = pair[2] }
  end
  return lines
end

describe("strict, on many answers at once", function()
  after_each(scratch.clean)

  it("refuses just what it would refuse answer by answer, in the same words", function()
    local refused = 0
    for seed = 1, 300 do
      local random = allot.random(seed)
      local function workload()
        local own = { shape = ({ "monotone", "concave", "peaked" })[random(3)], noise = ({ 0, 0.3 })[random(3)] }
        own.max_slope = own.shape ~= "peaked" and ({ 0.6, 1.5 })[random(4)] or nil
        own.repeats = own.noise == 0.3 and random(2) or nil
        return own
      end
      local lines = {}
      for k = 1, random(60) do
        local amount = random(31) - 1
        local slip = random(25) == 1 and 3 * random() - 1.5 or 0
        lines[k] = { workload = "w" .. random(3), amount = amount, answer = math.sqrt(amount) + slip, message = "no" }
        if random(30) == 1 then lines[k].answer = nil end
      end
      local confidence = seed % 2 == 0 and "90%" or nil
      local singly, at_once = errors_of(scenario_of(30, workload(), workload(), workload()), lines, confidence)
      assert.equal(singly, at_once, "seed " .. seed)
      if singly then refused = refused + 1 end
    end
    assert.is_true(refused > 50 and refused < 250)
  end)

  it("refuses a sag that a later end point would pass off as rounding", function()
    local lines = lines_of({ 1, 0 }, { 2, 0.4 }, { 3, 1 }, { 0, -1e15 })
    expect.contains(select(2, errors_of(scenario_of(3, { shape = "concave" }), lines)), "0.4 at 2 does worse than")
  end)

  it("refuses a dip that is followed by an amount that is short of its repeats", function()
    local lines = lines_of({ 0, 5 }, { 0, 5 }, { 1, 2 }, { 1, 2 }, { 2, 9 })
    local scenario = scenario_of(3, { noise = 0.1, repeats = 2 })
    expect.contains(select(2, errors_of(scenario, lines, "90%")), "5 at 0, but 2 at 1")
  end)

  it("names the first dip of a long journal, and not a deeper one after it", function()
    local lines = { '{"format":"allot-journal","version":1}', '{"type":"workload","workload":"w1"}' }
    local line = '{"type":"answer","workload":"w1","amount":%d,"answer":%d,"repeats":1,"time":1}'
    for amount = 0, 7000 do
      lines[#lines + 1] = line:format(amount, ({ [4500] = 4490, [4600] = 0 })[amount] or amount)
    end
    local journal = scratch.write("journal", table.concat(lines, "\n") .. "\n")
    local result = allot.negotiate(scenario_of(7000, {}), { strict = true, journal = journal })
    assert.equal('workload "w1" does worse with more: 4,499 at 4,499, but 4,490 at 4,500.', result.error)
  end)
end)
