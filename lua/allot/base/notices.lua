-- Warnings that arise in mid-measurement, far from any result. Each is announced once, and kept by whoever collects.
local notices = {}

local posted = setmetatable({}, { __mode = "k" }) ---@type table<any, table<string, string>> by owner and topic
local collections = {} ---@type table<table, true>
local announcer ---@type fun(message: string)?

---@param callback fun(message: string) tells the user at once; it must not wait or raise
function notices.announce_with(callback) announcer = callback end

---Tells the user something that belongs in no result.
---@param message string
function notices.announce(message)
  if announcer then announcer(message) end
end

---The first message about an owner's topic stands for all later ones, whose figures may differ.
---@param owner table|function such as a command
---@param topic string
---@param message string
function notices.post(owner, topic, message)
  posted[owner] = posted[owner] or {}
  if not posted[owner][topic] then
    posted[owner][topic] = message
    notices.announce(message)
  end
  local first = posted[owner][topic]
  for collection in pairs(collections) do
    if not collection.has[first] then table.insert(collection.messages, first) end
    collection.has[first] = true
  end
end

local Collection = { __close = function(collection) collections[collection] = nil end }

---Adds to a list what is posted until the returned value is closed.
---@param messages string[]
---@return table guard for a `<close>` variable
function notices.collect(messages)
  local collection = setmetatable({ messages = messages, has = {} }, Collection)
  collections[collection] = true
  return collection
end

return notices
