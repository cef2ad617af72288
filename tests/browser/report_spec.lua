local Browser = require "support.browser"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local NAMES = { "<script>alert(1)</script>", 'a"b&c', "</title><img src=x>%1" }
local SHOWN = "[...document.querySelectorAll('figure .%s')].filter((mark) => getComputedStyle(mark).display != 'none')"

local function scenario(workloads)
  return scratch.write(
    "s.lua",
    ([[local scenario = require("allot").generate { family = "cliffs", workloads = %d }
    for i, name in ipairs { %q, %q, %q } do scenario.workloads[i].name = name end
    scenario.unit = "<b>"
    return scenario]]):format(workloads, table.unpack(NAMES))
  )
end

local commands = {
  run = function(workloads) return { "run", scenario(workloads), "--tolerance", workloads > 100 and "30%" or "1%" } end,
  compare = function(workloads) return { "compare", scenario(workloads), "--seeds", "1", "--max-queries", "60" } end,
  solve = function()
    local rows = { "workload;amount;utility" }
    for _, name in ipairs(NAMES) do
      rows[#rows + 1] = ("@;0;0\n@;5;4\n@;9;3"):gsub("@", function() return name end)
    end
    return { "solve", scratch.write("m.csv", table.concat(rows, "\n")), "--capacity", "12" }
  end,
}

local function report(command, workloads)
  local arguments = commands[command](workloads)
  table.move({ "--json", "--report", scratch.path("r.html") }, 1, 3, #arguments + 1, arguments)
  return scratch.path("r.html"), expect.exit(process.allot(arguments), 0):json()
end

describe("a report in a browser", function()
  for _, case in ipairs { { "run", 3 }, { "run", 1000 }, { "solve", 3 }, { "compare", 12 } } do
    it(
      ("of %s with %d workloads loads nothing, keeps names as text, and fits a phone in the dark"):format(
        case[1],
        case[2]
      ),
      function()
        local path, browser = report(case[1], case[2]), Browser.start()
        browser:open(path, 360, "dark")
        assert.same({ "file://" .. path }, browser.requests)
        assert.same(
          NAMES,
          browser:evaluate(
            "[...document.querySelectorAll('td:first-child')].slice(0, 3).map((cell) => cell.textContent)"
          )
        )
        assert.same(
          { 1, 0, case[2] },
          browser:evaluate("['script', 'img, b', 'figure'].map((tag) => document.querySelectorAll(tag).length)")
        )
        assert.is_true(browser:evaluate("document.documentElement.scrollWidth <= 360"))
        assert.is_true(
          tonumber(browser:evaluate("getComputedStyle(document.documentElement).backgroundColor"):match("%d+")) < 64
        )
        local claim = case[1] == "solve" and "no guarantee" or "This split is sure to earn" -- Its samples dip.
        expect.contains(browser:evaluate("document.querySelector('.lead').textContent"), claim)
        assert.same({}, browser.problems)
      end
    )
  end

  it("shows every answer, the draws' band and the estimate's history under confidence", function()
    local noisy = scratch.write(
      "noisy.lua",
      [[local calls = 0
      local function utility(amount)
        calls = calls + 1
        return (1 + amount) * (1 + calls * 7 % 17 / 50)
      end
      return { capacity = 8, workloads = { { name = "a", utility = utility }, { name = "b", utility = utility } } }]]
    )
    local path = scratch.path("r.html")
    local result = process
      .allot({ "run", noisy, "--confidence=95%", "--tolerance=0", "--max-queries=14", "--json", "--report", path })
      :json()
    local browser = Browser.start()
    browser:open(path, 360, "dark")
    local function count(class) return browser:evaluate(SHOWN:format(class) .. ".length") end
    assert.same({ #result.samples, 2, 2, 0 }, { count("answer"), count("band"), count("likely"), count("witness") })
    local words = browser:evaluate("document.body.innerText")
    expect.contains(words, "With 95% confidence")
    expect.contains(words, "Estimated loss against queries")
    assert.is_nil(words:lower():find("regret"))
    assert.is_true(browser:evaluate("document.documentElement.scrollWidth <= 360"))

    browser:evaluate("document.getElementById('round').focus()")
    browser:press("Home", 36)
    assert.is_true(count("answer") < #result.samples)
    expect.contains(browser:evaluate("document.getElementById('moment').textContent"), "estimated loss")
    assert.same({}, browser.problems)
  end)

  it("replays the rounds with its slider, and finds a workload", function()
    local path, result = report("run", 14)
    local browser = Browser.start()
    browser:open(path, 1200, "light")
    local function picture()
      return browser:evaluate(SHOWN:format("band") .. ".map((band) => band.getAttribute('d')).join()")
    end
    local function count(class) return browser:evaluate(SHOWN:format(class) .. ".length") end
    local last = picture()
    assert.same({ result.queries, result.queries - 14, 14 }, { count("sample"), count("band"), count("allocation") })

    browser:evaluate("document.getElementById('round').focus()")
    browser:press("Home", 36)
    browser:press("ArrowRight", 39)
    assert.same({ 29, 15, 14 }, { count("sample"), count("band"), count("witness") })
    expect.contains(browser:evaluate("document.getElementById('moment').textContent"), "Round 1: 29 queries")
    browser:press("End", 35)
    assert.equal(last, picture())

    browser:evaluate("document.getElementById('find').focus()")
    browser:call("Input.insertText", { text = "W1" })
    assert.equal(
      5,
      browser:evaluate("[...document.querySelectorAll('figure')].filter((figure) => figure.offsetParent).length")
    )
    assert.same({}, browser.problems)
  end)
end)
