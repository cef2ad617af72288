-- Walks one XML part of a workbook with Expat. Elements go by their names without a namespace.
local errors = require "allot.base.errors"
local limits = require "allot.base.limits"
local lxp = require "lxp"
local text = require "allot.base.text"

---@class allot.XmlVisitor
---@field open table<string, fun(attributes: table<string, string>, parent: string?)> by element
---@field close? table<string, fun(words: string, parent: string?)> `words` is the text since the last start tag

---@param archive allot.Archive
---@param part string
---@param visitor allot.XmlVisitor
return function(archive, part, visitor)
  local open, close = visitor.open, visitor.close or {}
  local short_names, path, depth = {}, {}, 0
  local pieces, piece_count = {}, 0
  local bytes_since_tag = 0
  local parser = lxp.new({
    -- Entities can be declared only there, and no spreadsheet writes one.
    StartDoctypeDecl = function() archive:damaged(text.quote(part) .. " has a DOCTYPE, which is not allowed") end,
    StartElement = function(_, full_name, attributes)
      local name = short_names[full_name]
      if not name then
        name = full_name:match("^.*:(.*)") or full_name
        short_names[full_name] = name
      end
      if depth == limits.xml_depth then
        errors.raise("%s: this workbook's XML is nested beyond the limit of %d", archive.label, limits.xml_depth)
      end
      depth = depth + 1
      path[depth] = name
      piece_count, bytes_since_tag = 0, 0
      if open[name] then open[name](attributes, path[depth - 1]) end
    end,
    CharacterData = function(_, words)
      piece_count = piece_count + 1
      pieces[piece_count] = words
    end,
    EndElement = function()
      local visit = close[path[depth]]
      depth = depth - 1
      if visit then visit(table.concat(pieces, "", 1, piece_count), path[depth]) end
    end,
  })

  ---@param piece? string none at the end
  local function feed(piece)
    local ok, problem = parser:parse(piece)
    if not ok then archive:damaged(("%s is no XML (%s)"):format(text.quote(part), problem)) end
  end

  archive:unpack(part, function(piece)
    bytes_since_tag = bytes_since_tag + #piece
    feed(piece)
    if bytes_since_tag > limits.line_bytes then
      errors.raise("%s: a text or a tag in this workbook is longer than the limit of 1 MiB", archive.label)
    end
  end)
  feed(nil)
  parser:close()
end
