-- Splits one memory budget among three real Redis servers, by trying amounts on them while traffic runs.
--   allot run examples/redis.lua            starts the servers, and ends them when allot ends
--   allot run examples/redis.lua FOLDER     keeps them running on sockets in FOLDER, to be used again
-- It needs the package redis-server. The servers open no network port.
local allot = require "allot"
local uv = require "luv"

local BATCHES, REQUESTS_IN_A_BATCH = 300, 50
local VALUE_BYTES = 1000
local START_SECONDS, POLL_SECONDS = 60, 0.02

-- A request reads key number `keys * u ^ skew`, for a random fraction u. So a high skew has a few hot keys.
local caches = {
  { name = "sessions", keys = 3000, skew = 1, requests_a_second = 500 },
  { name = "pages", keys = 8000, skew = 4, requests_a_second = 900 },
  { name = "search", keys = 8000, skew = 1.5, requests_a_second = 200 },
}

-- Runs inside Redis: a batch of reads, each of which stores its value after a miss. It returns the hits.
local BATCH = [[
  math.randomseed(redis.call("TIME")[2])
  local hits = 0
  for _ = 1, ARGV[1] do
    local key = math.floor(ARGV[2] * math.random() ^ ARGV[3])
    if redis.call("GET", key) then hits = hits + 1 else redis.pcall("SET", key, string.rep("x", ARGV[4])) end
  end
  return hits]]

---@param word string
---@return string word for a shell
local function quoted(word) return "'" .. word:gsub("'", [['\'']]) .. "'" end

if not os.execute("command -v redis-server >/dev/null && command -v redis-cli >/dev/null") then
  error("this example needs Redis; on Debian, install the package redis-server")
end

local kept_folder = ...
local folder = kept_folder or assert(uv.fs_mkdtemp(uv.os_tmpdir() .. "/allot-redis-XXXXXX"))
uv.fs_mkdir(folder, tonumber("700", 8))
folder = assert(uv.fs_realpath(folder))

---@param socket string
---@return boolean?
local function is_up(socket) return os.execute(("redis-cli -s %s PING >/dev/null 2>&1"):format(quoted(socket))) end

---@param socket string
local function start(socket)
  local settings = "--port 0 --save '' --maxmemory-policy allkeys-lru --daemonize yes --pidfile %s --unixsocket %s"
  os.execute(("redis-server " .. settings .. " >/dev/null"):format(quoted(socket .. ".pid"), quoted(socket)))
  for _ = 1, START_SECONDS / POLL_SECONDS do
    if is_up(socket) then return end
    allot.sleep(POLL_SECONDS)
  end
  error("Redis did not start on " .. socket)
end

---@param output string a count of hits for each batch
---@return number
local function hit_rate(output)
  local hits = 0
  for count in output:gmatch("%d+") do
    hits = hits + tonumber(count)
  end
  return hits / (BATCHES * REQUESTS_IN_A_BATCH)
end

local workloads = {}
for i, cache in ipairs(caches) do
  local socket = ("%s/%s.sock"):format(folder, cache.name)
  if not is_up(socket) then start(socket) end
  workloads[i] = {
    name = cache.name,
    min = 1536, -- An empty server takes about 1 MiB, and a maxmemory of 0 would mean no limit at all.
    weight = cache.requests_a_second, -- So a utility is hits a second.
    live = true,
    apply = allot.command { "redis-cli", "-e", "-s", socket, "CONFIG", "SET", "maxmemory", "{amount}kb", timeout = 60 },
    warmup = 1, -- A cache that has grown must fill first.
    -- stylua: ignore
    utility = allot.command {
      "redis-cli", "-e", "-s", socket, "-r", BATCHES,
      "EVAL", BATCH, 0, REQUESTS_IN_A_BATCH, cache.keys, cache.skew, VALUE_BYTES,
      parse = hit_rate, timeout = 60,
    },
  }
end

if not kept_folder then
  -- This shell waits for its input to close, which it does however allot ends. It starts after the servers, which
  -- would otherwise inherit that pipe, and it is kept from the garbage collector, which would close it.
  local clean_up = 'read _; for socket in "$0"/*.sock; do redis-cli -s "$socket" SHUTDOWN; done; rm -rf "$0"'
  local janitor = io.popen(("setsid sh -c %s %s"):format(quoted(clean_up), quoted(folder)), "w")
  package.loaded[folder] = janitor
end

return { capacity = 10240, unit = "KiB", step = 256, confidence = "95%", tolerance = "2%", workloads = workloads }
