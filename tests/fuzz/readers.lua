-- Damaged input must be read, or refused with a message of allot's own. Each target returns true if it was read.
local Cache = require "allot.answers.cache"
local allot = require "allot"
local schema = require "allot.base.schema"
local json = require "allot.base.json"
local line_splitter = require "allot.sources.line_splitter"
local messages = require "allot.sources.messages"
local reader = require "allot.reader"
local scratch = require "support.scratch"
local workbooks = require "support.workbooks"

local splinters = {
  "\0",
  "\n",
  "\r",
  '"',
  ",",
  ";",
  "\t",
  " ",
  "#",
  "-",
  ".",
  "e",
  "%",
  "\\",
  "{",
  "}",
  "[",
  "]",
  ":",
  "\255\254",
  "\237\160\128",
  "\u{A0}",
  "1e999",
  "-1",
  "0.5",
  "1,234",
  "9223372036854775807",
  "1e308",
  "null",
  "true",
  "[]",
  "{}",
  '"x"',
  "\\ud800",
  "amount",
  "{amount}",
}

local function mutate(random, samples)
  local bytes = samples[random(#samples)]
  for _ = 1, random(4) do
    local from = random(#bytes + 1)
    local to, kind = math.min(#bytes, from + random(-1, 8)), random(5)
    if kind == 5 then -- A whole value, which leaves the syntax intact.
      from, to = bytes:find('[%w."]+', from)
      from, to = from or 1, to or 0
    end
    local insert = kind == 1 and ""
      or kind == 2 and string.char(random(0, 255))
      or kind == 3 and bytes:sub(random(#bytes + 1)):sub(1, 60)
      or splinters[random(#splinters)]
    bytes = bytes:sub(1, from - 1) .. insert .. bytes:sub(to + 1)
  end
  return bytes
end

local function is_accepted(path, action)
  local ok, message = pcall(action)
  assert(ok or message:find(path, 1, true) == 1 or message:find("^the minimums"), message)
  return ok
end

local targets = {}

function targets.samples(random)
  local path = scratch.write(
    "samples",
    mutate(random, {
      'workload,amount,utility\na,0,0\na,10,2.5\n"b,""c",0,1\n"b,""c",8,3\n',
      "Title\r\nWorkload;Amount;Utility\r\na;0;0,5\r\na;1.024;2,25\r\n",
      "# amount utility\n1 2.125\n2 3.5\n2 3.25\n",
      ("amount\tutility\n1\t2\n4\t3\n"):gsub(".", "%0\0"),
      "command,mean,stddev,median,parameter_n\nx 1,2,0,2,1\nx 2,1,0,1,2\ny 1,2,0,2,1\n",
      '{"results":[{"command":"x 1","median":2,"times":[2],"exit_codes":[0],"parameters":{"n":"1"}},{"command":"x 2","median":1,"parameters":{"n":"2"}}]}',
    })
  )
  local options = random(4) == 1 and { amount = 1, utility = 2 } or {}
  return is_accepted(path, function()
    local workloads = reader.measurements({ path }, options)
    local ledger = reader.ledger(workloads, reader.problem(workloads, { capacity = 2000 }))
    local result = require("allot.result").new(ledger, ledger.samples:minimax { quick = true })
    assert(json.decode(json.encode(result)) and utf8.len(tostring(result)) and result.regret >= 0)
  end)
end

local workbook_parts

-- Mostly the XML is damaged and packed again, since a checksum stops any damage to the archive.
function targets.workbooks(random)
  workbook_parts = workbook_parts or workbooks.parts(workbooks.write(workbooks.VARIED, "xlsxwriter"))
  local parts = schema.merge(workbook_parts)
  local names = schema.names(parts)
  local name = random(2) == 1 and "xl/worksheets/sheet1.xml" or names[random(#names)]
  if random(2) == 1 then
    parts[name] = mutate(random, { parts[name] })
  else
    parts[name] = parts[name]:gsub('([>"])([%w.:]+)%f[<"]', function(opening)
      if random(40) == 1 then return opening .. splinters[random(#splinters)] end
    end)
  end
  local bytes = workbooks.pack(parts)
  local path = scratch.write("book.xlsx", random(4) == 1 and mutate(random, { bytes }) or bytes)
  return is_accepted(path, function() reader.measurements({ path }, {}) end)
end

local journal_lines = {
  '{"format":"allot-journal","version":1}',
  '{"type":"workload","unit":"MiB","workload":"a"}',
  '{"amount":0,"answer":0,"raw":true,"repeats":1,"scenario":"x","time":1,"type":"answer","workload":"a"}',
  '{"amount":2,"message":"no","time":2,"type":"failure","workload":"a"}',
  '{"amount":4,"answer":2.5,"repeats":1,"time":3,"type":"answer","workload":"a"}\n',
}

local forms = {
  '[{"workload":"a","amount":1,"utility":2.5,"x":{"y":1}},\n{"workload":"a","amount":4,"utility":3}]',
  '{"amount":1,"utility":2}\n{"amount":2,"utility":"failed"}\n{"amount":3,"utility":4}\n',
  '[{"benchmark":"b","mode":"avgt","threads":1,"params":{"n":"1"},"primaryMetric":{"score":5,"scoreUnit":"ms/op"}},\z
    {"benchmark":"b","mode":"avgt","threads":1,"params":{"n":"2"},"primaryMetric":{"score":3},\z
    "secondaryMetrics":{"gc":{"score":1}}}]',
  '{"benchmarks":[{"name":"B/8/threads:1","real_time":9,"time_unit":"us"},\z
    {"run_name":"B/8/threads:2","run_type":"aggregate","aggregate_name":"mean","real_time":5},\z
    {"name":"B/8/threads:4","error_occurred":true}]}',
  '{"step":2,"unit":"MiB","workloads":[{"name":"a","shape":"concave"}],"failures":[{"workload":"a","amount":2}],\z
    "samples":[{"workload":"a","amount":0,"answer":4,"utility":-8},{"workload":"a","amount":4,"answer":1,"utility":-2}]}',
  table.concat(journal_lines, "\n"),
}

function targets.forms(random)
  local path = scratch.write("form", mutate(random, forms))
  local ok, message = pcall(function()
    local workloads = reader.measurements({ path }, { keeps_failures = true })
    local ledger = reader.ledger(workloads, reader.problem(workloads, { capacity = 2000 }))
    assert(ledger.samples:minimax({ quick = true }).regret >= 0)
  end)
  assert(ok or message:find(path, 1, true) == 1 or message:find("^the minimums") or message:find("^workload "), message)
  return ok
end

function targets.journal(random)
  local damaged = mutate(random, { scratch.read(arg[0]:gsub("fuzz/main.lua$", "fixtures/journal-v1.jsonl") .. "") })
  local path = scratch.write("journal", damaged)
  local accepted = is_accepted(path, function()
    local memory <close> = Cache.open(path)
    local workload = { name = "shop", utility = math.sqrt, version = "7" }
    local negotiation = allot.negotiation { capacity = 8, step = 0.5, workloads = { workload } }
    memory:declare(workload, { unit = "cores" }, workload.version)
    memory:recall(negotiation)
    negotiation:result { quick = true }
  end)
  assert(accepted or scratch.read(path) == damaged, "a refused journal was changed")
  return accepted
end

function targets.messages(random)
  local stream, accepted =
    mutate(random, { '{"id":1,"workload":"a","amount":512}\n{"id":"k","answer":3.5}\n{"id":2,"error":"no é"}\n' }),
    false
  local feed = line_splitter.new(function(line)
    local request, problem = messages.read_request(line)
    assert(type(problem) == "string" or schema.is_finite(request.amount) and type(request.workload) == "string")
    local reply, refusal = messages.read_reply(line)
    assert(type(refusal) == "string" or schema.is_finite(reply.answer) or utf8.len(reply.error))
    accepted = accepted or not problem
  end, error)
  local cut = random(0, #stream)
  feed(stream:sub(1, cut))
  feed(stream:sub(cut + 1))
  feed(nil)
  return accepted
end

return targets
