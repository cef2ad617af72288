-- A real nats-server on the loopback address, on a port of its own choosing.
local process = require "support.process"
local scratch = require "support.scratch"

local Broker = {}
Broker.__index = Broker

Broker.program = process.root .. "/build/tools/nats/usr/sbin/nats-server"

function Broker.start(options)
  local self = setmetatable({ options = options or { "-js" }, port = "-1" }, Broker)
  self:restart()
  return self
end

function Broker:stop(signal)
  self.child:kill(signal)
  self.child:wait()
end

function Broker:restart()
  self.child = process.start {
    Broker.program,
    "-a",
    "127.0.0.1",
    "-p",
    self.port,
    "-sd",
    scratch.path("store"),
    table.unpack(self.options),
  }
  process.wait_for(function() return self.child.err:find("Server is ready") or self.child.open == 0 end, "the broker")
  self.port = assert(self.child.err:match("client connections on 127.0.0.1:(%d+)"), self.child.err)
  self.url = "nats://127.0.0.1:" .. self.port
end

-- Starts `allot serve`, and waits until it is ready.
function Broker:serve(scenario, ...)
  local server = process.start_allot { "serve", scenario, "--nats", self.url, ... }
  process.wait_for(function() return server.err:find("serving") or server.open == 0 end, "a server")
  assert(server.open > 0, server.err)
  return server
end

return Broker
