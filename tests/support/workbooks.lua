-- Workbooks for the specs and the fuzzer: written by real libraries, and taken apart to be damaged.
local json = require "allot.base.json"
local schema = require "allot.base.schema"
local scratch = require "support.scratch"
local zlib = require "zlib"

local workbooks = {}

local PROGRAMS = {
  openpyxl = [[
import datetime, openpyxl, sys
book = openpyxl.Workbook()
sheet = book.active
sheet.title = "Data"
def fill(sheet, rows):
    for row in rows: sheet.append(row)
%s
book.save(sys.argv[1])
]],
  xlsxwriter = [[
import sys, xlsxwriter
book = xlsxwriter.Workbook(sys.argv[1], {"constant_memory": "inline" in sys.argv, "use_zip64": True})
sheet = book.add_worksheet("Data")
def fill(sheet, rows):
    for k, row in enumerate(rows): sheet.write_row(k, 0, row)
%s
book.close()
]],
}

-- For xlsxwriter: a title, rich text, a skipped column, a formula, a date and an error beside the table.
workbooks.VARIED = [[
bold, date = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
sheet.write("B1", "Measured in March", bold)
sheet.write_row("B3", ["workload", None, "amount", "utility", "date", "check"])
sheet.write_rich_string("B4", "R&D ", bold, "<café>")
sheet.write_row("D4", [0, 1.234])
sheet.write("F4", 45292, date)
sheet.write_row("B5", ["R&D <café>", None, 4])
sheet.write_formula("E5", "=E4*2", None, 2.468)
sheet.write_formula("G5", "=1/0", None, "#DIV/0!")
sheet.write_row("B900", ["db", None, "8", 1e-7])
]]

-- Debian's Python, which sees Debian's packages.
function workbooks.python(program, ...)
  local words = { "/usr/bin/python3", scratch.write("program.py", program), ... }
  local pipe = assert(io.popen("'" .. table.concat(words, "' '") .. "'"))
  local output = pipe:read("a")
  assert(pipe:close())
  return output
end

-- The statements have `book`, its `sheet` named Data, and `fill(sheet, rows)`.
function workbooks.write(statements, library, ...)
  workbooks.python(PROGRAMS[library or "openpyxl"]:format(statements), scratch.path("book.xlsx"), ...)
  return scratch.path("book.xlsx")
end

function workbooks.parts(path)
  local program = [[
import json, sys, zipfile
archive = zipfile.ZipFile(sys.argv[1])
print(json.dumps({name: archive.read(name).decode() for name in archive.namelist() if name.startswith(("xl", "_rels"))}))
]]
  return assert(json.decode(workbooks.python(program, path)))
end

-- A ZIP archive of the parts. `claimed_sizes` makes it lie about some.
function workbooks.pack(parts, claimed_sizes)
  local body, directory, names = "", "", schema.names(parts)
  for _, name in ipairs(names) do
    local packed = zlib.deflate()(parts[name], "finish"):sub(3, -5)
    local size = claimed_sizes and claimed_sizes[name] or #parts[name]
    local crc = zlib.crc32()(parts[name])
    local shared = ("<I2I2I2I4I4I4I4I2I2"):pack(20, 0, 8, 0, crc, #packed, size, #name, 0)
    directory = directory .. "PK\1\2\20\0" .. shared .. ("\0"):rep(10) .. ("<I4"):pack(#body) .. name
    body = body .. "PK\3\4" .. shared .. name .. packed
  end
  return body .. directory .. "PK\5\6" .. ("<I4I2I2I4I4I2"):pack(0, #names, #names, #directory, #body, 0)
end

return workbooks
