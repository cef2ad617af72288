-- An M/M/c queue whose amount buys whole servers.
local Grid = require "allot.curves.grid"
local contract = require "allot.models.contract"
local schema = require "allot.base.schema"

---@class allot.QueueSpec
---@field arrival_rate number
---@field service_rate number of one server
---@field contract allot.Contract
---@field server_size? number the amount that one server takes; 1 by default
local kinds = {
  arrival_rate = schema.required(schema.positive),
  service_rate = schema.required(schema.positive),
  contract = contract.kind,
  server_size = schema.positive,
}

---Erlang's C formula, through the recurrence for his B formula, which cannot overflow.
---@param servers integer
---@param load number less than the servers
---@return number chance that an arrival has to wait
local function erlang_c(servers, load)
  local blocked = 1
  for count = 1, servers do
    blocked = load * blocked / (count + load * blocked)
    if blocked == 0 then break end
  end
  return blocked / (1 - load / servers * (1 - blocked))
end

---@param spec allot.QueueSpec
---@return fun(amount: number): number pay for the mean response time
return function(spec)
  schema.check(spec, kinds, "allot.models.mmc")
  local pay = contract.compile(spec.contract, "allot.models.mmc")
  local grid = Grid.new(spec.server_size)
  local load = spec.arrival_rate / spec.service_rate
  return function(amount)
    local servers = grid:floor(amount)
    if servers <= load then return pay(math.huge) end
    return pay((1 + erlang_c(servers, load) / (servers - load)) / spec.service_rate)
  end
end
