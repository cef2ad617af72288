-- A least-recently-used cache that replays a trace at the size asked.
local Grid = require "allot.curves.grid"
local decode = require "allot.base.encoding"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local files = require "allot.base.files"
local limits = require "allot.base.limits"

---@class allot.LruSpec
---@field trace string|(string|number)[] a file with one key a line, or the keys themselves
---@field entry_size? number the amount that one entry takes; 1 by default
local kinds = { trace = schema.required(schema.either(schema.text, schema.list)), entry_size = schema.positive }

---@param path string
---@return string[]
local function read_keys(path)
  local bytes, message = files.read(path, limits.file_bytes)
  local keys = {}
  for key in decode(bytes or errors.raise("%s", message), path):gmatch("%S[^\n]*") do
    keys[#keys + 1] = key:find("%s", -1) and key:match("^.*%S") or key
  end
  if #keys == 0 then errors.raise("%s: the trace is empty", path) end
  return keys
end

---@param requests integer[] keys, numbered from 1
---@param size integer
---@return integer hits
local function replay(requests, size)
  if size == 0 then return 0 end
  -- A ring through the cached keys, from 0 to the newest, on to the oldest, and back to 0.
  local older, newer, cached, hits = { [0] = 0 }, { [0] = 0 }, 0, 0
  for _, key in ipairs(requests) do
    local leaving = older[key] and key or cached == size and newer[0]
    if leaving then
      older[newer[leaving]], newer[older[leaving]], older[leaving] = older[leaving], newer[leaving], false
    else
      cached = cached + 1
    end
    if leaving == key then hits = hits + 1 end
    local newest = older[0]
    older[key], newer[key], newer[newest], older[0] = newest, 0, key, key
  end
  return hits
end

---@param spec allot.LruSpec|string or just the trace's file
---@return fun(amount: number): integer hits
return function(spec)
  spec = schema.check(type(spec) == "string" and { trace = spec } or spec, kinds, "allot.models.lru")
  local grid, requests, numbers, distinct = Grid.new(spec.entry_size), {}, {}, 0
  for i, key in ipairs(type(spec.trace) == "string" and read_keys(spec.trace) or spec.trace) do
    if not numbers[key] then
      distinct = distinct + 1
      numbers[key] = distinct
    end
    requests[i] = numbers[key]
  end
  return function(amount) return replay(requests, (grid:floor(amount))) end
end
