-- A fleet on one machine: starts a NATS broker and three servers on the loopback address, and negotiates with them.
--   allot examples/fleet.lua
-- It needs nats-server on the PATH, or its path in NATS_SERVER.
local allot = require "allot"
local uv = require "luv"

local models = arg[0]:gsub("[^/]*$", "datacenter.lua", 1)
local folder = assert(uv.fs_mkdtemp(uv.os_tmpdir() .. "/allot-fleet-XXXXXX"))
local children = {}

---@param program string
---@param arguments string[]
---@return userdata? child
local function start(program, arguments)
  local child
  child = uv.spawn(program, { args = arguments }, function() child:close() end)
  children[#children + 1] = child
  return child
end

local _ <close> = setmetatable({}, {
  __close = function()
    for i = #children, 1, -1 do
      if not children[i]:is_closing() then children[i]:kill("sigkill") end
    end
    start("rm", { "-rf", folder })
  end,
})

---@return string? url once the broker has written it
local function broker_url()
  for name in uv.fs_scandir_next, assert(uv.fs_scandir(folder)) do
    if name:find("%.ports$") then
      local file <close> = io.open(folder .. "/" .. name)
      return file and file:read("a"):match('"(nats://[^"]+)"')
    end
  end
end

-- Port -1 lets the broker pick a free one, which it then writes to a file.
local broker = start(
  os.getenv("NATS_SERVER") or "nats-server",
  { "-a", "127.0.0.1", "-p", "-1", "-js", "-sd", folder, "--ports_file_dir", folder }
)
assert(broker, "nats-server is missing; install it, or give its path in NATS_SERVER")
local url
repeat
  allot.sleep(0.02)
  assert(not broker:is_closing(), "nats-server did not start")
  url = broker_url()
until url

for _ = 1, 3 do
  start(uv.exepath():match("^.*/allot$") or "allot", { "serve", models, "--nats", url })
end

-- This side knows the names, and nothing of the models.
local fleet = allot.nats { url = url, timeout = 60 }
local workloads = {}
for i, name in ipairs { "bank", "shop", "news", "games" } do
  workloads[i] = { name = name, utility = fleet }
end
local result = allot.negotiate { capacity = 100, unit = "servers", step = 0.01, jobs = 3, workloads = workloads }
print(result)
assert(not result.error, result.error)
