local answers_of = require "support.answers_of"
local expect = require "support.expect"
local process = require "support.process"
local read_allocation = require "allot.reader.allocation"
local reader = require "allot.reader"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"
local workbooks = require "support.workbooks"

local HEADER = 'sheet.append(["workload", "amount", "utility"])\n'
local SHEET = "xl/worksheets/sheet1.xml"

local function read(path, options) return answers_of(reader.measurements({ path }, options or {})) end

local function refuses(path, message, options)
  expect.error(function() read(path, options) end, message)
end

describe("a workbook", function()
  it("is read with shared or inline strings, rich text, formulas and gaps", function()
    local expected = { ["R&D <café>"] = { [0] = 1.234, [4] = 2.468 }, db = { [8] = 1e-7 } }
    assert.same(expected, read(workbooks.write(workbooks.VARIED, "xlsxwriter")))
    local inline = workbooks.write(workbooks.VARIED:gsub("R&D ", "R"):gsub("<café>", "D"), "xlsxwriter", "inline")
    expect.contains(workbooks.parts(inline)[SHEET], "inlineStr")
    assert.same({ RD = expected["R&D <café>"], db = expected.db }, read(inline))
  end)

  it("gives a merged name to each of its rows", function()
    local path = workbooks.write(HEADER .. 'fill(sheet, [["a", 1, 2], [None, 2, 3]]); sheet.merge_cells("A2:A3")')
    assert.same({ a = { 2, 3 } }, read(path))
  end)

  it("reads percentages as they are shown, with all their digits", function()
    local path = workbooks.write(HEADER .. [=[
fill(sheet, [["a", 1, 0.07], ["a", 2, 0.07125]])
sheet["C2"].number_format, sheet["C3"].number_format = "0%", "0.0%"]=])
    assert.same({ a = { 7, 7.125 } }, read(path))
  end)

  it("converts the units that only the cells' formats show", function()
    local path = workbooks.write(HEADER .. [=[
fill(sheet, [["a", 512, 1], ["a", 2, 3]])
sheet["B2"].number_format, sheet["B3"].number_format = '0 "MiB"', '0.0" GiB"']=])
    assert.same({ a = { [512] = 1, [2048] = 3 } }, read(path, { unit = "MiB" }))
  end)

  for message, row in pairs {
    ['sheet "Data", row 4: the formula in C4 has no saved value'] = '["a", 2, "=C2*2"]',
    ['row 4: "#DIV/0!" in column "utility"'] = '["a", 2, "#DIV/0!"]',
    ['row 4: the first cell holds the error "#REF!"'] = '["#REF!", 2, 3]',
    ['row 4: "2024-05-01" in column "utility"'] = '["a", 2, datetime.date(2024, 5, 1)]',
    ['row 4: "0:01:30" in column "utility"'] = '["a", 2, datetime.time(0, 1, 30)]',
    ['row 4: "TRUE" in column "amount"'] = '["a", True, 2]',
  } do
    it(
      "says " .. message,
      function() refuses(workbooks.write(HEADER .. ('fill(sheet, [["a", 1, 2], [], %s])'):format(row)), message) end
    )
  end

  it(
    "does not take a library's 0 for the value of a formula",
    function()
      refuses(
        workbooks.write('fill(sheet, [["amount", "utility"], [1, "=2*3"]])', "xlsxwriter"),
        "B2 has no saved value"
      )
    end
  )

  it(
    "does not take an error for a name",
    function()
      refuses(workbooks.write 'fill(sheet, [["amount", "utility", "workload"], [1, 2, "#N/A"]])', 'the error "#N/A"')
    end
  )

  it("needs --sheet among several that are filled", function()
    local first = HEADER .. 'sheet.append(["a", 1, 2]); book.create_sheet("Empty", 0)\n'
    assert.same({ a = { 2 } }, read(workbooks.write(first)))
    local path = workbooks.write(first .. 'fill(book.create_sheet("2024"), [["amount", "utility"], [1, 5]])')
    refuses(path, 'has the sheets "Empty", "Data" and "2024"; pick one with --sheet')
    refuses(path, 'there is no sheet "Dta"', { sheet = "Dta" })
    assert.same({ a = { 2 } }, read(path, { sheet = "data" }))
    assert.equal(5, process.allot({ "solve", path, "--sheet", "2024", "--capacity", "1", "--json" }):json().value)
  end)

  it(
    "may hold a split",
    function()
      assert.same({ a = 3 }, read_allocation(workbooks.write 'fill(sheet, [["workload", "amount"], ["a", 3]])', {}))
    end
  )

  it("warns of a text among numbers that reads in two ways", function()
    local path = workbooks.write(HEADER .. 'fill(sheet, [["a", 1, 0.5], ["a", 2, "1,234"], ["a", 3, 1.375]])')
    expect.warning(reader.sheet(path, {}), 'row 3: "1,234" is text among numbers')
    assert.same({ a = { 0.5, 1.234, 1.375 } }, read(path, { decimal = "comma" }))
  end)

  it("names the library that is missing, which other files do not need", function()
    local script = scratch.write(
      "bare.lua",
      [[
      package.preload.lxp = error
      local reader = require "allot.reader"
      reader.sheet(arg[1], {})
      assert(not package.loaded.zlib)
      reader.sheet(arg[2], {})]]
    )
    local child = process.allot { script, scratch.write("a.csv", "amount,utility\n1,2\n"), workbooks.write(HEADER) }
    expect.contains(child.err, "reading .xlsx needs lua-expat")
  end)

  it("is told from the files that look like one", function()
    refuses(scratch.write("a.xls", "\208\207\17\224\161\177\26\225"), "an .xls workbook or an encrypted one")
    refuses(scratch.write("a.ods", workbooks.pack { mimetype = "x", ["content.xml"] = "x" }), "OpenDocument")
    refuses(scratch.write("a.zip", workbooks.pack { ["a.csv"] = "x" }), "unpack it first")
  end)

  it(
    "refuses a cell in the far corner",
    function() refuses(workbooks.write('sheet.write("XFD1048576", 1)', "xlsxwriter"), "limit of 20,000,000 cells") end
  )

  describe("that is edited", function()
    local parts
    setup(function() parts = workbooks.parts(workbooks.write(HEADER .. 'sheet.append(["a", 7, 9])')) end)

    local function with_sheet(xml, claimed_size)
      local bytes = workbooks.pack(schema.merge(parts, { [SHEET] = xml }), { [SHEET] = claimed_size })
      return scratch.write("edited.xlsx", bytes)
    end

    it("keeps 17 digits, and puts a sum's rounding error back on the grid", function()
      local path = with_sheet((parts[SHEET]:gsub("<v>[79]</v>", "<v>0.30000000000000004</v>")))
      assert.same({ a = { [3] = 0.1 + 0.2 } }, read(path, { step = 0.1 }))
    end)

    it("needs no references, and takes a prefix for its namespace", function()
      local xml = parts[SHEET]:gsub(' r="%w+"', ""):gsub("<(/?)(%a)", "<%1x:%2"):gsub("xmlns=", "xmlns:x=")
      assert.same({ a = { [7] = 9 } }, read(with_sheet(xml)))
    end)

    it("is held to the limits after unpacking", function()
      refuses(with_sheet(parts[SHEET], 3 << 30), "unpacks to more than the limit of 256 MiB")
      refuses(with_sheet("<a>" .. ("<b/>"):rep(1 << 20), 5000), "is larger than it claims")
      refuses(with_sheet(("<a>"):rep(65)), "nested beyond the limit of 64")
      refuses(with_sheet('<a b="' .. ("x"):rep(3 << 20)), "longer than the limit of 1 MiB")
      refuses(with_sheet('<!DOCTYPE a [<!ENTITY x "y"><!ENTITY z "&x;&x;">]><a>&z;</a>'), "has a DOCTYPE")
    end)

    it("is refused if it is cut short", function()
      refuses(with_sheet(parts[SHEET]:sub(1, -30)), "is no XML")
      refuses(with_sheet(parts[SHEET], #parts[SHEET] + 1), "fails its checksum")
      refuses(scratch.write("cut.xlsx", workbooks.pack(parts):sub(1, -40)), "it is cut short")
    end)
  end)
end)
