-- A discrete-event simulation of a first-come, first-served queue: the model with no closed form.
local Grid = require "allot.curves.grid"
local contract = require "allot.models.contract"
local schema = require "allot.base.schema"
local random_stream = require "allot.base.random"

-- Enough for a steady mean, and few enough for a quick answer.
local DEFAULT_CUSTOMERS = 20000

---@alias allot.Distribution number|fun(random: fun(): number): number the mean of an exponential, or a sampler

---@class allot.SimulationSpec
---@field interarrival allot.Distribution the time between arrivals
---@field service allot.Distribution the time that a server spends on one
---@field contract allot.Contract paid for each customer's own response time
---@field customers? integer 20,000 by default
---@field server_size? number the amount that one server takes; 1 by default
---@field seed? integer
local distribution = schema.required(schema.either(schema.positive, schema.callable))
local kinds = {
  interarrival = distribution,
  service = distribution,
  contract = contract.kind,
  customers = schema.whole(1),
  server_size = schema.positive,
  seed = schema.integer,
}

---@param given allot.Distribution
---@param name string
---@param random fun(): number
---@return number
local function draw(given, name, random)
  if type(given) == "number" then return -given * math.log(1 - random()) end
  return schema.expect(given(random), schema.nonnegative, name)
end

---Replaces the earliest time in a heap.
---@param heap number[]
---@param time number
local function replace_first(heap, time)
  local place, child = 1, 2
  while heap[child] do
    if heap[child + 1] and heap[child + 1] < heap[child] then child = child + 1 end
    if heap[child] >= time then break end
    heap[place] = heap[child]
    place = child
    child = 2 * place
  end
  heap[place] = time
end

---Every amount meets the same customers, so one more server delays none of them and the curve has no noise.
---@param spec allot.SimulationSpec
---@return fun(amount: number): number pay on average, for a customer
return function(spec)
  schema.check(spec, kinds, "allot.models.simulation")
  local pay = contract.compile(spec.contract, "allot.models.simulation")
  local grid = Grid.new(spec.server_size)
  local customers = spec.customers or DEFAULT_CUSTOMERS
  return function(amount)
    local random = random_stream(spec.seed or 1)
    local free_at = {}
    for server = 1, math.min(grid:floor(amount), customers) do
      free_at[server] = 0
    end
    if not free_at[1] then return pay(math.huge) end
    local now, total = 0, 0
    for _ = 1, customers do
      now = now + draw(spec.interarrival, "a time between arrivals", random)
      local departure = math.max(now, free_at[1]) + draw(spec.service, "a service time", random)
      replace_first(free_at, departure)
      total = total + pay(departure - now)
    end
    return total / customers
  end
end
