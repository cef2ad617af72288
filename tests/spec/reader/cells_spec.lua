local cells = require "allot.reader.cells"
local expect = require "support.expect"

describe("a grid of cells", function()
  it("keeps its numbers and names exactly, and names its own rows", function()
    local grid =
      { { "Title" }, { "workload", "note", "amount", "utility" }, { '#a,"b"', nil, 1, 1.234 }, { "c", "x", 2, 1 / 3 } }
    local sheet = cells.read(grid, "book", {})
    assert.same({ { '#a,"b"', "c" }, { 1, 2 }, { 1.234, 1 / 3 } }, { sheet.names, sheet.amounts, sheet.answers })
    grid[4][3] = "many"
    expect.error(function()
      cells.read(grid, "book", {}, function(row) return "row " .. row end)
    end, 'row 4: "many"')
  end)
end)
