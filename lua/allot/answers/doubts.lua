-- What a reader of an estimate should know about the answers behind it.
local Problem = require "allot.problem"
local shapes = require "allot.curves.shapes"
local slopes = require "allot.answers.slopes"
local text = require "allot.base.text"

local doubts = {}

local MOST_NAMED = 5
-- A workload falls when its last sample is worse than its first by this many times the noise, and this share.
local FALLING_NOISES, FALLING_SHARE = 4, 0.2

---@alias allot.Doubt fun(ledger: allot.Ledger, workload: allot.Member, learned: allot.Learned): string? its mention

---@type allot.Doubt
local function drifts(_, workload, learned)
  if learned.drift == 0 then return nil end
  local size, direction = text.figure(100 * math.abs(learned.drift), 2), learned.drift > 0 and "better" or "worse"
  return ("%s (about %s%% %s by the end)"):format(text.quote(workload.name), size, direction)
end

---@type allot.Doubt
local function is_unrepeated(ledger, workload)
  local is_learned = not workload.noise and workload.least ~= workload.most
  if is_learned and #ledger:answers(workload) == ledger.samples:count(workload.name) then
    return text.quote(workload.name)
  end
end

---@type allot.Doubt
local function falls(ledger, workload, learned)
  if workload.noise then return nil end -- A bound makes it a dip.
  if shapes.may_fall(workload.shape) then return nil end
  local records = ledger:sorted(workload)
  local first, last = records[1], records[#records]
  local is_more = first.amount <= last.amount -- Of several resources, it may have less of one.
  if first.failed or last.failed or not is_more then return nil end
  local margin = math.max(FALLING_NOISES * learned.noise, FALLING_SHARE) * math.abs(first.utility)
  if first.utility - last.utility <= margin then return nil end
  return ("%s (%s, but %s)"):format(text.quote(workload.name), ledger:show(first), ledger:show(last))
end

---@type allot.Doubt
local function breaks_shape(ledger, workload, learned)
  if Problem.is_exact(workload) or ledger:breaks_shape(workload) then return nil end -- That is a contradiction.
  if workload.shape and workload.shape ~= learned.shape then
    return ("%s (declared %s, taken as %s)"):format(text.quote(workload.name), workload.shape, learned.shape)
  end
end

---@type allot.Doubt
local function breaks_slope(ledger, workload, learned)
  if not workload.max_slope or learned.slope < math.huge or ledger:loses_slope(workload) then return nil end
  return ("%s (it %s)"):format(text.quote(workload.name), slopes.breach(ledger, workload) or "is too steep")
end

local sentences = {
  { drifts, "answers drift over time for %s. The estimate allows for some of that, but a steadier system is safer." },
  { falls, "more does worse for %s. If the answers are costs, set minimize." },
  { breaks_shape, "the answers do not fit the declared shape of %s." },
  { breaks_slope, "the answers rise too fast for %s, so the estimate does without the slope." },
  {
    is_unrepeated,
    "no amount was measured twice for %s, so its noise is mostly assumed. Repeat a measurement or two.",
  },
}

---@param ledger allot.Ledger
---@param draws allot.Draws updated
---@return string[] warnings
function doubts.explain(ledger, draws)
  local warnings = {}
  for _, sentence in ipairs(sentences) do
    local doubt, format = table.unpack(sentence)
    local mentions = {}
    for _, workload in ipairs(ledger.problem.workloads) do
      mentions[#mentions + 1] = doubt(ledger, workload, draws:learned(workload.name))
    end
    if mentions[1] then warnings[#warnings + 1] = format:format(text.list(mentions, "and", MOST_NAMED)) end
  end
  return warnings
end

return doubts
