local flags = require "allot.cli.flags"
local json = require "allot.base.json"
local output = require "allot.cli.output"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local strategies = require "allot.run.strategies"
local text = require "allot.base.text"

local command = {}

---@param parser table
function command.configure(parser) flags.add(parser, "json") end

---@param entry table as it is listed in JSON
---@return string
local function heading(entry)
  local notes = {}
  if entry.default then notes[#notes + 1] = "the default" end
  if entry.default_under_confidence then notes[#notes + 1] = "the default under confidence" end
  if entry.default_for_several then notes[#notes + 1] = "the default for several resources" end
  if entry.resources == "several" then notes[#notes + 1] = "needs a capacity by resource" end
  if entry.resources == "any" then notes[#notes + 1] = "for one resource or several" end
  if entry.needs_confidence then notes[#notes + 1] = "needs --confidence" end
  if not notes[1] then return entry.name end
  return ("%s (%s)"):format(entry.name, table.concat(notes, "; "))
end

---@param arguments table
---@return integer
function command.run(arguments)
  local default = scenarios.options({}).strategy
  local default_under_confidence = scenarios.options({ confidence = "95%" }).strategy
  local default_for_several = scenarios.options({ capacity = { any = 1 } }).strategy
  local listed, lines = {}, {}
  for k, name in ipairs(strategies.names()) do
    local loaded, settings = strategies.load(name), {}
    listed[k] = {
      name = name,
      summary = loaded.summary,
      options = loaded.options,
      default = name == default,
      default_under_confidence = name == default_under_confidence,
      default_for_several = name == default_for_several,
      resources = loaded.resources or "one",
      needs_confidence = loaded.needs_confidence == true,
    }
    for j, key in ipairs(schema.names(loaded.options or {})) do
      settings[j] = ("%s=%s"):format(key, loaded.options[key])
    end
    lines[#lines + 1] = heading(listed[k])
    lines[#lines + 1] = "  " .. text.wrap(loaded.summary or "", "  ", 2)
    if settings[1] then lines[#lines + 1] = "  --option " .. table.concat(settings, " --option ") end
  end
  output.print(arguments.json and json.encode { strategies = listed } or table.concat(lines, "\n"))
  return 0
end

return command
