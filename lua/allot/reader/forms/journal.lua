-- Reads the lines of a journal that still hold. The file is neither locked nor changed, so its run may be going on.
local History = require "allot.answers.history"
local Journal = require "allot.answers.journal"
local identities = require "allot.answers.identity"
local lists = require "allot.base.lists"
local run = require "allot.reader.forms.run"
local text = require "allot.base.text"

-- A journal does not say how many repeats its scenario wants now, so any number will do.
local ANY_WORKLOAD = {}

---@param entries table[]
---@return table[] holding the answers and failures of each workload as it was last declared, since it was last fresh
---@return table<string, table> latest `workload` lines
---@return integer outdated how many others there are
local function still_holding(entries)
  local latest, fresh_at = {}, {}
  for k, entry in ipairs(entries) do
    if entry.type == "workload" then
      latest[entry.workload] = entry
      if entry.fresh then fresh_at[entry.workload] = k end
    end
  end
  local holding, holds, outdated = {}, {}, 0
  for k, entry in ipairs(entries) do
    local name = entry.workload
    if entry.type == "workload" then
      holds[name] = k >= (fresh_at[name] or 0) and not identities.difference(entry, latest[name])
    elseif entry.type ~= "allocation" then
      if holds[name] then
        holding[#holding + 1] = entry
      else
        outdated = outdated + 1
      end
    end
  end
  return holding, latest, outdated
end

---@param holding table[]
---@param keeps_repeats boolean
---@return table[] entries what a run would take from each amount's lines, in the order of the file
local function conclude(holding, keeps_repeats)
  local histories, by_workload = {}, {}
  for _, entry in ipairs(holding) do
    local own = by_workload[entry.workload] or {}
    by_workload[entry.workload] = own
    if not own[entry.amount] then
      own[entry.amount] = History.new()
      histories[#histories + 1] = own[entry.amount]
    end
    own[entry.amount]:add(entry)
  end
  local entries = {}
  for _, history in ipairs(histories) do
    local has_failed = not history.lines[#history.lines].answer
    if keeps_repeats and not has_failed then
      lists.append(entries, history:measurements(ANY_WORKLOAD))
    else
      entries[#entries + 1] = history:conclusion(ANY_WORKLOAD)
    end
  end
  table.sort(entries, function(a, b) return a.line < b.line end)
  return entries
end

---@param entries table[]
---@return boolean some function answered both before and after an edit of the scenario
local function spans_an_edit(entries)
  local digests = {}
  for _, entry in ipairs(entries) do
    digests[entry.workload] = digests[entry.workload] or entry.scenario
    if entry.scenario and entry.scenario ~= digests[entry.workload] then return true end
  end
  return false
end

---@param contents string
---@param label string
---@param options allot.ReadOptions
---@return allot.Sheet
return function(contents, label, options)
  local entries, warnings = Journal.entries_of(contents, label)
  local holding, latest, outdated = still_holding(entries)
  local lines = {}
  for k, entry in ipairs(conclude(holding, options.confidence ~= nil)) do
    lines[k] = {
      place = ("%s:%d"):format(label, entry.line),
      workload = entry.workload,
      amount = entry.amount,
      answer = entry.type == "answer" and entry.answer or nil,
      unit = latest[entry.workload].unit,
    }
  end
  local sheet = run.sheet(lines, label, options)
  local caveat = '%s: a journal has the answers as given, and cannot know about minimize, weights, transforms or \z
    noise. Here %s, and all workloads weigh the same. The result of "allot run --json" knows more.'
  local direction = options.minimize and "less is better" or "more is better (--minimize turns that round)"
  warnings[#warnings + 1] = caveat:format(label, direction)
  if outdated > 0 then
    local format = "%s: left out %s from before a workload changed or was measured afresh."
    warnings[#warnings + 1] = format:format(label, text.count(outdated, "line"))
  end
  if spans_an_edit(holding) then
    warnings[#warnings + 1] = label
      .. ": the scenario was edited between these answers. If a utility function changed, this result is wrong."
  end
  lists.append(sheet.warnings, warnings)
  return sheet
end
