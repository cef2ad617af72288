-- The journal's lines for one amount of one workload, and what a proof and an estimate each take from them.
local Problem = require "allot.problem"
local schema = require "allot.base.schema"
local statistics = require "allot.base.statistics"

---@class allot.History
---@field lines table[] the `answer` lines in order, and a `failure` line if that came last
---@field private overruled? table an answer that a failure has followed
local History = {}
History.__index = History

---@return allot.History
function History.new() return setmetatable({ lines = {} }, History) end

---@param line table
function History:add(line)
  local lines = self.lines
  if lines[1] and not lines[#lines].answer then lines[#lines] = nil end
  if not line.answer then self.overruled = lines[#lines] end
  lines[#lines + 1] = line
end

---@param is_stale fun(line: table): boolean?
function History:drop(is_stale)
  local kept = {}
  for _, line in ipairs(self.lines) do
    if not is_stale(line) then kept[#kept + 1] = line end
  end
  self.lines = kept
end

---An answer that has no utility stopped its run, and is asked again in case its cause was mended.
---@param workload allot.Workload
---@param answer number
---@return boolean
function History.is_usable(workload, answer) return (pcall(Problem.interval, workload, answer)) end

---What an estimate takes: every measurement once, so no median whose runs have lines of their own.
---@param workload allot.Workload
---@return table[] lines in order
function History:measurements(workload)
  local measurements = {}
  for _, line in ipairs(self.lines) do
    local counts = not line.answer or not line.runs and History.is_usable(workload, line.answer)
    if counts then measurements[#measurements + 1] = line end
  end
  return measurements
end

---@param workload allot.Workload
---@return table[] lines of the newest runs, which leave at least one of its `repeats` to be measured
function History:head_start(workload)
  local runs, wanted = {}, (workload.repeats or 1) - 1
  if wanted == 0 then return runs end
  for _, line in ipairs(self:measurements(workload)) do
    if line.raw then runs[#runs + 1] = line end
  end
  return table.move(runs, math.max(1, #runs - wanted + 1), #runs, 1, {})
end

---@private
---@param workload allot.Workload
---@return table? line the median of the single runs, if there are enough and some are raw
function History:pool(workload)
  local answers, last_raw = {}, nil
  for _, line in ipairs(self:measurements(workload)) do
    if line.repeats == 1 then answers[#answers + 1] = line.answer end
    if line.raw then last_raw = line end
  end
  if not last_raw or #answers < (workload.repeats or 1) then return nil end
  return schema.merge(last_raw, { answer = statistics.median(answers), repeats = #answers })
end

---What a proof takes: one answer, or the failure.
---@param workload allot.Workload
---@return table? line
function History:conclusion(workload)
  local last, whole = self.lines[#self.lines], nil
  if not last or not last.answer then return last end
  for _, line in ipairs(self.lines) do
    if not line.raw then whole = line end
  end
  -- The median of fewer repeats is noisier than the workload now declares.
  if whole and (whole == self.overruled or whole.repeats < (workload.repeats or 1)) then whole = nil end
  if whole and not History.is_usable(workload, whole.answer) then whole = nil end
  if whole == last then return whole end
  return self:pool(workload) or whole
end

return History
