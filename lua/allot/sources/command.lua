-- allot.command: one process for each query.
local Child = require "allot.sources.child"
local base = require "allot.sources.base"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local limits = require "allot.base.limits"
local loop = require "allot.async.loop"
local notices = require "allot.base.notices"
local parse = require "allot.sources.parse"
local slips = require "allot.sources.slips"
local text = require "allot.base.text"

---@class allot.CommandSpec
---@field [integer] string|number the program and its arguments, with `{workload}` and `{amount}` or `{RESOURCE}`
---@field timeout? number seconds
---@field retries? integer
---@field env? table<string, string|number> added to allot's own
---@field cwd? string
---@field parse? allot.Parse where in the output the answer is
---@field measure? "output"|"time"|"cpu"
local kinds = schema.merge(Child.kinds, {
  parse = parse.kind,
  measure = schema.one_of { "output", "time", "cpu" },
})

---@class allot.CommandSource: allot.Source
---@field spec allot.CommandSpec
local Command = base.class()

-- Enough of the output to tell that its last line, without the line end, is over the limit.
local KEPT_BYTES = limits.line_bytes + 2

---@private
---@param name string of the workload
---@return allot.Warn
function Command:warner(name)
  local subject = Child.show(self.command)
  if name ~= "" then subject = ("workload %s, %s"):format(text.quote(name), subject) end
  return function(topic, event) notices.post(self, topic .. " " .. name, subject .. ": " .. event) end
end

---@param values table
---@return table placeholders in which an amount by resource has one for each resource, in place of `amount`
local function placeholders(values)
  if type(values.amount) ~= "table" then return values end
  return schema.merge(values.amount, { workload = values.workload })
end

---Warns of slips in its words.
---@param values table for the placeholders
function Command:review(values)
  if slips.whole_amount(self.spec, values.amount) then return end -- That is an error once it runs.
  slips.review(self.spec, placeholders(values), self:warner(values.workload))
end

---Runs the program to its end, and keeps the end of its output.
---@param values table for the placeholders
---@param spare_daemons? boolean leave what it started in the background running
---@return { output: string, child: allot.Child }? run
---@return string? message
---@return boolean? fatal
function Command:execute(values, spare_daemons)
  local refusal = slips.whole_amount(self.spec, values.amount)
  if refusal then return nil, ("%s: %s"):format(Child.show(self.command), refusal), true end
  self:review(values)
  values = placeholders(values)
  local chunks, size = {}, 0
  local child, message, cancel_timer
  ---@param chunk? string
  local function keep_end(chunk)
    if not chunk then return end
    chunks[#chunks + 1] = chunk
    size = size + #chunk
    if size <= 2 * limits.line_bytes then return end
    size = KEPT_BYTES
    chunks = { table.concat(chunks):sub(-KEPT_BYTES) }
  end
  local _ <close> = loop.defer(function()
    if cancel_timer then cancel_timer() end
    if child then child:stop() end
  end)
  local late = false
  Child.await_turn()
  loop.wait(function(wake)
    local options = { values = values, spare_daemons = spare_daemons, on_output = keep_end, on_end = wake }
    child, message = Child.start(self.spec, options)
    if not child then return wake() end
    if not self.spec.timeout then return end
    cancel_timer = loop.deadline(self.spec.timeout, function()
      late = true
      child:terminate()
    end)
  end)
  if not child then return nil, slips.explain_start(self.spec, message), true end
  if late and child.cut_short then
    return nil, child:explain(("timed out after %s s"):format(text.number(self.spec.timeout)))
  end
  if child.ending then return nil, child:explain(child.ending) end
  return { output = table.concat(chunks), child = child }
end

---Runs the command, with its retries, for something other than an answer.
---@param values table
---@return string? line the last of its output
---@return string? message
function Command:last_line(values)
  local run, message = base.retry(self.retries, function() return self:execute(values, true) end)
  return run and parse.last_line(run.output), message
end

---@param amount allot.Amount
---@param name string
---@return number? answer
---@return string? message
---@return boolean? fatal
function Command:attempt(amount, name)
  local run, message, fatal = self:execute { amount = amount, workload = name }
  if not run then return nil, message, fatal end
  local warn = self:warner(name)
  if run.child.left_running then
    warn(
      "background",
      "it ended while a job was still running in the background, which was stopped and not waited for."
    )
  end
  if self.spec.measure == "time" then return run.child.seconds end
  if self.spec.measure == "cpu" then return run.child.cpu_seconds end

  local answer, event = parse.answer(run.output, self.spec.parse, warn)
  if answer then return answer end
  return nil, run.child:explain(event)
end

---@param spec allot.CommandSpec
---@return allot.CommandSource
return function(spec)
  slips.refuse_one_string(spec, "allot.command")
  schema.check(spec, kinds, "allot.command")
  local is_timed = spec.measure == "time" or spec.measure == "cpu"
  if spec.parse and is_timed then errors.raise('allot.command: parse has no use with measure = "%s"', spec.measure) end
  local clock = spec.measure == "cpu" and "cpu" or is_timed -- Journals know the other two as true and false.
  local settings = base.digest { spec.env or {}, spec.cwd or "", clock, parse.check(spec.parse) }
  local command =
    { spec = base.in_seconds(spec), retries = spec.retries, command = Child.words(spec), settings = settings }
  command.answers_seconds = is_timed
  command.answers_wall_time = spec.measure == "time"
  return setmetatable(command, Command)
end
