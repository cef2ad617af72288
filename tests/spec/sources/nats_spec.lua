local Broker = require "support.broker"
local JetStream = require "allot.sources.jetstream"
local allot = require "allot"
local expect = require "support.expect"
local process = require "support.process"
local scratch = require "support.scratch"
local timeouts = require "support.timeouts"

local NAMES = { "a", "b.* >é" }

-- Each query logs its server's process, and keeps Lua busy for as long as the file "hold" exists.
local function models()
  return scratch.write(
    "models.lua",
    ([[
    local uv, folder = require "luv", %q
    local function model(weight)
      return function(amount)
        io.open(folder .. "/asked", "a"):write(math.tointeger(uv.os_getpid()), " ", weight, " ", amount, "\n"):close()
        while uv.fs_stat(folder .. "/hold") do uv.sleep(5) end
        if amount == 13.5 then return nil, "unlucky" end
        return weight * math.sqrt(amount)
      end
    end
    return { capacity = 100, workloads = { { name = %q, utility = model(1) }, { name = %q, utility = model(2) } } }
  ]]):format(scratch.path(), NAMES[1], NAMES[2])
  )
end

local function negotiate(url, capacity, more)
  local remote = allot.nats(require("allot.base.schema").merge({ url = url }, more or {}))
  local workloads = { { name = NAMES[1], utility = remote }, { name = NAMES[2], utility = remote } }
  return allot.negotiate { capacity = capacity or 100, tolerance = "5%", jobs = 2, workloads = workloads }
end

local function expect_right(result)
  assert.is_true(result.certified, result.error)
  for _, sample in ipairs(result.samples) do
    assert.equal(math.sqrt(sample.amount) * (sample.workload == NAMES[1] and 1 or 2), sample.answer)
  end
end

