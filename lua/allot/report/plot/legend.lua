-- A row or two of keys that say what the marks of a chart mean.
local markup = require "allot.report.plot.markup"

-- In pixels: a row, a key's picture with the room around it, and a character of its name.
local ROW_HEIGHT, PICTURE_WIDTH, CHARACTER_WIDTH = 20, 30, 6

---@alias allot.Key { class: string, name: string, corners: number[][], closed?: boolean }

---@param keys allot.Key[] whose corners lie from 0 to 18 across, and around 0 up
---@param room number the legend's width
---@param gap number more pixels between keys
---@return allot.Drawing
return function(keys, room, gap)
  local drawing = { width = room, height = ROW_HEIGHT, title = "legend" }
  local x = 0
  for k, key in ipairs(keys) do
    local width = PICTURE_WIDTH + #key.name * CHARACTER_WIDTH
    if x + width > room then
      x = 0
      drawing.height = drawing.height + ROW_HEIGHT
    end
    local y = drawing.height - ROW_HEIGHT / 2
    local corners = {}
    for j, corner in ipairs(key.corners) do
      corners[j] = { x + corner[1], y + corner[2] }
    end
    drawing[k] = markup.path(key.class, corners, key.closed) .. markup.label("key", x + 22, y + 4, key.name)
    x = x + width + gap
  end
  return drawing
end
