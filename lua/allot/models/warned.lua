-- A model that has something to say about its file.
local notices = require "allot.base.notices"

---The warnings are announced now, and join the result of every run that asks the model.
---@param model function
---@param warnings string[]
---@return function model
return function(model, warnings)
  if not warnings[1] then return model end
  local function post()
    for _, warning in ipairs(warnings) do
      notices.post(model, warning, warning)
    end
  end
  post()
  return function(amount)
    post()
    return model(amount)
  end
end
