-- A model turns an amount into an answer. This file ends with a scenario that tries it.
--   allot check FILE
--   allot run FILE --report model.html

---Requests a second that a service handles, when its cache holds part of its data.
---@param spec { data: number, hit_ms: number, miss_ms: number }
---@return fun(memory: number): number
local function cached_service(spec)
  return function(memory)
    -- The same amount should give the same answer, and more should never hurt.
    local hit_rate = math.min(1, memory / spec.data) ^ 0.3
    return 1000 / (hit_rate * spec.hit_ms + (1 - hit_rate) * spec.miss_ms)
  end
end

return {
  capacity = 4096,
  unit = "MiB",
  step = 16,
  workloads = {
    { name = "catalogue", utility = cached_service { data = 1500, hit_ms = 2, miss_ms = 10 } },
    { name = "profiles", utility = cached_service { data = 6000, hit_ms = 1, miss_ms = 4 } },
    { name = "images", utility = cached_service { data = 20000, hit_ms = 1, miss_ms = 3 } },
  },
}
