local schema = require "allot.base.schema"
local flags = require "allot.cli.flags"
local json = require "allot.base.json"
local output = require "allot.cli.output"
local scenarios = require "allot.problem.scenario"
local strategy = require "allot.run.strategies"
local text = require "allot.base.text"

local strategies = {}

---@param parser table
function strategies.configure(parser) flags.add(parser, "json") end

---@param arguments table
---@return integer
function strategies.run(arguments)
  local default, listed, lines = scenarios.options({}).strategy, {}, {}
  for k, name in ipairs(strategy.names()) do
    local loaded, settings = strategy.load(name), {}
    listed[k] = { name = name, summary = loaded.summary, options = loaded.options, default = name == default }
    for j, key in ipairs(schema.names(loaded.options or {})) do
      settings[j] = ("%s=%s"):format(key, loaded.options[key])
    end
    lines[#lines + 1] = name .. (name == default and " (the default)" or "")
    lines[#lines + 1] = "  " .. text.wrap(loaded.summary or "", "  ", 2)
    lines[#lines + 1] = settings[1] and "  --option " .. table.concat(settings, " --option ")
  end
  output.print(arguments.json and json.encode { strategies = listed } or table.concat(lines, "\n"))
  return 0
end

return strategies
