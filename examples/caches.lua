-- One memory budget over several LRU caches. A trace has one key a line.
--   allot run examples/caches.lua [CAPACITY [TRACE...]]
local allot = require "allot"

local capacity = ... or 4000
local paths = { select(2, ...) }
local workloads = {}

for i, path in ipairs(paths) do
  local name = path:match("[^/]*$"):gsub("(.)%.[^.]*$", "%1")
  workloads[i] = { name = name, utility = allot.models.lru { trace = path } }
end

if #workloads == 0 then
  local random = allot.random(1)
  ---@param name string
  ---@param key fun(request: integer): integer
  local function generate(name, key)
    local trace = {}
    for request = 1, 30000 do
      trace[request] = key(request)
    end
    workloads[#workloads + 1] = { name = name, utility = allot.models.lru { trace = trace } }
  end
  generate("popular", function() return math.floor(20000 ^ random()) end) -- Zipf's law: diminishing returns.
  generate("uniform", function() return random(6000) end) -- A straight line.
  generate("scan", function(request) return request % 1500 end) -- Nothing, and then a cliff.
  generate("sessions", function(request) return request // 10 + random(400) end) -- A plateau.
end

return {
  capacity = assert(tonumber(capacity), "the first argument is the capacity, a number of entries"),
  unit = "entries",
  workloads = workloads,
}
