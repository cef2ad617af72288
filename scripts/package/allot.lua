#!/usr/bin/env lua5.4
-- The command, for LuaRocks, which runs it in its own Lua in place of the host.

-- Under --deps-mode=none, the wrapper that LuaRocks 3.8 writes leaves even the rock's own tree off the paths.
local tree = arg[0]:match("^(.*)/lib/luarocks/")
if tree then
  package.path = tree .. "/share/lua/5.4/?.lua;" .. tree .. "/share/lua/5.4/?/init.lua;" .. package.path
  package.cpath = tree .. "/lib/lua/5.4/?.so;" .. package.cpath
end
os.exit(require("allot.cli").main { ... })
