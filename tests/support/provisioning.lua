-- Runs a seeded provisioning history against a model of what the workloads really hold. Raises at the first fault.
-- A kill freezes the workloads and copies the journal; the next run starts from that copy.
local allot = require "allot"
local uv = require "luv"

local NAMES = { "a", "b", "c", "d" }
local STEPS = { 500, 1000, 1000, 2000, 3000 } -- The model counts bytes.
local BYTES = { B = 1, kB = 1000 }
local RUNS, MOST_PERIODS = 3, 3

-- What is asked matters little here, so this takes the least time to load and to run.
local STRATEGY = require("allot.run.strategies").load_into({ strategy = "widest-gap" }).strategy

local World = {}
World.__index = World

local function total(amounts)
  local sum = 0
  for _, amount in pairs(amounts) do
    sum = sum + amount
  end
  return sum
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
  self:note("  apply %s %s: fails %s, takes effect %s", name, bytes, fails, takes_effect)
  if takes_effect then
    local grows = bytes > (self.given[name] or 0)
    self.given[name], self.held[name] = bytes, bytes
    self:check(not grows or total(self.given) <= self.capacity, "a growth took the total to %s", total(self.given))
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
    self:note("  measure %s %s", name, bytes)
    self.held[name] = bytes
  end
  if not self.remains and self.kinds[name] == "live" then
    self:check(self.held[name] == bytes, "%s was measured for %s while it held %s", name, bytes, self.held[name])
    self:count("live measurements")
  end
  if self:is_dead() or self.broken == name and self:chance(0.5) then error("down") end
  return self.demand[name] * math.sqrt(bytes)
end

function World:workloads()
  local list, size = {}, BYTES[self.unit]
  for _, name in ipairs(NAMES) do
    if self.present[name] then
      list[#list + 1] = {
        name = name,
        min = self.minimums[name] * self.step / size,
        version = self.demand[name],
        live = self.kinds[name] == "live" or nil,
        utility = function(amount) return self:measure(name, amount * size) end,
        apply = function(amount) return self:apply(name, amount * size) end,
      }
    end
  end
  return list
end

function World:begin_period(is_first)
  if self:chance(0.4) then self.capacity = 1000 * (2 + self.random(10)) end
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
  self:note("period: capacity %d, %s writes, read-only %s", self.capacity, self.writes_left, self.is_read_only)
end

function World:judge(result)
  self:note("  reported %s", result.error or "no error")
  local in_doubt, minimums, is_untold = {}, 0, false
  for _, name in ipairs(result.in_doubt or {}) do
    in_doubt[name] = true
  end
  for _, name in ipairs(NAMES) do
    local held, reported = self.held[name] or 0, (result.allocation[name] or 0) * BYTES[self.unit]
    local is_true = held == reported or in_doubt[name] and not result.allocation[name]
    self:check(is_true, "%s holds %s, and %s was reported", name, held, reported)
    if self.present[name] then minimums = minimums + self.minimums[name] * self.step end
    -- Measured before its first amount, in a period that failed: allot has nothing to put back.
    if in_doubt[name] and held ~= (self.given[name] or 0) and (self.given[name] or 0) == 0 then is_untold = true end
  end
  self:check(not (result.certified and next(in_doubt)), "a split in doubt was certified")
  local is_forced = self.has_failed or self.is_read_only or minimums > self.capacity
  self:check(is_forced or total(self.given) <= self.capacity, "they were left with %s", total(self.given))
  self:check(is_forced or is_untold or total(self.held) <= self.capacity, "they hold %s", total(self.held))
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
  if self:chance(0.3) then self.step = STEPS[self.random(#STEPS)] end
  if self:chance(0.15) then self.unit = self.unit == "B" and "kB" or "B" end
  self:note("run: step %d, unit %s", self.step, self.unit)
  self.moments_left = self:chance(0.5) and self.random(self:chance(0.5) and 25 or 120) or math.huge
  self.remains, self.is_running = nil, false
  local size = BYTES[self.unit]
  allot.provision({
    step = self.step / size,
    unit = self.unit,
    tolerance = "40%",
    strategy = STRATEGY,
    capacity = function(period)
      self.is_running = true
      self:begin_period(period == 1)
      return self.capacity / size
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
return function(seed, folder, seen)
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
    capacity = 8000,
    step = 1000,
    unit = "kB",
  }, World)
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
