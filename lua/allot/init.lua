-- The public Lua API. docs/api.md describes it.
local conduct = require "allot.run.compare.conduct"
local core = require "allot.core"
local curves = require "allot.curves"
local loop = require "allot.async.loop"
local negotiate = require "allot.run.negotiate"
local query = require "allot.sources.query"
local scripting = require "allot.run.scripting"
local strategies = require "allot.run.strategies"

---@class allot
local allot = {
  version = core.version,
  samples = curves.new_for_user,
  negotiate = negotiate.scenario,
  negotiation = negotiate.prepare,
  size = require("allot.run.size").scenario,
  compare = conduct.for_script,
  load = scripting.load,
  read = require "allot.run.readings.script",
  json = scripting.json,
  query = query.by_name,
  strategy = strategies.load,
  command = require "allot.sources.command",
  worker = require "allot.sources.worker",
  nats = require "allot.sources.nats",
  provision = require "allot.run.provision",
  models = require "allot.models",
  generate = require "allot.models.families",
  plot = require "allot.report.plot",
  random = require "allot.base.random",
  spawn = loop.spawn,
  sleep = loop.sleep,
}

return allot
