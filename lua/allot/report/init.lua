-- What --report writes for a run, a solve and a comparison.
local change = require "allot.result.change"
local band = require "allot.report.plot.band"
local json = require "allot.base.json"
local lines = require "allot.report.plot.lines"
local markup = require "allot.report.plot.markup"
local page = require "allot.report.page"
local panel = require "allot.report.plot.panel"
local picture = require "allot.report.plot.picture"
local rows = require "allot.result.rows"
local schema = require "allot.base.schema"
local size_summary = require "allot.result.size"
local summary = require "allot.result.summary"
local text = require "allot.base.text"

local report = {}

-- A page draws at most this many workloads, so that a browser can still open it.
local MOST_PANELS = 2000
-- With more workloads than this, it has a search box.
local MOST_SEEN_AT_A_GLANCE = 12
-- A comparison's chart ends at this multiple of the queries of the slowest strategy that arrives.
local HORIZON = 1.5
-- A replay has at most this many moments, and fewer with many workloads, to keep the page light.
local MOST_MOMENTS, MOMENTS_TIMES_WORKLOADS, FEWEST_MOMENTS = 400, 12000, 8

---@param class string
---@param words string
---@return string
local function paragraph(class, words)
  return ('<p class="%s">%s</p>'):format(class, (words:gsub("[^\n]+", markup.escape)))
end

---@param cells string[][] the heading first
---@param bars? number[] from 0 to 1, drawn under each name
---@return string
local function html_table(cells, bars)
  local parts = {}
  for i, row in ipairs(cells) do
    local tag = i == 1 and "th" or "td"
    local tags = {}
    for column, cell in ipairs(row) do
      local bar = ""
      if column == 1 and bars and bars[i - 1] then
        bar = ('<span class="bar" style="width:%s%%"></span>'):format(markup.pixel(100 * bars[i - 1]))
      end
      tags[column] = ("<%s>%s%s</%s>"):format(tag, markup.escape(cell), bar, tag)
    end
    parts[i] = "<tr>" .. table.concat(tags) .. "</tr>"
  end
  return '<div class="scroll" tabindex="0"><table>' .. table.concat(parts, "\n") .. "</table></div>"
end

---@param result allot.Result
---@return string
local function verdict(result)
  local parts = { paragraph("lead", summary.claim(result)), paragraph("", table.concat(summary.remarks(result), " ")) }
  local opening = change.opening(result)
  if opening then table.insert(parts, 1, paragraph("lead", opening)) end
  if result.error then table.insert(parts, paragraph("warning", "Error: " .. result.error)) end
  return table.concat(parts, "\n")
end

---@param result allot.Result
---@return string
local function warnings(result)
  local parts = {}
  for k, warning in ipairs(result.warnings) do
    parts[k] = paragraph("warning", "Warning: " .. warning)
  end
  return table.concat(parts, "\n")
end

---@param result allot.Result
---@param amount allot.Amount
---@return number size of several resources, its largest share of a capacity
local function size_of(result, amount)
  if type(amount) ~= "table" then return amount end
  local share = 0
  for resource, part in pairs(amount) do
    if part > 0 then share = math.max(share, part / result.capacity[resource]) end
  end
  return share
end

---@param result allot.Result
---@return string
local function split(result)
  if not result.allocation then return "" end
  local largest = 0
  for _, amount in pairs(result.allocation) do
    largest = math.max(largest, size_of(result, amount))
  end
  local bars = {}
  for i, workload in ipairs(result.workloads) do
    bars[i] = largest > 0 and size_of(result, result.allocation[workload.name]) / largest or 0
  end
  local note = ""
  if result.estimate then
    note = paragraph("note", "The noise is the scatter of one answer, as a share of it.")
  elseif rows.has_proof(result) then
    note =
      paragraph("note", "The witness is the rival split that could gain most over this one. That gain is the regret.")
  end
  local section = "<section>"
  if picture.resource_count(result) > 1 then
    section = '<section class="whole">'
    note = note .. paragraph("note", "A bar shows the largest share that the workload has of any resource.")
  end
  return section .. "<h2>The split</h2>" .. html_table(rows.of_split(result), bars) .. note .. "</section>"
end

