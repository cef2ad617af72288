-- Runs a seeded provisioning history against a model of what the workloads really hold. Raises at the first fault.
-- A kill freezes the workloads and copies the journal; the next run starts from that copy.
-- The model keeps every amount by resource, and shows allot plain numbers if there is only one.
local allot = require "allot"
local text = require "allot.base.text"
local uv = require "luv"

local NAMES = { "a", "b", "c", "d" }
local STEPS = { 500, 1000, 1000, 2000, 3000 } -- The model counts bytes.
local BYTES = { B = 1, kB = 1000 }
local RUNS, MOST_PERIODS = 3, 3

-- What is asked matters little here, so this takes the least time to load and to run.
local function strategy(name) return require("allot.run.strategies").load_into({ strategy = name }).strategy end
local STRATEGIES = { strategy "widest-gap", strategy "widest-corner" } -- By the number of resources.

local World = {}
World.__index = World

function World:each(part_for)
  local parts = {}
  for _, resource in ipairs(self.resources) do
    parts[resource] = part_for(resource)
  end
  return parts
end

function World:for_allot(part_for)
  local parts = self:each(part_for)
  return self.resources[2] and parts or parts.memory
end

function World:in_units(bytes)
  return self:for_allot(function(resource) return bytes[resource] / BYTES[self.unit[resource]] end)
end

function World:in_bytes(amount)
  return self:each(
    function(resource) return (type(amount) == "table" and amount[resource] or amount or 0) * BYTES[self.unit[resource]] end
  )
end

local function show(bytes) return text.number(bytes or 0) end

function World:is_same(first, second) return show(first or self:in_bytes()) == show(second or self:in_bytes()) end

function World:fits(amounts, only)
  for _, resource in ipairs(only and { only } or self.resources) do
    local sum = 0
    for _, amount in pairs(amounts) do
      sum = sum + amount[resource]
    end
    if sum > self.capacity[resource] then return false end
  end
  return true
end

local function read(path)
  local file <close> = io.open(path, "rb")
  return file and file:read("a")
end

local function put(path, contents)
  os.remove(path)
  if not contents then return end
  local file <close> = assert(io.open(path, "wb"))
  assert(file:write(contents))
end

function World:chance(share) return self.random(1000) <= 1000 * share end

