-- One table, saved in every form and varied as people vary it, gives the same split or a message that names the cause.
local expect = require "support.expect"
local json = require "allot.base.json"
local process = require "support.process"
local scratch = require "support.scratch"
local workbooks = require "support.workbooks"

local CAPACITY = 7
local NAMES = { "web", "café", "db" }
-- By cores. Some of them read in two ways, as 1,125 does.
local SECONDS = { web = { 1250.5, 40.25, 30, 29.5 }, ["café"] = { 64, 32.5, 1.125, 1 }, db = { 90, 12.75, 9, 8.5 } }

local function brute_force()
  local best = { seconds = math.huge }
  for web, first in ipairs(SECONDS.web) do
    for cafe, second in ipairs(SECONDS["café"]) do
      for db, third in ipairs(SECONDS.db) do
        if web + cafe + db <= CAPACITY and first + second + third < best.seconds then
          best = { seconds = first + second + third, split = { web = web, ["café"] = cafe, db = db } }
        end
      end
    end
  end
  return best
end

-- Fills in the template for each measurement.
local function each(template, separator)
  local lines = {}
  for _, name in ipairs(NAMES) do
    for cores, seconds in ipairs(SECONDS[name]) do
      local fields = { name = name, cores = cores, millicores = cores * 1000, s = seconds, ms = seconds * 1000 }
      fields.comma = tostring(seconds):gsub("%.", ",")
      fields.padded = name .. (" "):rep(8 - utf8.len(name))
      fields.wide = ("%-7s"):format(seconds)
      lines[#lines + 1] = template:gsub("<(%a+)>", fields)
    end
  end
  return table.concat(lines, separator or "")
end

local function utf16(contents)
  return (contents:gsub(utf8.charpattern, function(character) return ("<I2"):pack(utf8.codepoint(character)) end))
end

local function row_for_each_workload()
  local rows = { "workload,1,2,3,4\n" }
  for k, name in ipairs(NAMES) do
    rows[k + 1] = ("%s,%s\n"):format(name, table.concat(SECONDS[name], ","))
  end
  return table.concat(rows)
end

local function column_for_each_workload()
  local rows = { "cores,web,café,db\n" }
  for cores = 1, 4 do
    rows[cores + 1] = ("%d,%s,%s,%s\n"):format(cores, SECONDS.web[cores], SECONDS["café"][cores], SECONDS.db[cores])
  end
  return table.concat(rows)
end

local function as_markdown(csv)
  local bars = csv:gsub(",", " | "):gsub("[^\n]+", "| %0 |")
  local rule = bars:match("[^\n]+"):gsub("[^|]+", "---:")
  return (bars:gsub("\n", "\n" .. rule .. "\n", 1))
end

local function as_semicolons(csv) return (csv:gsub(",", ";"):gsub("%.", ",")) end

local HEADER = "workload,amount,utility\n"
local ROWS = each "<name>,<cores>,<s>\n"
local CSV = HEADER .. ROWS
local RECORD = '{"workload": "<name>", "amount": <cores>, "utility": <s>}'
local BY_ROWS, BY_COLUMNS = row_for_each_workload(), column_for_each_workload()
local COLUMNS = "--amount cores --utility web --utility café --utility db"
local GRID_RULE, SIMPLE_RULE = "+----------+--------+---------+\n", "========  ======  =======\n"

-- Each is { what it is, its contents, any flags }. `costs` says that the file itself tells allot to minimize.
local TEXTS = {
  { "CSV", CSV },
  { "TSV", (CSV:gsub(",", "\t")) },
  { "aligned columns", "workload amount utility\n" .. each "<padded> <cores>      <s>\n" },
  { "semicolons and decimal commas", as_semicolons(CSV) },
  { "quoted decimal commas", HEADER .. each '"<name>","<cores>","<comma>"\n' },
  {
    "other names and a run number",
    "Run,Time,App,CPUs\n" .. each "1,<s>,<name>,<cores>\n" .. each "2,<s>,<name>,<cores>\n",
    "--workload app --amount cpus --utility time",
  },
  { "a title, blank rows and a total", "March,,\n,,\n" .. CSV .. ",,\nTotal,,1569.125\n" },
  { "a second header in another order", CSV .. "utility,workload,amount\n" .. each "<s>,<name>,<cores>\n" },
  {
    "one of two sizes",
    "size," .. HEADER .. each "1,<name>,<cores>,<s>\n1000,<name>,<cores>,<ms>\n",
    "--where size=1",
  },
  { "Markdown", "# March\n\nThe times were these.\n\n" .. as_markdown(CSV) .. "\nThat is all.\n" },
  {
    "Markdown without outer bars",
    "workload | amount | utility\n--- | --- | ---\n" .. each "<name> | <cores> | <s>\n",
  },
  {
    "a reStructuredText grid",
    GRID_RULE .. "| workload | amount | utility |\n" .. GRID_RULE:gsub("%-", "=") .. each(
      "| <padded> | <cores>      | <wide> |\n" .. GRID_RULE
    ),
  },
  {
    "a simple reStructuredText table",
    SIMPLE_RULE .. "workload  amount  utility\n" .. SIMPLE_RULE .. each "<padded>  <cores>       <s>\n" .. SIMPLE_RULE,
  },
  { "a row for each workload", BY_ROWS },
  { "a row for each workload, with a margin and no corner", (BY_ROWS:gsub("workload", ""):gsub("[^\n]+", ",%0")) },
  { "a row for each workload, with decimal commas", as_semicolons(BY_ROWS) },
  { "a row for each workload, in Markdown", as_markdown(BY_ROWS) },
  { "a column for each workload", BY_COLUMNS, COLUMNS },
  { "a column for each workload, with --wide", BY_COLUMNS, "--wide" },
  { "a column for each workload, with decimal commas", as_semicolons(BY_COLUMNS), COLUMNS },
  { "a column for each workload, in Markdown", as_markdown(BY_COLUMNS), COLUMNS },
  { "units in the cells", HEADER .. each "<name>,<millicores>m,<s> s\n", "--unit cores" },
  { "units and decimal commas", "workload;amount;utility\n" .. each "<name>;<cores> cores;<comma> s\n" },
  {
    "units in the header",
    "workload,amount (millicores),utility [s]\n" .. each "<name>,<millicores>,<s>\n",
    "--unit cores",
  },
  { "units in a wide header", (BY_ROWS:gsub("1,2,3,4", "1000m,2000m,3000m,4000m")), "--unit cores" },
  { "JSON records", "[\n" .. each(RECORD, ",\n") .. "\n]\n" },
  { "JSON records of strings", "[" .. each('{"workload":"<name>","amount":"<cores>","utility":"<s>"}', ",") .. "]" },
  { "JSON Lines", each(RECORD .. "\n") },
  {
    "hyperfine's JSON",
    '{"results": ['
      .. each('{"command": "<name> <cores>", "median": <s>, "parameters": {"n": "<cores>"}}', ",\n")
      .. "]}",
    costs = true,
  },
  {
    "hyperfine's CSV",
    "command,mean,stddev,median,parameter_n\n" .. each "<name> <cores>,<s>,0,<s>,<cores>\n",
    costs = true,
  },
  {
    "JMH's JSON",
    "[" .. each(
      '{"jmhVersion": "1.37", "benchmark": "<name>", "mode": "avgt", "threads": <cores>, \z
      "primaryMetric": {"score": <ms>, "scoreUnit": "ms/op"}}',
      ",\n"
    ) .. "]",
    costs = true,
  },
  {
    "Google Benchmark's JSON",
    '{"context": {}, "benchmarks": [' .. each(
      '{"name": "<name>/threads:<cores>", "threads": <cores>, "iterations": 9, \z
      "real_time": <ms>, "cpu_time": <ms>, "time_unit": "ms"}',
      ",\n"
    ) .. "]}",
    costs = true,
  },
}

