-- Reads the samples of a result in JSON. Their utilities show which workloads minimize, and what each weighs.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local records = require "allot.reader.forms.records"
local run = require "allot.reader.forms.run"
local schema = require "allot.base.schema"
local shapes = require "allot.curves.shapes"
local text = require "allot.base.text"
local units = require "allot.base.units"

---What a file says of one workload, beside its answers.
---@class allot.Declared
---@field minimize? boolean
---@field weight? number
---@field shape? string
---@field max_slope? number|string with its unit, since the amounts may be read in another
---@field transformed? boolean no weight gives its utilities, so they stand in for its answers

---@param list table
---@param label string
---@param noun string
---@param kinds table<string, allot.Kind> that each item's fields must have
---@return table[] list whose items have a `place`
local function checked(list, label, noun, kinds)
  ---@param k integer
  ---@return string
  local function place(k) return ("%s: %s %d"):format(label, noun, k) end
  local names = schema.names(kinds)
  for k, item in ipairs(records.expect_objects(list, place)) do
    item.place = place(k)
    for _, name in ipairs(names) do
      schema.expect(item[name], kinds[name], ("%s: its %s"):format(item.place, name))
    end
  end
  return list
end

---@param samples allot.Record[] of one workload
---@return number? factor that turns each answer into exactly its utility
local function factor_of(samples)
  local ratio
  for _, sample in ipairs(samples) do
    if sample.answer ~= 0 then ratio = sample.utility / sample.answer end
  end
  if ratio == 0 or not schema.is_finite(ratio or 1) then return nil end
  -- A weight was most likely typed in a few digits, and the division may be off in the last.
  local factor = tonumber(("%.15g"):format(ratio or 1)) + 0.0
  for _, sample in ipairs(samples) do
    if sample.answer * factor ~= sample.utility then return nil end
  end
  return factor
end

---@param result table
---@param label string
---@return table<string, allot.Declared>
local function declarations(result, label)
  local groups, declared = {}, {}
  for _, sample in ipairs(result.samples) do
    groups[sample.workload] = groups[sample.workload] or {}
    table.insert(groups[sample.workload], sample)
  end
  for name, samples in pairs(groups) do
    local factor = factor_of(samples)
    declared[name] = { minimize = result.costs ~= nil, transformed = not factor }
    if factor then
      declared[name].minimize = declared[name].minimize or factor < 0
      declared[name].weight = math.abs(factor)
    end
  end
  for _, workload in ipairs(checked(result.workloads, label, "workload", { name = schema.name })) do
    if declared[workload.name] and workload.max_slope then
      local slope = schema.expect(workload.max_slope, schema.positive, label .. ": a workload's max_slope")
      declared[workload.name].max_slope = units.find(result.unit) and ("%.17g/1%s"):format(slope, result.unit) or slope
    end
    -- Under confidence a shape may have been learned, and is then no promise.
    if declared[workload.name] and not result.estimate and shapes.named[workload.shape] then
      declared[workload.name].shape = workload.shape
    end
  end
  return declared
end

---@param result table
---@param declared table<string, allot.Declared>
---@param label string
---@param has_limits any then no `failed_answer` may pass for an answer that meets one
---@return allot.RunLine[]
local function lines_of(result, declared, label, has_limits)
  local failures = checked(result.failures or {}, label, "failure", { workload = schema.name, amount = amounts.kind })
  local failed = {}
  for _, failure in ipairs(failures) do
    failed[failure.workload] = failed[failure.workload] or {}
    failed[failure.workload][amounts.intern(failure.amount)] = true
  end
  local lines = {}
  ---@param item table
  ---@param answer? number
  local function add(item, answer)
    lines[#lines + 1] =
      { place = item.place, workload = item.workload, amount = item.amount, answer = answer, unit = result.unit }
  end
  for _, sample in ipairs(result.samples) do
    local own, own_failures = declared[sample.workload], failed[sample.workload] or {}
    local amount = amounts.intern(sample.amount)
    if sample.failed and not has_limits then own_failures[amount] = nil end -- Its failed_answer stands in.
    local answer = sample.answer
    if own.transformed then answer = own.minimize and 0 - sample.utility or sample.utility end
    if not own_failures[amount] then add(sample, answer) end
  end
  for _, failure in ipairs(failures) do
    if failed[failure.workload][amounts.intern(failure.amount)] then add(failure) end
  end
  return lines
end

---@param result table
---@param options allot.ReadOptions
---@return string[] settings that the run had, and this command lacks
local function unmatched_settings(result, options)
  local settings = {}
  if amounts.kind.accepts(result.step) and not options.step then
    local parts, is_default = {}, true
    for k, resource in ipairs(options.resources or { false }) do
      local step = amounts.part(result.step, resource or nil) or 1
      parts[k] = (resource and resource .. "=" or "") .. text.amount(step):gsub(",", "")
      is_default = is_default and step == 1
    end
    if not is_default then settings[1] = "--step " .. table.concat(parts, ",") end
  end
  if result.limits and not options.worst_allowed then settings[#settings + 1] = "--worst-allowed" end
  if result.estimate and not options.confidence then settings[#settings + 1] = "--confidence" end
  if result.current and not options.current then settings[#settings + 1] = "--current" end
  for _, sample in ipairs(result.samples) do
    if sample.lower ~= sample.upper and not options.noise then
      settings[#settings + 1] = "--noise"
      break
    end
  end
  return settings
end

---@param result table
---@param label string
---@param options allot.ReadOptions
---@return allot.Sheet
return function(result, label, options)
  local kinds = { workload = schema.name, amount = amounts.kind, answer = schema.number, utility = schema.number }
  checked(result.samples, label, "sample", kinds)
  local declared = declarations(result, label)
  for _, name in ipairs(schema.names(declared)) do
    if options.minimize and not declared[name].minimize then
      errors.raise("%s: more is better for workload %s in this result; leave out --minimize", label, text.quote(name))
    end
    if options.noise and declared[name].transformed then
      errors.raise("%s: workload %s has a transform, so --noise cannot bound its utilities", label, text.quote(name))
    end
  end
  local sheet = run.sheet(lines_of(result, declared, label, options.worst_allowed), label, options)
  sheet.declared = declared
  local unit = type(result.costs) == "table" and result.costs.unit
  sheet.answers_seconds = unit == "s"
  if type(unit) == "string" then sheet.headings.utility = ("answer (%s)"):format(unit) end
  local settings = unmatched_settings(result, options)
  if settings[1] then
    local format = "%s: its run had %s, which this command lacks, so the regrets may differ."
    table.insert(sheet.warnings, format:format(label, text.list(settings)))
  end
  return sheet
end
