-- Rows with one workload and amount are repeats only if no other column tells them apart.
--
-- A column does so if two of its values meet at half or more of a workload's repeated amounts, and at most of those
-- their answers lie far apart. A setting, such as a problem's size, behaves like that. Another measurement does not,
-- since its values change with the amount, and a run number is known by its name.
local errors = require "allot.base.errors"
local lists = require "allot.base.lists"
local schema = require "allot.base.schema"
local statistics = require "allot.base.statistics"
local text = require "allot.base.text"
local units = require "allot.base.units"

local repeats = {}

local LARGE_SHARE = 0.5 -- Two answers are far apart if they differ by more than this share of the smaller,
local CLEAR_SCATTERS = 6 -- and by more than so many times the scatter among the rows that share a value.
local ROWS_FOR_SCATTER = 3 -- So many rows show their scatter, and then it does not matter which value is ahead.
local MOST_AMOUNTS = 12 -- of one workload that are looked at
local MOST_ROWS = 60 -- at one amount that are looked at
local GOLDEN = (math.sqrt(5) - 1) / 2 -- Its multiples spread evenly, and fall in step with no cycle of settings.

local FILLERS = lists.set_of_words "id no nr num number idx index at of"
local BOOKKEEPING =
  lists.set_of_words "run trial rep repeat repetition replicate iteration iter attempt round sample pass seed \z
  try take measurement timestamp stamp date datetime day when started note notes comment comments \z
  remark remarks error errors std stddev stdev sd stderr variance mean median min max time duration elapsed"

---Whether a name is that of a run number, a time stamp, a note or a statistic.
---@param name string of a column
---@return boolean
function repeats.is_harmless(name)
  local words = name:gsub("%b()", ""):gsub("(%l)(%u)", "%1 %2"):lower()
  local rest = words:gsub("%a+", function(word) return FILLERS[word] and "" end):gsub("[%s%p]", "")
  return rest == "" or BOOKKEEPING[rest] == true
end

---@param cell string
---@return boolean
local function is_time_stamp(cell) return (cell:find("%d%d?[-/.]%d%d?[-/.]%d%d") or cell:find("%d:%d%d")) ~= nil end

---@class allot.RepeatedTable
---@field sheet allot.Sheet
---@field names string[] of the columns
---@field spare integer[] the columns that were not picked
---@field cells fun(row: integer): string[]
---@field heading_column? integer numbers the tables, if there are several

---@param values (number|false)[]
---@param cell_units? table<integer, string> by row
---@return (number|false)[] values in the unit of the first that has one
local function in_one_unit(values, cell_units)
  if not cell_units then return values end
  local converted, first = {}, nil
  for row, value in ipairs(values) do
    first = first or cell_units[row]
    converted[row] = value and cell_units[row] and units.convert(value, cell_units[row], first) or value
  end
  return converted
end

