-- What commands, workers and remote workloads share: they are called like a function, and retried.
local amounts = require "allot.base.amounts"
local digest = require "allot.base.digest"
local json = require "allot.base.json"
local loop = require "allot.async.loop"
local schema = require "allot.base.schema"
local units = require "allot.base.units"

local base = {}

---@class allot.Source
---@field is_source true
---@field command string[] says in a journal what was measured, so it holds no secret
---@field settings? string a digest of whatever else bears on the answer
---@field answers_seconds? boolean
---@field answers_wall_time? boolean
---@field review? fun(self: allot.Source, values: table) warns of slips in how it is written
---@field retries? integer
---@field busy? integer queries under way
---@field attempt fun(self, amount: allot.Amount, name: string, unit?: allot.Unit): number?, string?, boolean?
---@field close? fun(self: allot.Source) releases what it holds; a later query takes it again
---@overload fun(amount: allot.Amount, name?: string): number?, string?, boolean?

base.kinds = { timeout = units.or_time(schema.positive), retries = schema.whole(0) }

---@generic S: table
---@param spec S checked
---@return S spec a copy, if its `timeout` had to be turned into seconds
function base.in_seconds(spec)
  if type(spec.timeout) ~= "string" then return spec end
  return schema.merge(spec, { timeout = units.seconds(spec.timeout) })
end

---@param utility any
---@return boolean?
function base.is_source(utility) return type(utility) == "table" and utility.is_source end

---@param retries? integer
---@param attempt fun(): any, string?, boolean?
---@return any outcome
---@return string? message
---@return boolean? fatal
function base.retry(retries, attempt)
  local outcome, message, fatal
  for _ = 0, retries or 0 do
    outcome, message, fatal = attempt()
    if outcome or fatal then break end
  end
  return outcome, message, fatal
end

---@return table class whose instances can be a workload's `utility`
function base.class()
  local class = { is_source = true }
  class.__index = class
  ---@param amount allot.Amount
  ---@param name? string
  ---@param unit? allot.Unit
  ---@return number?, string?, boolean?
  function class:__call(amount, name, unit)
    schema.expect(amount, amounts.kind, "the amount")
    self.busy = (self.busy or 0) + 1
    local _ <close> = loop.defer(function() self.busy = self.busy - 1 end)
    return base.retry(self.retries, function() return self:attempt(amount, name or "", unit) end)
  end
  return class
end

---A fingerprint of settings that bear on the answers, but may be secret.
---@param settings table
---@return string
function base.digest(settings) return digest(json.encode(settings)) end

---Warns of slips in their sources, which a run on stored answers would never meet.
---@param workloads allot.Member[]
function base.review_all(workloads)
  for _, workload in ipairs(workloads) do
    local utility = workload.utility
    if base.is_source(utility) and utility.review then
      utility:review { amount = workload.min, workload = workload.name }
    end
  end
end

---Closes their sources, except those that another negotiation is using.
---@param workloads allot.Workload[]
function base.close_all(workloads)
  for _, workload in ipairs(workloads) do
    local utility = workload.utility
    if base.is_source(utility) and utility.close and utility.busy == 0 then utility:close() end
  end
end

return base
