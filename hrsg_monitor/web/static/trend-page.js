// Any signals and results over any period. The page's address holds the whole choice.
import { path, url } from "./api.js";
import { isEmpty } from "./charts.js";
import { FIRST_YEAR, LAST_YEAR, linked, Period, reportUnknown, setAddress, TYPING } from "./choices.js";
import { $, $$, say } from "./dom.js";
import { HOUR, settings, shownUnit } from "./format.js";
import { NothingToShow, Panel } from "./panel.js";
import { serviceTime } from "./shell.js";
import { clockRange, drawChart, parts } from "./trend-chart.js";

const USUAL_HOURS = settings.live ? 8 : 168;
const MOST_HOURS = 200_000;
const POINTS = 900;
// In ms, between the updates of a trend of the newest hours.
const SHORTEST_PAUSE = 5000;
const LONGEST_PAUSE = 300_000;
const SHORTEST_PERIOD = 2000; // ms

const [chart, boxes] = [$("#chart"), $$("#fields input")];
const listed = (key) => linked.get(key)?.split(",").filter(Boolean) ?? [];
const isKnown = (name) => boxes.some((box) => box.value === name);

const order = listed("fields").some(isKnown) ? listed("fields") : settings.usual;
const rank = (name) => (order.includes(name) ? order.indexOf(name) : order.length);
const chosen = () => boxes.filter((box) => box.checked).map((box) => box.value).sort((a, b) => rank(a) - rank(b));

/** `y=dew_point_c:30:50` is the vertical zoom of the part that has the dew point. */
function linkedRanges() {
  const ranges = listed("y").map((text) => text.split(":")).map(([name, ...ends]) => [name, ends.map(Number)]);
  return new Map(ranges.filter(([, [low, high]]) => low < high));
}

const view = { mark: linked.get("mark"), hidden: new Set(listed("hidden")), ranges: linkedRanges() };
// Either the newest `hours`, or `from` and `to`. It is null while the date fields decide.
let span = { from: linked.get("from"), to: linked.get("to") };
if (!span.from && !span.to) span = { hours: Math.min(Math.abs(linked.get("hours")), MOST_HOURS) || USUAL_HOURS };
let spanBeforeZoom = null;
let shownPeriod = null; // as the service has understood the span

const typed = new Period($("#period"), () => show(null, TYPING));
const asPeriod = (from, to) => ({ from: new Date(from).toISOString(), to: new Date(to).toISOString() });
const latest = () => (settings.live ? serviceTime() : settings.stored_until);
const newest = (hours) => asPeriod(latest() - hours * HOUR, latest());

function choices() {
  const y = [...view.ranges].map(([name, ends]) => [name, ...ends].join(":"));
  const period = span ?? { from: $("#from").value, to: $("#to").value };
  return { hrsg: settings.chosen, fields: chosen(), ...period, mark: view.mark, hidden: [...view.hidden], y };
}

function showChoices() {
  setAddress(choices());
  for (const button of $$("[data-hours]")) button.ariaPressed = Number(button.dataset.hours) === span?.hours;
  $("#undo-zoom").hidden = !spanBeforeZoom && !view.ranges.size;
  say($("#copied"), "");
}

const panel = new Panel(chart, {
  question() {
    if (!chosen().length) throw new NothingToShow("Choose at least one signal or result.");
    return { ...(span ?? typed.read()), fields: chosen() };
  },
  load({ hours, from, to, fields }, get) {
    const period = hours ? newest(hours) : { from, to };
    return Promise.all([
      get(url(path("hrsg", settings.chosen, "history"), { ...period, points: POINTS, fields })),
      get(url(path("alarms", "history"), { ...period, hrsg: settings.chosen, limit: 2000 })),
      get(url(path("hrsg", settings.chosen, "notes"), period)),
    ]);
  },
  every: ({ hours }) => (hours && settings.live ? Math.min(Math.max((hours * HOUR) / POINTS / 4, SHORTEST_PAUSE), LONGEST_PAUSE) : null),
  draw([history, events, notes]) {
    shownPeriod = { from: history.from, to: history.to };
    if (span) typed.write(clockRange(history).map((time) => time.replace(" ", "T")));
    if (isEmpty(history)) throw new NothingToShow("Nothing is stored of these in this period.");
    const isFirst = !chart.on;
    drawChart(chart, history, events, notes, view);
    if (!isFirst) return;
    chart.on("plotly_relayout", followZoom);
    chart.on("plotly_restyle", followLegend);
    chart.on("plotly_doubleclick", undoZoom);
  },
});

