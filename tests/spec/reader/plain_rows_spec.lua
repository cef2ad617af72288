local allot = require "allot"
local numbers = require "allot.reader.numbers"
local reader = require "allot.reader"
local rows = require "allot.reader.rows"
local scratch = require "support.scratch"

describe("plain rows", function()
  after_each(scratch.clean)

  it("split as the grammar splits a last line, which has no line feed and is never plain", function()
    local pieces = { "a", "é", "1.5", '"', '"', " ", " ", "\t", ",", ";", "|", "#", "\u{A0}", "\u{202F}", "\u{200B}" }
    pieces = { "\u{3000}", "\u{2013}", "°", '"b c"', table.unpack(pieces) }
    local random = allot.random(1)
    for _ = 1, 4000 do
      local line = ""
      for _ = 1, random(8) do
        line = line .. pieces[random(#pieces)]
      end
      for _, delimiter in ipairs(rows.delimiters) do
        local cells, after = rows.split(line .. "\n", 1, delimiter)
        assert.same(rows.split(line, 1, delimiter), cells, line)
        assert.equal(#line + 2, after)
      end
    end
    assert.equal(100, #rows.split(("1,"):rep(99) .. "1\n", 1, ","))
  end)

  it("tell their column what their numbers show of the decimal mark", function()
    for cell, expected in pairs {
      ["-123"] = { -123, { marks = {}, small = true } },
      ["1234"] = { 1234, { marks = {}, ungrouped = true } },
      ["12."] = { 12, { marks = { ["."] = true } } },
      ["0.125"] = { 0.125, { marks = { ["."] = true } } },
      ["1234.125"] = { 1234.125, { marks = { ["."] = true } } },
      ["1.000"] = { "1.000", { marks = {}, doubtful = "1.000" } },
      ["-1.250"] = { "-1.250", { marks = {}, doubtful = "-1.250", fractional = true } },
      ["1.2.3"] = { nil, { marks = {} } },
      ["-"] = { nil, { marks = {} } },
    } do
      local column = numbers.column()
      assert.same(expected, { column:read(cell), column }, cell)
    end
  end)

  it("mix with comments, gaps, other headers and rows that are not plain, each in its place", function()
    local random = allot.random(2)
    local lines, expected, is_turned = { "workload,amount,utility" }, { names = {}, amounts = {}, answers = {} }, false
    local places = {}
    for row = 1, 600 do
      local aside = ({ "", "# w1,7,7", "  # w1,7,7", "w1,-,-", "header" })[random(40)]
      if aside == "header" then
        is_turned = not is_turned
        aside = is_turned and "workload,utility,amount" or lines[1]
      end
      lines[#lines + 1] = aside
      local name, answer = "w" .. random(9), random(80000) / 8
      local written = ({ "%s", '"%s"', " %s ", "%s\u{A0}" })[random(4)]
      local cells = { written:format(name), row, (random(10) == 1 and "%e" or "%.3f"):format(answer) }
      lines[#lines + 1] = table.concat(is_turned and { cells[1], cells[3], cells[2] } or cells, ",")
      expected.names[row], expected.amounts[row], expected.answers[row], places[row] = name, row, answer, #lines
    end
    local path = scratch.write("mixed.csv", table.concat(lines, "\n"))
    local sheet = reader.sheet(path, {})
    assert.same(expected, { names = sheet.names, amounts = sheet.amounts, answers = sheet.answers })
    for row, line in ipairs(places) do
      assert.equal(path .. ":" .. line, sheet.place(row))
    end
  end)
end)
