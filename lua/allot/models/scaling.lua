-- How throughput grows with the number of processors.
local schema = require "allot.base.schema"

local scaling = {}

local fraction = schema.required(
  schema.kind("a number from 0 to 1", function(value) return schema.nonnegative.accepts(value) and value <= 1 end)
)

---@param processors number
---@param contention number
---@param coherency number
---@return number
local function speedup(processors, contention, coherency)
  if processors <= 1 then return processors end -- Part of one processor is a slower one.
  return processors / (1 + (processors - 1) * (contention + coherency * processors))
end

---Amdahl's law.
---@param spec { serial: number, throughput?: number } the serial share, and the rate on one processor
---@return fun(amount: number): number throughput
function scaling.amdahl(spec)
  schema.check(spec, { serial = fraction, throughput = schema.positive }, "allot.models.amdahl")
  return function(amount) return (spec.throughput or 1) * speedup(amount, spec.serial, 0) end
end

---Gunther's universal scalability law. It peaks, so beyond the best whole number of processors the rest stay idle.
---@param spec { contention: number, coherency: number, throughput?: number }
---@return fun(amount: number): number throughput
function scaling.usl(spec)
  schema.check(
    spec,
    { contention = fraction, coherency = schema.required(schema.nonnegative), throughput = schema.positive },
    "allot.models.usl"
  )
  local contention, coherency = spec.contention, spec.coherency
  local best, peak = math.huge, math.huge
  if coherency > 0 then
    best = math.max(1, math.floor(math.sqrt((1 - contention) / coherency)))
    if speedup(best + 1, contention, coherency) > speedup(best, contention, coherency) then best = best + 1 end
  end
  if best < math.huge then peak = speedup(best, contention, coherency) end
  return function(amount)
    return (spec.throughput or 1) * math.min(peak, speedup(math.min(amount, best), contention, coherency))
  end
end

return scaling
