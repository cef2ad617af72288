local Broker = require "allot.sources.jetstream"
local Server = require "allot.sources.server"
local curves = require "allot.curves"
local errors = require "allot.base.errors"
local flags = require "allot.cli.flags"
local inputs = require "allot.cli.inputs"
local interrupt = require "allot.async.interrupt"
local loop = require "allot.async.loop"
local output = require "allot.cli.output"
local scenarios = require "allot.problem.scenario"
local schema = require "allot.base.schema"
local serve_nats = require "allot.sources.nats_server"
local text = require "allot.base.text"

local serve = {}

local CLAIM_SECONDS = 10

---@param parser table
function serve.configure(parser)
  inputs.declare_scenario(parser)
  flags.add(parser, "jobs")
  flags.option(parser, "nats", "URL", "Take queries from this broker, in place of standard input.")
  flags.option(parser, "queue", "NAME", 'The queue on that broker (default "allot").', Broker.kinds.queue)
  flags.option(
    parser,
    "claim",
    "SECONDS",
    "How long after this server's death its query goes to another (default 10).",
    schema.kind(
      "from 0.5 to 86,400 seconds",
      function(seconds) return schema.is_finite(seconds) and seconds >= 0.5 and seconds <= 86400 end
    )
  )
  flags.option(parser, "credentials", "FILE", "A NATS .creds file.")
  parser:flag("--tls", "Insist on TLS.")
  flags.option(parser, "ca", "FILE", "The certificates to trust.")
  flags.option(parser, "certificate", "FILE", "This server's own certificate.")
  flags.option(parser, "key", "FILE", "Its private key.")
  parser:epilog("NATS_USER, NATS_PASSWORD and NATS_TOKEN in the environment keep secrets off the command line.")
end

---@param arguments table
---@return allot.BrokerSettings
local function broker_settings(arguments)
  local settings = {
    url = arguments.nats,
    user = os.getenv("NATS_USER"),
    password = os.getenv("NATS_PASSWORD"),
    token = os.getenv("NATS_TOKEN"),
  }
  for name in pairs(Broker.kinds) do
    settings[name] = settings[name] or arguments[name]
  end
  Broker.check(settings)
  return settings
end

---Raises if a min or a max does not go with the capacity.
---@param scenario allot.Scenario resolved
---@return allot.Grid|allot.Lattice
local function grid_of(scenario)
  local grid = curves.grid(scenario)
  for _, workload in ipairs(scenario.workloads) do
    grid:expect_names(workload.min, ("workload %s: min"):format(text.quote(workload.name)))
    grid:expect_names(workload.max, ("workload %s: max"):format(text.quote(workload.name)))
  end
  return grid
end

---@param arguments table
---@return integer
function serve.run(arguments)
  local settings = arguments.nats and broker_settings(arguments)
  local scenario = errors.within(arguments.scenario, scenarios.resolve, inputs.scenario(arguments))
  local grid = errors.within(arguments.scenario, grid_of, scenario)
  local server = Server.new(scenario.workloads, arguments.jobs or scenario.jobs or 1, grid.unit, grid.resources)
  local listener <close> = interrupt.listen(loop.cancel_all)
  local task = loop.spawn(function()
    if not settings then return server:over_lines(output.print) end
    return serve_nats(
      server,
      settings,
      arguments.claim or CLAIM_SECONDS,
      function(address)
        io.stderr:write(("allot: serving %s through %s\n"):format(text.count(#scenario.workloads, "workload"), address))
      end
    )
  end)
  local _, failure = pcall(task.await, task)
  if listener.heard then return listener.heard == "sigint" and 130 or 0 end
  if failure then output.error(failure) end
  return failure and 1 or 0
end

return serve