---@param sheet allot.Sheet
---@return integer[][][] rows by workload and amount, in the order of the file
local function group_rows(sheet)
  local names, amounts, answers = sheet.names, sheet.amounts, sheet.answers
  local has_resources = type(amounts[1]) == "table"
  local workloads, named = {}, {}
  for row = 1, #amounts do
    if answers[row] then
      local name, amount = names[row] or "", amounts[row]
      if has_resources then amount = text.amount(amount) end
      local workload = named[name]
      if not workload then
        workload = { at = {} }
        named[name] = workload
        workloads[#workloads + 1] = workload
      end
      local group = workload.at[amount]
      if not group then
        workload.at[amount] = row -- Most amounts of a long table have one row, and need no list.
      elseif math.type(group) then
        workload.at[amount] = { group, row }
        workload[#workload + 1] = workload.at[amount]
      else
        group[#group + 1] = row
      end
    end
  end
  return workloads
end

---@generic T
---@param list T[]
---@param most integer
---@return T[] some from all over the list, in its order
local function thin_out(list, most)
  if #list <= most then return list end
  local indices, kept = { 1, #list }, {}
  for k = 3, most do
    indices[k] = 1 + math.floor(k * GOLDEN % 1 * #list)
  end
  table.sort(indices)
  for k, index in ipairs(indices) do
    if index ~= indices[k - 1] then kept[#kept + 1] = list[index] end
  end
  return kept
end

---@param low number
---@param high number
---@return boolean
local function are_far_apart(low, high)
  return math.abs(high + 0.0 - low) > LARGE_SHARE * math.min(math.abs(low), math.abs(high))
end

---@param groups integer[][]
---@param answers number[]
---@return boolean
local function has_large_spread(groups, answers)
  for _, group in ipairs(groups) do
    for _, row in ipairs(group) do
      if are_far_apart(answers[row], answers[group[1]]) or are_far_apart(answers[row], answers[group[#group]]) then
        return true
      end
    end
  end
  return false
end

---The rows at one amount that share a column's value.
---@class allot.Level
---@field value string
---@field row integer the first
---@field answers number[]
---@field median number
---@field scatter number the median distance from the median

---@param group integer[]
---@param column integer
---@param cells table<integer, string[]> by row
---@param answers number[]
---@return { by_value: table<string, allot.Level>, lowest?: allot.Level, highest?: allot.Level }
local function levels_of(group, column, cells, answers)
  local levels, by_value = {}, {}
  for _, row in ipairs(group) do
    local value = cells[row][column] or ""
    if not by_value[value] then
      by_value[value] = { value = value, row = row, answers = {} }
      levels[#levels + 1] = by_value[value]
    end
    table.insert(by_value[value].answers, answers[row])
  end
  local found = { by_value = by_value }
  for _, level in ipairs(levels) do
    level.median = statistics.median(level.answers)
    local distances = {}
    for k, answer in ipairs(level.answers) do
      distances[k] = math.abs(answer - level.median)
    end
    level.scatter = statistics.median(distances)
    if not found.lowest or level.median < found.lowest.median then found.lowest = level end
    if not found.highest or level.median > found.highest.median then found.highest = level end
  end
  return found
end

---@param low allot.Level
---@param high allot.Level
---@return boolean
local function stand_apart(low, high)
  local gap = high.median - low.median
  if math.min(#low.answers, #high.answers) >= ROWS_FOR_SCATTER then gap = math.abs(gap) end
  local scatter = (low.scatter + high.scatter) / 2
  return are_far_apart(low.median, high.median) and gap > CLEAR_SCATTERS * scatter
end

---@param amounts table[] the levels at each
---@return allot.Level? low
---@return allot.Level? high
local function telling_pair(amounts)
  for _, candidate in ipairs(amounts) do
    local low, high = candidate.lowest, candidate.highest
    if stand_apart(low, high) and not is_time_stamp(low.value) then
      local together, apart = 0, 0
      for _, levels in ipairs(amounts) do
        local one, other = levels.by_value[low.value], levels.by_value[high.value]
        if one and other then
          together = together + 1
          if stand_apart(one, other) then apart = apart + 1 end
        end
      end
      if together * 2 >= #amounts and apart * 2 >= together and (apart > 1 or #amounts == 1) then return low, high end
    end
  end
end

---Whether a value also stands at another amount. A lone pair of rows differs in every measured column too.
---@param source allot.RepeatedTable
---@param column integer
---@param levels allot.Level[] at one amount
---@return boolean
local function recurs_elsewhere(source, column, levels)
  local sheet, first = source.sheet, levels[1].row
  for row = math.max(1, first - MOST_ROWS), math.min(#sheet.amounts, first + MOST_ROWS) do
    if text.amount(sheet.amounts[row]) ~= text.amount(sheet.amounts[first]) then
      local cell = source.cells(row)[column]
      if cell and cell ~= "" and (cell == levels[1].value or cell == levels[2].value) then return true end
      if levels[1].value:find("^%a+$") and levels[2].value:find("^%a+$") then return true end
    end
  end
  return false
end

---@param word string
---@return string as it is typed in a shell
local function typed(word)
  if word:find("^[%w_.=/+-]+$") then return word end
  return "'" .. text.safe(word):gsub("'", "'\\''") .. "'"
end

---@param source allot.RepeatedTable
---@param column integer
---@param low allot.Level
---@param high allot.Level
local function refuse(source, column, low, high)
  local sheet, name = source.sheet, source.names[column]
  local amount, lower, higher = text.amount(sheet.amounts[low.row]), text.number(low.median), text.number(high.median)
  local anyway = "If they really are repeats, pass --repeats."
  if column == source.heading_column then
    local format =
      "%s: the tables do not look like repeats: at the amount %s, the one at %s gives %s and this one %s.\n\z
      Put each in a file of its own, or add a column that tells them apart. %s"
    errors.raise(format, sheet.place(high.row), amount, sheet.place(low.row), lower, higher, anyway)
  end
  local picked = name or tostring(column)
  errors.raise(
    "%s: column %s tells apart rows that would count as repeats: at the amount %s, %s gives %s and %s gives %s.\n\z
      Pick some with --where %s%s. %s",
    sheet.place(high.row),
    name and text.quote(name) or column,
    amount,
    text.quote(low.value),
    lower,
    text.quote(high.value),
    higher,
    typed(picked .. "=" .. low.value),
    sheet.names[1] and "" or ", or keep them apart with --workload " .. typed(picked),
    anyway
  )
end

---@param source allot.RepeatedTable
---@param columns integer[]
---@param groups integer[][] one workload's rows, by amount
local function check_workload(source, columns, groups)
  local cells = {}
  for _, group in ipairs(groups) do
    for _, row in ipairs(group) do
      cells[row] = source.cells(row)
    end
  end
  for _, column in ipairs(columns) do
    local amounts = {}
    for k, group in ipairs(groups) do
      amounts[k] = levels_of(group, column, cells, source.sheet.answers)
    end
    local low, high = telling_pair(amounts)
    if low and (#groups > 1 or recurs_elsewhere(source, column, { low, high })) then
      refuse(source, column, low, high)
    end
  end
end

---Raises if a spare column explains a large spread among the rows at one amount.
---@param source allot.RepeatedTable
function repeats.check(source)
  local columns = {}
  for _, column in ipairs(source.spare) do
    local name = source.names[column]
    if not (name and repeats.is_harmless(name)) then columns[#columns + 1] = column end
  end
  columns[#columns + 1] = source.heading_column
  if not columns[1] then return end
  local sheet = source.sheet
  source.sheet = schema.merge(sheet, {
    amounts = in_one_unit(sheet.amounts, sheet.cell_units.amount),
    answers = in_one_unit(sheet.answers, sheet.cell_units.utility),
  })
  for _, workload in ipairs(group_rows(source.sheet)) do
    local groups = {}
    for k, group in ipairs(thin_out(workload, MOST_AMOUNTS)) do
      groups[k] = thin_out(group, MOST_ROWS)
    end
    if has_large_spread(groups, source.sheet.answers) then check_workload(source, columns, groups) end
  end
end

return repeats
