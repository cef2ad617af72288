-- Units of bytes, processors, time and shares, and conversions between them that are exact in decimals.
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local units = {}

local MOST_BYTES = 400 -- A longer word is no quantity.
local LONGEST_UNIT = 16 -- in bytes

---@class allot.KnownUnit
---@field kind string only units of one kind can be compared
---@field size integer in the smallest unit of its kind
---@field doubtful? boolean a bare prefix such as `M`, which some tools take for a power of 1,000

---@type table<string, allot.KnownUnit>
local known = {}

---@param kind string
---@param size integer
---@param spellings string separated by spaces
---@param doubtful? boolean
local function define(kind, size, spellings, doubtful)
  for spelling in spellings:gmatch("%S+") do
    known[spelling] = { kind = kind, size = size, doubtful = doubtful }
    if kind == "bytes" and spelling:find("B$") then known[spelling .. "/s"] = { kind = "bandwidth", size = size } end
  end
end

define("bytes", 1, "B byte bytes")
define("bytes", 1000, "kB")
for power, prefix in ipairs { "K", "M", "G", "T", "P" } do
  local decimal, binary = math.tointeger(1000 ^ power), 1 << 10 * power
  define("bytes", decimal, ("%sB %sb"):format(prefix, prefix:lower()))
  define("bytes", binary, ("%siB %si %sib %si"):format(prefix, prefix, prefix:lower(), prefix:lower()))
  define("bytes", binary, prefix, true)
end
known.g = known.G -- As in `-Xmx2g`. A small `k` is more often a thousand of something, so it is no unit.
define("processors", 1, "m millicore millicores millicpu mcpu mCPU")
define("processors", 1000, "core cores cpu cpus CPU CPUs vcpu vcpus vCPU vCPUs")
local SECOND = 1000000000
define("time", 1, "ns nsec nanosecond nanoseconds")
define("time", 1000, "us \u{B5}s \u{3BC}s usec microsecond microseconds")
define("time", 1000000, "ms msec millis millisecond milliseconds")
define("time", SECOND, "s sec secs second seconds")
define("time", 60 * SECOND, "min mins minute minutes")
define("time", 3600 * SECOND, "h hr hour hours")
define("time", 86400 * SECOND, "d day days")
define("share", 1, "% percent pct")

-- What `m` means beside a unit of another kind than processors, as in `-Xmx512m` and `5m`.
local M_BESIDE = { bytes = known.M, time = known.min }

---Words may have capitals, as in `Seconds`. Symbols may not, since `Mb` is no megabyte.
---@param unit any
---@param beside? any the unit that it is compared with
---@return allot.KnownUnit?
function units.find(unit, beside)
  if type(unit) ~= "string" then return nil end
  if unit == "m" and beside ~= "m" then
    local other = units.find(beside)
    return other and M_BESIDE[other.kind] or known.m
  end
  return known[unit] or #unit > 2 and known[unit:lower()] or nil
end

---@param word any such as `1,024 MB`
---@return string? numeral as it is written; nil unless the word ends in a known unit
---@return string? unit
function units.detach(word)
  if type(word) ~= "string" or #word > MOST_BYTES then return nil end
  local numeral, unit = word:match("^(.*%d)(%D+)$")
  if not numeral then return nil end
  unit = unit:gsub("\u{A0}", ""):gsub("\u{202F}", ""):gsub("\u{2009}", ""):match("^%s*(%S+)%s*$")
  if unit and #unit <= LONGEST_UNIT and units.find(unit) then return numeral, unit end
end

---@param word any such as `1.5Gi`
---@return number? number nil unless the word is a decimal number and a known unit
---@return string? unit
function units.parse(word)
  local numeral, unit = units.detach(word)
  local number = numeral and not numeral:find("[xX]") and tonumber(numeral)
  if schema.is_finite(number) then return math.tointeger(number) or number, unit end
end

---@param value any a noise or a tolerance
---@return boolean absolute it has a unit, and is no share such as `"2%"`
function units.is_absolute(value)
  local number, unit = units.parse(value)
  return number ~= nil and units.find(unit).kind ~= "share"
end

