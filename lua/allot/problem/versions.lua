-- A workload's `version`: a constant, a function of the period, or a command.
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local kind = schema.either(schema.text, schema.number)

---Raises if the function or the command fails.
---@param workload allot.Workload
---@param period integer
---@return string? version
return function(workload, period)
  local version, subject = workload.version, "the version of workload " .. text.quote(workload.name)
  if version == nil then return nil end
  if type(version) == "table" and version.last_line then
    local line, message = version:last_line { workload = workload.name, period = period }
    if not line then errors.raise("%s: %s", subject, message) end
    version = line
  elseif schema.is_callable(version) then
    version = schema.expect(version(period), kind, subject)
  end
  return type(version) == "number" and text.number(version) or text.valid(version)
end
