local Broker = require "support.broker"
local JetStream = require "allot.sources.jetstream"
local allot = require "allot"
local expect = require "support.expect"
local loop = require "allot.async.loop"
local process = require "support.process"
local scratch = require "support.scratch"
local timeouts = require "support.timeouts"

-- The workloads w1, w2, … answer twice the amount, and 13 ends their server.
local function models(count)
  return scratch.write(
    "models.lua",
    ([[
    local workloads = {}
    for i = 1, %d do
      workloads[i] = { name = "w" .. i, utility = function(x) if x == 13 then os.exit(9) end return 2 * x end }
    end
    return { capacity = 100, workloads = workloads }]]):format(count or 1)
  )
end

local function api(broker, subject, body)
  if not broker.manager then
    broker.manager = assert(JetStream.connect({ url = broker.url }, 0, 1))
    loop.at_shutdown(function() broker.manager:close() end)
  end
  local response
  process.wait_for(function()
    response = broker.manager:request("$JS.API." .. subject, body)
    return response
  end, subject)
  return response
end

local function wait_for_queued(broker, count)
  process.wait_for(function()
    local state = api(broker, "STREAM.INFO.allot_query").state
    return state and state.messages == count
  end, count .. " queued")
end

local function start_asker(broker, amount)
  local script = ('print((require("allot").nats { url = %q }(%d, "w1")))'):format(broker.url, amount)
  return process.start_allot { scratch.write("ask.lua", script) }
end

describe("a query over NATS", function()
  for _, action in ipairs { "STREAM.DELETE.allot_query", "STREAM.DELETE.allot_answer", "STREAM.PURGE.allot_query" } do
    it("is answered after " .. action, function()
      local broker = Broker.start()
      local asker = start_asker(broker, 4)
      wait_for_queued(broker, 1)
      api(broker, action)
      if action:find("DELETE") then
        process.wait_for(function() return asker.err:find("setting it up again") end, "the asker to say so")
      end
      broker:serve(models())
      assert.equal("8\n", asker:wait().out)
    end)
  end

  it("fails in the end if it keeps expiring", function()
    local broker = Broker.start()
    local config =
      { name = "allot_query", subjects = { "allot.query.*" }, retention = "workqueue", max_age = 100000000 }
    assert.is_nil(api(broker, "STREAM.CREATE.allot_query", config).error)
    local _, message, fatal = allot.nats { url = broker.url }(4, "w1")
    expect.contains(message, "left the queue")
    assert.is_true(fatal)
  end)

  it("is withdrawn without harm to another that has taken its number", function()
    local broker = Broker.start()
    local timeout <close> = timeouts.hold(77)
    local remote = allot.nats { url = broker.url, timeout = 77 }
    local query = allot.spawn(remote, 1, "w1")
    process.wait_for(function() return remote.session.waiting[1].stored end)
    local session = remote.session
    session.tender:cancel() -- As if it were too busy to notice what follows.
    api(broker, "STREAM.DELETE.allot_query")
    assert(broker.manager:set_up("query", {}, {}))
    broker.manager:publish("allot.query.w2", "another's")
    wait_for_queued(broker, 1)
    timeout.expire()
    query:await()
    process.wait_for(function() return session.withdrawals == 0 end)
    assert.equal(1, session.broker:insist("$JS.API.STREAM.INFO.allot_query").state.messages)
  end)

  it("expires with its asker", function()
    local broker = Broker.start { "-js", "--debug" }
    local asker = start_asker(broker, 13)
    wait_for_queued(broker, 1)
    asker:kill("sigkill")
    process.wait_for(function() return broker.child.err:find("Client connection closed") end)
    broker:serve(models())
    wait_for_queued(broker, 0)
    assert.equal(8, allot.nats { url = broker.url }(4, "w1"))
  end)

  it("that ends its servers is given up", function()
    local broker = Broker.start()
    local query = allot.spawn(allot.nats { url = broker.url }, 13, "w1")
    local ended = 0
    while not query:done() do
      local server = process.start_allot { "serve", models(), "--nats", broker.url, "--claim", "0.5" }
      process.wait_for(function() return server.open == 0 or query:done() end)
      if server.code == 9 then ended = ended + 1 end
      assert.is_true(ended < 10)
    end
    local _, message, fatal = query:await()
    expect.contains(message, "started this query 3 times")
    assert.is_true(fatal)
  end)

  it("is delivered once, however many workloads wait for one slot", function()
    local broker, queries = Broker.start(), {}
    local remote = allot.nats { url = broker.url }
    for i = 1, 30 do
      queries[i] = allot.spawn(remote, 4, "w" .. i)
    end
    wait_for_queued(broker, 30)
    broker:serve(models(30), "--claim", "600")
    local deliveries = 0
    for i, query in ipairs(queries) do
      assert.equal(8, query:await())
      deliveries = deliveries + api(broker, "CONSUMER.INFO.allot_query.w" .. i).delivered.consumer_seq
    end
    assert.is_true(deliveries >= 30 and deliveries < 60, deliveries) -- A pull that outlasts a stall may add one.
  end)
end)

describe("a server over NATS", function()
  for _, action in ipairs { "CONSUMER.DELETE.allot_query.w1", "STREAM.DELETE.allot_query" } do
    it("sets up again after " .. action .. ", and says so", function()
      local broker = Broker.start()
      local server = broker:serve(models())
      api(broker, action)
      if action:find("STREAM") then process.wait_for(function() return server.err:find("setting it up again") end) end
      assert.equal(8, allot.nats { url = broker.url }(4, "w1"))
      process.wait_for(function() return server.err:find("setting it up again") end)
    end)
  end

  it("stops with the broker's words if every pull would be refused", function()
    local broker = Broker.start()
    local server = broker:serve(models())
    local config = api(broker, "CONSUMER.INFO.allot_query.w1").config
    config.max_expires = 1000000
    assert.is_nil(
      api(broker, "CONSUMER.DURABLE.CREATE.allot_query.w1", { stream_name = "allot_query", config = config }).error
    )
    process.wait_for(function()
      broker.manager:publish("allot.query.w1", "to pull") -- Again and again, since a delayed pull may fit the limit.
      return server.open == 0
    end)
    expect.exit(server, 1, "refused a pull: Exceeded MaxRequestExpires")
  end)

  it("keeps the broker's socket from what it starts, also after a reconnection", function()
    local broker = Broker.start()
    local counting = [[return { capacity = 1, workloads = { { name = "w1", utility = function()
      local listing <close> = io.popen("ls -l /proc/self/fd/ </dev/null 2>&1")
      local sockets, count = io.open("/proc/net/tcp"):read("a"), 0
      for inode in listing:read("a"):gmatch("socket:%[(%d+)%]") do
        if sockets:find(" " .. inode .. " ") then count = count + 1 end
      end
      return count end } } }]]
    broker:serve(scratch.write("counting.lua", counting))
    local remote = allot.nats { url = broker.url }
    assert.equal(0, remote(1, "w1"))
    broker:stop("sigterm")
    broker:restart()
    process.wait_for(function() return remote(1, "w1") == 0 end)
  end)

  it("says so if its user may not reach JetStream", function()
    local rules = 'authorization { users = [ { user: u, password: p, permissions: { publish: { deny: "$JS.>" } } } ] }'
    local broker = Broker.start { "-js", "-c", scratch.write("broker.conf", rules) }
    local url = broker.url:gsub("//", "//u:p@")
    expect.exit(process.allot { "serve", models(), "--nats", url }, 1, "let this user reach $JS.API")
  end)
end)