---@param first integer
---@param second integer
---@return integer
function units.common_divisor(first, second)
  while second ~= 0 do
    first, second = second, first % second
  end
  return first
end

---Works on the number's decimal digits, so that 1.1 s is 1100 ms and not a hair more.
---@param number number
---@param times integer
---@param over integer
---@return number? scaled nil if the digits do not fit an integer
local function scale_digits(number, times, over)
  local written = ("%.14e"):format(number)
  if tonumber(written) ~= number then return nil end
  local whole, fraction, power = written:match("^(-?%d)%.(%d-)0*e(.*)$")
  if not whole then return nil end
  local digits, exponent = tonumber(whole .. fraction), tonumber(power) - #fraction
  while times % 10 == 0 do
    times = times // 10
    exponent = exponent + 1
  end
  -- To divide by 2 is to multiply by 5 and move the point, and likewise for 5 and 10.
  for _, divisor in ipairs { 10, 5, 2 } do
    while over % divisor == 0 do
      over = over // divisor
      if digits % divisor == 0 then
        digits = digits // divisor
      elseif math.abs(digits) < math.maxinteger // 10 then
        digits = digits * (10 // divisor)
        exponent = exponent - 1
      else
        return nil
      end
    end
  end
  if digits % over ~= 0 or math.abs(digits) > math.maxinteger // times then return nil end
  return tonumber(("%de%d"):format(digits // over * times, exponent))
end

---@param number number
---@param from? string|false
---@param to? string|false
---@return number? converted nil unless both units are known, and of one kind
function units.convert(number, from, to)
  local source, target = units.find(from, to), units.find(to, from)
  if not (source and target and source.kind == target.kind) then return nil end
  if source.size == target.size then return number end
  local common = units.common_divisor(source.size, target.size)
  local times, over = source.size // common, target.size // common
  local converted = scale_digits(number, times, over) or (number + 0.0) * times / over
  return math.tointeger(converted) or converted
end

---@param from string
---@param to string
---@return string? sentence that says how a bare prefix was taken, if the other meaning would give another number
function units.doubt(from, to)
  local source, target = units.find(from, to), units.find(to, from)
  if not (source.doubtful or target.doubtful) or source.doubtful == target.doubtful and source.size == target.size then
    return nil
  end
  local written = source.doubtful and from or to
  local prefix = written:upper()
  local format = '"%s" is taken as %siB, a power of 1,024, as Java and Docker do. For a power of 1,000, as in \z
    Kubernetes, write %sB.'
  return format:format(written, prefix, prefix)
end

---Raises if the units cannot be compared.
---@param value any left as it is unless it is a quantity such as `"512Mi"`
---@param unit? string
---@param subject string for messages
---@param warn? fun(message: string) hears how a bare prefix was taken
---@return any
function units.express(value, unit, subject, warn)
  local number, written = units.parse(value)
  if not number then return value end
  if not unit then
    errors.raise("%s is %s, but the capacity has no unit; give it one, or set the unit", subject, text.quote(value))
  end
  local converted = units.convert(number, written, unit)
  if not converted then
    errors.raise("%s is %s, which cannot be converted to %s", subject, text.quote(value), text.safe(unit))
  end
  local doubt = units.doubt(written, unit)
  if doubt and warn then warn(doubt) end
  return converted
end

---@param value any
---@return any seconds if it is a time such as `"5min"`, and otherwise the value
function units.seconds(value)
  local number, unit = units.parse(value)
  return number and units.convert(number, unit, "s") or value
end

---@param kind allot.Kind of a number
---@return allot.Kind kind that also takes such a number with a unit
function units.or_quantity(kind)
  return schema.kind(kind.expects, function(value) return kind.accepts(units.parse(value) or value) end)
end

---@param kind allot.Kind of a noise or a tolerance
---@return allot.Kind kind that also takes such a number with a unit
function units.or_absolute(kind)
  return schema.kind(
    kind.expects,
    function(value) return kind.accepts(units.is_absolute(value) and units.parse(value) or value) end
  )
end

---@param kind allot.Kind of a number of seconds
---@return allot.Kind kind that also takes such a time with a unit
function units.or_time(kind)
  return schema.kind(kind.expects, function(value) return kind.accepts(units.seconds(value)) end)
end

return units
