-- Reads sample files into a ledger. Repeated rows count as their median, or under confidence each as an answer.
local Ledger = require "allot.answers.ledger"
local Problem = require "allot.problem"
local Rows = require "allot.reader.grouping"
local amounts = require "allot.base.amounts"
local census = require "allot.reader.census"
local conversion = require "allot.reader.conversion"
local curves = require "allot.curves"
local encoding = require "allot.base.encoding"
local errors = require "allot.base.errors"
local failures = require "allot.reader.failures"
local files = require "allot.base.files"
local header = require "allot.reader.header"
local hyperfine = require "allot.reader.hyperfine"
local limits = require "allot.base.limits"
local lists = require "allot.base.lists"
local read_delimited = require "allot.reader.delimited"
local read_json = require "allot.reader.forms.json"
local quantities = require "allot.problem.quantities"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local xlsx = require "allot.reader.xlsx"
local worst_allowed = require "allot.reader.worst_allowed"

local reader = {}

---@class allot.ReadOptions
---@field workload? string|integer a column, by name or number
---@field amount? string|integer|table<string, string|integer> with several resources, by resource
---@field resources? string[] sorted; each has a column, and amounts are tables
---@field capacity? allot.Amount needed by `measurements` if there are `resources`
---@field keeps_failures? boolean a row whose answer is `failed`, or empty with `resources`, is a call that failed
---@field amounts_only? boolean the table has no answers
---@field utility? string|integer
---@field sheet? string of a workbook
---@field utilities? (string|integer)[] several columns, each a workload's; `utility` is then the first
---@field wide? boolean each workload, or each amount, has a column
---@field where? allot.Conditions
---@field repeats? boolean rows with one workload and amount are repeats, whatever their other columns say
---@field decimal? "point"|"comma"
---@field step? allot.Amount
---@field unit? allot.Unit to convert the amounts to
---@field counted_in? allot.Unit set by reading: `unit`, or else the one that the files name
---@field confidence? number|string if set, every row is kept
---@field noise? number|string

---One workload's measurements.
---@class allot.Measured
---@field name string
---@field minimize? boolean its file says that the answers are costs
---@field answer_unit? string for the result to name
---@field weight? number
---@field shape? string
---@field max_slope? number|string
---@field steps integer[] that have an answer, rising; with several resources, each is an `allot.Steps`
---@field answers number[] one for each of those: the median of its rows
---@field failed_calls? table<integer, integer> by steps
---@field failures? { steps: integer, message: string }[] rising

---@param path string
---@return string contents as UTF-8, or a workbook's bytes
---@return string label for messages
---@return boolean is_json
---@return boolean? doubtful its encoding is a guess
function reader.contents(path)
  local label = path == "-" and "standard input" or text.safe(path)
  local bytes, message = files.read(path, limits.file_bytes)
  if not bytes then errors.raise("%s", message) end
  if xlsx.matches(bytes) then return bytes, label, false end
  local contents, doubtful = encoding.decode(bytes, label)
  if not contents:find("%S") then errors.raise("%s: the file is empty", label) end
  local is_json = contents:find('^%s*{%s*["}]') or contents:find("^%s*%[%s*[%[{]")
  -- JSON under a comment or a code fence is refused as JSON, and not as a table with strange columns.
  is_json = is_json or contents:find('^%s*[`/#][^\n]*\n[%s%[]*{%s*"[^"\n]*"%s*:')
  return contents, label, is_json ~= nil, doubtful
end

---@param path string
---@param options allot.ReadOptions
---@return allot.Sheet
function reader.sheet(path, options)
  local contents, label, is_json, doubtful = reader.contents(path)
  local sheet, layout
  if is_json then
    sheet = read_json(contents, label, options)
  elseif xlsx.matches(contents) then
    sheet, layout = xlsx.read(contents, label, options)
  else
    sheet, layout = read_delimited(contents, label, options)
  end
  if (options.where or options.utilities or options.wide) and not sheet.is_table then
    errors.raise("%s: --where, --wide and several --utility columns are for tables, and this is none", label)
  end
  if #sheet.amounts == 0 then errors.raise("%s", sheet.warnings[1] or label .. ": there are no measurements in it") end
  if options.sheet and not xlsx.matches(contents) then
    table.insert(sheet.warnings, label .. " is no workbook, so --sheet does not apply to it.")
  end
  if doubtful then
    table.insert(
      sheet.warnings,
      label .. " is not UTF-8, and was read as Windows-1252. If names look wrong, save it as UTF-8."
    )
  end
  if layout and layout.hyperfine then hyperfine.finish_table(sheet, contents, layout, options) end
  return sheet
