#!/usr/bin/env lua5.4
-- The command, for LuaRocks, which runs it in its own Lua in place of the host.
os.exit(require("allot.cli").main { ... })