local SAVINGS = {
  { "as it is", function(contents) return contents end },
  { "with a byte-order mark and CRLF", function(contents) return "\u{FEFF}" .. contents:gsub("\n", "\r\n") end },
  { "in UTF-16", function(contents) return utf16("\u{FEFF}" .. contents) end },
  {
    "in Windows-1252, with blank lines around it",
    function(contents) return "\n" .. contents:gsub("é", "\233") .. "\n\n" end,
  },
}

local function solve(path, flags)
  local arguments = { "solve", path, "--capacity", tostring(CAPACITY), "--json" }
  for word in flags:gmatch("%S+") do
    arguments[#arguments + 1] = word
  end
  return process.allot(arguments)
end

local function expect_best(child, saving)
  assert.equal(0, child.code, (saving or "") .. ": " .. child.err)
  local result, best, split = child:json(), brute_force(), {}
  for name, cores in pairs(result.allocation) do
    split[name:match("^%S+")] = cores -- hyperfine's names go on with the parameter.
  end
  assert.same(best.split, split, saving)
  assert.equal(-best.seconds, result.value, saving)
  return result
end

local function expect_whole_table(child, saving)
  local seconds = {}
  for _, sample in ipairs(expect_best(child, saving).samples) do
    local name = sample.workload:match("^%S+")
    seconds[name] = seconds[name] or {}
    seconds[name][sample.amount] = sample.answer
  end
  assert.same(SECONDS, seconds, saving)
end

local function as_workbook(csv, statements)
  local rows = csv:gsub("[^,\n]+", function(cell) return tonumber(cell) and cell or json.encode(cell) end)
  return workbooks.write(("fill(sheet, [%s])\n%s"):format(rows:gsub("[^\n]+", "[%0],"), statements or ""))
end

describe("one table gives the same split", function()
  for _, form in ipairs(TEXTS) do
    it("as " .. form[1], function()
      local flags = (form[3] or "") .. (form.costs and "" or " --minimize")
      for _, saving in ipairs(SAVINGS) do
        expect_whole_table(solve(scratch.write("table", saving[2](form[2])), flags), saving[1])
      end
    end)
  end

  local moved = 'sheet.insert_rows(1, 3); sheet.insert_cols(1); sheet["B1"] = "March"'
  for _, form in ipairs {
    { "a workbook", CSV, "" },
    { "a workbook with a title and a margin", CSV, "", moved },
    { "a workbook with a row for each workload", BY_ROWS, "", moved },
    { "a workbook with a column for each workload", BY_COLUMNS, "--wide", moved },
    { "a workbook with units", HEADER .. each "<name>,<millicores>m,<s> s\n", "--unit cores" },
  } do
    it(
      "as " .. form[1],
      function() expect_whole_table(solve(as_workbook(form[2], form[4]), form[3] .. " --minimize")) end
    )
  end

  it("as a result of solve", function()
    local solved = solve(scratch.write("table.csv", CSV), "--minimize")
    expect_whole_table(solve(scratch.write("result.json", solved.out), ""))
  end)

  it("as the journal and the result of a run", function()
    local scenario = scratch.write(
      "scenario.lua",
      [[
      local workloads = {}
      for k, name in ipairs { "web", "café", "db" } do
        local utility = require("allot").models.table { file = ..., name = name }
        workloads[k] = { name = name, min = 1, max = 4, minimize = true, utility = utility }
      end
      return { capacity = 7, tolerance = 0, workloads = workloads }]]
    )
    local journal = scratch.path("journal.jsonl")
    local run = process.allot { "run", scenario, scratch.write("table.csv", CSV), "--journal", journal, "--json" }
    expect_best(run)
    expect_best(solve(journal, "--minimize"))
    expect_best(solve(scratch.write("result.json", run.out), ""))
  end)
end)

describe("one table is refused with the cause", function()
  for _, case in ipairs {
    { "with decimal commas between commas", HEADER .. each "<name>,<cores>,<comma>\n", "quote a name or a number" },
    { "with each name only once", (CSV:gsub("\nweb,2", "\n,2")), "every row needs its workload" },
    { "with a remark in a cell", (CSV:gsub("40.25", "about 40")), '"about 40"' },
    { "with two sizes mixed", "size," .. HEADER .. each "1,<name>,<cores>,<s>\n1000,<name>,<cores>,<ms>\n", "size" },
    { "with units of two kinds", (HEADER .. each "<name>,<cores> cores,<s>\n"):gsub("2 cores", "2 GiB") .. "", "GiB" },
    { "with columns that it cannot tell apart", BY_COLUMNS, "--wide" },
    { "as JSON that is cut short", "[" .. each(RECORD, ",\n"), "JSON" },
  } do
    it(case[1], function() expect.exit(solve(scratch.write("table", case[2]), "--minimize"), 2, case[3]) end)
  end
end)
