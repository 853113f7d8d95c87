// The unit page's trends.
import { get, newestOnly, path, url } from "./api.js";
import { asText, axis, colours, plot } from "./charts.js";
import { $, $$ } from "./dom.js";
import { converted, settings, wallClock } from "./format.js";
import { isStale, onRestyle, onUpdate, reporting } from "./shell.js";

const HOUR = 3_600_000;
const POINTS = 720;
// The lines differ in weight and dash, since colour is kept for alarms.
const LINES = [
  ["che_inlet_temperature", "Inlet t₁", "y", "ink", "solid", 2],
  ["feedwater_temperature", "Feedwater", "y", "faint", "dot", 1.5],
  ["dew_point_c", "Dew point", "y", "ink", "dash", 1.5],
  ["che_outlet_temperature", "Outlet t₂", "y", "faint", "solid", 2],
  ["efficiency_gain_pp", "Gain Δη", "y2", "soft", "solid", 1.5],
  ["recovered_heat_kw", "Recovered heat", "y3", "soft", "solid", 1.5],
].filter(([name]) => settings.fields.includes(name));

let span = HOUR;
let loadedAt = -Infinity;
let now = null; // the service's time
let shown = null;
let zoom = null; // the times that the user has picked out

function draw([history, events] = shown) {
  shown = [history, events];
  const palette = colours();
  const x = history.time.map(wallClock);
  const traces = LINES.map(([name, label, yaxis, colour, dash, width]) => {
    const { unit } = settings.quantities[name];
    const y = history.fields[name].mean.map((v) => (unit === "kW" && v != null ? v / 1000 : converted(v, unit)[0]));
    // A value between two gaps has no line to show it.
    const size = y.map((_, i) => (y[i - 1] == null && y[i + 1] == null ? 4 : 0));
    const shownUnit = unit === "kW" ? "MW" : converted(0, unit)[1];
    const look = { line: { color: palette[colour], dash, width }, marker: { size, line: { width: 0 } } };
    return { x, y, yaxis, name: label, mode: "lines+markers", ...look, showlegend: yaxis === "y", hovertemplate: `%{y:.2f} ${shownUnit}` };
  });
  const raised = events.filter((event) => event.event === "raised");
  traces.push({
    x: raised.map((event) => wallClock(event.time)),
    y: raised.map(() => 0),
    yaxis: "y4",
    text: raised.map((event) => asText(`${event.name} (${event.priority})`)),
    mode: "markers",
    marker: { symbol: "triangle-down", size: 11, color: raised.map((event) => palette[event.priority]) },
    cliponaxis: false,
    hoverinfo: "text",
    showlegend: false,
  });
  const shapes = raised.slice(-100).map(({ time, priority }) => {
    const line = { color: palette[priority], width: 1, dash: "dot" };
    return { type: "line", x0: wallClock(time), x1: wallClock(time), yref: "paper", y0: 0, y1: 0.97, line };
  });
  const layout = {
    uirevision: `${span} ${converted(0, "°C")[1]}`, // an update keeps the vertical zoom
    hovermode: "x unified",
    shapes,
    xaxis: axis("", { type: "date", anchor: "y3", range: [...(zoom ?? [history.from, history.to].map(wallClock))] }),
    yaxis: axis(converted(0, "°C")[1], { domain: [0.5, 0.95] }),
    yaxis2: axis("Δη, points", { domain: [0.25, 0.45], rangemode: "tozero" }),
    yaxis3: axis("Heat, MW", { domain: [0, 0.2], rangemode: "tozero" }),
    yaxis4: { domain: [0.96, 1], visible: false, fixedrange: true },
  };
  const first = !$("#trend").on;
  plot($("#trend"), traces, layout, { doubleClick: "autosize" });
  if (first) $("#trend").on("plotly_relayout", followZoom);
}

function followZoom(change) {
  if (change["xaxis.autorange"]) zoom = null;
  else if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) zoom = [...$("#trend").layout.xaxis.range];
}

const load = reporting(
  newestOnly(() => {
    loadedAt = performance.now();
    const period = { from: new Date(now - span).toISOString(), to: new Date(now + settings.interval).toISOString() };
    return Promise.all([
      get(url(path("hrsg", settings.hrsg, "history"), { ...period, points: POINTS, fields: LINES.map(([name]) => name) })),
      get(url(path("alarms", "history"), { ...period, hrsg: settings.hrsg, limit: 5000 })),
    ]);
  }, draw),
);

for (const button of $$("[data-hours]")) {
  button.onclick = () => {
    for (const other of $$("[data-hours]")) other.ariaPressed = other === button;
    span = button.dataset.hours * HOUR;
    zoom = null;
    if (now) load();
  };
}
onRestyle(() => shown && draw());
onUpdate(({ units: [cycle] }) => {
  if (!cycle || isStale()) return;
  now = Date.parse(cycle.time);
  if (performance.now() - loadedAt > Math.max(span / POINTS, 5000)) load();
});
