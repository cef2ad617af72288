local answers_of = require "support.answers_of"
local expect = require "support.expect"
local process = require "support.process"
local reader = require "allot.reader"
local scratch = require "support.scratch"

local function read(contents, options, name)
  local workloads, warnings = reader.measurements({ scratch.write(name or "usage.csv", contents) }, options or {})
  return answers_of(workloads), table.concat(warnings, " "), workloads
end

local function utf16(contents, format)
  local units = {}
  for _, code in utf8.codes(contents) do
    units[#units + 1] = code < 0x10000 and format:pack(code)
      or format:pack(0xD7C0 + (code >> 10)) .. format:pack(0xDC00 + (code & 0x3FF))
  end
  return table.concat(units)
end

describe("a sample file", function()
  local clean = "workload,amount,utility\ncafé,0,0.5\ncafé,2048,1234.25\ndb,512,-3\n"
  local expected = { ["café"] = { [0] = 0.5, [2048] = 1234.25 }, db = { [512] = -3 } }

  for name, contents in pairs {
    ["nothing unusual"] = clean,
    ["a byte-order mark"] = "\u{FEFF}" .. clean,
    ["UTF-16"] = utf16("\u{FEFF}" .. clean:gsub("\n", "\r\n"), "<I2"),
    ["big-endian UTF-16 without a mark"] = utf16(clean, ">I2"),
    ["Windows-1252"] = clean:gsub("é", "\233"),
    ["old Mac line ends"] = clean:gsub("\n", "\r"),
    ["no last line end"] = clean:sub(1, -2),
    ["tabs"] = clean:gsub(",", "\t"),
    ["runs of spaces"] = clean:gsub(",", "   "):gsub("\n", " \n  "),
    ["semicolons and decimal commas"] = "sep=;\nworkload;amount;utility\ncafé;0;0,5\ncafé;2.048;1.234,25\ndb;512;−3\n",
    ["quoted thousands"] = 'workload,amount,utility\n"café",0,.5\ncafé,"2,048","1,234.25"\n" db ", 512 ,-3.0\n',
    ["thin spaces and apostrophes"] = "workload;amount;utility\ncafé;0;5e-1\ncafé;2\u{202F}048;1'234.25\ndb;512,0;-3\n",
    ["other columns in any case and order"] = 'Note,UTILITY,Workload,Amount (MiB),\n"two\nlines, ""quoted""",-3,db,512,\n,1234.25,café,2048,\nx,0.5,café,0\n',
    ["a title and blank rows"] = "Utility by workload and amount,,\n,,\n\n" .. clean:gsub("db", ",,\n\ndb") .. ",,\n",
    ["its header in a comment"] = "# measured on Monday\n# " .. clean:gsub("db", "# db,1,1\ndb"),
    ["a repeated header"] = clean:gsub("db", "\u{FEFF}Workload,Amount,Utility\ndb"),
    ["repeats"] = clean .. "db,512,100\ndb,512,-4\ncafé,0,0.5\n",
    ["a Markdown table"] = "| workload | amount | utility |\n|---|--:|--:|\n| café | 0 | 0.5 |\n| café | 2048 | 1234.25 |\n| db | 512 | -3 |\n",
  } do
    it(
      "with " .. name .. " gives the clean file's result",
      function() assert.same({ expected, "" }, { table.unpack({ read(contents) }, 1, 2) }) end
    )
  end

  it(
    "keeps names as they are",
    function()
      assert.same(
        { ["😀"] = { 2 }, ["#1"] = { 3 }, ['a,"b"'] = { 4 } },
        (read(utf16('\u{FEFF}workload,amount,utility\n😀,1,2\n#1,1,3\n"a,""b""",1,4\n', "<I2")))
      )
    end
  )

  it("without a workload column is named after the file, with columns by name or number", function()
    assert.same(
      { ["xz.1"] = { 3.603, 1.9 } },
      (read("# threads size time/s extra\n1 9 3.603\n2 9 1.9\n", { amount = 1, utility = "time/s" }, "xz.1.dat"))
    )
    assert.same({ usage = { 5, 7 } }, (read("5;1\n7;2\n", { amount = "2", utility = "1" })))
    assert.same({ usage = { 5, 7 } }, (read("label,mean\nthreads=1,5\nthreads=2,7\n", { amount = 1, utility = 2 })))
  end)

  it("says what it leaves out, and when a column looks like the workload's", function()
    expect.contains(
      select(2, read("workload,amount,utility\na,1,2\n#b,1,2\n")),
      "usage.csv:3: rows that start with # are comments"
    )
    expect.contains(select(2, read("amount,utility\n1,2\n2,\n3,\n")), "usage.csv:3: left out this row and 1 more")
    expect.contains(select(2, read("kind,amount,utility\na,1,2\nb,1,3\na,2,4\nb,2,5\n")), 'pass --workload "kind"')
  end)

  it("leaves out a row of totals, and doubts a code page that is not Western", function()
    local answers, warnings = read("workload,amount,utility\na,1,2\na,2,3\nTotal,3,5\n")
    assert.same({ { a = { 2, 3 } }, 'left out the row "Total", which looks like a total.' }, { answers, warnings })
    expect.contains(select(2, read("workload,amount,utility\n\234\229\248,1,2\n")), "was read as Windows-1252")
    assert.same({ ["é é"] = { 2 } }, (read("workload,amount,utility\né \233,1,2\n")))
  end)

  it("reads a doubtful number only as it is told", function()
    local doubtful = "amount;utility\n1;1,234\n2;900\n"
    expect.error(function() read(doubtful) end, 'usage.csv:2: "1,234" in column "utility" could be 1234 or 1.234')
    assert.same({ 1234, 900 }, read(doubtful, { decimal = "point" }).usage)
    assert.same({ 1.234, 900 }, read(doubtful, { decimal = "comma" }).usage)
  end)

  it("is refused with the line and the cause", function()
    local head = "workload,amount,utility\n"
    for message, contents in pairs {
      ['usage.csv:3: "1,5k" in column "amount" is not a number'] = head .. '\na,"1,5k",2\n',
      ['usage.csv:2: "NaN" in column "utility" is not a number'] = head .. "a,1,NaN\n",
      ['"1e999" in column "utility" is not a number'] = head .. "a,1,1e999\n",
      ['"0x10" in column "amount" is not a number'] = head .. "a,0x10,1\n",
      ["usage.csv:2: this row has 4 cells, and the table has 3 columns"] = head .. "a,1,2,5\n",
      ["usage.csv:2: the amount must be a number of 0 or more, not -1"] = head .. "a,-1,2\n",
      ["usage.csv:2: the amount must be a multiple of the step, 1, not 0.5; set --step"] = head .. "a,0.5,2\n",
      ['usage.csv:3: column "workload" is empty'] = head .. "a,1,2\n,2,3\n",
      ['usage.csv:1: there is no column "amount" among "cores" and "utility"'] = "cores,utility\n1,2\n",
      ['two columns are named "utility"'] = "amount,utility,Utility\n1,2,3\n",
      ["there are no measurements"] = head,
      ["the file is empty"] = " \n",
      ["it is cut short"] = "PK\3\4\0\0",
      ["this is not a text file"] = "\1\2\3\0\0\0\9",
      ["longer than the limit of 1 MiB"] = head .. ("x"):rep(2 << 20),
    } do
      expect.error(function() read(contents) end, message)
    end
    expect.error(
      function() read("1;x\n2;3\n", { amount = 1, utility = 2 }) end,
      'usage.csv:1: "x" in column 2 is not a number'
    )
  end)

  it("is refused when a picked column is not there", function()
    expect.error(function() read("amount,utility\n1,2\n", { utility = 9 }) end, "there is no column 9 for --utility")
  end)

  it("is refused unread when it is over the limit", function()
    local path = scratch.path("huge.csv")
    process.run { "truncate", "--size", "257M", path }
    expect.exit(
      process.shell('ulimit -v 200000; "$0" solve "$1" --capacity 1', path),
      2,
      "larger than the limit of 256 MiB"
    )
  end)
end)

describe("what hyperfine exports", function()
  it("gives a workload for each command, with its median time as a cost", function()
    local json_path, csv_path = scratch.path("scan.json"), scratch.path("scan.csv")
    expect.exit(
      process.run {
        "hyperfine",
        "-N",
        "--runs",
        "3",
        "--parameter-scan",
        "n",
        "1",
        "3",
        "true 1 {n}",
        "echo {n}",
        "--export-json",
        json_path,
        "--export-csv",
        csv_path,
      },
      0
    )
    local exported = require("dkjson").decode(scratch.read(json_path)).results
    for _, path in ipairs { json_path, csv_path } do
      local workloads = reader.measurements({ path }, {})
      assert.same(
        { "true 1 {}", "echo {}", true, { 1, 2, 3 } },
        { workloads[1].name, workloads[2].name, workloads[1].minimize, workloads[2].steps }
      )
      assert.near(exported[4].median, workloads[2].answers[2], 1e-12)
    end
  end)

  it("is named after the file when it has one command, and leaves out failed runs", function()
    local run = '{"command":"xz -T%d","median":%d,"times":[1],"exit_codes":[%d],"parameters":{"t":"%d"}}'
    local answers, warnings = read(
      ('{"results":[%s,%s,%s]}'):format(run:format(1, 8, 0, 1), run:format(2, 5, 0, 2), run:format(3, 0, 1, 3)),
      {},
      "xz.json"
    )
    assert.same({ xz = { 8, 5 } }, answers)
    expect.contains(warnings, "left out 1 result in which the command failed")
    expect.error(function() read('{"results":[{"command":"x","median":1}]}') end, "run hyperfine with --parameter-scan")
  end)
end)
