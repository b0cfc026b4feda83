// Links a plot, parallel coordinates and a table of runs. `Explorer` in parts.py describes the data.
// Plotly draws both plots as SVG, since its own parallel coordinates need WebGL, which remote
// desktops often lack. Users' text enters the page only as text nodes, or through `plain`.
(() => {
"use strict";
const BEST = 0, FEASIBLE = 1, OUTSIDE = 5;
const LOOKS = [ // by state, in Okabe and Ito's colours and in shapes that differ
  { color: "#e69f00", symbol: "diamond", size: 10, line: { color: "#5c4000", width: 1 } },
  { color: "#0072b2", symbol: "circle", size: 6 },
  { color: "#7d858d", symbol: "circle-open", size: 6 },
  { color: "#d55e00", symbol: "x", size: 7 },
  { color: "#cc79a7", symbol: "square-open", size: 6 },
  { color: "#dde1e5", symbol: "circle", size: 4 },
];
const PAGE_ROWS = 12, MOST_LINES = 150, MOST_POINTS = 500, GRID = 45, MOST_TICKS = 12, DIGITS = 5;

const $ = id => document.getElementById(id);
const data = JSON.parse($("data").textContent), quantities = data.quantities.map(unpacked);
const [runNumber, state] = quantities, all = [...state.values.keys()];
const having = (...roles) => roles.flatMap(role => quantities.filter(q => q.role === role));
const goals = having("goal"), axes = having("goal", "variable", "output").filter(q => q.low <= q.high);
const columns = having("run", "state", "goal", "variable", "output", "other");

// What the reader has asked for, and what follows from it.
const ranges = new Map();
let chosen = 0, sorting = null, page = 0, kept = all, best = new Set(), groups = [], drawnLines = [], zoom = {};

function unpacked(quantity) {
  const text = atob(quantity.values), bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const values = new Float64Array(bytes.buffer), known = values.filter(Number.isFinite).sort();
  const low = known[0], high = known.at(-1), spansDecades = high > 100 * low && high > 10 * known[known.length >> 1];
  const isLog = low > 0 && !quantity.labels.length && (quantity.is_log || spansDecades);
  const title = quantity.unit ? `${quantity.name} (${quantity.unit})` : quantity.name;
  return { ...quantity, values, low, high, isLog, title };
}

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const plain = text => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const clipped = (text, most) => text.length > most ? `${text.slice(0, most - 1)}…` : text;
const thinned = (rows, most) => rows.filter((_, k) => k % Math.ceil(rows.length / most) === 0);
const nameOf = row => Number.isNaN(runNumber.values[row]) ? "An earlier run" : `Run ${runNumber.values[row]}`;

function written(quantity, value, digits = DIGITS) {
  if (Number.isNaN(value)) return quantity.role === "run" ? "earlier" : quantity.labels.length ? "" : "–";
  if (quantity.labels.length) return quantity.labels[value];
  const size = Math.abs(value), rounded = Number(value.toPrecision(digits));
  if (rounded !== value && quantity.limits.includes(rounded)) return written(quantity, value, digits + 1);
  if (size >= 1e7 || (size && size < 1e-3)) return rounded.toExponential().replace("+", "");
  return String(size >= 10 ** digits ? Math.round(value) : rounded);
}

// ---- Ranges, and the best runs within them

function bestOf(rows) {
  if (!ranges.size) return rows.filter(row => state.values[row] === BEST);
  const feasible = rows.filter(row => state.values[row] <= FEASIBLE);
  if (goals.length === 1) return feasible.slice(0, 1);
  const cost = ({ goal }, value) => goal === "min" ? value : goal === "max" ? -value : Math.abs(value - goal);
  const costs = all.map(row => goals.map(goal => cost(goal, goal.values[row])));
  const beats = (a, b) => costs[a].every((each, k) => each <= costs[b][k]);
  let front = [];
  for (const row of feasible) {
    if (!front.some(other => beats(other, row))) front = [...front.filter(other => !beats(row, other)), row];
  }
  return front;
}

const stateOf = row => best.has(row) ? BEST : Math.max(state.values[row], FEASIBLE);
const stateName = k => k === OUTSIDE ? "out of range" : k === BEST && ranges.size ? "best in range" : state.labels[k];

function applyRanges() {
  const within = row => [...ranges].every(([q, [low, high]]) => low <= q.values[row] && q.values[row] <= high);
  best = new Set(bestOf(kept = all.filter(within)));
  groups = LOOKS.map(() => []);
  for (const row of all) groups[within(row) ? stateOf(row) : OUTSIDE].push(row);
  if (!best.has(chosen) && ranges.size) chosen = groups[BEST][0] ?? kept[0] ?? chosen;
  showRanges();
  drawScatter();
  drawLines();
  showChoice();
}

function setRange(quantity, ends) {
  const [low, high] = ends.sort((a, b) => a - b), places = quantity.labels.length;
  const tidy = value => Number(value.toPrecision(3 + Math.min(12, Math.ceil(Math.log10(1 + Math.abs(value) / (high - low || 1))))));
  ranges.set(quantity, places ? [Math.max(Math.ceil(low), 0), Math.min(Math.floor(high), places - 1)] : [tidy(low), tidy(high)]);
}

function showRanges() {
  const count = number => number.toLocaleString("en");
  const left = goals.length > 1 ? `${count(best.size)} on their front` : `the best is ${nameOf(groups[BEST][0]).toLowerCase()}`;
  $("count").textContent = ranges.size ? `${count(kept.length)} of ${count(all.length)} in range; ${best.size ? left : "none is feasible"}` : `${count(all.length)} in all; no range is set`;
  $("ranges").replaceChildren(...[...ranges].map(([quantity, ends]) => {
    const field = k => element("input", { type: "number", step: "any", value: ends[k], ariaLabel: k ? "to" : "from",
      onchange: ({ target }) => { ends[k] = target.value === "" ? (k ? Infinity : -Infinity) : target.valueAsNumber; applyRanges(); } });
    const remove = element("button", { ariaLabel: "remove this range", onclick: () => { ranges.delete(quantity); applyRanges(); } }, "×");
    const shown = quantity.labels.length ? [quantity.labels.slice(ends[0], ends[1] + 1).join(", ")] : [field(0), " to ", field(1)];
    return element("span", { className: "range" }, `${quantity.title}: `, ...shown, remove);
  }));
  for (const axis of axes) showBand(axis, ranges.get(axis)?.map(end => heightOf(axis, end)));
}

// ---- The chosen run

function choose(row) {
  chosen = row;
  Plotly.relayout("scatter", { annotations: pointer() });
  Plotly.relayout("lines", { shapes: chosenLine() });
  showChoice();
}

function showChoice() {
  page = Math.floor(Math.max(sorted().indexOf(chosen), 0) / PAGE_ROWS);
  showValues();
  showTable();
}

function showValues() {
  const value = quantity => quantity.values[chosen], isKnown = quantity => !Number.isNaN(value(quantity));
  const list = (...roles) => element("dl", {}, ...having(...roles).filter(isKnown).flatMap(quantity => [
    element("dt", {}, quantity.name), element("dd", {}, `${written(quantity, value(quantity))} ${quantity.unit}`.trim())]));
  const copyable = (id, label, text) => [element("p", { className: "note" }, label), element("code", { id }, text)];
  const words = having("variable").map(q => q.labels.length ? q.words[value(q)] : q.words[0] + value(q));
  $("chosen").replaceChildren(
    element("h3", {}, nameOf(chosen), " ", element("small", {}, stateName(stateOf(chosen)))),
    ...having("message").filter(isKnown).map(quantity => element("pre", {}, written(quantity, value(quantity)))),
    element("div", { className: "values" }, list("goal", "output"), list("variable"), list("other")),
    ...data.folder && isKnown(runNumber) ? copyable("folder", "Its files", `${data.folder}/${value(runNumber)}`) : [],
    ...data.command ? copyable("command", "To repeat it, from the job file's folder", [data.command, ...words].join(" ")) : []);
}

// ---- The plot of any two quantities

const plotted = () => ["x", "y"].map(id => columns[$(id).value]);
const isLogAxis = id => $(`${id}-log`).checked;
const placeOn = (id, value) => isLogAxis(id) ? Math.log10(value) : value;

function scatterAxis(id, quantity, isFront) {
  const isLog = isLogAxis(id), labels = quantity.labels;
  const axis = { title: { text: plain(clipped(quantity.title, 50)), standoff: 8 }, type: isLog ? "log" : "linear", automargin: true,
    zeroline: false, gridcolor: "#eef0f2", showline: true, linecolor: "#8c959f", exponentformat: "e", minorloglabels: "complete", nticks: isLog ? 5 : 0 };
  if (labels.length) return { ...axis, tickvals: [...labels.keys()], ticktext: labels.map(each => plain(clipped(each, 20))) };
  const front = groups[BEST].map(row => placeOn(id, quantity.values[row]));
  const low = Math.min(...front), high = Math.max(...front), room = (high - low) / 8;
  return isFront && room > 0 ? { ...axis, range: [low - room, high + 2 * room] } : axis; // or poor runs would crush the front
}

function limitLines() {
  const line = { color: "#d55e00", width: 1, dash: "dash" };
  return plotted().flatMap((quantity, k) => {
    const [along, across] = k ? "yx" : "xy";
    return quantity.limits.filter(end => end > 0 || !isLogAxis(along)).map(end => ({ type: "line", line,
      [`${along}0`]: end, [`${along}1`]: end, [`${across}ref`]: "paper", [`${across}0`]: 0, [`${across}1`]: 1 }));
  });
}

function pointer() {
  const [x, y] = plotted().map((quantity, k) => placeOn("xy"[k], quantity.values[chosen]));
  return Number.isNaN(x + y) ? [] : [{ x, y, text: nameOf(chosen), ax: 24, ay: -32, standoff: 5,
    arrowhead: 2, arrowwidth: 1.5, arrowcolor: "black", bgcolor: "black", font: { color: "white" } }];
}

// Of a crowd, only the best run in each cell of a grid is drawn. Zooming in brings out the others.
function uncrowded(rows) {
  if (rows.length <= MOST_POINTS) return rows;
  const [across, up] = plotted().map((quantity, k) => {
    const id = "xy"[k], [low, high] = zoom[id] ?? [quantity.low, quantity.high].map(end => placeOn(id, end));
    return row => Math.floor(Math.min(Math.max(GRID * (placeOn(id, quantity.values[row]) - low) / (high - low || 1), -1), GRID + 1));
  });
  const taken = new Set();
  return rows.filter(row => taken.size < taken.add(`${across(row)} ${up(row)}`).size);
}

function drawScatter() {
  const [x, y] = plotted(), isFront = x !== y && goals.includes(x) && goals.includes(y);
  const third = isFront && goals.find(goal => goal !== x && goal !== y);
  const traces = groups.map((group, k) => {
    const placed = group.filter(row => !Number.isNaN(x.values[row] + y.values[row]));
    const rows = k === BEST && placed.length <= 2 * MOST_POINTS ? placed : uncrowded(placed), of = q => rows.map(row => q.values[row]);
    const shades = third && k === BEST ? { color: of(third), colorscale: "Viridis", showscale: true,
      colorbar: { thickness: 10, outlinewidth: 0, exponentformat: "e", title: { text: plain(clipped(third.title, 40)), side: "right" } } } : {};
    const hint = row => [nameOf(row), ...[y, x].map(q => plain(`${q.name}: ${written(q, q.values[row])} ${q.unit}`))].join("<br>");
    return { type: "scatter", mode: "markers", name: stateName(k), x: of(x), y: of(y), customdata: rows, legendrank: k,
      text: rows.map(hint), hoverinfo: "text", marker: { ...LOOKS[k], ...shades }, opacity: isFront && k !== BEST ? 0.45 : 1, selectedpoints: null };
  }).reverse();
  const layout = { xaxis: scatterAxis("x", x, isFront), yaxis: scatterAxis("y", y, isFront),
    shapes: limitLines(), annotations: pointer(), selections: [],
    margin: { l: 50, r: 28, t: 30, b: 40 }, font: { family: "system-ui, sans-serif", color: "#1b1f24" }, hovermode: "closest",
    showlegend: true, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" }, modebar: { orientation: "v" },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "select", // a finger must still scroll the page
    uirevision: [x.name, y.name, isLogAxis("x"), isLogAxis("y")].join() };
  const modeBarButtons = [["select2d", "zoom2d", "autoScale2d", "toImage"]];
  Plotly.react("scatter", traces, layout, { responsive: true, displaylogo: false, showTips: false, modeBarButtons });
}

function setUpMenus() {
  ["x", "y"].forEach((id, k) => {
    const log = $(`${id}-log`), offerLog = () => {
      const quantity = columns[$(id).value];
      Object.assign(log, { checked: quantity.isLog, disabled: !(quantity.low > 0) || quantity.labels.length > 0 });
    };
    $(id).append(...columns.flatMap((q, place) => q === state ? [] : [new Option(q.name, place)]));
    $(id).value = columns.indexOf(quantities[data.axes[k]]);
    log.onchange = () => { zoom = {}; drawScatter(); };
    $(id).onchange = () => { offerLog(); log.onchange(); };
    offerLog();
  });
}

function listenToScatter() {
  $("scatter").on("plotly_click", ({ points }) => choose(points[0].customdata));
  $("scatter").on("plotly_relayout", change => {
    if (all.length <= MOST_POINTS || !Object.keys(change).some(key => key.includes("range"))) return;
    const { xaxis, yaxis } = $("scatter").layout;
    zoom = { x: [...xaxis.range], y: [...yaxis.range] };
    drawScatter();
  });
  $("scatter").on("plotly_selected", box => {
    if (!box?.range) return;
    plotted().forEach((quantity, k) => setRange(quantity, [...box.range["xy"[k]]]));
    setTimeout(applyRanges); // once Plotly has finished with its box
  });
}

// ---- Parallel coordinates. A height runs from 0 to 1, and a little beyond, so that a range can hold the ends.

function heightOf({ low, high, isLog }, value) {
  if (low === high) return 0.5 + (value - low) / (Math.abs(low) || 1);
  return isLog ? Math.log(Math.max(value, 0) / low) / Math.log(high / low) : (value - low) / (high - low);
}

function valueAt({ low, high, isLog }, height) {
  if (low === high) return low + (height - 0.5) * (Math.abs(low) || 1);
  return isLog ? low * (high / low) ** height : low + height * (high - low);
}

const confined = height => Math.min(Math.max(height, -0.03), 1.03);
const percent = share => `${100 * share}%`;

function showBand({ band }, heights) {
  const [low, high] = (heights ?? [0, 0]).map(confined).sort((a, b) => a - b);
  Object.assign(band.style, { display: heights ? "block" : "none", bottom: percent(low), height: percent(high - low) });
}

function chosenLine() {
  const heights = axes.map(axis => heightOf(axis, axis.values[chosen]));
  const steps = heights.map((height, k) => Number.isNaN(height) ? "" : `${Number.isNaN(heights[k - 1] ?? NaN) ? "M" : "L"}${k},${height.toFixed(4)}`);
  return [{ type: "path", path: steps.join(""), xref: "x", yref: "y", line: { color: "black", width: 2 } }];
}

function drawLines() {
  const trace = (rows, color, width, opacity) => ({ type: "scatter", mode: "lines", line: { color, width }, opacity,
    x: rows.flatMap(() => [...axes.keys(), null]),
    y: rows.flatMap(row => [...axes.map(axis => heightOf(axis, axis.values[row])), null]) });
  const shown = groups.map(rows => thinned(rows, MOST_LINES));
  const width = (rows, k) => (k === BEST ? 8 : 4) / Math.sqrt(rows.length + 10); // a crowd is drawn finer
  const traces = shown.map((rows, k) => trace(rows, LOOKS[k].color, width(rows, k), k === BEST ? 1 : 0.7)).reverse();
  const layout = { margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, shapes: chosenLine(),
    xaxis: { visible: false, range: [-0.5, axes.length - 0.5] }, yaxis: { visible: false, range: [-0.01, 1.01] } };
  Plotly.react("lines", traces, layout, { staticPlot: true, responsive: true });
  drawnLines = shown.slice(0, OUTSIDE).flat();
  $("thinned").hidden = drawnLines.length === kept.length;
}

function chooseNearestLine({ clientX, clientY }) {
  const box = $("lines").getBoundingClientRect(), height = (box.bottom - clientY) / box.height;
  const across = Math.min(Math.max((clientX - box.left) / box.width * axes.length - 0.5, 0), axes.length - 1);
  const at = (k, row) => heightOf(axes[k], axes[k].values[row]), share = across % 1;
  const gap = row => Math.abs((1 - share) * at(Math.floor(across), row) + share * at(Math.ceil(across), row) - height);
  const near = drawnLines.filter(row => gap(row) < 0.04).sort((a, b) => gap(a) - gap(b));
  if (near.length) choose(near[0]);
}

function ticksOf(axis) {
  const tick = (value, className) => element("span", { className, style: `bottom: ${percent(heightOf(axis, value))}` },
    clipped(written(axis, value, 3), 12));
  const isWithin = value => axis.low <= value && value <= axis.high, limits = axis.limits.filter(isWithin);
  const values = axis.labels.length ? thinned([...axis.labels.keys()].filter(isWithin), MOST_TICKS) : [axis.low, axis.high];
  const isClear = value => limits.every(end => Math.abs(heightOf(axis, end) - heightOf(axis, value)) > 0.07);
  return [...values.filter(isClear).map(value => tick(value, "tick")), ...limits.map(end => tick(end, "tick limit"))];
}

function setUpAxis(axis) {
  axis.band = element("div", { className: "band" });
  const track = element("div", { className: "track" }, axis.band, ...ticksOf(axis));
  const heightAt = ({ clientY }, box = track.getBoundingClientRect()) => confined((box.bottom - clientY) / box.height);
  track.onpointerdown = start => {
    const from = heightAt(start);
    track.setPointerCapture(start.pointerId);
    track.onpointermove = event => showBand(axis, [from, heightAt(event)]);
    track.onpointerup = event => {
      track.onpointermove = track.onpointerup = null;
      if (Math.abs(event.clientY - start.clientY) > 3) setRange(axis, [from, heightAt(event)].map(each => valueAt(axis, each)));
      else ranges.delete(axis);
      applyRanges();
    };
  };
  const notes = [axis.unit, axis.isLog && "log"].filter(Boolean).join(", ");
  const name = element("div", { className: `name ${axis.role}`, title: axis.title }, element("span", {}, axis.name), element("small", {}, notes));
  $("axes").append(element("div", { className: "axis" }, name, track));
}

// ---- The table

function sorted() {
  if (!sorting) return [...groups[BEST], ...kept.filter(row => !best.has(row))];
  const { quantity, sign } = sorting, isMissing = row => Number.isNaN(quantity.values[row]);
  const key = quantity === state ? stateOf : row => quantity.values[row];
  return [...kept].sort((a, b) => isMissing(a) - isMissing(b) || sign * (key(a) - key(b)) || a - b);
}

function showTable() {
  const first = page * PAGE_ROWS, rows = sorted().slice(first, first + PAGE_ROWS);
  const cell = (q, row) => element("td", { className: q.labels.length ? "" : "number" },
    q === state ? stateName(stateOf(row)) : written(q, q.values[row]));
  $("runs").tBodies[0].replaceChildren(...rows.map(row => element("tr", { className: row === chosen ? "chosen" : "", tabIndex: 0,
    onclick: () => choose(row), onkeydown: ({ key }) => key === "Enter" && choose(row) }, ...columns.map(q => cell(q, row)))));
  for (const q of columns) q.header.ariaSort = q !== sorting?.quantity ? "none" : sorting.sign > 0 ? "ascending" : "descending";
  $("rows").textContent = rows.length ? `${first + 1} to ${first + rows.length} of ${kept.length}${sorting ? "" : ", best first"}` : "";
  $("back").disabled = page === 0;
  $("next").disabled = first + PAGE_ROWS >= kept.length;
}

function setUpTable() {
  for (const quantity of columns) {
    const onclick = () => {
      sorting = { quantity, sign: sorting?.quantity === quantity ? -sorting.sign : 1 };
      page = 0;
      showTable();
    };
    quantity.header = element("th", { className: quantity.labels.length ? "" : "number", onclick }, element("button", {}, quantity.title));
    $("runs").tHead.rows[0].append(quantity.header);
  }
  $("back").onclick = () => { page--; showTable(); };
  $("next").onclick = () => { page++; showTable(); };
}

// Paper has another width than the screen, and a view box lets the drawings follow it.
addEventListener("beforeprint", () => {
  for (const svg of document.querySelectorAll(".main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    svg.setAttribute("preserveAspectRatio", svg.closest("#lines") ? "none" : "xMinYMin");
  }
});
addEventListener("afterprint", () => document.querySelectorAll(".main-svg").forEach(svg => svg.removeAttribute("viewBox")));

axes.forEach(setUpAxis);
$("lines").onclick = chooseNearestLine;
setUpTable();
setUpMenus();
applyRanges();
listenToScatter();
})();
