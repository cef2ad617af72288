-- Results go to standard output; everything else goes to standard error.
local core = require "allot.core"
local errors = require "allot.base.errors"
local export = require "allot.result.export"
local files = require "allot.base.files"
local json = require "allot.base.json"
local text = require "allot.base.text"

local output = {}

-- The exit code when no split is known to meet every `worst_allowed`.
output.LIMITS_UNMET = 3

local EPIPE = 32
local results = io.stdout

---Keeps standard output for results: from now on, what a scenario or its children print goes to standard error.
function output.reserve()
  if results ~= io.stdout then return end
  local diverted = core.divert_stdout()
  if not diverted then errors.raise("cannot write the result: standard output is not open for writing") end
  results = diverted
end

---Raises when the disk is full.
---@param ok any what a write to the results returned, like the next two
---@param message? string
---@param code? integer
---@return boolean read false when the reader has gone, as `head` does
local function check_write(ok, message, code)
  if not ok and code ~= EPIPE then errors.raise("cannot write the result: %s", message:lower()) end
  return ok and true or false
end

---Prints a result and a line end. Raises when the disk is full.
---@param lines string
---@return boolean read false when the reader has gone
function output.print(lines) return check_write(results:write(lines, "\n")) and check_write(results:flush()) end

---@param message string may have several lines
function output.error(message) io.stderr:write("allot: ", message:gsub("[^\n]+", text.safe), "\n") end

---@param message string may have several lines, of which the first is wrapped
local function warn(message)
  local first, rest = message:gsub("[^\n]+", text.safe):match("^([^\n]*)(.*)$")
  io.stderr:write(text.wrap("warning: " .. first, "  "), rest, "\n")
end

local warned, noticed = {}, {}

---Prints a warning now, and never again.
---@param message string
function output.notice(message)
  if not noticed[message] then warn(message) end
  noticed[message] = true
end

---Prints the warnings that the last call did not have too.
---@param messages string[]
function output.warnings(messages)
  local before = warned
  warned = {}
  for _, message in ipairs(messages) do
    if not (before[message] or warned[message] or noticed[message]) then warn(message) end
    warned[message] = true
  end
end

---Prints a result's warnings, then the result.
---@param result allot.Result
---@param as_json? boolean
---@param postscript? string follows the text form
function output.result(result, as_json, postscript)
  output.warnings(result.warnings)
  if as_json then
    json.write(result, function(piece) check_write(results:write(piece)) end)
    output.print("")
  else
    output.print(tostring(result) .. (postscript and "\n\n" .. postscript or ""))
  end
end

---Raises if the file cannot be written, and then leaves what was there.
---@param path string
---@param contents string
function output.file(path, contents)
  local written, message = files.write(path, contents)
  if not written then errors.raise("%s", message) end
end

---Raises if the split cannot be written.
---@param path? string nil for no export
---@param result allot.Result
function output.export(path, result)
  if not path then return end
  local written, message = export.write(path, result)
  if not written then errors.raise("%s", message) end
end

return output
