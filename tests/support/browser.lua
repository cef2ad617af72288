-- Headless Chromium, driven through its DevTools pipe.
local json = require "allot.base.json"
local loop = require "allot.async.loop"
local process = require "support.process"
local scratch = require "support.scratch"
local uv = require "luv"

local Browser = {}
Browser.__index = Browser

function Browser.start()
  local self = setmetatable(
    { replies = {}, last_id = 0, problems = {}, requests = {}, commands = uv.new_pipe(), events = uv.new_pipe() },
    Browser
  )
  local arguments = {
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-sync",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--user-data-dir=" .. scratch.path("profile"),
    uv.getuid() == 0 and "--no-sandbox" or nil, -- Chromium refuses to run as root otherwise.
  }
  local options = { args = arguments, stdio = { nil, nil, nil, self.commands, self.events }, detached = true }
  self.handle, self.pid = assert(uv.spawn("chromium", options, function() self.handle:close() end))
  local unread = ""
  self.events:read_start(function(_, chunk)
    unread = unread .. (chunk or "")
    for message_end in function() return unread:find("\0", 1, true) end do
      self:hear(json.decode(unread:sub(1, message_end - 1)))
      unread = unread:sub(message_end + 1)
    end
  end)
  loop.at_shutdown(function()
    uv.kill(-self.pid, "sigkill")
    loop.close(self.commands)
    loop.close(self.events)
  end)
  local target = self:call("Target.createTarget", { url = "about:blank" }).targetId
  self.session = self:call("Target.attachToTarget", { targetId = target, flatten = true }).sessionId
  for _, domain in ipairs { "Page", "Runtime", "Log", "Network" } do
    self:call(domain .. ".enable")
  end
  return self
end

local troubles = {
  ["Runtime.exceptionThrown"] = true,
  ["Runtime.consoleAPICalled"] = true,
  ["Log.entryAdded"] = true,
  ["Page.javascriptDialogOpening"] = true,
}

function Browser:hear(message)
  if message.id then self.replies[message.id] = message end
  if message.method == "Page.loadEventFired" then self.loaded = true end
  if message.method == "Network.requestWillBeSent" then
    self.requests[#self.requests + 1] = message.params.request.url
  end
  if troubles[message.method] then self.problems[#self.problems + 1] = json.encode(message) end
end

function Browser:call(method, parameters)
  self.last_id = self.last_id + 1
  self.commands:write(
    json.encode { id = self.last_id, method = method, params = parameters, sessionId = self.session } .. "\0"
  )
  process.wait_for(function() return self.replies[self.last_id] end, method)
  local reply = self.replies[self.last_id]
  return assert(reply.result, json.encode(reply))
end

function Browser:open(path, width, scheme)
  self:call(
    "Emulation.setDeviceMetricsOverride",
    { width = width, height = 900, deviceScaleFactor = 1, mobile = false }
  )
  self:call("Emulation.setEmulatedMedia", { features = { { name = "prefers-color-scheme", value = scheme } } })
  self.loaded, self.requests = false, {}
  self:call("Page.navigate", { url = "file://" .. path })
  process.wait_for(function() return self.loaded end, "the page to load")
end

function Browser:evaluate(expression)
  local outcome = self:call("Runtime.evaluate", { expression = expression, returnByValue = true })
  assert(not outcome.exceptionDetails, json.encode(outcome))
  return outcome.result.value
end

function Browser:press(key, code)
  for _, type in ipairs { "keyDown", "keyUp" } do
    self:call("Input.dispatchKeyEvent", { type = type, key = key, code = key, windowsVirtualKeyCode = code })
  end
end

return Browser
