-- Time-outs that expire when the spec says so, and never by the clock.
local loop = require "allot.async.loop"

local timeouts = {}

-- Takes over every deadline of just so many seconds, until the returned value is closed.
function timeouts.hold(seconds)
  local real, pending = loop.deadline, {}
  function loop.deadline(wanted, callback)
    if wanted ~= seconds then return real(wanted, callback) end
    pending[callback] = true
    return function() pending[callback] = nil end
  end
  local held = loop.defer(function() loop.deadline = real end)
  function held.expire()
    local callback = assert(next(pending), "no time-out is pending")
    pending[callback] = nil
    assert(not next(pending), "several time-outs are pending")
    callback()
  end
  return held
end

return timeouts
