-- Pieces of SVG and HTML. Whatever a user wrote goes through `escape`.
local text = require "allot.base.text"

local markup = {}

-- A chart in a file of its own is shown this much larger than it is drawn.
local FILE_ZOOM = 1.5

local entities = { ["&"] = "&amp;", ["<"] = "&lt;", [">"] = "&gt;", ['"'] = "&quot;", ["'"] = "&#39;" }

---@param words string
---@return string
function markup.escape(words)
  return (text.safe(words):gsub("[&<>\"']", entities):gsub("\239\191[\190\191]", "\u{FFFD}"))
end

---@param position number
---@return string
function markup.pixel(position) return (("%.1f"):format(position):gsub(",", "."):gsub("%.0$", "")) end

---@param class string
---@param corners number[][] in pixels
---@param closed? boolean
---@return string
function markup.path(class, corners, closed)
  local parts = {}
  for _, corner in ipairs(corners) do
    local part = markup.pixel(corner[1]) .. " " .. markup.pixel(corner[2])
    if part ~= parts[#parts] then parts[#parts + 1] = part end
  end
  return ('<path class="%s" d="M%s%s"/>'):format(class, table.concat(parts, " "), closed and "Z" or "")
end

---@param class string
---@param x number
---@param y number
---@param words string
---@return string
function markup.label(class, x, y, words)
  return ('<text class="%s" x="%s" y="%s">%s</text>'):format(
    class,
    markup.pixel(x),
    markup.pixel(y),
    markup.escape(words)
  )
end

---@param x number
---@param y number
---@param elements string[]
---@return string
function markup.moved(x, y, elements)
  return ('<g transform="translate(%s %s)">%s</g>'):format(markup.pixel(x), markup.pixel(y), table.concat(elements))
end

-- The hues are Okabe and Ito's, and no meaning rests on hue alone: lines also differ by their dashes.
markup.chart_style = [[
:root{--paper:#fff;--ink:#1c2026;--soft:#59616d;--rule:#dfe3e8;--band:#cfe6f7;
--c1:#0072b2;--c2:#d55e00;--c3:#009e73;--c4:#b8609a;--c5:#b87f00;--c6:#3d9bd4;--c7:#59616d;
--m1:#edf6ee;--m2:#d9eedd;--m3:#c2e4cb;--m4:#a9d9ba;--m5:#8fcdab;--m6:#74c09e;--m7:#58b293}
@media (prefers-color-scheme:dark){:root{--paper:#15181d;--ink:#e8ebef;--soft:#a3abb7;--rule:#313741;--band:#21445e;
--c1:#56b4e9;--c2:#f08a45;--c3:#2fc79b;--c4:#e09bc4;--c5:#f0e442;--c6:#a8d8f5;--c7:#a3abb7;
--m1:#1b2826;--m2:#1d362f;--m3:#1f4439;--m4:#215243;--m5:#23614e;--m6:#257059;--m7:#278064}}
.chart{font:12px system-ui,sans-serif}
.chart text{fill:var(--soft)}
.chart path{fill:none;stroke-linejoin:round}
.chart .paper{fill:var(--paper)}
.chart .title{fill:var(--ink);font-size:14px;font-weight:600}
.chart .key{fill:var(--ink)}
.chart .middle{text-anchor:middle}
.chart .end{text-anchor:end}
.chart .grid{stroke:var(--rule)}
.chart .goal{stroke:var(--soft);stroke-dasharray:2 3}
.chart .band{fill:var(--band);stroke:var(--c6);stroke-width:.7}
.chart .sample{stroke:var(--ink);stroke-width:4.5;stroke-linecap:round}
.chart .answer{stroke:var(--ink);stroke-width:4;stroke-linecap:round;stroke-opacity:.65}
.chart .likely{stroke:var(--c1);stroke-width:1.2}
.chart .dip{stroke:var(--c2);stroke-width:1.5}
.chart .truth{stroke:var(--ink)}
.chart .allocation{stroke:var(--c1);stroke-width:2.5}
.chart .witness{stroke:var(--c2);stroke-width:1.5;stroke-dasharray:4 3}
.chart .shade{shape-rendering:crispEdges}
.chart .m1{fill:var(--m1)}.chart .m2{fill:var(--m2)}.chart .m3{fill:var(--m3)}.chart .m4{fill:var(--m4)}
.chart .m5{fill:var(--m5)}.chart .m6{fill:var(--m6)}.chart .m7{fill:var(--m7)}
.chart .unknown{fill:var(--paper);stroke:var(--rule)}
.chart .crashed{fill:var(--rule)}
.chart .failure{fill:var(--paper);stroke:var(--ink);stroke-width:1.2}
.chart .spot{stroke-dasharray:none;stroke-width:2.2}
.chart .allocation.spot{fill:var(--paper);fill-opacity:.8}
.chart .dots .sample,.chart .dots .answer{stroke-width:3.2}
.chart .series{stroke-width:2}
.chart .tip{stroke-width:7;stroke-linecap:round;stroke-dasharray:none!important}
.chart .s1{stroke:var(--c1)}
.chart .s2{stroke:var(--c2);stroke-dasharray:8 3}
.chart .s3{stroke:var(--c3);stroke-dasharray:2 2}
.chart .s4{stroke:var(--c4);stroke-dasharray:9 3 2 3}
.chart .s5{stroke:var(--c5);stroke-dasharray:4 4}
.chart .s6{stroke:var(--c6);stroke-dasharray:15 3}
.chart .s7{stroke:var(--c7);stroke-dasharray:7 2 2 2 2 2}
.chart .s8{stroke:var(--ink);stroke-width:1}
]]
markup.series_styles = 8

---@class allot.Drawing
---@field width number
---@field height number
---@field title string
---@field [integer] string its elements

---@param drawing allot.Drawing
---@param standalone? boolean a file of its own, with its styles and background
---@return string
function markup.svg(drawing, standalone)
  local size, backdrop = "", ""
  if standalone then
    local width, height = math.floor(drawing.width * FILE_ZOOM), math.floor(drawing.height * FILE_ZOOM)
    size = (' xmlns="http://www.w3.org/2000/svg" width="%d" height="%d"'):format(width, height)
    backdrop = ('<style>%s</style><rect class="paper" width="100%%" height="100%%"/>'):format(markup.chart_style)
  end
  return ('<svg class="chart"%s viewBox="0 0 %d %d" role="img" aria-label="%s">%s%s</svg>\n'):format(
    size,
    drawing.width,
    drawing.height,
    markup.escape(drawing.title),
    backdrop,
    table.concat(drawing)
  )
end

return markup
