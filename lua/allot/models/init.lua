-- Ready-made workload models. Each gives a function of the amount, for a workload's `utility`.
local scaling = require "allot.models.scaling"

return {
  mm1 = require "allot.models.mm1",
  mmc = require "allot.models.mmc",
  simulation = require "allot.models.simulation",
  lru = require "allot.models.lru",
  amdahl = scaling.amdahl,
  usl = scaling.usl,
  table = require "allot.models.table",
}
