-- What a workbook's sheets share: their names, the strings and the formats of numbers.
local Archive = require "allot.reader.xlsx.archive"
local errors = require "allot.base.errors"
local formats = require "allot.reader.xlsx.formats"
local walk = require "allot.reader.xlsx.xml"

local workbook = {}

local YES = { ["1"] = true, ["true"] = true }

---@class allot.Workbook
---@field archive allot.Archive
---@field sheets { name: string, part: string }[] without those that are only a chart
---@field strings table<integer, string> from 0
---@field formats table<integer, allot.NumberFormat> by a cell's style, from 0
---@field first_year 1900|1904
---@field is_uncalculated? boolean its writer asks for the formulas to be worked out on opening

---Characters that XML cannot hold are written as `_x000D_`.
---@param pieces string[] the runs of a text
---@return string
function workbook.join(pieces)
  return (table.concat(pieces):gsub("_x(00%x%x)_", function(code) return utf8.char(tonumber(code, 16)) end))
end

---@param archive allot.Archive
---@param part string "" for the archive itself
---@return table<string, { kind: string, part: string }> by_id
---@return table<string, string> part_by_kind
local function relations(archive, part)
  local folder = part:match("^.*/") or ""
  local by_id, by_kind = {}, {}
  local open = {}
  ---@param attributes table<string, string>
  function open.Relationship(attributes)
    local kind, target = (attributes.Type or ""):match("^.*/(.*)"), attributes.Target
    if not (kind and target and attributes.Id) then return end
    by_kind[kind] = target:match("^/(.*)") or folder .. target:gsub("^%./", "")
    by_id[attributes.Id] = { kind = kind, part = by_kind[kind] }
  end
  walk(archive, ("%s_rels/%s.rels"):format(folder, part:sub(#folder + 1)), { open = open })
  return by_id, by_kind
end

---@param book allot.Workbook
---@param part string
---@param related table<string, { kind: string, part: string }>
local function read_sheet_list(book, part, related)
  local open = {}
  ---@param attributes table<string, string>
  function open.workbookPr(attributes)
    if YES[attributes.date1904] then book.first_year = 1904 end
  end
  ---@param attributes table<string, string>
  function open.calcPr(attributes) book.is_uncalculated = YES[attributes.fullCalcOnLoad] end
  ---@param attributes table<string|integer, string>
  function open.sheet(attributes)
    local relation
    for _, key in ipairs(attributes) do
      if key:find(":id$") then relation = related[attributes[key]] end
    end
    if not (relation and attributes.name) then book.archive:damaged("a sheet is missing") end
    if relation.kind == "worksheet" then table.insert(book.sheets, { name = attributes.name, part = relation.part }) end
  end
  walk(book.archive, part, { open = open })
end

---@param book allot.Workbook
---@param part string
local function read_strings(book, part)
  local close, runs, count = {}, {}, 0
  ---@param words string
  ---@param parent string `rPh` for a guide to pronunciation
  function close.t(words, parent)
    if parent ~= "rPh" then runs[#runs + 1] = words end
  end
  function close.si()
    book.strings[count] = workbook.join(runs)
    count = count + 1
    runs = {}
  end
  walk(book.archive, part, { open = {}, close = close })
end

---@param book allot.Workbook
---@param part string
local function read_formats(book, part)
  local open, codes, count = {}, {}, 0
  ---@param attributes table<string, string>
  ---@param parent string
  function open.numFmt(attributes, parent)
    local id = tonumber(attributes.numFmtId or "")
    if id and parent == "numFmts" then codes[id] = attributes.formatCode end
  end
  ---@param attributes table<string, string>
  ---@param parent string
  function open.xf(attributes, parent)
    if parent ~= "cellXfs" then return end
    local id = tonumber(attributes.numFmtId or "") or 0
    book.formats[count] = formats.classify(id, codes[id])
    count = count + 1
  end
  walk(book.archive, part, { open = open })
end

---@param bytes string of a ZIP archive
---@param label string
---@return allot.Workbook
function workbook.open(bytes, label)
  local archive = Archive.open(bytes, label)
  if archive:has("content.xml") and archive:has("mimetype") then
    errors.raise("%s: this is an OpenDocument file, such as .ods; save it as .xlsx or CSV", label)
  end
  local main = archive:has("_rels/.rels") and select(2, relations(archive, "")).officeDocument
  if not main then errors.raise("%s: this is an archive and no .xlsx workbook; unpack it first", label) end
  if main:find("%.bin$") then errors.raise("%s: this is an .xlsb workbook; save it as .xlsx or CSV", label) end
  local book = { archive = archive, sheets = {}, strings = {}, formats = {}, first_year = 1900 }
  local related, parts = relations(archive, main)
  read_sheet_list(book, main, related)
  if not book.sheets[1] then errors.raise("%s: this document has no worksheet", label) end
  if parts.sharedStrings then read_strings(book, parts.sharedStrings) end
  if parts.styles then read_formats(book, parts.styles) end
  return book
end

return workbook
