-- The public Lua API. docs/api.md describes it.
local Negotiation = require "allot.negotiation"
local Samples = require "allot.samples"
local core = require "allot.core"
local loop = require "allot.loop"
local negotiate = require "allot.negotiate"
local query = require "allot.query"
local strategy = require "allot.strategy"

---@class allot
local allot = {
  version = core.version,
  samples = Samples.new,
  negotiate = negotiate.scenario,
  negotiation = Negotiation.new,
  query = query.by_name,
  strategy = strategy.load,
  command = require "allot.sources.command",
  worker = require "allot.sources.worker",
  nats = require "allot.sources.nats",
  provision = require "allot.provision",
  models = require "allot.models",
  generate = require "allot.generate",
  plot = require "allot.plot",
  random = require "allot.random",
  spawn = loop.spawn,
  sleep = loop.sleep,
}

return allot
