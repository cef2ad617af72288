-- Turns the quantities in a scenario or in flags, such as `"8GiB"` and `"5min"`, into numbers.
-- Nothing that the user gave is changed: what has a quantity is copied.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local notices = require "allot.base.notices"
local schema = require "allot.base.schema"
local text = require "allot.base.text"
local units = require "allot.base.units"

local quantities = {}

---@param doubt string
local function announce(doubt) notices.post(quantities, doubt, doubt) end

---@param amount any
---@param unit? allot.Unit
---@param subject string
---@return any amount itself, unless it has a quantity
function quantities.amount(amount, unit, subject)
  if not amounts.is_table(amount) then
    if type(unit) == "table" then return amount end -- Refused later, for naming no resource.
    return units.express(amount, unit, subject, announce)
  end
  local converted = amount
  for _, resource in ipairs(schema.names(amount)) do
    if units.parse(amount[resource]) then
      local part_subject = ("%s: %s"):format(subject, text.safe(resource))
      local part = units.express(amount[resource], amounts.part(unit, resource), part_subject, announce)
      converted = schema.merge(converted, { [resource] = part })
    end
  end
  return converted
end

---@param settings table
---@return allot.Unit? unit its own, or else the capacity's, resource by resource
local function unit_of(settings)
  local capacity, unit = settings.capacity, settings.unit
  if not amounts.is_table(capacity) then return unit or select(2, units.parse(capacity)) end
  if unit and type(unit) ~= "table" then return unit end
  for resource, part in pairs(capacity) do
    local _, written = units.parse(part)
    if written then unit = schema.merge({ [resource] = written }, unit or {}) end
  end
  return unit
end

---@param given table
---@param changes table
---@return table given itself if nothing differs, and otherwise a copy
local function with_changes(given, changes)
  for field, value in pairs(changes) do
    if value ~= given[field] then return schema.merge(given, changes) end
  end
  return given
end

---@param settings table a scenario, or a command's arguments
---@return table settings whose capacity and step are numbers in its `unit`
function quantities.settings(settings)
  local unit = unit_of(settings)
  return with_changes(settings, {
    unit = unit,
    capacity = quantities.amount(settings.capacity, unit, "the capacity"),
    step = quantities.amount(settings.step, unit, "the step"),
    max_time = units.seconds(settings.max_time),
  })
end

---A noise or a tolerance can have a unit only where allot knows that of the answers.
---@param value any
---@param is_timed? boolean the answers are seconds
---@param subject string
---@return any
local function margin(value, is_timed, subject)
  if not units.is_absolute(value) then return value end
  if not is_timed then
    errors.raise("%s is %s, but only timed commands answer in a known unit; give a number", subject, text.quote(value))
  end
  return units.express(value, "s", subject)
end

---@param workload any
---@return boolean?
local function answers_seconds(workload)
  return type(workload) == "table" and type(workload.utility) == "table" and workload.utility.answers_seconds
end

---@param tolerance any
---@param workloads any a scenario's
---@return any
function quantities.tolerance(tolerance, workloads)
  if not units.is_absolute(tolerance) then return tolerance end
  if not schema.list.accepts(workloads) then return margin(tolerance, false, "the tolerance") end
  local is_timed = true
  for _, workload in ipairs(workloads) do
    if not answers_seconds(workload) or workload.transform or (workload.weight or 1) ~= 1 then is_timed = false end
  end
  return margin(tolerance, is_timed, "the tolerance")
end

---The default step would round `"256Mi"` up to a whole GiB, which nobody who writes it expects.
---@param written any
---@param scenario allot.Scenario
---@param subject string
---@return any
local function bound(written, scenario, subject)
  local converted = quantities.amount(written, scenario.unit, subject)
  if converted == written then return written end
  for _, resource in ipairs(amounts.resources(converted) or { "" }) do
    local part, word = amounts.part(converted, resource), amounts.part(written, resource)
    if part ~= word and not math.tointeger(part) and not amounts.part(scenario.step, resource) then
      local format = "%s is %s, which is no multiple of the default step, 1 %s; set the step, or a smaller unit"
      errors.raise(format, subject, text.quote(word), amounts.part(scenario.unit, resource))
    end
  end
  return converted
end

---@param slope any
---@return number? utility if it is written as a rate, such as `"5/GiB"` or `"2/512MiB"`
---@return string? quantity that adds so much at most
local function parse_rate(slope)
  if type(slope) ~= "string" then return nil end
  local above, below = slope:match("^([^/]+)/%s*(.-)%s*$")
  local utility = above and tonumber(above)
  if not schema.positive.accepts(utility) then return nil end
  local quantity = below:find("^%a") and "1" .. below or below
  local size = units.parse(quantity)
  if size and size > 0 then return utility, quantity end
  return nil
end

quantities.slope_kind = schema.kind(
  'a positive number, or a rate such as "5/GiB"',
  function(slope) return schema.positive.accepts(slope) or parse_rate(slope) ~= nil end
)

---@param slope any
---@param unit? allot.Unit
---@param subject string
---@return any slope for each one of the unit
function quantities.slope(slope, unit, subject)
  local utility, quantity = parse_rate(slope)
  if not utility or type(unit) == "table" then return slope end -- Several resources are refused later.
  return utility / quantities.amount(quantity, unit, subject)
end

---@param workload any not yet checked
---@param scenario allot.Scenario checked
---@param owner string for messages
---@return any
function quantities.workload(workload, scenario, owner)
  if type(workload) ~= "table" then return workload end
  return with_changes(workload, {
    min = bound(workload.min, scenario, owner .. ": min"),
    max = bound(workload.max, scenario, owner .. ": max"),
    current = quantities.amount(workload.current, scenario.unit, owner .. ": current"),
    max_slope = quantities.slope(workload.max_slope, scenario.unit, owner .. ": max_slope"),
    max_age = units.seconds(workload.max_age),
    noise = margin(workload.noise, answers_seconds(workload), owner .. ": noise"),
    worst_allowed = margin(workload.worst_allowed, answers_seconds(workload), owner .. ": worst_allowed"),
  })
end

return quantities
