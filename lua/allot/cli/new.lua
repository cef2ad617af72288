local Child = require "allot.sources.child"
local errors = require "allot.base.errors"
local schema = require "allot.base.schema"
local files = require "allot.base.files"
local limits = require "allot.base.limits"
local output = require "allot.cli.output"
local uv = require "luv"

local new = {}

local KINDS = { "scenario", "resources", "strategy", "model", "script" }

---@param parser table
function new.configure(parser)
  parser:argument("kind", "What to write."):argname(table.concat(KINDS, "|"))
  parser:argument("file", "Where to write it. An existing file is never overwritten."):argname("FILE")
end

---@param arguments table
---@return integer
function new.run(arguments)
  local kind = schema.expect(arguments.kind, schema.one_of(KINDS), "the kind of file")
  local path = arguments.file
  local template =
    assert(files.read(assert(package.searchpath("allot.cli.templates." .. kind, package.path)), limits.file_bytes))
  local shown = Child.show { (path:find("%.lua$") or path:find("/")) and path or "./" .. path }
  local descriptor, message, code = uv.fs_open(path, "wx", tonumber("666", 8))
  if code == "EEXIST" then errors.raise("%s exists already, and was left untouched", path) end
  local written = descriptor ~= nil
  if descriptor then
    written, message = files.write_all(descriptor, (template:gsub("FILE", function() return shown end)))
    uv.fs_close(descriptor)
    if not written then uv.fs_unlink(path) end
  end
  if not written then errors.raise("%s", select(2, files.failure(path, message))) end

  local lines = { ("Wrote %s. Next:"):format(shown) }
  for command in template:gmatch("\n%-%-(   allot [^\n]*)") do
    lines[#lines + 1] = command:sub(2):gsub("FILE", function() return shown end)
  end
  output.print(table.concat(lines, "\n"))
  return 0
end

return new
