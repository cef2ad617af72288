-- What Lua's `table` library leaves out.
local lists = {}

---@generic T
---@param list T[]
---@param more T[]
---@return T[] list with `more` added at its end
function lists.append(list, more) return table.move(more, 1, #more, #list + 1, list) end

---@generic T
---@param list T[]
---@return T[]
function lists.copy(list) return lists.append({}, list) end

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
