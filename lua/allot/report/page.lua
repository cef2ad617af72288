-- The frame of a report: one file with its styles and its script, which loads nothing.
local markup = require "allot.report.plot.markup"

local style = [[
html{color-scheme:light dark;background:var(--paper);color:var(--ink);font:16px/1.5 system-ui,sans-serif}
body{max-width:66rem;margin:0 auto;padding:1rem 1rem 3rem;overflow-wrap:anywhere}
h1{font-size:1.6rem;line-height:1.25;margin:.8rem 0}
h2{font-size:1.15rem;margin:1.8rem 0 .5rem}
p{max-width:44rem;margin:.5rem 0}
.lead{font-size:1.15rem}
.note,th,footer{color:var(--soft)}
.note,footer{font-size:.9rem}
footer{margin-top:2rem}
.warning{border-left:4px solid var(--c2);padding-left:.7rem;white-space:pre-line}
.pair{display:grid;gap:0 2.5rem;grid-template-columns:repeat(auto-fit,minmax(min(100%,26rem),1fr))}
.pair>*{min-width:0;max-width:38rem}
.scroll{max-height:30rem;overflow:auto}
table{border-collapse:collapse;width:100%;font-size:.9rem;font-variant-numeric:tabular-nums}
th,td{padding:.25rem .35rem;text-align:right;white-space:nowrap;border-bottom:1px solid var(--rule)}
th{position:sticky;top:0;background:var(--paper);font-weight:500}
tr>:first-child{text-align:left;padding-left:0;white-space:normal;min-width:5.5rem}
.bar{display:block;height:3px;background:var(--c1)}
.controls{position:sticky;top:0;z-index:1;background:var(--paper);padding:.4rem 0;border-bottom:1px solid var(--rule)}
.controls input[type=range]{display:block;width:100%;margin:.3rem 0;accent-color:var(--c1)}
.controls input[type=search]{font:inherit;width:16rem;max-width:100%}
.controls output{display:block;font-size:.9rem;font-variant-numeric:tabular-nums}
.legend{max-width:100%}
.panels{display:grid;gap:1rem;margin-top:1rem;grid-template-columns:repeat(auto-fill,minmax(min(100%,18rem),1fr))}
.panels.wide{gap:1.5rem 2rem;grid-template-columns:repeat(auto-fill,minmax(min(100%,27rem),1fr))}
figure{margin:0;content-visibility:auto}
svg{display:block;width:100%}
@media (max-width:30rem){.pair .chart{font-size:14px}table{font-size:.8rem}
section:not(.whole) tr>:nth-child(n+5){display:none}}
]]

local script = [[
const slider = document.getElementById("round");
if (slider) {
  const captions = JSON.parse(slider.dataset.captions);
  const marks = Array.from(document.querySelectorAll("[data-shown]"), (element) => {
    const [from, to] = element.dataset.shown.split(" ").map(Number);
    return { element, from, to, shown: !element.hasAttribute("display") };
  });
  slider.addEventListener("input", () => {
    const moment = Number(slider.value);
    for (const mark of marks) {
      const shown = mark.from <= moment && moment <= mark.to;
      if (shown !== mark.shown) mark.element.setAttribute("display", shown ? "inline" : "none");
      mark.shown = shown;
    }
    document.getElementById("moment").textContent = captions[moment - 1];
    slider.setAttribute("aria-valuetext", captions[moment - 1]);
  });
}
document.getElementById("find")?.addEventListener("input", (event) => {
  const wanted = event.target.value.toLowerCase();
  for (const figure of document.querySelectorAll("figure")) {
    figure.hidden = !figure.title.toLowerCase().includes(wanted);
  }
});
]]

---@param title string
---@param body string HTML
---@return string
return function(title, body)
  return table.concat({
    '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
    '<meta name="viewport" content="width=device-width,initial-scale=1">',
    [[<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:;]]
      .. [[ style-src 'unsafe-inline'; script-src 'unsafe-inline'">]],
    '<link rel="icon" href="data:,">',
    "<title>" .. markup.escape(title) .. "</title>",
    "<style>\n" .. markup.chart_style .. style .. "</style>",
    "<h1>" .. markup.escape(title) .. "</h1>",
    body,
    "<footer>Made by allot " .. require("allot.core").version .. ".</footer>",
    "<script>\n" .. script .. "</script>\n</html>\n",
  }, "\n")
end
