-- Carries out one query of a negotiation, and stores each run before the next one starts.
local lists = require "allot.base.lists"
local query = require "allot.sources.query"
local statistics = require "allot.base.statistics"

---Runs that an unfinished query left in the cache count towards the workload's `repeats`.
---@param workload allot.Member
---@param amount number
---@param earlier table[] the lines of those runs
---@param keep fun(measurement: allot.Measurement)
---@return number? answer
---@return string? message
---@return boolean? fatal
local function median_of_runs(workload, amount, earlier, keep)
  local runs = {}
  for k, line in ipairs(earlier) do
    runs[k] = line.answer
  end
  while #runs < workload.repeats do
    local answer, message, fatal = query.once(workload, amount)
    if not answer then return nil, message, fatal end
    runs[#runs + 1] = answer
    keep { amount = amount, answer = answer, raw = true }
  end
  local median = statistics.median(lists.copy(runs))
  -- A median is as old as the runs that it took over.
  keep { amount = amount, answer = median, runs = runs, time = earlier[1] and earlier[1].time }
  return median
end

---Stops the negotiation if the journal cannot be written.
---@param negotiation allot.Negotiation
---@param cache? allot.Cache
---@param workload allot.Member
---@param amount number
---@return number? answer
---@return string? message
---@return boolean? fatal
return function(negotiation, cache, workload, amount)
  ---@param measurement allot.Measurement
  local function keep(measurement)
    if not cache then return end
    local kept, problem = cache:keep(measurement, workload)
    if not kept then negotiation:stop("failed", problem) end
  end

  return query.staged(workload, amount, function() -- Answers are stored before the teardown starts.
    local is_raw = negotiation:keeps_repeats(workload.name)
    local answer, message, fatal
    if is_raw or (workload.repeats or 1) == 1 then
      answer, message, fatal = query.once(workload, amount)
      if answer then keep { amount = amount, answer = answer, raw = is_raw or nil } end
    else
      local earlier = cache and cache:history(workload.name, amount):head_start(workload) or {}
      answer, message, fatal = median_of_runs(workload, amount, earlier, keep)
    end
    -- A broken workload says nothing about the amount.
    if not answer and not fatal then keep { amount = amount, message = message } end
    return answer, message, fatal
  end)
end
