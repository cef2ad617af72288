-- What Lua's `table` library leaves out.
local lists = {}

local MOST_UNPACKED = 1000 -- So many items pass through Lua's stack at once.

---@generic T
---@param list T[]
---@param more T[]
---@return T[] list with `more` added at its end
function lists.append(list, more) return table.move(more, 1, #more, #list + 1, list) end

---@generic T
---@param list T[]
---@return T[]
function lists.copy(list)
  -- A list that grows item by item may take twice the memory that it needs, which counts when there are many.
  if #list <= MOST_UNPACKED then return { table.unpack(list) } end
  return lists.append({}, list)
end

---A list for `#`, `ipairs` and indexing, whose items are made whenever they are wanted. `copy` makes a plain one.
---JSON is written through `__peek`, whose item lasts only until the next, and so leaves no garbage.
---@param count integer
---@param fill fun(item: table, index: integer): table sets every field of the item, and returns it
---@return table[]
function lists.lazy(count, fill)
  local passing = {}
  return setmetatable({}, {
    __len = function() return count end,
    __index = function(_, index)
      if math.type(index) == "integer" and index >= 1 and index <= count then return fill({}, index) end
    end,
    __peek = function(index)
      if index <= count then return fill(passing, index) end
    end,
  })
end

---@generic T
---@param list T[]
---@return table<T, true>
function lists.set(list)
  local set = {}
  for _, item in ipairs(list) do
    set[item] = true
  end
  return set
end

---@param words string with spaces between them
---@return table<string, true>
function lists.set_of_words(words)
  local set = {}
  for word in words:gmatch("%S+") do
    set[word] = true
  end
  return set
end

---@generic T
---@param list T[]
---@return T[] distinct its items, each where it first comes
function lists.distinct(list)
  local distinct, seen = {}, {}
  for _, item in ipairs(list) do
    if not seen[item] then distinct[#distinct + 1] = item end
    seen[item] = true
  end
  return distinct
end

return lists
