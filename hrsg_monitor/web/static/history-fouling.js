// The verdict on fouling, in the words of the report, with its chart.
import { axis, colours, noteMarks, plot } from "./charts.js";
import { $, el, fill } from "./dom.js";
import { digits, HOUR, wallClock } from "./format.js";
import { serviceTime } from "./shell.js";

const VERDICTS = { fouling: ["medium", "◆ Fouling"], clean: ["plain", "No fouling found"], "cannot tell": ["plain", "The data cannot tell"] };

const OLD_AFTER = 14; // days

/** Advice such as "at the next stop" must not pass for today's when its period is long past. */
function dateOf({ verdict, action, as_of }) {
  if (verdict === "cannot tell" && !action) return null;
  const age = Math.floor((serviceTime() - Date.parse(as_of)) / (24 * HOUR));
  return el("span.label", ` as of ${wallClock(as_of).slice(0, 10)}`, age > OLD_AFTER && `. That was ${digits(age, 0)} days ago, so it may not hold today.`);
}

export function drawFouling([found, notes]) {
  const [kind, word] = VERDICTS[found.verdict];
  const baseline = found.days.length > 0 && found.baseline.map((time) => wallClock(time).slice(0, 10)).join(" to ");
  const warnings = found.warnings.map((text) => el("p.callout.medium", `◆ ${text}`));
  const method = baseline && el("p.label", `From ${digits(found.steady_hours, 0)} steady hours. The baseline, taken as clean, is ${baseline}.`);
  fill($("#verdict"), el("div.stack.tight", el("p", el(`span.badge.${kind}`, word), dateOf(found)), el("p", found.text), warnings, method));
  $("#fouling").hidden = !baseline;
  if (!baseline) return;
  const [{ ink, faint }, x, hovertemplate] = [colours(), found.days.map(wallClock), "%{x|%Y-%m-%d}: %{y:.1f} %"];
  const daily = { x, y: found.ua_pct, name: "UA, daily", mode: "markers", marker: { size: 4, color: faint }, hovertemplate };
  const fitted = { x, y: found.fitted_pct, name: "UA, fitted", mode: "lines", line: { color: faint, width: 1.5 }, hovertemplate };
  const drop = { ...daily, x: found.pressure_drop_days.map(wallClock), y: found.pressure_drop_pct, name: "Pressure drop", mode: "lines", line: { color: faint, width: 1, dash: "dot" } };
  const heat = { ...daily, y: found.heat_pct, name: "Heat against the clean exchanger's", mode: "lines", line: { color: ink, width: 2.5 } };
  // Never so narrow a scale that mere scatter looks like a trend.
  const every = [...found.heat_pct, ...found.ua_pct, ...found.pressure_drop_pct];
  const range = [Math.min(90, ...every) - 1, Math.max(103, ...every) + 1];
  const traces = [heat, daily, fitted, drop].filter(({ y }) => y.length);
  plot($("#fouling"), traces, { xaxis: axis("", { type: "date" }), yaxis: axis("% of the baseline", { range }), showlegend: true, annotations: noteMarks(notes) });
}