function World:note(format, ...) self.log[#self.log + 1] = format:format(...) end

function World:count(event) self.seen[event] = (self.seen[event] or 0) + 1 end

-- allot would catch an error that is raised inside a workload.
function World:check(holds, format, ...)
  if holds or self.fault then return end
  self.fault = format:format(...) .. "\n" .. table.concat(self.log, "\n")
end

-- A moment at which allot may be killed.
function World:is_dead()
  self.moments_left = self.moments_left - 1
  if self.moments_left == 0 then
    self.remains = { journal = read(self.journal), marker = read(self.marker) }
    self:note("killed")
    self:count("kills")
  end
  return self.remains ~= nil
end

-- `given` is what `apply` last set. `held` differs from it while measuring has moved the same setting.
function World:apply(name, bytes)
  if self:is_dead() then return true end
  if self:chance(0.05) then allot.sleep(0.001) end
  local fails = self:chance(self.apply_failures)
  local takes_effect = not fails or self:chance(0.5)
  self:note("  apply %s %s: fails %s, takes effect %s", name, show(bytes), fails, takes_effect)
  if takes_effect then
    local before = self.given[name] or self:in_bytes()
    self.given[name], self.held[name] = bytes, bytes
    local moves = {}
    for _, resource in ipairs(self.resources) do
      local grows = bytes[resource] > before[resource]
      self:check(not grows or self:fits(self.given, resource), "a growth took the total of %s too high", resource)
      if bytes[resource] ~= before[resource] then moves[grows and "up" or "down"] = true end
    end
    if moves.up and moves.down then self:count("trades") end
  end
  if fails then
    self.has_failed = true
    self:count(takes_effect and "late failures" or "early failures")
  end
  self:is_dead()
  return not fails
end

function World:measure(name, bytes)
  if not self:is_dead() and self.kinds[name] == "moved by measuring" then
    self:note("  measure %s %s", name, show(bytes))
    self.held[name] = bytes
  end
  if not self.remains and self.kinds[name] == "live" then
    local held = self.held[name]
    self:check(show(held) == show(bytes), "%s was measured for %s while it held %s", name, show(bytes), show(held))
    self:count("live measurements")
  end
  if self:is_dead() or self.broken == name and self:chance(0.5) then error("down") end
  local demand = self.demand[name]
  return demand * math.sqrt(bytes.memory) + (10 - demand) * math.sqrt(bytes.disk or 0)
end

function World:minimum(name)
  return self:each(function(resource) return self.minimums[name] * self.step[resource] end)
end

function World:workloads()
  local list = {}
  for _, name in ipairs(NAMES) do
    if self.present[name] then
      list[#list + 1] = {
        name = name,
        min = self:in_units(self:minimum(name)),
        version = self.demand[name],
        live = self.kinds[name] == "live" or nil,
        utility = function(amount) return self:measure(name, self:in_bytes(amount)) end,
        apply = function(amount) return self:apply(name, self:in_bytes(amount)) end,
      }
    end
  end
  return list
end

function World:begin_period(is_first)
  if self:chance(0.4) then self.capacity = self:each(function() return 1000 * (2 + self.random(10)) end) end
  local has_leavers = false
  for _, name in ipairs(NAMES) do
    if self:chance(0.25) then self.demand[name] = self.random(9) end
    -- One that leaves and returns before allot could note it cannot be told from one that stayed.
    if self.has_reported and self:chance(0.12) then self.present[name] = not self.present[name] end
    if is_first and not self.present[name] then -- It left while allot was not running, and so holds nothing.
      has_leavers = true
      self.given[name], self.held[name] = nil, nil
    end
  end
  self.apply_failures = self:chance(0.3) and 0.4 or 0
  self.broken = self:chance(0.15) and NAMES[self.random(#NAMES)]
  self.writes_left = self:chance(0.2) and self.random(4) - 1 or math.huge
  self.is_read_only = self.writes_left < math.huge and not has_leavers and self:chance(0.2)
  self.has_failed, self.has_reported, self.was_full = false, false, false
  self:note("period: capacity %s, %s writes, read-only %s", show(self.capacity), self.writes_left, self.is_read_only)
end

function World:judge(result)
  self:note("  reported %s", result.error or "no error")
  local in_doubt, minimums, is_untold = {}, {}, false
  for _, name in ipairs(result.in_doubt or {}) do
    in_doubt[name] = true
  end
  for _, name in ipairs(NAMES) do
    local held, reported = self.held[name], self:in_bytes(result.allocation[name])
    local is_true = self:is_same(held, reported) or in_doubt[name] and not result.allocation[name]
    self:check(is_true, "%s holds %s, and %s was reported", name, show(held), show(reported))
    if self.present[name] then minimums[name] = self:minimum(name) end
    -- Measured before its first amount, in a period that failed: allot has nothing to put back.
    if in_doubt[name] and not self:is_same(held, nil) and self:is_same(self.given[name], nil) then is_untold = true end
  end
  self:check(not (result.certified and next(in_doubt)), "a split in doubt was certified")
  local is_forced = self.has_failed or self.is_read_only or not self:fits(minimums)
  self:check(is_forced or self:fits(self.given), "they were left with too much")
  self:check(is_forced or is_untold or self:fits(self.held), "they hold too much")
  if not (is_forced or self.was_full or self.broken) then
    self:check(not result.error and not next(in_doubt), "a period without faults did not settle")
    self:count("calm periods")
  end
  self.has_reported = true
end

-- Puts the disk under the model's control, until the returned value is closed.
function World:take_disk()
  local write, open = uv.fs_write, uv.fs_open
  function uv.fs_write(descriptor, bytes, offset)
    if not self.is_running then return write(descriptor, bytes, offset) end
    self:is_dead()
    if self.writes_left == 0 then
      self.was_full = true
      self:count("refused writes")
      return nil, "ENOSPC: no space left on device"
    end
    self.writes_left = self.writes_left - 1
    local half = write(descriptor, bytes:sub(1, #bytes // 2), offset)
    self:is_dead()
    local rest = write(descriptor, bytes:sub(half + 1), offset)
    self:is_dead()
    return half + rest
  end
  function uv.fs_open(path, ...)
    if self.is_running and self.is_read_only and path == self.marker then return nil, "EROFS: read-only file system" end
    return open(path, ...)
  end
  return setmetatable({}, {
    __close = function()
      uv.fs_write, uv.fs_open = write, open
    end,
  })
end

function World:run()
  for _, resource in ipairs(self.resources) do
    if self:chance(0.3) then self.step[resource] = STEPS[self.random(#STEPS)] end
    if self:chance(0.15) then self.unit[resource] = self.unit[resource] == "B" and "kB" or "B" end
    self:note("run: %s has step %d, unit %s", resource, self.step[resource], self.unit[resource])
  end
  self.moments_left = self:chance(0.5) and self.random(self:chance(0.5) and 25 or 120) or math.huge
  self.remains, self.is_running = nil, false
  allot.provision({
    step = self:in_units(self.step),
    unit = self:for_allot(function(resource) return self.unit[resource] end),
    tolerance = "40%",
    strategy = STRATEGIES[#self.resources],
    capacity = function(period)
      self.is_running = true
      self:begin_period(period == 1)
      return self:in_units(self.capacity)
    end,
    workloads = function() return self:workloads() end,
  }, {
    every = 0,
    periods = self.random(MOST_PERIODS),
    journal = self.journal,
    on_period = function(result)
      if not self.remains then self:judge(result) end
      return not (self.remains or self.fault)
    end,
  })
  if self.remains then
    put(self.journal, self.remains.journal)
    put(self.marker, self.remains.marker)
  end
end

-- `seen` counts the kinds of event that the histories have met.
return function(seed, folder, seen, has_two_resources)
  local journal = uv.fs_realpath(folder) .. "/journal"
  local world = setmetatable({
    random = allot.random(seed),
    journal = journal,
    marker = journal .. ".behind",
    seen = seen,
    log = {},
    given = {},
    held = {},
    kinds = {},
    demand = {},
    minimums = {},
    present = {},
    resources = has_two_resources and { "disk", "memory" } or { "memory" },
  }, World)
  world.capacity = world:each(function() return 8000 end)
  world.step = world:each(function() return 1000 end)
  world.unit = world:each(function() return "kB" end)
  for _, name in ipairs(NAMES) do
    world.kinds[name] = world:chance(0.4) and "moved by measuring" or "model"
    if world:chance(0.15) then world.kinds[name] = "live" end
    world.demand[name] = world.random(9)
    world.minimums[name] = world:chance(0.2) and 1 or 0
    world.present[name] = world:chance(0.65)
  end
  local _ <close> = world:take_disk()
  for _ = 1, RUNS do
    if not world.fault then world:run() end
  end
  put(world.journal, nil)
  put(world.marker, nil)
  if world.fault then error(("history %d: %s"):format(seed, world.fault), 0) end
end
