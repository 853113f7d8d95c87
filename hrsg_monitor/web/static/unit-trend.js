// The unit page's trends.
import { path, url } from "./api.js";
import { alarmMarks, asText, axis, colours, isEmpty, lonePoints, plot } from "./charts.js";
import { $, $$ } from "./dom.js";
import { HOUR, settings, shownUnit, wallClock } from "./format.js";
import { NothingToShow, Panel } from "./panel.js";
import { onUpdate, serviceTime } from "./shell.js";

const POINTS = 720;
const LONGEST_PAUSE = 300_000; // ms between updates
// The share of the height that each lower chart takes, and the gap above it.
const LOWER = 0.2;
const GAP = 0.05;
// The lines differ in weight and dash, since colour is kept for alarms.
const TEMPERATURES = [
  ["feedwater_temperature", "Feedwater", "ink", "solid", 2],
  ["dew_point_c", "Dew point", "ink", "dash", 1.5],
  ["che_inlet_temperature", settings.has_exchanger ? "Inlet t₁" : "HRSG outlet", "faint", "solid", 2],
  ["che_outlet_temperature", "Outlet t₂", "faint", "dot", 2],
  ["stack_temperature", "Stack gas", "faint", "dashdot", 1.5],
].filter(([name]) => settings.fields.includes(name));
const BELOW = [
  ["efficiency_gain_pp", "Δη"],
  ["recovered_heat_kw", "Heat"],
].filter(([name]) => settings.has_exchanger && settings.fields.includes(name));

const chart = $("#trend");
let span = $("[data-hours][aria-pressed=true]").dataset.hours * HOUR;
let startedAt = 0; // when the service's cycles began
let zoom = null; // the times that the user has picked out

function load({ span }, get) {
  const period = { from: new Date(serviceTime() - span).toISOString(), to: new Date(serviceTime()).toISOString() };
  const fields = [...TEMPERATURES, ...BELOW].map(([name]) => name);
  return Promise.all([
    get(url(path("hrsg", settings.hrsg, "history"), { ...period, points: POINTS, fields })),
    get(url(path("alarms", "history"), { ...period, hrsg: settings.hrsg, limit: 5000 })),
  ]);
}

function draw([history, events]) {
  if (isEmpty(history)) throw new NothingToShow("Nothing is stored for this period.");
  const [palette, x, degrees] = [colours(), history.time.map(wallClock), shownUnit("dew_point_c").symbol];
  const trace = ([name, label, colour = "soft", dash = "solid", width = 1.5]) => {
    const unit = shownUnit(name);
    const y = history.fields[name].mean.map(unit.of);
    return { x, y, name: label, ...lonePoints(y), line: { color: palette[colour], dash, width }, hovertemplate: `%{y:.2f} ${asText(unit.symbol)}` };
  };
  const traces = [...TEMPERATURES.map(trace), ...BELOW.map((line, index) => ({ ...trace(line), yaxis: `y${index + 2}`, showlegend: false }))];
  const marks = alarmMarks(events, BELOW.length + 2);
  // The shortest span begins no earlier than the service, so that its first minutes fill it.
  const start = span < HOUR ? Math.max(Date.parse(history.from), startedAt) : history.from;
  const layout = {
    uirevision: `${span} ${degrees}`, // an update keeps the vertical zoom
    hovermode: "x unified",
    xaxis: axis("", { type: "date", anchor: `y${BELOW.length + 1}`, range: [...(zoom ?? [start, history.to].map(wallClock))] }),
    yaxis: axis(degrees, { domain: [BELOW.length * (LOWER + GAP), 0.95] }),
    ...marks.layout,
  };
  for (const [index, [name, label]] of BELOW.entries()) {
    const bottom = (BELOW.length - 1 - index) * (LOWER + GAP);
    layout[`yaxis${index + 2}`] = axis(`${label}, ${shownUnit(name).symbol}`, { domain: [bottom, bottom + LOWER], rangemode: "tozero" });
  }
  const isFirst = !chart.on;
  plot(chart, [...traces, marks.trace], layout, { doubleClick: "autosize" });
  if (isFirst) chart.on("plotly_relayout", followZoom);
}

function followZoom(change) {
  if (change["xaxis.autorange"]) zoom = null;
  else if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) zoom = [...chart.layout.xaxis.range];
}

const every = () => Math.min(Math.max(span / POINTS, span < HOUR ? 2000 : 5000), LONGEST_PAUSE);
const panel = new Panel(chart, { question: () => ({ span }), load, draw, every });

for (const button of $$("[data-hours]")) {
  button.onclick = () => {
    for (const other of $$("[data-hours]")) other.ariaPressed = other === button;
    [span, zoom] = [button.dataset.hours * HOUR, null];
    panel.ask();
  };
}
onUpdate(({ units: [cycle], cycles }) => {
  if (cycle) startedAt = Date.parse(cycle.time) - cycles * settings.interval;
});
panel.ask();
