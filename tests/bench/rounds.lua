-- How the time of a run grows with its workloads and its samples. The curves cost next to nothing.
local allot = require "allot"
local cases = require "bench.cases"
local json = require "allot.base.json"
local scratch = require "support.scratch"
local text = require "allot.base.text"

local SEED = 1001
local SETS = { { "cliffs", 100 }, { "cliffs", 1000 }, { "cliffs", 10000 }, { "concave", 100 }, { "concave", 1000 } }
local LENGTHS = { 500, 2000, 8000 }

local GENERATED = 'return require("allot").generate { family = %q, workloads = %d, seed = %d }'
local TWO_ROOTS = {
  capacity = 1000000,
  tolerance = 0,
  workloads = { { name = "a", utility = math.sqrt }, { name = "b", utility = math.sqrt } },
}

local function many(row)
  row("Certifying 1%", "Queries", "Rounds", "Time", "Peak memory")
  for _, set in ipairs(SETS) do
    local family, workloads = table.unpack(set)
    local path = scratch.write("many.lua", GENERATED:format(family, workloads, SEED))
    local _, seconds, memory, printed = cases.command("run", path)
    local result = json.decode(printed)
    assert(result.certified)
    local case = ("%s × %s"):format(family, text.amount(workloads))
    row(case, text.amount(result.queries), result.rounds, text.duration(seconds), memory)
  end
end

local function long(row)
  row("Queries for two workloads", "Time", "For each", "Over that of a quarter as many")
  local before
  for _, queries in ipairs(LENGTHS) do
    local seconds, result = cases.seconds(allot.negotiate, TWO_ROOTS, { max_queries = queries })
    assert(result.queries == queries)
    local ratio = before and ("%.1f"):format(seconds / before) or ""
    row(text.amount(queries), text.duration(seconds), text.duration(seconds / queries), ratio)
    before = seconds
  end
end

return {
  { name = "many", run = many },
  { name = "long", run = long },
}
