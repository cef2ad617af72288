-- An amount is a number, or with several resources a table of numbers by name.
-- Inside allot such tables are interned, so that they serve as keys and compare with `==` as numbers do.
-- `a <= b` holds when it does for every resource. That order is partial, so `not (a <= b)` is not `b < a`.
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local amounts = {}

---@alias allot.Amount number|table<string, number>
---@alias allot.Unit string|table<string, string>

local interned = setmetatable({}, { __mode = "v" })

---@param first table<string, number>
---@param second table<string, number>
---@return boolean
local function is_within(first, second)
  for name, number in next, first do
    if not second[name] or number > second[name] then return false end
  end
  return true
end

local Interned = { __le = is_within }

---@param amount any
---@return boolean
function amounts.is_table(amount) return type(amount) == "table" and not schema.is_callable(amount) end

---@param names string[] sorted
---@param numbers table<string, number>
---@return table<string, number> amount interned
function amounts.of(names, numbers)
  local parts = {}
  for k, name in ipairs(names) do
    local whole = math.tointeger(numbers[name])
    parts[k] = whole and name .. "=" .. whole or ("%s=%a"):format(name, numbers[name])
  end
  local key = table.concat(parts, ",")
  local known = interned[key]
  if known then return known end
  local amount = setmetatable({}, Interned)
  for _, name in ipairs(names) do
    amount[name] = math.tointeger(numbers[name]) or numbers[name]
  end
  interned[key] = amount
  return amount
end

---@generic A: allot.Amount
---@param amount A
---@return A interned not to be changed
function amounts.intern(amount)
  if type(amount) ~= "table" or getmetatable(amount) == Interned then return amount end
  return amounts.of(schema.names(amount), amount)
end

---@generic A: allot.Amount
---@param amount A
---@return A copy that a user may change
function amounts.copy(amount) return type(amount) == "table" and schema.merge(amount) or amount end

---@param allocation allot.Allocation
---@return allot.Allocation copy that a user may change
function amounts.copy_all(allocation)
  local copy = {}
  for name, amount in pairs(allocation) do
    copy[name] = amounts.copy(amount)
  end
  return copy
end

---@param allocation allot.Allocation
---@return allot.Allocation copy whose amounts are interned
function amounts.intern_all(allocation)
  local copy = {}
  for name, amount in pairs(allocation) do
    copy[name] = amounts.intern(amount)
  end
  return copy
end

---@param amount allot.Amount
---@return string[]? resources sorted; nil for a number
function amounts.resources(amount) return type(amount) == "table" and schema.names(amount) or nil end

---@param amount allot.Amount
---@param resources? string[] sorted
---@return boolean matches it names just those resources, or is a number where there are none
function amounts.matches(amount, resources)
  if type(amount) ~= "table" or not resources then return type(amount) ~= "table" and not resources end
  return table.concat(schema.names(amount), ",") == table.concat(resources, ",")
end

---@param resources? string[]
---@return string phrase for what their amounts are
function amounts.describe(resources) return resources and "a table of " .. text.list(resources, "and") or "a number" end

---Applies a function of numbers resource by resource. A number among tables stands for itself in each.
---@param combine fun(first: number, second?: number): number
---@param first allot.Amount
---@param second? allot.Amount
---@return allot.Amount interned
function amounts.map(combine, first, second)
  if type(first) ~= "table" and type(second) ~= "table" then return combine(first, second) end
  local names, numbers = schema.names(type(first) == "table" and first or second), {}
  for _, name in ipairs(names) do
    numbers[name] = combine(amounts.part(first, name), amounts.part(second, name))
  end
  return amounts.of(names, numbers)
end

---@param amount? allot.Amount
---@param resource string
---@return number?
function amounts.part(amount, resource)
  if type(amount) == "table" then return amount[resource] end
  return amount
end

---@param amount allot.Amount
---@param min? allot.Amount which may leave resources out, as `max` may
---@param max? allot.Amount
---@return allot.Amount nearest between them, interned
function amounts.clamp(amount, min, max)
  local raised = amounts.map(function(part, least) return math.max(part, least or part) end, amount, min)
  return amounts.map(function(part, most) return math.min(part, most or part) end, raised, max)
end

---A total order for sorting, in which a smaller amount never follows a larger one.
---@param first allot.Amount
---@param second allot.Amount
---@return boolean
function amounts.precedes(first, second)
  if type(first) ~= "table" then return first < second end
  for _, name in ipairs(schema.names(first)) do
    if first[name] ~= second[name] then return first[name] < second[name] end
  end
  return false
end

---@param kind allot.Kind of one resource's part
---@return allot.Kind kind of that, or of a table of them by resource
function amounts.each(kind)
  return schema.kind(kind.expects .. ", or a table of those by resource", function(value)
    if not amounts.is_table(value) then return kind.accepts(value) end
    for name, part in pairs(value) do
      if type(name) ~= "string" or not kind.accepts(part) then return false end
    end
    return true
  end)
end

amounts.kind = amounts.each(schema.nonnegative)

return amounts
