-- Seeded random numbers that leave `math.random` to the user.
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"

---A function that behaves as `math.random` does, on its own SplitMix64 stream (Steele, Lea and Flood, 2014).
---@param seed integer
---@return fun(low?: integer, high?: integer): number
return function(seed)
  local state = math.tointeger(schema.expect(seed, schema.integer, "the seed"))
  return function(low, high)
    state = state + 0x9E3779B97F4A7C15
    local bits = (state ~ state >> 30) * 0xBF58476D1CE4E5B9
    bits = (bits ~ bits >> 27) * 0x94D049BB133111EB
    bits = bits ~ bits >> 31
    if not low then return (bits >> 11) * 2.0 ^ -53 end
    if not high then
      low, high = 1, low
    end
    low, high = math.tointeger(low), math.tointeger(high)
    if not low or not high or low > high then errors.raise("random needs whole numbers, the lower one first") end
    return low + (bits >> 1) % (high - low + 1)
  end
end
