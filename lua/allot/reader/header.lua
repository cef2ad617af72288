-- Finds a table's delimiter and its header, below any title, and picks the columns from it.
local errors = require "allot.base.errors"
local heading_unit = require "allot.reader.heading_unit"
local schema = require "allot.base.schema"
local numbers = require "allot.reader.numbers"
local rows = require "allot.reader.rows"
local text = require "allot.base.text"
local units = require "allot.base.units"

local header = {}

-- What a spreadsheet calls its sums, in lower case.
header.TOTALS = { total = true, totals = true, sum = true, ["grand total"] = true }

local MOST_TITLE_LINES = 200 -- The header is looked for in so many lines,
local MOST_HEADER_BYTES = 1 << 20 -- and in so many bytes.
local MOST_NAME_BYTES = 200 -- of a column's name that are compared
local MOST_NAMES_LISTED = 12 -- in the message about a missing column

local WIDE_HINT = ". If each workload or amount has a column of its own, pass --wide"

-- What speaks for a line as the header that the user meant: a column's name, and a line as wide below it.
local NAMED_SCORE = 3
local DELIMITED_SCORE = 2
local SPACED_SCORE = 1 -- Any prose splits at spaces.

---@class allot.Layout
---@field delimiter string
---@field names string[] empty if the table has no header
---@field start integer where its rows begin
---@field workload? integer
---@field amount integer with several resources, that of the first; each also has its role's, such as `amount cpu`
---@field utility integer
---@field hyperfine? boolean
---@field comment? boolean the header stands in one

---@param name string
---@return string
function header.plain(name) return (name:lower():gsub("\u{A0}", " "):gsub("[%s_-]+", " ")) end

---"memory_mib" will do for "memory", and "runtime/s" for "runtime".
---@param names string[]
---@param wanted string plain
---@return integer? column
---@return boolean? twice
local function find_before_unit(names, wanted)
  local found
  for column, name in ipairs(names) do
    if heading_unit(name) and header.plain(name):match("^(.-) ?[ /][^ /]+$") == wanted then
      if found then return found, true end
      found = column
    end
  end
  return found
end

---@param names string[]
---@param wanted string
---@return integer? column
---@return boolean? twice
local function find_column(names, wanted)
  wanted = header.plain(wanted)
  -- Failing an exact match, "Amount (MiB)" will do for "amount".
  for _, suffix in ipairs { "^$", " ?[(%[][^(%[]*[)%]]$" } do
    local found
    for column, name in ipairs(names) do
      if header.plain(name:sub(1, MOST_NAME_BYTES)):gsub(suffix, "") == wanted then
        if found then return found, true end
        found = column
      end
    end
    if found then return found end
  end
  return find_before_unit(names, wanted)
end

header.named = find_column

---@param names string[]
---@param wanted string a name, or a number from 1
---@return integer? column
---@return boolean? twice
function header.column(names, wanted)
  if wanted:find("^[1-9]%d?%d?%d?$") then return tonumber(wanted) end
  return find_column(names, wanted)
end

---@param name string
---@return string? words in the brackets at its end
function header.bracketed(name) return name:sub(1, MOST_NAME_BYTES):match("[(%[]([^(%[]*)[)%]]$") end

---@param name string
---@return string
function header.without_unit(name)
  name = name:sub(1, MOST_NAME_BYTES)
  return name:match("^(.-) ?[(%[][^(%[]*[)%]]$") or heading_unit(name) and name:match("^(.+)[ _/][^ _/]+$") or name
end

---@class allot.Candidate
---@field line integer
---@field position integer
---@field after integer
---@field delimiter string
---@field cells string[]
---@field comment? boolean

---@param cell? string
---@return boolean
local function is_number(cell) return cell ~= nil and numbers.column():read(units.detach(cell) or cell) ~= nil end

