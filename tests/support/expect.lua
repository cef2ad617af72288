-- Assertions about messages, which match plain text and not patterns.
local assert = require "luassert"

local expect = {}

function expect.contains(text, part) assert.matches(part, (tostring(text):gsub("%s+", " ")), 1, true) end

function expect.error(action, part)
  local ok, message = pcall(action)
  assert.is_false(ok, "no error was raised; expected: " .. part)
  expect.contains(message, part)
end

return expect
