-- Assertions about messages, which match plain text and not patterns.
local assert = require "luassert"

local expect = {}

function expect.contains(text, part) assert.matches(part, (tostring(text):gsub("%s+", " ")), 1, true) end

function expect.error(action, part)
  local ok, message = pcall(action)
  assert.is_false(ok, "no error was raised; expected: " .. part)
  expect.contains(message, part)
end

function expect.warning(result, part) expect.contains(table.concat(result.warnings, " "), part) end

-- A finished process, with its exit code and a part of its standard error.
function expect.exit(child, code, part)
  assert.equal(code, child.code, child.err)
  if part then expect.contains(child.err, part) end
  return child
end

return expect