---The first lines, each split in every way.
---@param contents string
---@param source allot.TableSource
---@return allot.Candidate[]
function header.candidates(contents, source)
  local top = contents:sub(1, MOST_HEADER_BYTES)
  local found = {}
  local position = 1
  for line = 1, MOST_TITLE_LINES do
    local after_hash = top:match("^[ \t]*#+ *()", position)
    local delimiters = source.delimiter and { source.delimiter } or rows.delimiters
    local is_bordered = top:find("^ *| ", position) or top:find("^ *|[^\n]*| *%f[\n\0]", position)
    if is_bordered and not source.delimiter then delimiters = { rows.BORDERED } end
    for _, delimiter in ipairs(delimiters) do
      local cells, after = rows.split(top, after_hash or position, delimiter)
      if #cells > 1 then
        found[#found + 1] = {
          line = line,
          position = position,
          after = after,
          delimiter = delimiter,
          cells = cells,
          comment = after_hash and true,
        }
      end
    end
    position = (top:find("\n", position, true) or #top) + 1
    if position > #top then break end
  end
  return found
end

---@param names string[]
---@return string? parameter the column of a table that hyperfine exported, if this is one
local function hyperfine_parameter(names)
  if not (find_column(names, "command") and find_column(names, "median") and find_column(names, "stddev")) then
    return nil
  end
  local parameters = {}
  for _, name in ipairs(names) do
    if header.plain(name):find("^parameter ") then parameters[#parameters + 1] = name end
  end
  return #parameters == 1 and parameters[1] or "amount"
end

---A role is what a column is for, and is named after the option that picks it.
---@param picks allot.ReadOptions
---@return string[] roles the amount's or each resource's, and then the others
function header.roles(picks)
  local roles = { "amount" }
  for k, resource in ipairs(picks.resources or {}) do
    roles[k] = "amount " .. resource
  end
  if not picks.amounts_only then roles[#roles + 1] = "utility" end
  roles[#roles + 1] = "workload"
  return roles
end

---@param role string
---@param picks allot.ReadOptions
---@param parameter? string of a table that hyperfine exported
---@return string column its name or number
local function wanted_for(role, picks, parameter)
  local resource = role:match("^amount (.*)")
  if resource then return tostring(picks.amount and picks.amount[resource] or resource) end
  if picks[role] then return tostring(picks[role]) end
  if parameter and role == "amount" then return parameter end
  if parameter and role == "utility" then return "median" end
  return role
end

---@param names string[]
---@param picks allot.ReadOptions
---@return table layout with the columns that were found
---@return string? missing the first role that was not
local function pick_columns(names, picks)
  local parameter = hyperfine_parameter(names)
  local layout = { names = names, hyperfine = parameter and true }
  local missing
  local roles = header.roles(picks)
  for _, role in ipairs(roles) do
    local wanted = wanted_for(role, picks, parameter)
    local column, twice
    if wanted:find("^[1-9]%d?%d?%d?$") then
      column = tonumber(wanted)
    else
      column, twice = find_column(names, wanted)
      if parameter and not column then column = find_column(names, "parameter_" .. wanted) end
      if column then layout.by_name = true end
    end
    layout[role] = column
    if twice and not layout.twice then layout.twice = wanted end
    if not column and (role ~= "workload" or picks.workload) then missing = missing or role end
  end
  layout.amount = layout[roles[1]]
  if picks.amounts_only then layout.utility = layout.amount end -- A row then needs no other number.
  return layout, missing
end

---With every column picked by number, the table starts at the first row with numbers there.
---@param found table[]
---@param picks allot.ReadOptions
---@return allot.Layout?
local function find_by_number(found, picks)
  local layout, missing = pick_columns({}, picks)
  if missing then return nil end
  for k, row in ipairs(found) do
    if not row.comment and is_number(row.cells[layout.amount]) and is_number(row.cells[layout.utility]) then
      layout.delimiter = row.delimiter
      layout.start = row.position
      for earlier = k - 1, 1, -1 do
        local above = found[earlier]
        if above.delimiter == row.delimiter and #above.cells == #row.cells and not rows.is_rule(above.cells) then
          if not (is_number(above.cells[layout.amount]) or is_number(above.cells[layout.utility])) then
            layout.names, layout.comment = above.cells, above.comment
            break
          end
          layout.start = above.position -- A damaged row, to be reported and not skipped.
        end
      end
      return layout
    end
  end
end

---@param found table[]
---@param picks allot.ReadOptions
---@param label string
---@param source allot.TableSource
local function explain_missing(found, picks, label, source)
  local best, best_score = nil, -1
  for k, row in ipairs(found) do
    local layout = pick_columns(row.cells, picks)
    local score = 0
    for later = k + 1, math.min(#found, k + #rows.delimiters) do
      local below = found[later]
      if below.delimiter == row.delimiter and #below.cells == #row.cells then
        score = row.delimiter == " " and SPACED_SCORE or DELIMITED_SCORE
      end
    end
    if layout.by_name then score = score + NAMED_SCORE end
    if score > best_score then
      best, best_score = row, score
    end
  end
  local needed = picks.amounts_only and "a workload and an amount" or "an amount and a utility"
  if not best then errors.raise("%s: there is no table here; a row needs %s", label, needed) end
  local role = select(2, pick_columns(best.cells, picks))
  if not role then errors.raise("%s: no row has numbers in the columns that --amount and --utility pick", label) end
  local quoted = {}
  for column, name in ipairs(best.cells) do
    quoted[column] = text.quote(name)
  end
  local wanted = wanted_for(role, picks)
  local could_be_wide = #best.cells > 2 and not (picks.amounts_only or picks.utility or picks.wide)
  local flag = "--" .. role .. (role:find(" ") and "=" or " ")
  errors.raise(
    "%s: there is no column %s among %s%s%s",
    source.place(best.line),
    text.quote(wanted),
    text.list(quoted, "and", MOST_NAMES_LISTED),
    picks.amounts_only and "" or ("; pick one with %sNAME or %sNUMBER"):format(flag, flag),
    schema.suggest(wanted, best.cells):match("^; did.*") or could_be_wide and WIDE_HINT or ""
  )
end

---Raises if the columns cannot be found.
---@param contents string
---@param picks allot.ReadOptions
---@param label string
---@param source allot.TableSource
---@param may_fail? boolean return nothing then
---@return allot.Layout?
function header.find(contents, picks, label, source, may_fail)
  local found = header.candidates(contents, source)
  local chosen
  for _, row in ipairs(found) do
    local layout, missing = pick_columns(row.cells, picks)
    -- A title or a comment may happen to use the words; the header is the last such line before the numbers.
    if not missing and layout.by_name and (not chosen or chosen.line < row.line) then
      chosen = schema.merge(layout, { delimiter = row.delimiter, start = row.after, line = row.line })
      chosen.comment = row.comment
    elseif chosen and not row.comment and row.delimiter == chosen.delimiter and is_number(row.cells[chosen.amount]) then
      break
    end
  end
  if chosen and chosen.twice then
    errors.raise(
      "%s: two columns are named %s; pick one by its number",
      source.place(chosen.line),
      text.quote(chosen.twice)
    )
  end
  chosen = chosen or find_by_number(found, picks)
  if not chosen and not may_fail then explain_missing(found, picks, label, source) end
  return chosen
end

return header
