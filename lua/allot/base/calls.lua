-- Tells from the stack of an error that a dot stood for a colon, or the reverse. A call that works pays nothing.
local calls = {}

local is_public = {} ---@type table<table, true> by class
local methods = {} ---@type table<function, { object: string, name: string }>

---Makes known a class whose methods users call.
---@param class table complete
---@param object string what the manual calls one of its objects
---@return table class
function calls.publish(class, object)
  is_public[class] = true
  for name, method in pairs(class) do
    if type(method) == "function" and debug.getlocal(method, 1) == "self" and not name:find("^__") then
      methods[method] = { object = object, name = name }
    end
  end
  return class
end

---@param called function
---@param first any its first argument
---@return string? message if it is a public method that did not get its object
function calls.explain_dot(called, first)
  local method = methods[called]
  if not method or is_public[getmetatable(first)] then return nil end
  return ("%s is a method, so call it with a colon, not a dot: %s:%s(...)"):format(
    method.name,
    method.object,
    method.name
  )
end

---@param frame debuginfo of one of allot's functions, which the user called
---@return string? message if it is no method, and was called as one
function calls.explain_colon(frame)
  local parameter = debug.getlocal(frame.func, 1)
  if frame.namewhat ~= "method" or not parameter or parameter == "self" or parameter == "_" then return nil end
  return ("%s is a plain function, so call it with a dot, not a colon: .%s(...)"):format(frame.name, frame.name)
end

return calls
