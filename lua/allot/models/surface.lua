-- A surface through measurements of several resources.
local amounts = require "allot.base.amounts"
local errors = require "allot.base.errors"
local lists = require "allot.base.lists"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

---@alias allot.Answers table<table<string, number>, number|false> by interned amount; false where it failed

---@param measured table<string, number>[]
---@param resources string[]
---@return table<string, number[]> axes each resource's distinct amounts, rising
---@return number cells how many combinations of those there are
local function axes_of(measured, resources)
  local axes, cells = {}, 1.0
  for _, resource in ipairs(resources) do
    local parts = {}
    for k, amount in ipairs(measured) do
      parts[k] = amount[resource]
    end
    axes[resource] = lists.distinct(parts)
    table.sort(axes[resource])
    cells = cells * #axes[resource]
  end
  return axes, cells
end

---Interpolates along one resource after the other.
---@param answers allot.Answers
---@param axes table<string, number[]>
---@param resources string[]
---@param amount table<string, number>
---@return number? answer nil below the grid
local function multilinear(answers, axes, resources, amount)
  local corner = {}
  ---@param depth integer
  ---@return number?
  local function along(depth)
    local resource = resources[depth]
    if not resource then return answers[amounts.of(resources, corner)] end
    local axis, part, k = axes[resource], amount[resource], 0
    while axis[k + 1] and axis[k + 1] <= part do
      k = k + 1
    end
    if k == 0 then return nil end
    corner[resource] = axis[k]
    local low = along(depth + 1)
    if not (low and axis[k + 1]) or axis[k] == part then return low end
    corner[resource] = axis[k + 1]
    return low + (along(depth + 1) - low) * (part - axis[k]) / (axis[k + 1] - axis[k])
  end
  return along(1)
end

---@param answers allot.Answers
---@param amount table<string, number> interned
---@param better fun(first: number, second: number): number
---@return number?
local function best_within(answers, amount, better)
  local best
  for measured, answer in pairs(answers) do
    if answer and measured <= amount then best = better(best or answer, answer) end
  end
  return best
end

---@param amount any
---@param resources string[]
local function expect_resources(amount, resources)
  local wanted = text.list(resources)
  if amounts.is_table(amount) and text.list(schema.names(amount)) == wanted then return end
  local given = amounts.is_table(amount) and "one of " .. text.list(schema.names(amount)) or text.quote(amount)
  errors.raise("allot.models.table: every amount must be a table of %s, not %s", text.safe(wanted), text.safe(given))
end

---An amount with no measurement at or below it fails, as a program with too little memory would.
---@param measured table<string, number>[] interned and distinct
---@param answers allot.Answers
---@param options { between?: "linear"|"step", minimize?: boolean }
---@return fun(amount: table<string, number>): number?, string?
return function(measured, answers, options)
  local resources = schema.names(measured[1])
  local answered = 0
  for _, amount in ipairs(measured) do
    expect_resources(amount, resources)
    if answers[amount] then answered = answered + 1 end
  end
  local axes, cells = axes_of(measured, resources)
  if options.between == "linear" and cells > answered then
    local counts = ("%s of %s"):format(text.amount(answered), text.amount(cells))
    errors.raise('allot.models.table: "linear" needs every combination of the amounts, and has %s', counts)
  end
  local is_linear = options.between ~= "step" and cells == answered
  return function(amount)
    expect_resources(amount, resources)
    amount = amounts.intern(amount)
    local answer = answers[amount]
    if answer then return answer end
    if answer == false then return nil, "the table records that this amount failed" end
    if is_linear then
      answer = multilinear(answers, axes, resources, amount)
    else
      answer = best_within(answers, amount, options.minimize and math.min or math.max)
    end
    if answer then return answer end
    return nil, "the table has no measurement at or below this amount"
  end
end