end

---A spreadsheet's row of totals would pass for a workload with one amount.
---@param workloads allot.Measured[]
---@param warnings string[]
---@return allot.Measured[] kept
local function without_totals(workloads, warnings)
  local kept = {}
  for _, measured in ipairs(workloads) do
    if #measured.steps == 1 and #workloads > 1 and header.TOTALS[measured.name:lower():gsub(":$", "")] then
      warnings[#warnings + 1] = ("left out the row %s, which looks like a total."):format(text.quote(measured.name))
    else
      kept[#kept + 1] = measured
    end
  end
  return kept
end

---What a result says of its workloads holds for their rows in the other files too.
---@param named table<string, allot.Measured>
---@param declared table<string, allot.Declared>
---@param path string
---@param is_alone boolean there is no other file
local function apply_declarations(named, declared, path, is_alone)
  for _, name in ipairs(schema.names(declared)) do
    local measured, own = named[name], declared[name]
    if measured then
      if own.transformed and not is_alone then
        errors.raise("%s: workload %s has a transform, which other files lack; read it alone", path, text.quote(name))
      end
      if measured.weight and own.weight and (measured.weight ~= own.weight or measured.minimize ~= own.minimize) then
        errors.raise("%s: workload %s has another weight or minimize in an earlier result", path, text.quote(name))
      end
      measured.minimize, measured.weight, measured.shape = own.minimize, own.weight, own.shape
      measured.max_slope = own.max_slope
      measured.transformed = own.transformed
    end
  end
end

---Turns a sheet's amounts into steps. Raises if one is off the grid, or an answer is too large.
---@param sheet allot.Sheet
---@param grid allot.Grid|allot.Lattice
local function put_on_grid(sheet, grid)
  local column, answers, largest = sheet.amounts, sheet.answers, limits.utility
  for row = 1, #column do
    local steps, problem = grid:steps(column[row])
    if not steps then
      errors.raise("%s: the amount %s%s", sheet.place(row), problem, problem:find("multiple") and "; set --step" or "")
    end
    column[row] = steps
    local answer = answers[row]
    if answer and (answer > largest or answer < -largest) then
      errors.raise("%s: the utility is beyond the limit of 1e100", sheet.place(row))
    end
  end
end

---A file without a workload column is one workload.
---@param sheet allot.Sheet
---@param path string
---@param named_after table<string, string> the file that gave each such workload its name
local function name_after_file(sheet, path, named_after)
  local stem = path == "-" and "stdin" or text.valid(files.stem_of(path))
  if named_after[stem] and named_after[stem] ~= path then
    local format = "%s and %s would both be workload %s; rename one, or add a workload column"
    errors.raise(format, named_after[stem], path, text.quote(stem))
  end
  named_after[stem] = path
  for row = 1, #sheet.amounts do
    sheet.names[row] = stem
  end
end

---Raises, with the file and the line, on anything that cannot be read.
---Completes the options from the files' units, as `reader.problem` needs them.
---@param paths string[]
---@param options allot.ReadOptions
---@return allot.Measured[] workloads in the order of their first rows
---@return string[] warnings
---@return allot.Rows? rows if each is an answer of its own
function reader.measurements(paths, options)
  local sheets, warnings = {}, {}
  for k, path in ipairs(paths) do
    sheets[k] = reader.sheet(path, options)
  end
  census.count(sheets)
  conversion.amounts(sheets, options, warnings)
  local answer_unit = conversion.answers(sheets, options, warnings)
  local grid = curves.grid(options)
  local rows, named_after = Rows.new(), {}
  for k, path in ipairs(paths) do
    local sheet = sheets[k]
    if not sheet.names[1] then name_after_file(sheet, path, named_after) end
    lists.append(warnings, sheet.warnings)
    put_on_grid(sheet, grid)
    rows:add(sheet, answer_unit or sheet.answers_seconds and "s" or nil)
    if sheet.declared then apply_declarations(rows.named, sheet.declared, path, #paths == 1) end
  end
  local outvoted = rows:group()
  local workloads = without_totals(failures.settle(rows.workloads, outvoted, warnings), warnings)
  local keeps_rows = options.confidence and not Problem.is_exact(options)
  return workloads, warnings, keeps_rows and rows or nil
end

---With one resource a bound needs an answer at each end, so failures there narrow the range.
---@param measured allot.Measured
---@return integer least of each resource among its rows
---@return integer most
local function extent(measured)
  local least, most = measured.steps[1], measured.steps[#measured.steps]
  if type(least) ~= "table" then return least, most end
  local inner = lists.copy(measured.steps)
  for _, failure in ipairs(measured.failures or {}) do
    inner[#inner + 1] = failure.steps
  end
  for _, steps in ipairs(inner) do
    local is_inside = least <= steps and steps <= most
    if not is_inside then
      least = amounts.map(math.min, least, steps)
      most = amounts.map(math.max, most, steps)
    end
  end
  return least, most
end

---A workload's lowest and highest amounts are its min and max.
---@param workloads allot.Measured[]
---@param settings table `capacity`; any of `step`, `unit`, `minimize`, `noise`, `shape`, `max_slope`, `worst_allowed`
---@return allot.Problem
function reader.problem(workloads, settings)
  local grid = curves.grid(settings)
  local declared, worst = {}, worst_allowed.by_name(settings.worst_allowed, workloads)
  for i, measured in ipairs(workloads) do
    local least, most = extent(measured)
    declared[i] = {
      name = measured.name,
      min = grid:amount(least),
      max = grid:amount(most),
      minimize = settings.minimize or measured.minimize,
      answer_unit = measured.answer_unit,
      noise = settings.noise,
      shape = settings.shape or measured.shape,
      max_slope = quantities.slope(settings.max_slope or measured.max_slope, settings.unit, "max_slope"),
      weight = measured.weight,
      worst_allowed = worst[measured.name],
    }
  end
  return Problem.new(schema.merge(settings, { workloads = declared }), true)
end

---Goes through the rows if there are any, and otherwise through the medians.
---@param workloads allot.Measured[]
---@param problem allot.Problem of those workloads
---@param rows? allot.Rows
---@param visit fun(workload: allot.Member, steps: integer, answer: number)
function reader.each_answer(workloads, problem, rows, visit)
  if rows then
    local is_answered = {}
    for _, measured in ipairs(workloads) do
      is_answered[measured.name] = lists.set(measured.steps)
    end
    for row, name in ipairs(rows.names) do
      local steps, answer = rows.steps[row], rows.answers[row]
      -- A row of totals has no workload, and an amount that mostly failed has no answer.
      if answer and is_answered[name] and is_answered[name][steps] then visit(problem.named[name], steps, answer) end
    end
    return
  end
  for i, measured in ipairs(workloads) do
    for k, steps in ipairs(measured.steps) do
      visit(problem.workloads[i], steps, measured.answers[k])
    end
  end
end

---@param workloads allot.Measured[]
---@param problem allot.Problem of those workloads
---@param rows? allot.Rows
---@param confidence? number|string
---@return allot.Ledger
function reader.ledger(workloads, problem, rows, confidence)
  local ledger = Ledger.new(problem, confidence)
  if rows then
    reader.each_answer(workloads, problem, rows, function(...) ledger:record(...) end)
  else
    ledger:load(workloads)
  end
  for i, measured in ipairs(workloads) do
    for _, failure in ipairs(measured.failures or {}) do
      local workload = problem.workloads[i]
      if failures.is_in_range(workload, failure.steps) then ledger:avoid(workload, failure.steps) end
    end
  end
  return ledger
end

return reader
