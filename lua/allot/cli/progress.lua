-- One line on a terminal that says how a negotiation is going.
local loop = require "allot.async.loop"
local percent = require "allot.base.percent"
local summary = require "allot.result.summary"
local text = require "allot.base.text"
local uv = require "luv"

local progress = {}

local REDRAW_SECONDS, TICK_MS, WIDTH = 0.1, 1000, 79

---Regret falls about linearly on a log scale, so the later half of the history gives an estimate.
---@param negotiation allot.Negotiation
---@return integer?
local function queries_left(negotiation)
  local history, now = negotiation.history, negotiation.solution
  local earlier, goal = history[#history // 2], negotiation.assessor:tolerance(now)
  if #history < 6 or goal <= 0 or now.regret <= goal or earlier.regret <= now.regret then return nil end
  local rate = math.log(earlier.regret / now.regret) / math.max(1, negotiation.queries - earlier.queries)
  return math.ceil(math.log(now.regret / goal) / rate)
end

---@param negotiation allot.Negotiation
---@param seconds number
---@return string
local function describe(negotiation, seconds)
  local solution, running = negotiation.solution, negotiation.agenda.running
  local parts = { text.count(negotiation.queries, "query", "queries"), solution and "" or "asking for end points" }
  if solution then
    local tolerance, left = negotiation.options.tolerance, queries_left(negotiation)
    local regret = percent.fraction(tolerance) and summary.percent(solution) or summary.regret(solution.regret)
    parts[2] = ("regret %s, goal %s"):format(regret, percent.show(tolerance))
    parts[3] = left and ("about %s to go"):format(text.amount(left))
  end
  if running > 1 then parts[#parts + 1] = running .. " running" end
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
  timer:start(200, TICK_MS, redraw)
  timer:unref()
  return redraw, loop.defer(function()
    loop.close(timer)
    progress.say("")
  end)
end

return progress
