-- One line on a terminal that says how a negotiation is going.
local loop = require "allot.async.loop"
local percent = require "allot.base.percent"
local shortfall = require "allot.result.shortfall"
local text = require "allot.base.text"
local uv = require "luv"

local progress = {}

local REDRAW_SECONDS = 0.1
-- While a query runs, the line first appears after one of these times, and its clock moves on after the other.
local FIRST_TICK_MS, TICK_MS = 200, 1000
local WIDTH = 79
-- A shorter history gives no forecast.
local FEWEST_ROUNDS = 6

---Regret falls about linearly on a log scale, so the later half of the history gives a forecast.
---An estimate levels off as noise takes over, and gets none.
---@param state allot.Progress
---@return integer?
local function queries_left(state)
  if state.solution.estimate then return nil end
  local history, regret, goal = state.history, state.solution.regret, state.tolerance
  local earlier = history[#history // 2]
  if #history < FEWEST_ROUNDS or not earlier.regret then return nil end
  if goal <= 0 or regret <= goal or earlier.regret <= regret then return nil end
  local rate = math.log(earlier.regret / regret) / math.max(1, state.queries - earlier.queries)
  return math.ceil(math.log(regret / goal) / rate)
end

---@param negotiation allot.Negotiation
---@param seconds number
---@return string
local function describe(negotiation, seconds)
  local state, tolerance = negotiation:progress(), negotiation.options.tolerance
  local solution = state.solution
  local parts = { text.count(state.queries, "query", "queries") }
  if solution and solution.size then
    parts[2] = require("allot.result.size").progress(solution.size)
  elseif solution then
    parts[2] = ("%s, goal %s"):format(shortfall.show(solution, percent.fraction(tolerance)), percent.show(tolerance))
    local left = queries_left(state)
    if left then parts[3] = ("about %s to go"):format(text.amount(left)) end
  else
    parts[2] = "asking for end points"
  end
  if state.running > 1 then parts[#parts + 1] = state.running .. " running" end
  parts[#parts + 1] = ("%d:%02d"):format(seconds // 60, seconds // 1 % 60)
  return table.concat(parts, " · ")
end

local on_terminal = uv.guess_handle(2) == "tty" and os.getenv("TERM") ~= "dumb"

---Replaces the line. The cursor waits at its start, so that whatever else is printed overwrites it.
---@param line string safe
function progress.say(line)
  if on_terminal then io.stderr:write("\27[K", text.clip(line, WIDTH), "\r") end
end

---@param negotiation allot.Negotiation
---@return fun()? redraw nil when standard error is no terminal
---@return table? guard for a `<close>` variable, which wipes the line
function progress.show(negotiation)
  if not on_terminal then return nil end
  local started, drawn, timer = loop.now(), 0, uv.new_timer()
  local function redraw()
    if loop.now() - drawn < REDRAW_SECONDS then return end
    drawn = loop.now()
    progress.say(describe(negotiation, drawn - started))
  end
  timer:start(FIRST_TICK_MS, TICK_MS, redraw)
  timer:unref()
  return redraw, loop.defer(function()
    loop.close(timer)
    progress.say("")
  end)
end

return progress
