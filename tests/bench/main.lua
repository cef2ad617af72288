-- The benchmark. Every case is generated from a seed, and every figure is measured in this run.
package.path = "tests/?.lua;" .. package.path
local schema = require "allot.base.schema"
local scratch = require "support.scratch"

require("support.process").patience = 600

local sections, names = {}, {}
for _, module in ipairs {
  "bench.queries",
  "bench.rounds",
  "bench.slopes",
  "bench.resources",
  "bench.confidence",
  "bench.resources_confidence",
  "bench.solvers",
  "bench.intake",
  "bench.resources_engines",
  "bench.systems",
} do
  for _, section in ipairs(require(module)) do
    names[#names + 1], sections[section.name] = section.name, section
  end
end

for _, name in ipairs(arg[1] and arg or names) do
  local section = sections[schema.expect(name, schema.one_of(names), "the section")]
  print(("## %s\n"):format(name))
  local rows = 0
  section.run(function(...)
    rows = rows + 1
    print("| " .. table.concat({ ... }, " | ") .. " |")
    if rows == 1 then print("|---" .. ("|--:"):rep(select("#", ...) - 1) .. "|") end
    io.stdout:flush()
  end)
  print()
  scratch.clean()
end
