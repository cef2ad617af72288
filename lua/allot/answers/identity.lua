-- What must not change about a workload for its answers to hold: the journal's `workload` line.
local amounts = require "allot.base.amounts"
local json = require "allot.base.json"
local text = require "allot.base.text"

local identity = {}

local FIELDS = { "resources", "unit", "command", "settings", "version", "setup", "teardown", "warmup", "live" }
-- These may hold a digest, which would tell a reader nothing.
local UNSHOWN = {
  settings = "its command's settings have changed",
  setup = "its setup has changed",
  teardown = "its teardown has changed",
  warmup = "its warmup has changed",
}

---@param callable any
---@return allot.Source? source unless it is a function, which cannot be compared
function identity.source(callable)
  if type(callable) == "table" and callable.is_source then return callable end
end

---@param callable any
---@return { command: string[], settings?: string }?
local function of_command(callable)
  local source = identity.source(callable)
  return source and { command = source.command, settings = source.settings }
end

---A field at its default is left out, so that journals from before it existed still match.
---@param workload allot.Workload
---@param grid allot.Grid|allot.Lattice
---@param version? string
---@return table line
function identity.of(workload, grid, version)
  local line = of_command(workload.utility) or {}
  line.type, line.workload = "workload", workload.name
  line.resources, line.unit, line.version = grid.resources, grid.unit, version
  line.setup, line.teardown = of_command(workload.setup), of_command(workload.teardown)
  line.warmup = of_command(workload.warmup)
  if type(workload.warmup) == "number" and workload.warmup > 0 then line.warmup = workload.warmup end
  if workload.live then line.live = true end
  return line
end

---@param first table
---@param second table
---@return string? field the first in which two identities differ
function identity.difference(first, second)
  for _, field in ipairs(FIELDS) do
    if json.encode(first[field]) ~= json.encode(second[field]) then return field end
  end
end

---@param field string in which they differ
---@param was table
---@param now table
---@return string clause
function identity.explain(field, was, now)
  if field == "live" then return now.live and "it is now live" or "it is no longer live" end
  if field == "resources" then
    return ("its amount was %s and is now %s"):format(
      text.safe(amounts.describe(was.resources)),
      amounts.describe(now.resources)
    )
  end
  return UNSHOWN[field]
    or ("its %s was %s and is now %s"):format(field, json.encode(was[field]), json.encode(now[field]))
end

return identity
