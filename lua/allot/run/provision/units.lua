-- Converts recorded amounts when a scenario's unit has changed.
local units = {}

-- Each unit as a multiple of the smallest of its kind.
local BYTES = { B = 1, bytes = 1, kB = 1000 }
for power, prefix in ipairs { "K", "M", "G", "T", "P" } do
  BYTES[prefix .. "B"] = 1000 ^ power
  BYTES[prefix .. "iB"] = 1024 ^ power
  BYTES[prefix .. "i"] = 1024 ^ power
end
local PROCESSORS = { millicores = 1, core = 1000, cores = 1000, CPU = 1000, CPUs = 1000 }

---@param amount number
---@param from? string
---@param to? string
---@return number? amount nil unless both units are known, and of one kind
function units.convert(amount, from, to)
  for _, sizes in ipairs { BYTES, PROCESSORS } do
    if sizes[from] and sizes[to] then
      local converted = (amount + 0.0) * sizes[from] / sizes[to]
      return math.tointeger(converted) or converted
    end
  end
end

return units
