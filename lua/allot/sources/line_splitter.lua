-- Cuts a stream of bytes into lines, in bounded memory.
local limits = require "allot.base.limits"

local line_splitter = {}

---@param on_line fun(line: string) hears each line that is not blank
---@param on_overflow fun() hears of each line that is over the limit, which is dropped
---@return fun(chunk?: string) feed nil ends the stream
function line_splitter.new(on_line, on_overflow)
  local parts, size = {}, 0
  ---@param part string
  local function add(part)
    if size > limits.line_bytes then return end
    parts[#parts + 1] = part
    size = size + #part
    if size <= limits.line_bytes then return end
    parts = {}
    on_overflow()
  end
  return function(chunk)
    chunk = chunk or "\n"
    local position = 1
    while true do
      local line_end = chunk:find("\n", position, true)
      add(chunk:sub(position, line_end and line_end - 1))
      if not line_end then return end
      local line = table.concat(parts)
      parts, size = {}, 0
      position = line_end + 1
      if line:find("%S") then on_line(line) end
    end
  end
end

return line_splitter
