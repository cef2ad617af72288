-- What a line of the journal says about the conditions that it was measured under, and whether those have changed.
local identity = require "allot.answers.identity"
local text = require "allot.base.text"

local reuse = {}

-- How commands, workers and remote workloads say that time ran out. Some name the limit.
local TIME_OUTS = { "timed out after (%S+) s", "no server answered .- within (%S+) s", "another query timed out" }
local MOST_NAMES_SHOWN = 5

---@param workload allot.Workload
---@return number|false seconds
function reuse.timeout(workload)
  local source = identity.source(workload.utility)
  return source and source.spec and source.spec.timeout or false
end

---@param line table
---@param workload allot.Workload
---@return boolean is_outdated it is a time-out, under another limit than the workload has now
function reuse.is_outdated_time_out(line, workload)
  if line.answer then return false end
  for _, pattern in ipairs(TIME_OUTS) do
    local found = line.message:match(pattern)
    if found then
      local limit = line.timeout
      if limit == nil then limit = tonumber(found) end -- Older journals have it only in the message.
      return limit ~= reuse.timeout(workload)
    end
  end
  return false
end

---@param workload allot.Workload
---@return boolean is_opaque nothing in its identity would show that it was edited
function reuse.is_opaque(workload) return workload.version == nil and not identity.source(workload.utility) end

---@param line table of an opaque workload
---@param origin allot.Origin
---@return boolean
function reuse.predates_edit(line, origin)
  if line.scenario then return line.scenario ~= origin.digest end
  return origin.modified ~= nil and line.time < origin.modified
end

---@param names string[] of the opaque workloads with lines that predate an edit
---@param origin allot.Origin
---@return string warning
function reuse.explain_edit(names, origin)
  local quoted = {}
  for k, name in ipairs(names) do
    quoted[k] = text.quote(name)
  end
  return ("%s has changed since the journal's answers for %s were given, and allot cannot see whether a utility \z
    function did. If one did, this result is wrong: run once with --fresh, or --fresh WORKLOAD. \z
    A workload with a version is measured again when you change that, and gets no such warning."):format(
    origin.path,
    text.list(quoted, "and", MOST_NAMES_SHOWN)
  )
end

return reuse
