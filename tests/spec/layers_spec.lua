local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"

local PAGE = [[
| `core/` | Holds |
|---|---|
| `low/` | Not `high/`. |
| `high/` | |

| `core/` | Holds |
|---|---|
| `binding/` | |

| `lua/allot/` | Holds |
|---|---|
| `low/` | |
| `left/`, `right/` | |
| `init.lua` | |
]]

local SOUND = {
  ["docs/architecture.md"] = PAGE,
  ["core/allot.h"] = "#include <stdint.h>",
  ["core/low/a.h"] = '#include "allot.h"',
  ["core/high/b.h"] = '#include "low/a.h"',
  ["core/binding/c.c"] = '#include "allot.h"',
  ["lua/allot/low/a.lua"] = 'require "allot.core"\n-- Users require "allot".',
  ["lua/allot/left/init.lua"] = 'require "allot.low.a"\nrequire "luv"',
  ["lua/allot/right/init.lua"] = 'require("allot.right." .. name)',
  ["lua/allot/init.lua"] = 'require "allot.left"',
  ["strategies/s.lua"] = 'require "allot"',
  ["examples/e.c"] = "#include <allot.h>",
}

local function check(folder) return process.run { "lua5.4", process.root .. "/scripts/check-layers.lua", cwd = folder } end

local function check_with(changes)
  for _, files in ipairs { SOUND, changes } do
    for path, contents in pairs(files) do
      expect.exit(process.run { "mkdir", "-p", scratch.path(path:match("^.*/")) }, 0)
      scratch.write(path, contents)
    end
  end
  return check(scratch.path())
end

describe("the check of layers", function()
  it("passes folders that use only what is above them", function() expect.exit(check_with {}, 0) end)

  for _, case in ipairs {
    { "lua/allot/low/x.lua", '\nrequire "allot.left"', "x.lua:2: lua/allot/low/ uses lua/allot/left/" },
    { "lua/allot/low/deep/x.lua", "pcall(require, 'allot.left')", "lua/allot/low/ uses lua/allot/left/" },
    { "lua/allot/low/x.lua", 'require("allot.left." .. name)', "lua/allot/low/ uses lua/allot/left/" },
    { "lua/allot/right/x.lua", 'require "allot.left"', "lua/allot/right/ uses lua/allot/left/" },
    { "lua/allot/left/x.lua", 'require("allot")', "lua/allot/left/ uses lua/allot/init.lua" },
    { "core/low/x.c", '#include "high/b.h"', "core/low/ uses core/high/" },
    { "core/low/x.c", '#include "../high/b.h"', "core/low/ uses core/high/" },
    { "core/binding/x.c", "#include <low/a.h>", "core/binding/ uses core/low/" },
    { "lua/allot/new/x.lua", "", "lua/allot/new/ is in no table" },
    { "lua/allot/loose.lua", "", "lua/allot/loose.lua is in no table" },
    { "core/new/x.c", "", "core/new/ is in no table" },
    { "strategies/parts/x.lua", 'require "allot.low.a"', "uses lua/allot/low/, which is not the public API" },
    { "examples/x.lua", 'require "allot.core"', "which is not the public API" },
    { "examples/x.c", '#include "low/a.h"', "uses core/low/, which is not the public API" },
  } do
    local path, contents, message = table.unpack(case)
    it(
      ("refuses %s holding %q"):format(path, contents),
      function() expect.exit(check_with { [path] = contents }, 1, message) end
    )
  end

  it(
    "refuses a row for a folder that is gone",
    function()
      expect.exit(check_with { ["docs/architecture.md"] = PAGE .. "| `gone/` | |\n" }, 1, "there is no lua/allot/gone/")
    end
  )
end)
