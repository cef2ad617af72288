-- What a customer pays for a response time.
local schema = require "allot.base.schema"

local contract = {}

-- A time may pass the threshold by this share, so that rounding does not miss one that is met exactly.
local LEEWAY = 1e-12

---@class allot.StepContract
---@field threshold number the response time that is promised
---@field payment number earned within it
---@field penalty? number lost beyond it
---@field softness? number smooths the step, over about this share of the threshold

---@alias allot.Contract allot.StepContract|fun(response_time: number): number

local kinds = {
  threshold = schema.required(schema.positive),
  payment = schema.required(schema.nonnegative),
  penalty = schema.nonnegative,
  softness = schema.nonnegative,
}

contract.kind = schema.required(schema.either(schema.table, schema.callable))

---@param given allot.Contract
---@param owner string
---@return fun(response_time: number): number pay also for `math.huge`, the time of a queue that cannot keep up
function contract.compile(given, owner)
  if schema.is_callable(given) then
    return function(time)
      local pay = given(time)
      if schema.is_finite(pay) then return pay end
      return schema.expect(pay, schema.number, ("%s: the contract's pay for a response time of %s"):format(owner, time))
    end
  end
  schema.check(given, kinds, owner .. ": the contract")
  local threshold, payment = given.threshold, given.payment
  local penalty = given.penalty or 0
  local softness = given.softness or 0
  return function(time)
    if softness > 0 then return (payment + penalty) / (1 + math.exp((time / threshold - 1) / softness)) - penalty end
    if time <= threshold * (1 + LEEWAY) then return payment end
    return 0 - penalty -- Negating a penalty of 0.0 would give -0.0.
  end
end

return contract
