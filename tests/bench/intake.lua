-- How fast large inputs are read, checked and refused.
local allot = require "allot"
local cases = require "bench.cases"
local limits = require "allot.base.limits"
local process = require "support.process"
local scratch = require "support.scratch"
local text = require "allot.base.text"

local JOURNAL_HEADER = '{"format":"allot-journal","version":1}\n'
local WORKLOAD_LINE = '{"type":"workload","workload":"w%d"}\n'
local ANSWER_LINE = '{"amount":%d,"answer":%.6f,"repeats":1,"time":1,"type":"answer","workload":"w%d"}\n'

local function scale(row)
  row("Workloads × 20", "allot solve", "Peak memory", "Floor over regret")
  local _, thousand = cases.elicited("datacenter", 1000, 20, 1)
  for _, case in ipairs {
    { select(2, cases.elicited("datacenter", 100, 20, 1)), 1 },
    { thousand, 1 },
    { thousand, 10 },
    { thousand, 100 },
  } do
    local path, capacity = cases.file(case[1], case[2])
    local result, seconds, memory = cases.command("solve", path, "--capacity", capacity)
    row(
      text.amount(#case[1].workloads * case[2]),
      text.duration(seconds),
      memory,
      ("%.3f"):format(result.regret_floor / result.regret)
    )
  end
end

-- Runs allot, and gives the processor time that it took, and the process.
local function run(...)
  local child = process.shell('/usr/bin/time -f "%U %S" "$0" "$@" >/dev/null', ...)
  local user, system = child.err:match("([%d.]+) ([%d.]+)%s*$")
  return user + system, child
end

-- Each workload's end points, and then the amounts between them, rising or shuffled, for each workload in turn.
local function journal_of(workloads, each, is_shuffled)
  local random, order, lines = allot.random(1), { 0, each - 1 }, { JOURNAL_HEADER }
  for amount = 1, each - 2 do
    local place = is_shuffled and 2 + random(amount) or 2 + amount
    order[2 + amount] = order[place]
    order[place] = amount
  end
  for i = 1, workloads do
    lines[#lines + 1] = WORKLOAD_LINE:format(i)
  end
  for _, amount in ipairs(order) do
    for i = 1, workloads do
      lines[#lines + 1] = ANSWER_LINE:format(amount, 1e6 * math.sqrt(amount), i)
    end
  end
  return table.concat(lines)
end

local SCENARIO = [[
local count, most, shape = tonumber((...)), tonumber((select(2, ...))), select(3, ...)
local workloads = {}
for i = 1, count do
  workloads[i] = { name = "w" .. i, max = most, shape = shape, utility = function(x) return 1e6 * math.sqrt(x) end }
end
return { capacity = count * most // 2, workloads = workloads }]]

local function strict(row)
  row("A journal of 100,000 answers", "Command", "Plain", "`--strict`", "Ratio")
  local scenario = scratch.write("scenario.lua", SCENARIO)
  for _, case in ipairs {
    { 2, "rising", "monotone", "run" },
    { 2, "shuffled", "monotone", "run" },
    { 2, "rising", "concave", "run" },
    { 100, "shuffled", "monotone", "run" },
    { 10000, "shuffled", "monotone", "run" },
    { 2, "rising", "monotone", "size", "--target", "90%" },
    { 2, "rising", "monotone", "provision", "--dry-run", "--periods", "1" },
  } do
    local workloads, order, shape, command = table.unpack(case)
    local each = 100000 // workloads
    local journal = journal_of(workloads, each, order == "shuffled")
    local function seconds_with(...)
      local words = {
        command,
        scenario,
        tostring(workloads),
        tostring(each - 1),
        shape,
        "--journal",
        scratch.write("journal", journal),
        ...,
      }
      table.move(case, 5, #case, #words + 1, words)
      local seconds, child = run(table.unpack(words))
      assert(child.code == 0, child.err)
      return seconds
    end
    local plain, checked = math.huge, math.huge
    for _ = 1, 3 do
      plain = math.min(plain, seconds_with())
      checked = math.min(checked, seconds_with("--strict"))
    end
    row(
      ("%s × %s, %s, %s"):format(text.amount(workloads), text.amount(each), order, shape),
      ("`%s`"):format(command),
      text.duration(plain),
      text.duration(checked),
      ("%.2f"):format(checked / plain)
    )
  end
end

local function refusals(row)
  row("1,000,001 workloads in", "Refused after")
  local function file_of(name, opening, each, closing)
    local parts = { opening }
    for i = 1, limits.workloads + 1 do
      parts[i + 1] = each:gsub("#", i)
    end
    parts[#parts + 1] = closing
    return scratch.write(name, table.concat(parts))
  end
  local function time(label, ...)
    local seconds, child = run(...)
    assert(child.err:find("more than the limit of 1,000,000 workloads", 1, true), child.err)
    row(label, text.duration(seconds))
    scratch.clean()
  end
  local record = '{"amount":1,"answer":2,"utility":2,"workload":"w#"}'
  for _, form in ipairs {
    { "CSV, one row each", "workload,amount,utility\n", "w#,1,2.5\n" },
    { "CSV, two quoted rows each, with a spare column", "workload,host,amount,utility\n", '"w#",a,1,2\n"w#",a,2,3\n' },
    { "CSV with units in its cells", "workload,amount,utility\n", "w#,1 MiB,2.5\n" },
    { "A wide table", "workload,1,2\n", "w#,2,3\n" },
    { "A Markdown table", "| workload | amount | utility |\n|---|---|---|\n", "| w# | 1 | 2.5 |\n" },
    { "JSON lines", "", record .. "\n" },
    { "A result in JSON", '{"workloads":[],"samples":[', record .. ",", record .. "]}" },
    { "A journal", JOURNAL_HEADER, (WORKLOAD_LINE .. ANSWER_LINE):gsub("w%%d", "w#"):format(1, 2) },
  } do
    time(form[1], "solve", file_of("samples", table.unpack(form, 2)), "--capacity", "10")
  end
  time("A scenario", "run", scratch.write("scenario.lua", SCENARIO), tostring(limits.workloads + 1), "10")
  local script =
    "local names = {} for i = 1, %d do names[i] = 'w' .. i end require('allot').samples { capacity = 1, workloads = names }"
  time("`allot.samples`", scratch.write("script.lua", script:format(limits.workloads + 1)))
end

return {
  { name = "scale", run = scale },
  { name = "strict", run = strict },
  { name = "refusals", run = refusals },
}
