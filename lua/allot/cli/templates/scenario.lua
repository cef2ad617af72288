-- A scenario: what there is to split, and who wants it.
--   allot check FILE    tries each workload, and measures its noise
--   allot run FILE      negotiates a split
local allot = require "allot"

return {
  capacity = 64,
  unit = "cores",
  step = 0.5, -- Amounts are multiples of this.
  tolerance = "1%", -- Stop once no split can be better by more.
  -- Real measurements are noisy, so allot learns the noise and reaches the tolerance with this probability.
  -- If the same amount always gives the same answer, remove this line to get a proof.
  confidence = "95%",
  workloads = {
    -- A utility is any function of the amount, as long as more never hurts.
    { name = "search", utility = function(cores) return 90 * (1 - math.exp(-cores / 12)) end },

    -- Or a ready-made model. A weight makes its answers comparable with the others'.
    { name = "render", min = 1, weight = 5, utility = allot.models.amdahl { serial = 0.05 } },

    -- An answer may be a cost, such as seconds. To measure a real program, use
    --   utility = allot.command { "./backup", "--threads", "{amount}", measure = "time" }
    { name = "backup", min = 1, max = 16, minimize = true, utility = function(cores) return 120 / cores end },
  },
}
