-- Shares one page-cache budget among real SQLite databases, by running the sqlite3 shell.
--   allot run examples/sqlite.lua [FOLDER]
-- The databases are built in FOLDER on first use; by default, in allot-sqlite under the cache folder.
local allot = require "allot"

local folder = ...
if not folder then
  local cache = os.getenv("XDG_CACHE_HOME") or os.getenv("HOME") .. "/.cache"
  folder = cache .. "/allot-sqlite"
end

---@param command string[] must end by printing a number
local function run(command) assert(allot.command(command)(0)) end
run { "sh", "-c", 'mkdir -p "$1" && echo 0', "sh", folder }

-- Each looks up 20,000 rows. `key` picks the row for request i, and u is a fixed pseudo-random fraction.
local databases = {
  { name = "orders", rows = 60000, key = "60000 * u * u * u * u" }, -- A few rows are hot.
  { name = "users", rows = 30000, key = "30000 * u" }, -- All are equally likely.
  { name = "reports", rows = 12000, key = "i * 15 % 12000" }, -- The same scan, again and again.
}

local workloads = {}
for i, database in ipairs(databases) do
  local path = ("%s/%s.db"):format(folder, database.name)
  local build = [[CREATE TABLE IF NOT EXISTS item (id INTEGER PRIMARY KEY, body BLOB);
    WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < %d)
    INSERT OR IGNORE INTO item SELECT i, zeroblob(200) FROM n; SELECT count(*) FROM item;]]
  run { "sqlite3", "-init", "/dev/null", path, build:format(database.rows) }

  local lookups =
    [[WITH RECURSIVE n(i, x) AS (SELECT 0, 1 UNION ALL SELECT i + 1, x * 48271 %% 2147483647 FROM n LIMIT 20000)
    SELECT sum((SELECT length(body) FROM item WHERE id = CAST(%s AS INTEGER)))
    FROM (SELECT i, x / 2147483647.0 AS u FROM n);]]
  workloads[i] = {
    name = database.name,
    min = 20,
    minimize = true,
    utility = allot.command {
      "sqlite3",
      "-init",
      "/dev/null",
      "-readonly",
      path,
      "PRAGMA cache_size = {amount};",
      ".stats on",
      lookups:format(database.key),
      parse = "Page cache misses:%s*(%d+)",
      timeout = 60,
    },
  }
end

return { capacity = 2000, unit = "pages", step = 10, workloads = workloads }