local function wait_for_queries(count)
  process.wait_for(function() return #scratch.lines("asked") >= count end, count .. " queries")
end

describe("a fleet over NATS", function()
  it("shares the queries among its servers, and keeps two negotiations apart", function()
    local broker = Broker.start()
    local servers = { broker:serve(models(), "--claim", "600"), broker:serve(models(), "--claim", "600") }
    scratch.write("hold", "")
    local first, second = allot.spawn(negotiate, broker.url, 100), allot.spawn(negotiate, broker.url, 77)
    wait_for_queries(2) -- The first server is held, so the second query is the other's.
    os.remove(scratch.path("hold"))
    expect_right(first:await())
    expect_right(second:await())
    assert.equal(first:await().queries + second:await().queries, #scratch.lines("asked"))
    for _, server in ipairs(servers) do
      expect.contains(" " .. scratch.read(scratch.path("asked")), " " .. server.pid .. " ")
      server:kill("sigterm")
      expect.exit(server:wait(), 0)
    end
  end)

  it("keeps a long query claimed while its server lives, and passes it on when that dies", function()
    local broker = Broker.start { "-js", "--trace" }
    local servers = {}
    for _ = 1, 3 do
      local server = broker:serve(models(), "--claim", "1")
      servers[tostring(server.pid)] = server
    end
    local manager <close> = assert(JetStream.connect({ url = broker.url }, 0, 1))
    local tokens = { JetStream.token(NAMES[1]), JetStream.token(NAMES[2]) }
    local function ack_wait(token)
      local list
      process.wait_for(function()
        list = manager:request("$JS.API.CONSUMER.LIST.allot_query", { offset = 0 })
        return list
      end)
      for _, consumer in ipairs(list.consumers) do
        if consumer.name == token then return consumer.config.ack_wait / 1e9 end
      end
    end
    assert.same({ 1, 1 }, { ack_wait(tokens[1]), ack_wait(tokens[2]) })
    -- The broker is made patient, so that a late renewal loses no claim, and the renewals are counted instead.
    assert(manager:set_up("query", tokens, { ack_wait = 600 }))
    scratch.write("hold", "")
    local run = allot.spawn(negotiate, broker.url)
    wait_for_queries(2)
    for _, token in ipairs(tokens) do
      local renewal = "PUB %$JS%.ACK%.allot_query%." .. token .. "%.[%d.]+ +4%]" -- Nothing is settled yet, so this is +WPI.
      process.wait_for(function() return select(2, broker.child.err:gsub(renewal, "")) >= 3 end, "renewals")
    end
    expect.contains(broker.child.err, "+WPI")
    assert.equal(2, #scratch.lines("asked"))
    local pid, query = scratch.lines("asked")[1]:match("^(%d+)(.*)")
    servers[pid]:kill("sigkill")
    servers[pid]:wait()
    local weight = tonumber(query:match("%d+"))
    assert(manager:set_up("query", { tokens[weight] }, { ack_wait = 1 }))
    wait_for_queries(3)
    assert.equal(query, scratch.lines("asked")[3]:match("^%d+(.*)"))
    os.remove(scratch.path("hold"))
    expect_right(run:await())
  end)

  for _, case in ipairs { { "sigterm" }, { "sigkill" }, { "sigkill", wiped = true } } do
    it(
      ("survives the broker's %s and restart%s"):format(case[1], case.wiped and " with an empty store" or ""),
      function()
        local broker = Broker.start()
        broker:serve(models(), "--claim", "1")
        scratch.write("hold", "")
        local run = allot.spawn(negotiate, broker.url)
        wait_for_queries(1)
        broker:stop(case[1])
        os.remove(scratch.path("hold"))
        if case.wiped then process.run { "rm", "-r", scratch.path("store") } end
        broker:restart()
        expect_right(run:await())
      end
    )
  end

  it("passes on a server's failure, withdraws a query that times out, and keeps queues apart", function()
    local broker = Broker.start()
    broker:serve(models(), "--queue", "other")
    local timeout <close> = timeouts.hold(0.5)
    local remote = allot.nats { url = broker.url, timeout = 0.5 }
    local query = allot.spawn(remote, 9, "a")
    process.wait_for(function() return remote.session.waiting[1].stored end, "the query to be stored")
    timeout.expire()
    expect.contains(select(2, query:await()), "timed out after 0.5 s: no server took the query from " .. broker.url)
    local manager <close> = assert(JetStream.connect({ url = broker.url }, 0, 1))
    process.wait_for(function()
      local info = manager:request("$JS.API.STREAM.INFO.allot_query", { offset = 0 })
      return info and info.state.messages == 0
    end, "the query to be withdrawn")
    broker:serve(models())
    remote = allot.nats { url = broker.url }
    assert.same({ nil, "its server replied: unlucky" }, { remote(13.5, "a") })
    assert.equal(1, #scratch.lines("asked"))
  end)

  it("is not misled by duplicate, late or malformed messages", function()
    local broker = Broker.start()
    local remote = allot.nats { url = broker.url }
    local manager <close> = assert(JetStream.connect({ url = broker.url }, 1, 10))
    assert(manager:set_up("query", { "m" }, { ack_wait = 600 }))
    function manager.on_delivery(_, data, acknowledgement)
      local request = require("allot.base.json").decode(data)
      for _, reply in ipairs {
        "os.exit()",
        '{"id":0,"answer":5}',
        ('{"id":%d,"answer":%d}'):format(request.id - 1, 5),
        ('{"id":%d,"answer":%d}'):format(request.id, request.amount),
      } do
        manager:publish(request.reply, reply)
        manager:publish(request.reply, reply)
      end
      manager:settle(acknowledgement, "+ACK")
    end
    for amount = 1, 3 do
      local query = allot.spawn(remote, amount, "m")
      process.wait_for(function()
        manager:pull("query", "m", 1, 2) -- Again and again, since a pull expires.
        allot.sleep(0.05)
        return query:done()
      end)
      assert.equal(amount, (query:await()))
    end

    broker:serve(models())
    local misdirected = { id = 1, workload = "a", amount = 4, reply = "$JS.API.STREAM.DELETE.allot_query" }
    process.wait_for(function() return manager:request("allot.query.a", misdirected) end)
    manager:publish("allot.query.a", "\0{{{")
    assert.equal(3, remote(9, "a"))
    assert.equal(1, #scratch.lines("asked"))
  end)
end)

describe("a NATS connection", function()
  it("with wrong credentials ends in a clear error, and no credentials show anywhere", function()
    local broker = Broker.start { "-js", "--user", "ops", "--pass", "right-s3cret" }
    local function with(password) return (broker.url:gsub("//", "//ops:" .. password .. "@")) end
    local scenario = scratch.write(
      "s.lua",
      [[return { capacity = 4, workloads = {
      { name = "a", failed_answer = 0, utility = require("allot").nats { url = ... } } } }]]
    )
    local function run(password)
      return process.allot {
        "run",
        scenario,
        with(password),
        "--json",
        "--journal",
        scratch.path("j"),
        "--report",
        scratch.path("r.html"),
      }
    end
    local refusal = "cannot connect to NATS at " .. broker.url .. ": Authentication"
    local runs = {
      expect.exit(run("wrong-s3cret"), 1, refusal),
      expect.exit(process.allot { "serve", models(), "--nats", with("wrong-s3cret") }, 1, refusal),
    }
    runs[3] = process.start_allot {
      "serve",
      models(),
      "--nats",
      broker.url,
      env = process.environment { NATS_USER = "ops", NATS_PASSWORD = "right-s3cret" },
    }
    runs[4] = expect.exit(run("right-s3cret"), 0)
    for _, child in ipairs(runs) do
      assert.is_nil(
        (child.out .. child.err .. scratch.read(scratch.path("j")) .. scratch.read(scratch.path("r.html"))):find(
          "s3cret"
        )
      )
    end
  end)

  it("uses TLS, with a certificate on each side", function()
    local certificate, key = scratch.path("cert.pem"), scratch.path("key.pem")
    expect.exit(
      process.run {
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=127.0.0.1",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
        "-keyout",
        key,
        "-out",
        certificate,
      },
      0
    )
    local broker =
      Broker.start { "-js", "--tlsverify", "--tlscert", certificate, "--tlskey", key, "--tlscacert", certificate }
    broker:serve(models(), "--ca", certificate, "--certificate", certificate, "--key", key)
    expect_right(negotiate(broker.url, 100, { ca = certificate, certificate = certificate, key = key }))
    expect.contains(negotiate(broker.url, 100, { tls = true }).error, "cannot connect")
  end)

  it("says when JetStream is off, or the broker is gone", function()
    local broker = Broker.start {}
    expect.contains(negotiate(broker.url).error, "start the broker with -js")
    broker:stop("sigterm")
    expect.contains(negotiate(broker.url).error, "cannot connect to NATS at " .. broker.url)
  end)

  it("has no default URL", function()
    expect.error(function() allot.nats {} end, 'needs "url"')
    for _, url in ipairs { "", "nats://", "nats://user:password@", "nats://:4222" } do
      expect.error(function() allot.nats { url = url } end, "must name a host")
    end
  end)

  it("says what to install when it was not built in", function()
    local script = scratch.write(
      "s.lua",
      'require("allot.core").nats_connect = nil require("allot").nats { url = "nats://127.0.0.1:1" }'
    )
    expect.exit(process.allot { script }, 1, "install libnats")
  end)
end)
