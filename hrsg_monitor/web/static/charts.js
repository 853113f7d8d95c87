// Plotly in the console's greys.
import { wallClock } from "./format.js";

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const colours = () =>
  Object.fromEntries(["ink", "soft", "faint", "line", "well", "panel", "high", "medium", "low"].map((n) => [n, colour(n)]));

/** Plotly reads a little HTML in its texts. */
export const asText = (text) => text.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);

export function axis(title, more = {}) {
  const { line, faint } = colours();
  // If Plotly hides every tick label for being too wide, it cannot place the title.
  const overflow = title ? { ticklabeloverflow: "allow" } : {};
  return { title: { text: asText(title), standoff: 6 }, ...overflow, gridcolor: line, zerolinecolor: faint, automargin: true, ...more };
}

export function plot(element, traces, layout, config) {
  const { soft, ink, panel } = colours();
  const base = {
    margin: { l: 10, r: 10, t: 10, b: 10 },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: "system-ui, sans-serif", color: soft },
    hoverlabel: { bgcolor: panel, font: { color: ink }, namelength: -1 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // a finger must scroll
  };
  return Plotly.react(element, traces, { ...base, ...layout }, { displayModeBar: false, showTips: false, responsive: true, ...config });
}

export const isEmpty = (history) => Object.values(history.fields).every(({ mean }) => mean.every((value) => value == null));

/** A value between two gaps has no line to show it, so it gets a dot. */
export function lonePoints(values) {
  const size = values.map((_, index) => (values[index - 1] == null && values[index + 1] == null ? 4 : 0));
  return { mode: "lines+markers", marker: { size, line: { width: 0 } } };
}

/** A triangle and a dotted line for each raised alarm, on the y axis of this number. */
export function alarmMarks(events, axisNumber) {
  const [palette, raised] = [colours(), events.filter((event) => event.event === "raised")];
  const trace = {
    x: raised.map((event) => wallClock(event.time)),
    y: raised.map(() => 0),
    yaxis: `y${axisNumber}`,
    text: raised.map((event) => asText(`${event.name} (${event.priority})`)),
    mode: "markers",
    marker: { symbol: "triangle-down", size: 11, color: raised.map((event) => palette[event.priority]) },
    cliponaxis: false,
    hoverinfo: "text",
    showlegend: false,
  };
  const shapes = raised.slice(-100).map(({ time, priority }) => {
    const line = { color: palette[priority], width: 1, dash: "dot" };
    return { type: "line", x0: wallClock(time), x1: wallClock(time), yref: "paper", y0: 0, y1: 0.97, line };
  });
  return { trace, layout: { shapes, [`yaxis${axisNumber}`]: { domain: [0.97, 1], visible: false, fixedrange: true } } };
}

/** A small label for each note, which shows its text when it is pointed at. */
export function noteMarks(notes) {
  const { soft, panel, faint } = colours();
  const look = { yref: "paper", y: 0, ax: 0, ay: -26, arrowhead: 0, arrowwidth: 1, arrowcolor: faint, bgcolor: panel, bordercolor: faint, font: { size: 11, color: soft } };
  return notes.map(({ time, kind, text }) => ({ ...look, x: wallClock(time), text: kind, hovertext: asText(text.slice(0, 200) || kind) }));
}
