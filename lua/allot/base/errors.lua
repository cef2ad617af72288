-- Errors are plain strings that speak of the user's code, not of allot's.
local calls = require "allot.base.calls"

local errors = {}

local own_folder = debug.getinfo(1, "S").source:match("^(.*[/\\])base[/\\]")
local MAX_FRAMES = 8 -- of the user's, listed in a message
local MAX_DEPTH = 200 -- How far up the stack to look for them.

---Raises an error that carries no position inside allot.
---@param format string
---@param ... any
function errors.raise(format, ...) error(format:format(...), 0) end

---@param frame debuginfo
---@return boolean
local function is_users(frame)
  return frame.currentline > 0 and frame.source:sub(1, 1) == "@" and frame.source:sub(1, #own_folder) ~= own_folder
end

---The user's frames, from the error up to the nearest `errors.protect`.
---@return { place: string, short_place: string, name: string }[]
local function user_frames()
  local frames = {}
  for level = 3, MAX_DEPTH do
    local frame = debug.getinfo(level, "Slnf")
    if not frame or frame.func == xpcall or #frames == MAX_FRAMES then break end
    if is_users(frame) then
      frames[#frames + 1] = {
        place = ("%s:%d:"):format(frame.source:sub(2), frame.currentline),
        short_place = ("%s:%d:"):format(frame.short_src, frame.currentline),
        name = frame.what == "main" and "at the top level" or "in " .. (frame.name or "a function"),
      }
    end
  end
  return frames
end

---@return string? message if the error comes of a dot in place of a colon, or the reverse
local function miscall()
  local callee
  for level = 3, MAX_DEPTH do
    local frame = debug.getinfo(level, "Slnf")
    if not frame or frame.func == xpcall then return nil end
    if is_users(frame) then return callee and calls.explain_colon(callee) end
    local _, first = debug.getlocal(level, 1)
    local message = calls.explain_dot(frame.func, first)
    if message then return message end
    callee = frame.source:sub(1, #own_folder) == own_folder and frame or nil
  end
end

---@param thrown any
---@return string
local function explain(thrown)
  local message = miscall() or tostring(thrown)
  local frames = user_frames()
  if #frames == 0 then return message end
  -- Lua cuts long paths short in its own messages.
  local _, place_end = message:find(frames[1].short_place .. " ", 1, true)
  if place_end == #frames[1].short_place + 1 then message = message:sub(place_end + 1) end
  local lines = { frames[1].place .. " " .. message }
  if #frames > 1 then
    for _, frame in ipairs(frames) do
      lines[#lines + 1] = ("    %s %s"):format(frame.place, frame.name)
    end
  end
  return table.concat(lines, "\n")
end

---Like `pcall`, but the message names the user's file and line, and lists the user's own stack frames.
---@param action function
---@param ... any
---@return boolean ok
---@return any ...
function errors.protect(action, ...) return xpcall(action, explain, ...) end

---Calls the action, and puts a place, such as a file's name, before its error unless that has one.
---@param place string
---@param action function
---@param ... any
---@return any result the first only
function errors.within(place, action, ...)
  local ok, result = errors.protect(action, ...)
  if ok then return result end
  local has_place = result:find("^[^\n]-%.lua:%d*:? ")
  if has_place then error(result, 0) end
  error(place .. ": " .. result, 0)
end

return errors
