-- The way into the table reader for any form that is a grid of cells, such as a worksheet or a list of records:
--
--   local sheet, layout = cells.read({ { "cores", "jobs" }, { 1, 10.5 }, { 2, "failed" } }, label, options, place)
--
-- The grid is written as tab-separated text, so headers, units, --where, repeats and wide tables work as in any table.
local read_delimited = require "allot.reader.delimited"

local cells = {}

---@param number number
---@return string written in digits that read back as the same number, and in one way only
function cells.write_number(number)
  local whole = math.tointeger(number)
  if whole then return tostring(whole) end
  local written = ("%.15g"):format(number)
  if tonumber(written) ~= number then written = ("%.17g"):format(number) end
  -- The point in 1.234 could separate thousands, and the one in 1.2340 cannot.
  return (written:gsub("%.%d%d%d%f[%D]", "%00"))
end

---@param cell string|number|boolean|nil
---@return string
local function write_cell(cell)
  if cell == nil then return "" end
  if type(cell) == "number" then return cells.write_number(cell) end
  local written = tostring(cell)
  if not written:find('[%c"#]') then return written end
  return '"' .. written:gsub("%c", " "):gsub('"', '""') .. '"'
end

---@param row table<integer, string|number|boolean>
---@return integer
local function width_of(row)
  local width = 0
  for column in pairs(row) do
    if column > width then width = column end
  end
  return width
end

---@param grid table<integer, string|number|boolean>[] rows, with any title and header; a row may have holes
---@param label string of the file
---@param options allot.ReadOptions
---@param place? fun(row: integer): string names a row of the grid in messages; `label:row` by default
---@return allot.Sheet sheet
---@return allot.Layout layout
function cells.read(grid, label, options, place)
  local lines = {}
  for k, row in ipairs(grid) do
    local written = {}
    for column = 1, width_of(row) do
      written[column] = write_cell(row[column])
    end
    lines[k] = table.concat(written, "\t")
  end
  return read_delimited(table.concat(lines, "\n") .. "\n", label, options, { delimiter = "\t", place = place })
end

return cells
