-- Whether it is worth changing, in plain words. A gain is rounded down and a loss up, so that they stay true.
local percent = require "allot.base.percent"
local text = require "allot.base.text"

local change = {}

local DIGITS = 3
local MOST_NAMED = 5

---@param result allot.Result
---@param utility number
---@param rounding? fun(number: number): number
---@return string
local function show(result, utility, rounding)
  local figure, unit = text.figure(utility, DIGITS, rounding), result.costs and result.costs.unit
  return unit and figure .. " " .. unit or figure
end

---@param result allot.Result
---@param least number gain
---@return string clause
local function gain_of(result, least)
  local verb = result.costs and "save" or "gain"
  if least > 0 then return ("would %s at least %s"):format(verb, show(result, least, math.floor)) end
  if least == 0 then return ("would do no harm, but may %s nothing"):format(verb) end
  return ("may %s nothing, and could be worse by up to %s"):format(verb, show(result, -least, math.ceil))
end

---@param result allot.Result
---@return string? sentence
local function about_changing(result)
  local today = result.current
  if today.gain and not today.estimate then
    return ("Changing from today's split %s."):format(gain_of(result, today.gain))
  end
  local estimate = today.estimate
  if not (estimate and estimate.gain) then return nil end
  local likely = ("a %s of about %s"):format(
    estimate.expected_gain < 0 and "loss" or result.costs and "saving" or "gain",
    show(result, math.abs(estimate.expected_gain))
  )
  return ("changing from today's split %s; %s is likely."):format(gain_of(result, estimate.gain), likely)
end

---@param result allot.Result
---@return string? sentence
local function about_staying(result)
  local estimate = result.current.estimate
  local loss = result.current.regret
  if estimate then loss = estimate.loss end
  if not loss then return nil end
  local opening = estimate and "By the estimate, no" or "No"
  local scope = (result.next or not result.queries) and " within the amounts measured" or ""
  local margin = loss > 0 and " by more than " .. show(result, loss, math.ceil) or ""
  return ("%s split%s beats today's%s."):format(opening, scope, margin)
end

---@param result allot.Result with a `current`
---@return string sentence
local function verdict(result)
  local today, opening = result.current, nil
  if today.estimate then
    opening = ("With %s%% confidence, "):format(text.figure(100 * today.estimate.confidence, 6, math.floor))
  end
  if today.good_enough then
    local format = "%s split is already within the tolerance of %s, so %s."
    local advice = today.kept and "it is kept" or "it need not change"
    return format:format(opening and opening .. "today's" or "Today's", percent.show(result.tolerance), advice)
  end
  if today.kept and (today.regret or today.estimate) then
    return "The answers so far give no reason to change today's split."
  end
  local sentence = about_changing(result)
  if sentence then return (opening or "") .. sentence end
  return "These answers do not show what changing from today's split would gain."
end

---@param result allot.Result
---@return string? sentences that open its text and its report, if it has a split and today's is known
function change.opening(result)
  if not (result.current and result.allocation) then return nil end
  if result.current.at_risk then
    local names = {}
    for k, name in ipairs(result.current.at_risk) do
      names[k] = text.quote(name)
    end
    local format = "Today's split is not known to meet the worst_allowed of %s, so it is not kept. %s"
    return format:format(text.list(names, "and", MOST_NAMED), verdict(result))
  end
  local staying = not result.current.kept and about_staying(result)
  return staying and verdict(result) .. " " .. staying or verdict(result)
end

return change
