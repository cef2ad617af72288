local Browser = require "support.browser"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local SHOWN = "[...document.querySelectorAll('figure .%s')].filter((mark) => getComputedStyle(mark).display != 'none')"

local SCENARIO = [[
local function utility(amount)
  if amount.memory < 2 then return nil, "out of memory" end
  return 1 + math.sqrt(amount.cpu * amount.memory)
end
return {
  capacity = { cpu = 8, memory = 8 }, unit = { memory = "<b>" },
  workloads = { { name = "<img src=x>", utility = utility }, { name = "b", utility = utility } },
}]]

-- For each map, the shade on top in the middle of each of 3 by 3 cells, by rising cpu and then memory; 0 for none.
local SHADES = [[[...document.querySelectorAll("figure .unknown")].map((frame) => {
  const box = frame.getBBox(), shades = [...frame.parentNode.querySelectorAll(".shade")];
  return [0, 1, 2].flatMap((cpu) => [0, 1, 2].map((memory) => {
    const point = new DOMPoint(box.x + (box.width * (cpu + 0.5)) / 3, box.y + (box.height * (2.5 - memory)) / 3);
    return shades.findLast((shade) => shade.isPointInFill(point))?.classList[1][1] ?? 0;
  })).join("");
})]]

local function open(arguments, width, scheme)
  local path = scratch.path("r.html")
  table.move({ "--json", "--report", path }, 1, 3, #arguments + 1, arguments)
  local result, browser = process.allot(arguments):json(), Browser.start()
  browser:open(path, width, scheme)
  return browser, result, function(class) return browser:evaluate(SHOWN:format(class) .. ".length") end
end

describe("a report of two resources in a browser", function()
  it("maps a run, fits a phone, keeps names as text, and replays", function()
    local browser, result, count = open({ "run", scratch.write("s.lua", SCENARIO) }, 360, "dark")
    assert.same({ 2 * #result.samples, 2 * #result.failures }, { count("sample"), count("failure") })
    assert.same({ 4, 4, count("failure") }, { count("allocation"), count("witness"), count("crashed") })
    assert.equal(0, browser:evaluate("document.querySelectorAll('img, b').length"))
    assert.is_true(browser:evaluate("document.documentElement.scrollWidth <= 360"))
    expect.contains(browser:evaluate("document.querySelector('table').innerText"), "cpu memory (<b>) utility witness")

    browser:evaluate("document.getElementById('round').focus()")
    browser:press("Home", 36)
    assert.is_true(count("sample") < 2 * #result.samples)
    assert.same({ count("sample"), 4 }, { count("shade"), count("allocation") })
    assert.same({}, browser.problems)
  end)

  it("shades each amount by the best sample at or below it, and the worst at or above", function()
    local file = scratch.write("m.csv", "workload,cpu,memory,utility\na,0,1,0\na,2,2,7\na,1,1,4.5\na,2,0,2.5\n")
    local browser = open({ "solve", file, "--capacity", "cpu=2,memory=2" }, 1200, "light")
    assert.same({ "011055357", "117357377" }, browser:evaluate(SHADES))
  end)

  it("maps an estimate, with no witness", function()
    local arguments = { "run", scratch.write("s.lua", SCENARIO), "--confidence=95%", "--max-queries=60" }
    local browser, result, count = open(arguments, 1200, "light")
    assert.same({ 2 * #result.samples, 4, 0 }, { count("answer"), count("allocation"), count("witness") })
    expect.contains(browser:evaluate("document.querySelector('figure').textContent"), "likely at least")
    assert.same({}, browser.problems)
  end)

  it("maps the best run of a comparison", function()
    local browser, _, count = open({ "compare", "--family=bottleneck", "--seeds=1", "--max-queries=20" }, 1200, "light")
    assert.equal(8, count("allocation"))
    assert.same({}, browser.problems)
  end)
end)
