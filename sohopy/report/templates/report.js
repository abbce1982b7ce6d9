"use strict";
const figuresOf = (page) => JSON.parse(page.getElementById("figures")?.textContent ?? "{}");
let figures = figuresOf(document); // The desk replaces these with each new plan.
const config = {
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtons: [["resetScale2d", "toImage"]],
};
// On a touch screen a drag must scroll the page, and not zoom the chart.
const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const unfolded = () => all(".chart").filter((chart) => !chart.closest("details:not([open])"));

// The pointer reads the nearest step from anywhere in the chart, but must not reach into the next season.
function hoverReach(traces, width) {
  const runs = new Map(traces.map((trace) => [trace.x0, trace.y.length]));
  const steps = [...runs.values()].reduce((sum, length) => sum + length, 0);
  return Math.max(8, Math.ceil(width / (2 * Math.max(steps - 1, 1))));
}

function draw(chart) {
  const { data, layout } = figures[chart.dataset.name];
  const hidden = all(".key [aria-pressed=false]", chart.closest(".gallery")).map((button) => button.value);
  const traces = data.map((trace) => ({ ...trace, visible: !hidden.includes(trace.legendgroup) }));
  const state = JSON.stringify([chart.clientWidth, hidden]);
  if (chart.dataset.drawn === state) return;
  const fitted = { ...structuredClone(layout), width: chart.clientWidth, dragmode };
  if (layout.hovermode === "x unified") fitted.hoverdistance = hoverReach(data, fitted.width);
  Plotly.react(chart, traces, fitted, config);
  if (!chart.dataset.drawn && layout.xaxis?.type === "date" && layout.xaxis.tickvals) {
    chart.on("plotly_relayout", (change) => followZoom(chart, change));
  }
  if (!chart.dataset.drawn) chart.on("plotly_beforehover", (event) => hoverOnStep(chart, event));
  chart.dataset.drawn = state;
}

// Plotly reads the nearest start of a step, which in the second half of an hour is the next hour's.
function hoverOnStep(chart, event) {
  const axis = chart._fullLayout.xaxis;
  const time = axis.p2c(event.clientX - chart.getBoundingClientRect().left - axis._offset);
  for (const points of axis.type === "date" ? chart.calcdata : []) {
    const { line, offset } = chart.data[points[0].trace.index];
    const starts = line?.shape === "hv" || offset !== undefined ? points.map((point) => point.p ?? point.x) : [];
    const step = starts.findLastIndex((start) => start <= time);
    // A line's last point only closes its last step.
    if (step < 0 || (line && step === starts.length - 1)) continue;
    Plotly.Fx.hover(chart, { xval: starts[step] });
    return false;
  }
}

// Several seasons have a tick at each one's start. A closer look needs its own.
function followZoom(chart, change) {
  if ("xaxis.range[0]" in change) Plotly.relayout(chart, { "xaxis.tickmode": "auto" });
  else if ("xaxis.autorange" in change) Plotly.relayout(chart, { "xaxis.tickmode": "array" });
}

// One chart at a time, so that a long page can be read while it fills.
async function drawAll() {
  for (const chart of unfolded()) {
    if (chart.isConnected) draw(chart);
    await new Promise((resume) => setTimeout(resume));
  }
}

// A table that is wider than the paper goes on below, with its first column repeated.
function splitForPaper(frame) {
  if (frame.scrollWidth <= document.body.clientWidth) return;
  const [first, ...widths] = all("th", frame).map((heading) => heading.offsetWidth);
  const parts = [[]];
  let used = first;
  widths.forEach((width, column) => {
    if ((used += width) > document.body.clientWidth && parts.at(-1).length) {
      parts.push([]);
      used = first + width;
    }
    parts.at(-1).push(column + 1);
  });
  const paper = Object.assign(document.createElement("div"), { className: "on-paper parts" });
  for (const columns of parts) {
    const part = paper.appendChild(frame.cloneNode(true));
    for (const cell of all("th, td", part).filter((each) => each.cellIndex && !columns.includes(each.cellIndex))) {
      cell.remove();
    }
  }
  frame.after(paper);
}

addEventListener("click", (event) => {
  const button = event.target.closest(".key button");
  if (!button) return;
  button.setAttribute("aria-pressed", button.getAttribute("aria-pressed") === "false");
  drawAll();
});
addEventListener("toggle", drawAll, true);
addEventListener("resize", drawAll);
addEventListener("beforeprint", () => {
  document.documentElement.classList.add("paper");
  for (const details of all("details.printed")) details.open = true;
  all(".parts").forEach((parts) => parts.remove());
  all(".table").forEach(splitForPaper);
  unfolded().forEach(draw);
});
addEventListener("afterprint", () => {
  document.documentElement.classList.remove("paper");
  all(".parts").forEach((parts) => parts.remove());
  drawAll();
});
drawAll();
