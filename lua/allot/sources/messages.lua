-- The messages between a negotiation and a worker or server. They are data: checked, and never executed.
local schema = require "allot.base.schema"
local json = require "allot.base.json"
local limits = require "allot.base.limits"
local text = require "allot.base.text"

local messages = {}

---@class allot.Request
---@field id integer|string
---@field workload string
---@field amount number
---@field reply? string over NATS, the subject for the reply

---@class allot.Reply
---@field id? integer|string
---@field answer? number
---@field error? string

local MOST_ERROR_BYTES = 2000 -- kept of an error that the other end reports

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
  if not schema.nonnegative.accepts(request.amount) then return request, 'the query needs an "amount" of 0 or more' end
  return request
end

---@param line string
---@return allot.Reply? reply with either an answer or an error
---@return string? problem
function messages.read_reply(line)
  local reply, problem = decode(line)
  if not reply then return nil, problem end
  if reply.error then
    local said = type(reply.error) == "string" and reply.error or json.encode(reply.error)
    return { id = reply.id, error = text.valid(said:sub(1, MOST_ERROR_BYTES)) }
  end
  if schema.is_finite(reply.answer) then return { id = reply.id, answer = reply.answer } end
  return { id = reply.id, error = "the answer must be a finite number, not " .. text.quote(reply.answer) }
end

return messages
