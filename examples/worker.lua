-- Models in another language: one lasting Python process, worker.py, answers for three workloads.
--   allot run examples/worker.lua
local allot = require "allot"

local script = debug.getinfo(1, "S").source:sub(2):gsub("lua$", "py")
local python = allot.worker { "python3", script, timeout = 60 }

return {
  capacity = 700,
  unit = "shelf slots",
  workloads = {
    { name = "bread", shape = "concave", utility = python },
    { name = "milk", shape = "concave", utility = python },
    { name = "cake", shape = "concave", utility = python },
  },
}
