-- Turns a result into Kubernetes patches and systemd properties. It prints the commands, and applies nothing.
--   allot run examples/cluster.lua --tolerance 5% --json > split.json
--   allot examples/patches.lua split.json
-- Each workload is taken to name a deployment of one replica and its container, or a service.
local allot = require "allot"

local MILLICORES = { cores = 1000, core = 1000, millicores = 1 }
local BYTES = { B = 1, kB = 10 ^ 3, MB = 10 ^ 6, GB = 10 ^ 9, TB = 10 ^ 12 }
for power, prefix in ipairs { "Ki", "Mi", "Gi", "Ti" } do
  BYTES[prefix], BYTES[prefix .. "B"] = 1024 ^ power, 1024 ^ power
end
-- A product of decimals may fall this far short of the whole number that it stands for.
local HAIR = 1e-6

---@param format string
---@param ... any
local function refuse(format, ...) error(format:format(...), 0) end

---@param word string
---@return string word that a shell takes as it is
local function quoted(word) return "'" .. word:gsub("'", [['\'']]) .. "'" end

---A unit's name has few characters to choose from, and systemctl would take a `*` for a pattern.
---@param name string
---@return string
local function service_of(name)
  return name:gsub("[^A-Za-z0-9_.:-]", function(byte) return ("\\x%02x"):format(byte:byte()) end) .. ".service"
end

---@param name string
---@param amount table<string, number>
---@param unit table<string, string>
---@return { cpu?: integer, memory?: integer } limits in millicores and bytes, rounded down so that they still fit
local function limits_of(name, amount, unit)
  local factors, limits = { cpu = MILLICORES[unit.cpu or "cores"], memory = BYTES[unit.memory] }, {}
  for resource, part in pairs(amount) do
    if not factors[resource] then refuse("%s is neither cpu in cores nor memory in a unit of bytes", resource) end
    limits[resource] = math.floor(part * factors[resource] + HAIR)
    if limits[resource] == 0 then refuse("%q gets no %s, and 0 may mean no limit; give it a min", name, resource) end
  end
  return limits
end

---@param name string
---@param limits { cpu?: integer, memory?: integer }
---@return string command
local function kubectl(name, limits)
  local quantities = { cpu = limits.cpu and limits.cpu .. "m", memory = limits.memory and tostring(limits.memory) }
  local container = { name = name, resources = { requests = quantities, limits = quantities } }
  local patch = allot.json.encode { spec = { template = { spec = { containers = { container } } } } }
  return ("kubectl patch deployment --patch %s -- %s"):format(quoted(patch), quoted(name))
end

---@param name string
---@param limits { cpu?: integer, memory?: integer }
---@return string command
local function systemctl(name, limits)
  local words = { "systemctl set-property --runtime --", quoted(service_of(name)) }
  if limits.cpu then words[#words + 1] = ("CPUQuota=%.10g%%"):format(limits.cpu / 10) end -- 100% is one core.
  if limits.memory then words[#words + 1] = "MemoryMax=" .. limits.memory end
  return table.concat(words, " ")
end

local path = ... or refuse("usage: allot patches.lua RESULT.json")
local file <close> = assert(io.open(path))
local result = allot.json.decode(file:read("a"))
if type(result) ~= "table" or not (result.allocation and result.workloads) then refuse("%s has no split", path) end

local patches, properties = { "# Kubernetes" }, { "# systemd" }
for _, workload in ipairs(result.workloads) do
  local amount, unit = result.allocation[workload.name], result.unit
  if type(amount) == "number" then -- The unit says what the one resource is.
    local resource = BYTES[unit] and "memory" or MILLICORES[unit] and "cpu"
    if not resource then refuse("%s needs a unit such as cores or MiB", path) end
    amount, unit = { [resource] = amount }, { [resource] = unit }
  end
  local limits = limits_of(workload.name, amount, unit or {})
  table.insert(patches, kubectl(workload.name, limits))
  table.insert(properties, systemctl(workload.name, limits))
end
print(table.concat(patches, "\n"))
print(table.concat(properties, "\n"))