function show(nextSpan, pause) {
  [span, spanBeforeZoom] = [nextSpan, null];
  showChoices();
  panel.ask(pause);
}

/** A zoom loads its period again, in finer steps. */
function followZoom(change) {
  for (const [row, names] of parts(chosen()).entries()) {
    const ends = [0, 1].map((end) => change[`yaxis${row ? row + 1 : ""}.range[${end}]`]);
    if (ends.includes(undefined)) continue;
    for (const name of names) view.ranges.delete(name);
    view.ranges.set(names[0], ends.map((end) => Number(shownUnit(names[0]).toStandard(end).toPrecision(6))));
  }
  const [from, to] = [0, 1].map((end) => change[`xaxis.range[${end}]`]?.slice(0, 19).replace(" ", "T"));
  // A zoom into less than a second has nothing finer to load.
  if (from < to) [spanBeforeZoom, span] = [spanBeforeZoom ?? span ?? shownPeriod, { from, to }];
  showChoices();
  panel.ask();
}

function followLegend() {
  view.hidden = new Set(chart.data.filter((trace) => trace.visible === "legendonly").map((trace) => trace.meta));
  showChoices();
}

function undoZoom() {
  view.ranges.clear();
  panel.redraw();
  show(spanBeforeZoom ?? span);
}

/** Moves each end of the period by a share of its length. */
function move(shares) {
  // Quick presses add up before any answer has come, since these buttons write their times in UTC.
  const isInUtc = span?.from?.endsWith("Z") && span.to?.endsWith("Z");
  const period = isInUtc ? span : (shownPeriod ?? newest(USUAL_HOURS));
  const ends = [period.from, period.to].map(Date.parse);
  const [first, last] = [Date.UTC(FIRST_YEAR, 0, 2), Date.UTC(LAST_YEAR, 11, 30)];
  const moved = ends.map((end, index) => Math.round((end + shares[index] * (ends[1] - ends[0])) / 1000) * 1000);
  const [from, to] = moved.map((end) => Math.min(Math.max(end, first), last));
  if (to - from >= SHORTEST_PERIOD) show(asPeriod(from, to));
}

for (const box of boxes) {
  box.checked = order.includes(box.value);
  box.onchange = () => {
    view.hidden.delete(box.value);
    showChoices();
    panel.ask();
  };
}
for (const button of $$("[data-hours]")) button.onclick = () => show({ hours: Number(button.dataset.hours) });
for (const button of $$("[data-move]")) button.onclick = () => move(button.dataset.move.split(" ").map(Number));
$("#undo-zoom").onclick = () => {
  $("#wider").focus(); // this button is about to go
  undoZoom();
};
$("#period").onsubmit = (event) => {
  event.preventDefault();
  typed.showProblem();
  show(null);
};
$("#unit").onchange = () => location.assign(url("/trend", { ...choices(), hrsg: $("#unit").value, mark: null, y: null }));
$("#copy").onclick = async () => {
  if (span?.hours) show(newest(span.hours)); // whoever gets the link must see these same dates
  // The clipboard needs HTTPS or localhost.
  const isCopied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
  say($("#copied"), isCopied ? "The link is copied." : `Copy this link: ${location.href}`);
};
reportUnknown("a signal or result", listed("fields").filter((name) => !isKnown(name)));
show(span);
