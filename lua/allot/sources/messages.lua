-- The messages between a negotiation and a worker or server. They are data: checked, and never executed.
local amounts = require "allot.base.amounts"
local json = require "allot.base.json"
local limits = require "allot.base.limits"
local schema = require "allot.base.schema"
local text = require "allot.base.text"

local messages = {}

---@class allot.Request
---@field id integer|string
---@field workload string
---@field amount allot.Amount
---@field reply? string over NATS, the subject for the reply
---@field unit? allot.Unit over NATS, the amount's
---@field attended? boolean over NATS: its asker listens to its inbox, and sends a dropped query again

---@class allot.Reply
---@field id? integer|string
---@field answer? number
---@field error? string
---@field fatal? boolean the error is a broken set-up or model, and says nothing about the amount
---@field unit? allot.Unit the one that the server took the amount to be in

local MOST_ERROR_BYTES = 2000 -- kept of an error that the other end reports
local NO_AMOUNT = 'the query needs an "amount" of 0 or more'
local unit_kind = amounts.each(schema.text)
-- How an `allot serve` that sends no "fatal" words a broken set-up.
local BROKEN_SET_UPS = {
  "^" .. NO_AMOUNT .. "$",
  '^there is no workload ".*" here',
  "^%S+ is outside its min and max$",
  "^[^\n]* could not be started: [^\n]*$",
}

---@param line string
---@return table? message
---@return string? problem
local function decode(line)
  if #line > limits.line_bytes then return nil, "longer than the limit of 1 MiB" end
  local message, problem = json.decode(line)
  if message and type(message.id) ~= "string" and not schema.is_finite(message.id) then
    return nil, 'JSON without an "id"'
  end
  return message, problem
end

---@param line string
---@return allot.Request? request present, despite a problem, if it has an id to reply to
---@return string? problem
function messages.read_request(line)
  local request, problem = decode(line)
  if not request then return nil, "the query is " .. problem end
  if type(request.workload) ~= "string" then return request, 'the query needs a "workload", as text' end
  if not amounts.kind.accepts(request.amount) then return request, NO_AMOUNT end
  return request
end

---@param fatal any what the reply says of that
---@param said string its error
---@return true?
local function is_fatal(fatal, said)
  if fatal ~= nil then return fatal == true or nil end
  for _, pattern in ipairs(BROKEN_SET_UPS) do
    if said:find(pattern) then return true end
  end
  return nil
end

---@param line string
---@return allot.Reply? reply with either an answer or an error
---@return string? problem
function messages.read_reply(line)
  local reply, problem = decode(line)
  if not reply then return nil, problem end
  local unit = unit_kind.accepts(reply.unit) and reply.unit or nil
  if reply.error then
    local said = type(reply.error) == "string" and reply.error or json.encode(reply.error)
    said = text.valid(said:sub(1, MOST_ERROR_BYTES))
    return { id = reply.id, error = said, fatal = is_fatal(reply.fatal, said), unit = unit }
  end
  if schema.is_finite(reply.answer) then return { id = reply.id, answer = reply.answer, unit = unit } end
  return { id = reply.id, error = "the answer must be a finite number, not " .. text.quote(reply.answer) }
end

---@param unit any
---@return string
local function show_unit(unit) return type(unit) == "table" and json.encode(unit) or text.quote(unit) end

---@param asked any the asking side's unit
---@param served? allot.Unit the server's
---@return string? problem nil if they agree wherever both sides name one
function messages.compare_units(asked, served)
  if asked == nil or served == nil or asked == served then return nil end
  if type(asked) ~= "table" or type(served) ~= "table" then
    return ("the query is in %s, but the server counts in %s"):format(show_unit(asked), show_unit(served))
  end
  for _, resource in ipairs(schema.names(asked)) do
    local problem = messages.compare_units(asked[resource], served[resource])
    if problem then return ("for %s, %s"):format(text.safe(resource), problem) end
  end
  return nil
end

---@param reply allot.Reply
---@param amount allot.Amount that was asked about
---@param unit? allot.Unit the asking side's
---@return allot.Reply reply itself, or a fatal error if the other end counts in another way
function messages.as_asked(reply, amount, unit)
  local problem = messages.compare_units(unit, reply.unit)
  -- A refusal of the resources says more than that the units differ too.
  if reply.fatal and type(unit) ~= type(reply.unit) then problem = nil end
  if type(amount) == "table" and reply.error == NO_AMOUNT then
    problem = "the amount is a table by resource, and the server takes only a number; upgrade allot there"
  end
  return problem and { id = reply.id, error = problem, fatal = true } or reply
end

return messages
