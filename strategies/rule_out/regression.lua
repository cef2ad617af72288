-- Gaussian process regression through a few samples. The kernel is a product of one Matérn kernel for each resource,
-- so a surface may be smooth in cores and have steps in memory.
local regression = {}

local abs, exp = math.abs, math.exp

-- At a distance d along one resource, with r = rate * d, a kernel is (1 + linear * r + square * r^2) * exp(-r).
local KERNELS = {
  { rate = 4, linear = 1, square = 0 },
  { rate = 1, linear = 0, square = 0 },
  { rate = 1.5, linear = 1, square = 1 / 3 },
  { rate = 10, linear = 1, square = 1 / 3 },
}
-- Added to the diagonal, so that samples which nearly coincide leave the system solvable.
local JITTER = 1e-8

---@class Observation
---@field place number[] from 0 to 1 along each resource
---@field value number
---@field noise number half the width of its interval

---@class Fit
---@field kernels table[] for each resource
---@field observations Observation[]
---@field weights number[]
---@field mean number
---@field misfit number the lower, the likelier the observations are under these kernels

---@param kernels table[]
---@param here number[]
---@param there number[]
---@return number
local function correlation(kernels, here, there)
  local factor, distance = 1, 0
  for k = 1, #kernels do
    local kernel = kernels[k]
    local r = kernel.rate * abs(here[k] - there[k])
    factor = factor * (1 + r * (kernel.linear + r * kernel.square))
    distance = distance + r
  end
  return factor * exp(-distance)
end

---@param observations Observation[]
---@param kernels table[]
---@param spread number of the values
---@return number[][] rows of the Cholesky factor
local function factorize(observations, kernels, spread)
  local rows = {}
  for i, observation in ipairs(observations) do
    local row, left = {}, 1 + JITTER + (observation.noise / spread) ^ 2 / 3
    for j = 1, i - 1 do
      local above, sum = rows[j], correlation(kernels, observation.place, observations[j].place)
      for k = 1, j - 1 do
        sum = sum - row[k] * above[k]
      end
      row[j] = sum / above[j]
      left = left - row[j] * row[j]
    end
    row[i] = math.sqrt(math.max(left, JITTER))
    rows[i] = row
  end
  return rows
end

---@param observations Observation[]
---@param kernels? table[] for each resource
---@return Fit
function regression.fit(observations, kernels)
  if not kernels then
    kernels = {}
    for k = 1, #observations[1].place do
      kernels[k] = KERNELS[1]
    end
  end
  local count, mean, spread = #observations, 0, 0
  for _, observation in ipairs(observations) do
    mean = mean + observation.value / count
  end
  for _, observation in ipairs(observations) do
    spread = math.max(spread, abs(observation.value - mean))
  end
  local rows = factorize(observations, kernels, spread > 0 and spread or 1)

  local weights, squares, log_determinant = {}, 0, 0
  for i, row in ipairs(rows) do
    local sum = observations[i].value - mean
    for j = 1, i - 1 do
      sum = sum - row[j] * weights[j]
    end
    weights[i] = sum / row[i]
    squares = squares + weights[i] ^ 2
    log_determinant = log_determinant + 2 * math.log(row[i])
  end
  for i = count, 1, -1 do
    weights[i] = weights[i] / rows[i][i]
    for j = 1, i - 1 do
      weights[j] = weights[j] - rows[i][j] * weights[i]
    end
  end
  local misfit = count * math.log(squares) + log_determinant
  return { kernels = kernels, observations = observations, weights = weights, mean = mean, misfit = misfit }
end

---@param fit Fit
---@param resource integer
---@return Fit likeliest with any kernel for that resource
function regression.retune(fit, resource)
  local best = fit
  for _, kernel in ipairs(KERNELS) do
    if kernel ~= fit.kernels[resource] then
      local kernels = { table.unpack(fit.kernels) }
      kernels[resource] = kernel
      local other = regression.fit(fit.observations, kernels)
      if other.misfit < best.misfit then best = other end
    end
  end
  return best
end

---@param fit Fit
---@param place number[]
---@return number
function regression.predict(fit, place)
  local value, kernels, weights, observations = fit.mean, fit.kernels, fit.weights, fit.observations
  for i = 1, #observations do
    value = value + weights[i] * correlation(kernels, place, observations[i].place)
  end
  return value
end

return regression
