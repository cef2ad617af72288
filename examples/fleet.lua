-- A fleet on one machine: starts a NATS broker and three servers on the loopback address, and negotiates with them.
--   allot examples/fleet.lua
-- It needs nats-server on the PATH, or its path in NATS_SERVER.
local allot = require "allot"
local uv = require "luv"

local models = arg[0]:gsub("[^/]*$", "datacenter.lua", 1)
local folder, children = assert(uv.fs_mkdtemp(uv.os_tmpdir() .. "/allot-fleet-XXXXXX")), {}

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
  for name in uv.fs_scandir_next, assert(uv.fs_scandir(folder)) do
    local file <close> = name:find("%.ports$") and io.open(folder .. "/" .. name) or nil
    url = url or file and file:read("a"):match('"(nats://[^"]+)"')
  end
until url

for _ = 1, 3 do
  start(uv.exepath():match("^.*/allot$") or "allot", { "serve", models, "--nats", url })
end

-- This side knows the names, and nothing of the models.
local fleet, workloads = allot.nats { url = url, timeout = 30 }, {}
for i, name in ipairs { "bank", "shop", "news", "games" } do
  workloads[i] = { name = name, utility = fleet }
end
local result = allot.negotiate { capacity = 100, unit = "servers", step = 0.01, jobs = 3, workloads = workloads }
print(result)
assert(not result.error, result.error)
