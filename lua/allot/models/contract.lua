-- What a customer pays for a response time.
local schema = require "allot.base.schema"

local contract = {}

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
  local threshold, payment, penalty, softness = given.threshold, given.payment, given.penalty or 0, given.softness or 0
  return function(time)
    -- The leeway keeps rounding from missing a threshold that is met exactly.
    if softness == 0 then return time <= threshold * (1 + 1e-12) and payment or 0 - penalty end
    return (payment + penalty) / (1 + math.exp((time / threshold - 1) / softness)) - penalty
  end
end

return contract
