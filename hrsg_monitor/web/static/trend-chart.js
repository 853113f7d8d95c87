// The chart of the trend page: one part for each unit of measure, on a shared axis of time.
import { alarmMarks, asText, axis, colours, lonePoints, noteMarks, plot } from "./charts.js";
import { HOUR, settings, shownUnit, wallClock } from "./format.js";

// Weight and dash tell the lines apart, since colour is kept for alarms.
const LOOKS = [
  ["ink", "solid", 1.6],
  ["ink", "dash", 1.6],
  ["faint", "solid", 1.6],
  ["faint", "dot", 1.6],
  ["ink", "dot", 1.6],
  ["soft", "dashdot", 1.6],
  ["faint", "solid", 4],
  ["ink", "dot", 4],
  ["faint", "dash", 4],
];

const hasOffset = (time) => /(Z|[-+]\d\d:?\d\d)$/.test(time);

/** When the clocks go back, a short period can end at an earlier clock time than it began. */
export function clockRange({ from, to }) {
  const widening = wallClock(to) <= wallClock(from) ? HOUR : 0;
  return [wallClock(Date.parse(from) - widening), wallClock(Date.parse(to) + widening)];
}

/** The names in each part of the chart. A part has one unit, and no two lines that look alike. */
export function parts(names) {
  const [all, open] = [[], new Map()];
  for (const name of names) {
    const unit = `${settings.quantities[name].unit} ${shownUnit(name).symbol}`;
    if (!open.has(unit) || open.get(unit).length === LOOKS.length) all.push(open.set(unit, []).get(unit));
    open.get(unit).push(name);
  }
  return all;
}

function line(history, name, [colour, dash, width]) {
  const [palette, unit] = [colours(), shownUnit(name)];
  const [mean, least, greatest] = ["mean", "min", "max"].map((statistic) => history.fields[name][statistic].map(unit.of));
  // A mean over a long step would hide a short crossing, so each step's range is drawn too.
  const [array, arrayminus] = [greatest.map((value, i) => value - mean[i]), least.map((value, i) => mean[i] - value)];
  return {
    y: mean,
    meta: name,
    name: asText(settings.quantities[name].label),
    ...lonePoints(mean),
    line: { color: palette[colour], dash, width },
    error_y: { symmetric: false, array, arrayminus, width: 0, thickness: 1, color: `${palette.faint}88` },
    hovertemplate: `%{y:,.${unit.decimals}f} ${asText(unit.symbol)}`,
  };
}

/** `ranges` has the vertical zoom of a part under the name of one of its lines, in the standard unit. */
export function drawChart(chart, history, events, notes, { mark, hidden, ranges }) {
  const [x, groups] = [history.time.map(wallClock), parts(Object.keys(history.fields))];
  const layout = { hovermode: "x unified", showlegend: true, margin: { l: 70, r: 10, t: 10, b: 10 } };
  const traces = groups.flatMap((names, row) => {
    const [suffix, top, unit] = [row ? row + 1 : "", 0.97 * (1 - row / groups.length), shownUnit(names[0])];
    const domain = [Math.max(top - 0.97 / groups.length, 0), top - 0.17 / groups.length];
    const range = names.map((name) => ranges.get(name)).find(Boolean);
    layout[`yaxis${suffix}`] = axis(unit.symbol, { domain, ...(range ? { range: range.map(unit.of) } : { autorange: true }) });
    layout[`legend${suffix}`] = { orientation: "h", x: 0, y: domain[1], yanchor: "bottom" };
    const place = { x, yaxis: `y${suffix}`, legend: `legend${suffix}` };
    return names.map((name, index) => ({ ...place, ...line(history, name, LOOKS[index]), visible: hidden.has(name) ? "legendonly" : true }));
  });
  const marks = alarmMarks(events, groups.length + 1);
  if (mark && !Number.isNaN(Date.parse(mark))) {
    const at = hasOffset(mark) ? wallClock(mark) : mark;
    marks.layout.shapes.push({ type: "line", x0: at, x1: at, yref: "paper", y0: 0, y1: 0.97, line: { color: colours().soft, width: 2 } });
  }
  layout.xaxis = axis("", { type: "date", anchor: `y${groups.length}`, range: clockRange(history) });
  chart.style.height = `${Math.max(240 * groups.length, 480)}px`;
  plot(chart, [...traces, marks.trace], { ...layout, ...marks.layout, annotations: noteMarks(notes) }, { doubleClick: false });
}