---@param result allot.Result
---@param moment table
---@return string words on where it stood, if they can be trusted
local function standing(result, moment)
  local estimate = moment.estimate
  if estimate then
    local value = rows.in_users_terms(result, estimate.value)
    return (", likely %s %s, estimated loss %s"):format(rows.quantity(result), value, summary.regret(estimate.loss))
  end
  if not result.consistent then return "" end
  local worth = "value " .. text.figure(moment.value, 6, math.floor)
  if result.costs then worth = "cost at most " .. text.figure(0 - moment.value, 6, math.ceil) end
  if not moment.regret then return (", %s, regret unbounded"):format(worth) end
  return (", %s, regret %s"):format(worth, summary.regret(moment.regret))
end

---@param result allot.Result
---@param moments table[]
---@return string
local function slider(result, moments)
  local captions = {}
  for m, moment in ipairs(moments) do
    captions[m] = ("Round %s: %s%s"):format(
      text.amount(moment.round),
      text.count(moment.queries, "query", "queries"),
      standing(result, moment)
    )
  end
  local input = '<input id="round" type="range" min="1" max="%d" value="%d" autocomplete="off" \z
    aria-label="Replay the rounds" data-captions="%s">'
  return input:format(#moments, #moments, markup.escape(json.encode(captions)))
    .. ('<output id="moment" for="round">%s</output>'):format(captions[#moments])
end

---@param result allot.Result
---@param moments? table[]
---@return string
local function workloads(result, moments)
  local replay = moments and #moments > 1
  if not replay then moments = { panel.last_moment(result) } end
  local count = #result.workloads
  local records = panel.group_records(result)
  local figures = {}
  for i = 1, math.min(count, MOST_PANELS) do
    local workload = result.workloads[i]
    local drawing = picture.draw(result, workload, records[workload.name], moments)
    local figure = '<figure title="%s" style="aspect-ratio:%d/%d">%s</figure>'
    figures[i] = figure:format(markup.escape(workload.name), drawing.width, drawing.height, markup.svg(drawing))
  end
  local notes = picture.explain(result)
  if replay then notes[#notes + 1] = "Move the slider to replay the rounds." end
  if count > MOST_PANELS then notes[#notes + 1] = ("These are the first %s."):format(text.amount(MOST_PANELS)) end
  local controls = replay and slider(result, moments) or ""
  if count > MOST_SEEN_AT_A_GLANCE then
    controls = controls .. '<input id="find" type="search" placeholder="Find a workload" aria-label="Find a workload">'
  end
  if controls ~= "" then controls = '<div class="controls">' .. controls .. "</div>" end
  local legend = picture.legend(result)
  return table.concat {
    warnings(result),
    "<section><h2>What is known of each workload</h2>",
    paragraph("note", table.concat(notes, " ")),
    ('<div class="legend" style="width:%dpx">%s</div>'):format(legend.width, markup.svg(legend)),
    controls,
    picture.resource_count(result) > 1 and '<div class="panels wide">' or '<div class="panels">',
    table.concat(figures) .. "</div></section>",
  }
end

---@param result allot.Result
---@return boolean
local function has_history(result) return result.estimate ~= nil or rows.has_proof(result) end

---@param result allot.Result
---@param chart string
---@return string
local function history_section(result, chart)
  local measure = result.estimate and "Estimated loss" or "Regret"
  return ("<section><h2>%s against queries</h2>%s</section>"):format(measure, chart)
end

---@param result allot.Result
---@param moments? table[]
---@return string
local function progress(result, moments)
  if not (moments and moments[1] and has_history(result)) then return "" end
  local drawing, frame = lines.regret { result }
  local show, write = panel.layer()
  for m = 1, #moments - 1 do
    if moments[m].regret or moments[m].estimate then
      local x = frame.x(moments[m].queries)
      show(m, { markup.path("allocation", { { x, frame.top }, { x, frame.bottom } }) })
    end
  end
  drawing[#drawing + 1] = write(#moments)
  return history_section(result, markup.svg(drawing))
end

---@param result allot.Result
---@return string
local function title(result)
  return ("A split of %s among %s"):format(
    text.amount(result.capacity, result.unit),
    text.count(#result.workloads, "workload")
  )
end

---@param result allot.Result
---@param moments? table[] of a run, to replay
---@return string html
function report.of_result(result, moments)
  local body = ('%s\n<div class="pair">%s%s</div>\n%s'):format(
    verdict(result),
    split(result),
    progress(result, moments),
    workloads(result, moments)
  )
  return page(title(result), body)
end

---@param result allot.SizeResult
---@return string html
function report.of_size(result)
  local parts = { paragraph("lead", size_summary.claim(result)) }
  parts[2] = paragraph("", table.concat(size_summary.remarks(result), " "))
  if result.error then table.insert(parts, paragraph("warning", "Error: " .. result.error)) end
  table.insert(parts, warnings(result) .. '<div class="pair">')
  if result.band and result.band[1] then
    local chart = markup.svg(band.draw(result)) .. paragraph("note", band.explain(result))
    table.insert(
      parts,
      ("<section><h2>The best %s against capacity</h2>%s</section>"):format(band.quantity(result), chart)
    )
  end
  if result.allocation then
    table.insert(parts, "<section><h2>The split</h2>" .. html_table(size_summary.cells(result)) .. "</section>")
  end
  table.insert(parts, "</div>")
  return page("How much is enough for " .. text.count(#result.workloads, "workload"), table.concat(parts, "\n"))
end

---Keeps evenly spaced moments of a negotiation, in bounded memory.
---@param negotiation allot.Negotiation
---@return fun(result: allot.Result): string write gives the page
function report.follow(negotiation)
  local most =
    math.max(FEWEST_MOMENTS, math.min(MOST_MOMENTS, MOMENTS_TIMES_WORKLOADS // #negotiation.problem.workloads))
  local moments = {}
  local stride = 1
  ---The last moment always shows the latest state, and stays only once it is a stride past the one before.
  ---@param round integer of the next moment
  ---@return boolean
  local function replaces_last(round)
    local last, previous = moments[#moments], moments[#moments - 1]
    if not last then return false end
    if last.round == round then return true end
    return previous ~= nil and last.round - previous.round < stride
  end
  ---@param entry table of the history
  ---@param solution allot.Solution
  ---@param answers integer
  local function keep(entry, solution, answers)
    if replaces_last(entry.round) then table.remove(moments) end
    moments[#moments + 1] = {
      round = entry.round,
      queries = entry.queries,
      value = entry.value,
      regret = entry.regret,
      estimate = entry.estimate,
      answers = answers,
      allocation = solution.allocation,
      witness = entry.regret and solution.witness,
    }
    if #moments <= most then return end
    stride = stride * 2
    for m = #moments - 1, 2, -2 do
      table.remove(moments, m)
    end
  end
  negotiation:watch(keep)
  return function(result) return report.of_result(result, moments) end
end

---Cuts the histories of strategies that never arrive, so that the lines of the others can be told apart.
---@param results allot.Result[]
---@return allot.Result[]
local function cut_short(results)
  local horizon = 0
  for _, result in ipairs(results) do
    if result.stopped == "tolerance" then horizon = math.max(horizon, HORIZON * result.queries) end
  end
  if horizon == 0 then return results end
  local shortened = {}
  for k, result in ipairs(results) do
    local history = {}
    for j, entry in ipairs(result.history) do
      if j == 1 or entry.queries <= horizon then history[j] = entry end
    end
    shortened[k] = schema.merge(result, { history = history })
  end
  return shortened
end

---@param typical allot.Result[]
---@return string section without the runs whose answers contradict their regret
local function compared_progress(typical)
  local drawn = {}
  for _, result in ipairs(typical) do
    if has_history(result) then drawn[#drawn + 1] = result end
  end
  if not drawn[1] then return "" end
  local note = "Each line is a median run. One that never arrives may be cut short."
  if #drawn < #typical then note = note .. " One that has no guarantee is left out." end
  return history_section(drawn[1], markup.svg((lines.regret(cut_short(drawn)))) .. paragraph("note", note))
end

---@param cells string[][] the table of strategies
---@param caption string
---@param typical allot.Result[] each strategy's median run, the best first
---@return string html
function report.of_comparison(cells, caption, typical)
  local best = typical[1]
  local body = table.concat({
    paragraph("note", ("This is the median run of %s, which leads the comparison below."):format(best.strategy)),
    verdict(best),
    ('<div class="pair">%s%s</div>'):format(split(best), compared_progress(typical)),
    "<section><h2>The strategies</h2>" .. html_table(cells) .. paragraph("note", caption) .. "</section>",
    workloads(best),
  }, "\n")
  return page(title(best) .. ", by " .. text.count(#typical, "strategy", "strategies"), body)
end

return report
