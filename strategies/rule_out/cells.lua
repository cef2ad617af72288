-- A cell is an amount in whole steps, as a list in the order of `view.resources`.
local cells = {}

---@alias Cell integer[]

---@param view allot.View
---@param amount table<string, number>
---@return Cell
function cells.of(view, amount)
  local cell = {}
  for k, resource in ipairs(view.resources) do
    cell[k] = math.floor(amount[resource] / view.step[resource] + 0.5)
  end
  return cell
end

---@param view allot.View
---@param cell Cell
---@return table<string, number>
function cells.amount(view, cell)
  local amount = {}
  for k, resource in ipairs(view.resources) do
    amount[resource] = cell[k] * view.step[resource]
  end
  return view.snap(amount)
end

---@param cell Cell
---@return string
function cells.key(cell) return table.concat(cell, " ") end

---@param low Cell
---@param high Cell
---@return boolean
function cells.is_within(low, high)
  for k = 1, #low do
    if low[k] > high[k] then return false end
  end
  return true
end

---@param cell Cell
---@param resource integer
---@param steps integer
---@return Cell copy with that much of one resource
function cells.with(cell, resource, steps)
  local copy = { table.unpack(cell) }
  copy[resource] = steps
  return copy
end

---@param cell Cell
---@param prices number[] of a step
---@return number
function cells.rent(cell, prices)
  local rent = 0
  for k = 1, #cell do
    rent = rent + cell[k] * prices[k]
  end
  return rent
end

return cells
