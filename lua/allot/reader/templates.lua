-- Finds the template that each of hyperfine's commands came from. A parameter's digits may also occur by chance, as
-- 1 does in `xz -1 -T1`, so every choice among the occurrences is a candidate, and the most widely shared wins.
local amounts = require "allot.base.amounts"
local schema = require "allot.base.schema"

local templates = {}

-- These bound the work for one command: so many candidates, of so many bytes together.
local MOST_CANDIDATES = 256
local MOST_CANDIDATE_BYTES = 1 << 18

---@alias allot.Occurrence { from: integer, to: integer, placeholder: string, is_whole: boolean }

---@param command string
---@param spellings table<string, string> by placeholder
---@return allot.Occurrence[] from left to right
local function occurrences_in(command, spellings)
  local found = {}
  for _, placeholder in ipairs(schema.names(spellings)) do
    local spelling = spellings[placeholder]
    local from, to = command:find(spelling, 1, true)
    while from and to >= from and #found < MOST_CANDIDATES do
      local is_whole = not (command:sub(from - 1, from - 1) .. command:sub(to + 1, to + 1)):find("%d")
      found[#found + 1] = { from = from, to = to, placeholder = placeholder, is_whole = is_whole }
      from, to = command:find(spelling, from + 1, true)
    end
  end
  table.sort(found, function(a, b)
    if a.from ~= b.from then return a.from < b.from end
    return a.placeholder < b.placeholder
  end)
  return found
end

---@param command string
---@param found allot.Occurrence[]
---@param only_whole boolean leave those that are part of a longer numeral
---@return string template
local function replace_all(command, found, only_whole)
  local parts, position = {}, 1
  for _, occurrence in ipairs(found) do
    if occurrence.from >= position and (occurrence.is_whole or not only_whole) then
      parts[#parts + 1] = command:sub(position, occurrence.from - 1) .. occurrence.placeholder
      position = occurrence.to + 1
    end
  end
  return table.concat(parts) .. command:sub(position)
end

---@param command string
---@param spellings table<string, string>
---@return string[] candidates those with the fewest placeholders first
---@return string likeliest if no other command bears on it
local function candidates_for(command, spellings)
  local found = occurrences_in(command, spellings)
  local most = math.min(MOST_CANDIDATES, MOST_CANDIDATE_BYTES // (#command + 1))
  -- Each draft has settled the command up to `position`, and grows into one for each later occurrence.
  local drafts, candidates = { { head = "", position = 1 } }, {}
  for k, draft in ipairs(drafts) do
    candidates[k] = draft.head .. command:sub(draft.position)
    for _, occurrence in ipairs(found) do
      if #drafts >= most then break end
      if occurrence.from >= draft.position then
        local head = draft.head .. command:sub(draft.position, occurrence.from - 1) .. occurrence.placeholder
        drafts[#drafts + 1] = { head = head, position = occurrence.to + 1 }
      end
    end
  end
  local likeliest = replace_all(command, found, true)
  candidates[#candidates + 1] = likeliest
  candidates[#candidates + 1] = replace_all(command, found, false)
  return candidates, likeliest
end

---@param commands string[] by row
---@param row_amounts allot.Amount[]
---@param spellings table<string, string>[] by row and placeholder, each parameter as hyperfine wrote it
---@return string[] templates by row
function templates.of(commands, row_amounts, spellings)
  local shared, candidates, chosen = {}, {}, {}
  for row, command in ipairs(commands) do
    candidates[row], chosen[row] = candidates_for(command, spellings[row])
    local amount = amounts.intern(row_amounts[row])
    for _, template in ipairs(candidates[row]) do
      local sharers = shared[template] or { count = 0, seen = {} }
      shared[template] = sharers
      if not sharers.seen[amount] then sharers.count = sharers.count + 1 end
      sharers.seen[amount] = true
    end
  end
  for row in ipairs(commands) do
    local most = 1
    for _, template in ipairs(candidates[row]) do
      if shared[template].count > most then
        chosen[row] = template
        most = shared[template].count
      end
    end
  end
  return chosen
end

return templates
