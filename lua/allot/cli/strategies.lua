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

---@param arguments table
---@return integer
function command.run(arguments)
  local default, listed, lines = scenarios.options({}).strategy, {}, {}
  for k, name in ipairs(strategies.names()) do
    local loaded, settings = strategies.load(name), {}
    listed[k] = { name = name, summary = loaded.summary, options = loaded.options, default = name == default }
    for j, key in ipairs(schema.names(loaded.options or {})) do
      settings[j] = ("%s=%s"):format(key, loaded.options[key])
    end
    lines[#lines + 1] = name .. (name == default and " (the default)" or "")
    lines[#lines + 1] = "  " .. text.wrap(loaded.summary or "", "  ", 2)
    if settings[1] then lines[#lines + 1] = "  --option " .. table.concat(settings, " --option ") end
  end
  output.print(arguments.json and json.encode { strategies = listed } or table.concat(lines, "\n"))
  return 0
end

return command
