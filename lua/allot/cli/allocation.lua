-- The split that `--allocation` gives: lists such as `a=1,b=2` or `a.cpu=1,a.memory=512`, and files.
local cells = require "allot.base.cells"
local errors = require "allot.base.errors"
local files = require "allot.base.files"
local quantities = require "allot.problem.quantities"
local read_file = require "allot.reader.allocation"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local units = require "allot.base.units"
local uv = require "luv"

-- The search for the end of a name gives up after this many bytes.
local LONGEST_NAME = 10000

---@param entry string
---@param named table<string, any>
---@return string? name as it is, if that is known, or else trimmed
---@return number|string|nil amount text if it has a unit
local function split_entry(entry, named)
  local name, amount = entry:match("^(.*)=([^=]*)$")
  if not name then return nil end
  if not named[name] then name = name:match("^%s*(.-)%s*$") end
  return name, tonumber(amount) or units.parse(amount) and amount
end

---A name may itself hold commas and equals signs, so an entry ends only at `=NUMBER` after a known name.
---@param listed string
---@param named table<string, any>
---@return allot.Allocation
local function parse_list(listed, named)
  local allocation = {}
  local entry, first_guess = "", nil
  for piece in (listed .. ","):gmatch("([^,]*),") do
    entry = entry:find("%S") and entry .. "," .. piece or piece
    local name, amount = split_entry(entry, named)
    if named[name] then
      if not amount then errors.raise("%s is not of the form NAME=AMOUNT", text.quote(entry)) end
      if allocation[name] then errors.raise("workload %s is given twice", text.quote(name)) end
      allocation[name] = amount
      entry, first_guess = "", nil
    elseif amount and not first_guess then
      first_guess = { [name] = amount }
    end
    if #entry > LONGEST_NAME then break end
  end
  if first_guess then return first_guess end -- An unknown name is reported with the nearest known one.
  if not entry:find("%S") then return allocation end
  errors.raise("%s is not of the form NAME=AMOUNT, and names no file", text.quote(entry))
end

---A resource's name has no point, so the last one ends the workload's.
---@param listed string
---@param problem allot.Problem
---@return allot.Allocation
local function parse_list_by_resource(listed, problem)
  local known, allocation = {}, {}
  for name in pairs(problem.named) do
    for _, resource in ipairs(problem.grid.resources) do
      known[name .. "." .. resource] = true
    end
  end
  for key, part in pairs(parse_list(listed, known)) do
    local name, resource = key:match("^(.*)%.([^.]*)$")
    if not name or problem.named[key] then
      local example =
        text.quote(("%s.%s=%s"):format(key, problem.grid.resources[1], tonumber(part) and text.number(part) or part))
      errors.raise("the capacity names its resources, so give an amount of each, such as %s", example)
    end
    if not known[key] then -- The list was read no further, so this is the fault to report.
      if not problem.named[name] then problem:locate(name) end
      problem.grid:expect_names({ [resource] = part }, "workload " .. text.quote(name))
    end
    allocation[name] = schema.merge(allocation[name] or {}, { [resource] = part })
  end
  return allocation
end

---@param word string
---@return boolean
local function is_file(word) return word == "-" or not word:find("=[%d.%s]+$") and uv.fs_stat(word) ~= nil end

---@param arguments table
---@param problem allot.Problem
---@return allot.Allocation
return function(arguments, problem)
  local lists, parts = {}, {}
  for _, word in ipairs(arguments.allocation) do
    if is_file(word) then
      if arguments.write_lp then files.expect_writable(arguments.write_lp, { word }) end
      parts[#parts + 1] = cells.restore_names(read_file(word, arguments), problem.named)
    else
      lists[#lists + 1] = word
    end
  end
  local listed = table.concat(lists, ",")
  local allocation = problem.grid.resources and parse_list_by_resource(listed, problem)
    or parse_list(listed, problem.named)
  for _, name in ipairs(schema.names(allocation)) do
    local subject = "the amount for workload " .. text.quote(name)
    allocation[name] = quantities.amount(allocation[name], arguments.counted_in, subject)
  end
  for _, part in ipairs(parts) do
    for _, name in ipairs(schema.names(part)) do
      if allocation[name] then errors.raise("workload %s is given twice", text.quote(name)) end
      allocation[name] = part[name]
    end
  end
  return allocation
end
