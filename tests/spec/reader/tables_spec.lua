local answers_of = require "support.answers_of"
local expect = require "support.expect"
local reader = require "allot.reader"
local scratch = require "support.scratch"

local function read(contents, options)
  local workloads, warnings = reader.measurements({ scratch.write("t.txt", contents) }, options or {})
  return answers_of(workloads), table.concat(warnings, " ")
end

local function refuses(contents, options, message)
  expect.error(function() read(contents, options) end, message)
end

describe("rows at one amount", function()
  local modes = "mode;amount;utility\nfast;1;10\nsafe;1;30\nfast;2;6\nsafe;2;20\n"

  it("are refused if another column tells them apart", function()
    refuses(modes, {}, 't.txt:3: column "mode" tells apart rows that would count as repeats')
    refuses(modes, {}, "--where mode=fast, or keep them apart with --workload mode")
    refuses("5 1 10\n5 2 6\n50 1 99\n50 2 61\n", { amount = 2, utility = 3 }, "column 1 tells apart")
    refuses("amount,utility\n1,8\n2,5\n\n# db\namount,utility\n1,80\n2,50\n", {}, "tables do not look like repeats")
  end)

  it("are refused among thousands of noisy rows whose settings take turns", function()
    local lines = { "run,batch,amount,utility" }
    for k = 0, 5999 do
      local batch, amount = 1 << k % 2 * 3, 1 + k // 2 % 3
      lines[#lines + 1] = ("%d,%d,%d,%d"):format(k, batch, amount, batch * (600 + k * 37 % 101) // amount)
    end
    refuses(table.concat(lines, "\n"), {}, 'column "batch" tells apart')
  end)

  it("can be picked, kept apart, or called repeats", function()
    assert.same({ t = { 30, 20 } }, (read(modes, { where = { Mode = "safe" } })))
    assert.same({ fast = { 10, 6 }, safe = { 30, 20 } }, (read(modes, { workload = "mode" })))
    assert.same({ t = { 20, 13 } }, (read(modes, { repeats = true })))
    assert.same(
      { t = { 5, 7 } },
      (read("n,amount,utility\n1e3,1,5\n2.0,2,7\n3,3,x\n", { where = { n = { 1000, "2" } } }))
    )
    refuses(modes, { where = { mode = "slow" } }, 'no row matches --where; column "mode" has "fast" and "safe"')
    refuses(modes, { where = { mood = "safe" } }, 'there is no column "mood" for --where')
  end)

  it("are repeats whatever their run numbers, time stamps and other measurements", function()
    local head = "Run #,begun,bytes,amount,utility\n"
    local body = "1,09:00,811,1,30\n2,10:00,402,1,10\n1,09:00,790,2,20\n2,10:00,399,2,6\n"
    assert.same({ t = { 20, 13 } }, (read(head .. body)))
    assert.same({ t = { 20, 6 } }, (read("bytes,amount,utility\n811,1,30\n402,1,10\n399,2,6\n")))
    assert.same({ t = { 11, 7 } }, (read("host,amount,utility\na,1,10\nb,1,12\na,2,6\nb,2,8\n")))
  end)
end)

describe("a new header", function()
  it("governs the rows below it, in any order", function()
    assert.same({ t = { 5, 7, 9 } }, (read("amount,utility\n1,5\nutility,x,amount\n7,0,2\namount,utility\n3,9\n")))
    assert.same({ t = { 5, 7 } }, (read("# n s\n1 5\n# s n\n7 2\n", { amount = "n", utility = "s" })))
    assert.same({ t = { 5, 7 } }, (read("n\ts\n1\t5\ns\tn\n7\t2\n", { amount = 1, utility = 2 })))
    local swapped = "k,amount,utility\na,1,5\nb,1,50\namount,utility,k\n2,7,a\n2,70,b\n"
    assert.same({ t = { 5, 7 } }, (read(swapped, { where = { k = "a" } })))
    refuses(swapped, {}, 'column "k" tells apart')
  end)

  it("brings its own units", function()
    assert.same({ t = { 5000, 2000 } }, (read("amount,utility (s)\n1,5\namount,utility (ms)\n2,2000\n")))
    refuses("amount,utility (s)\n1,5\namount,utility (W)\n2,20\n", {}, 't.txt:3: this header has "utility (W)"')
  end)

  it("in Markdown may be made of numbers", function()
    local contents = "|amount|utility|\n|-|-|\n|1|5|\n\n|2|4|\n|-|-|\n|8|9|\n"
    assert.same({ t = { 5 } }, (read(contents)))
  end)

  it("without a picked column is left out with its rows", function()
    local answers, warnings = read("amount,utility\n1,5\namount,watts\n1,90\n2,95\namount,utility\n2,7\n")
    assert.same({ t = { 5, 7 } }, answers)
    assert.equal('t.txt:3: left out this table, for having no column "utility".', warnings:match("t%.txt.*"))
  end)
end)

describe("a table in a document", function()
  for name, contents in pairs {
    Markdown = "# Runs\n\n| Job name | CPUs | Rate |\n|:--|--:|--:|\n| `a b` | 1 | 5 |\n| a b | 2 | **7** |\n\n\z
      Prose, 1 2 3.\n\n| Host | Disks | Age |\n|--|--|--|\n| x | 1 | 99 |\n",
    ["a grid"] = "+----------+------+------+\n| Job name | CPUs | Rate |\n+==========+======+======+\n\z
      | a b      | 1    | 5    |\n+----------+------+------+\n| a b      | 2    | 7    |\n+----------+------+------+\n",
    ["a simple table"] = "Runs\n====\n\n========  ====  ====\nJob name  CPUs  Rate\n========  ====  ====\n\z
      a b       1     5\na b       2     7\n========  ====  ====\n\nProse.\n",
  } do
    it("is read from " .. name .. " by name and by number", function()
      local expected = { ["a b"] = { 5, 7 } }
      assert.same(expected, (read(contents, { workload = "job name", amount = "cpus", utility = "rate" })))
      assert.same(expected, (read(contents, { workload = 1, amount = 2, utility = 3 })))
    end)
  end
end)

describe("a last row that was cut short", function()
  it("is left out, with its line", function()
    for _, contents in ipairs {
      "amount utility rss\n1 50 7\n2 3",
      "| amount | utility |\n| 1 | 50 |\n| 2 | 3",
      '"amount";"utility"\n"1";"50"\n"2";"3',
    } do
      local answers, warnings = read(contents)
      assert.same({ t = { 50 } }, answers)
      expect.contains(warnings, "t.txt:3: left out the last row, which was cut short.")
    end
  end)

  it("is told from one that is whole", function()
    assert.same({ { t = { 50, 3 } }, "" }, { read("amount,utility,note\n1,50\n2,3") })
    local answers, warnings = read("amount,utility,note\n1,50,x\n2,3\n")
    assert.same({ t = { 50, 3 } }, answers)
    expect.contains(warnings, "t.txt:3: the last row has too few cells")
  end)
end)

describe("a wide table", function()
  local expected = { db = { 1.5, 3 }, ui = { [2] = 4 } }

  it("may have a column for each workload", function()
    local contents = "Title\n\nrun;n;db;ui\n1;1;1,5;\nn;ui;db\n2;4;3\n"
    assert.same(expected, (read(contents, { amount = "n", wide = true })))
    assert.same(expected, (read(contents, { amount = "n", utility = "db", utilities = { "db", "ui" } })))
    refuses(contents, { amount = "n", utility = "db", utilities = { "db", "ux" } }, 'no column "ux"')
    refuses("amount,db,ui\n1,2,3\n", {}, "pass --wide")
    refuses("amount,db,ui\n1,2,x\n", { wide = true }, 't.txt:2, under "ui": "x"')
  end)

  it("says that it leaves out totals, and headings that are no amounts", function()
    local answers, warnings = read("name,1,2,about 3\ndb,1,2,3\nui,4,5,6\nTotal,5,7,9\n")
    assert.same({ db = { 1, 2 }, ui = { 4, 5 } }, answers)
    expect.contains(warnings, 't.txt:1: no amount is taken from "about 3".')
    expect.contains(warnings, 't.txt:4: left out "Total"')
    assert.same({ db = { 2 }, ui = { 3 } }, (read("n,db,ui,Sum\n1,2,3,5\n", { wide = true })))
  end)

  it("may have a row for each workload", function()
    assert.same(expected, (read("| Workload | 1 | 2 |\n|-|-|-|\n| db | 1.5 | 3 |\n| ui | | 4 |\n")))
    local sized = "tier\tsize\t1\t2\ndb\tS\t1.5\t3\ndb\tL\t15\t30\nui\tS\t\t4\n"
    assert.same(expected, (read(sized, { wide = true, where = { size = "S" } })))
    refuses(sized, { wide = true }, 'column "size" tells apart')
  end)

  it(
    "keeps the units of its headings",
    function()
      assert.same({ db = { 2000 }, ui = { 3000 } }, (read("amount,db (s),ui (ms)\n1,2,3000\n", { wide = true })))
    end
  )
end)
