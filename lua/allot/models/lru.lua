-- A least-recently-used cache that replays a trace at the size asked.
local Grid = require "allot.curves.grid"
local errors = require "allot.base.errors"
local read_trace = require "allot.reader.trace"
local schema = require "allot.base.schema"
local warned = require "allot.models.warned"

---@class allot.LruSpec
---@field trace string|(string|number)[] a file with one key a line, or the keys themselves
---@field entry_size? number the amount that one entry takes; 1 by default
---@field column? string|integer|false the file's column of keys, by name or number; false for whole lines
local kinds = {
  trace = schema.required(schema.either(schema.text, schema.list)),
  entry_size = schema.positive,
  column = schema.kind(
    "a column's name or number, or false",
    function(column) return column == false or schema.name.accepts(column) or schema.whole(1).accepts(column) end
  ),
}

---@param requests integer[] keys, numbered from 1
---@param size integer
---@return integer hits
local function replay(requests, size)
  if size == 0 then return 0 end
  -- A ring through the cached keys, from 0 to the newest, on to the oldest, and back to 0.
  local older, newer = { [0] = 0 }, { [0] = 0 }
  local cached, hits = 0, 0
  for _, key in ipairs(requests) do
    local leaving
    if older[key] then
      hits = hits + 1
      leaving = key -- It comes back as the newest.
    elseif cached == size then
      leaving = newer[0]
    else
      cached = cached + 1
    end
    if leaving then
      local before, after = newer[leaving], older[leaving]
      older[before] = after
      newer[after] = before
      older[leaving] = false -- With nil, the table would be rehashed again and again.
    end
    local newest = older[0]
    older[key] = newest
    newer[key] = 0
    newer[newest] = key
    older[0] = key
  end
  return hits
end

---@param spec allot.LruSpec|string or just the trace's file
---@return fun(amount: number): integer hits
return function(spec)
  if type(spec) == "string" then spec = { trace = spec } end
  schema.check(spec, kinds, "allot.models.lru")
  local grid = Grid.new(spec.entry_size)
  local keys, warning = spec.trace, nil
  if type(keys) == "string" then
    keys, warning = read_trace(keys, spec.column)
  elseif spec.column then
    errors.raise("allot.models.lru: column is for a file, and this trace is a list")
  end
  local requests, numbers = {}, {}
  local distinct = 0
  for i, key in ipairs(keys) do
    if not numbers[key] then
      distinct = distinct + 1
      numbers[key] = distinct
    end
    requests[i] = numbers[key]
  end
  return warned(function(amount) return replay(requests, (grid:floor(amount))) end, { warning })
end
