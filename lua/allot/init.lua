-- The public Lua API. docs/api.md describes it.
local core = require "allot.core"
local loop = require "allot.loop"

---@class allot
local allot = {
  version = core.version,
  sleep = loop.sleep,
  spawn = loop.spawn,
}

return allot
