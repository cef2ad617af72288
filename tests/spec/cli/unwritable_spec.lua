local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local EXAMPLE = "examples/datacenter.lua"

describe("a run that cannot write", function()
  it(
    "says so when standard output is closed",
    function() expect.exit(process.shell('"$0" run "$1" >&-', EXAMPLE), 2, "cannot write the result") end
  )

  it("gives its result when standard input and error are closed", function()
    local run = process.shell('"$0" run "$1" --json --journal "$2" <&- 2>&-', EXAMPLE, scratch.path("journal"))
    assert.is_true(expect.exit(run, 0):json().certified)
  end)

  it("gives the result so far when the journal reaches the limit on a file's size", function()
    local run = process.shell('ulimit -f 2; "$0" run "$1" --json --journal "$2"', EXAMPLE, scratch.path("journal"))
    assert.is_true(#expect.exit(run, 1):json().samples > 0)
    expect.contains(run.err .. run.out, "file too large")
  end)
end)
