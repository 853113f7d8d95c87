// How History shows totals: of a whole period, as bars, and of two periods side by side.
import { asText, axis, colours, plot } from "./charts.js";
import { $, disclosure, el, fill, table } from "./dom.js";
import { digits, HOUR, plain, quantity, settings, shownUnit, wallClock } from "./format.js";
import { NothingToShow } from "./panel.js";

const WELL_COVERED = 0.95;
const NO_DATA = "Nothing is stored for this period.";

const percent = (share) => (share > 0 && share < 0.005 ? "under 1\u00a0%" : `${digits(100 * share, 0)}\u00a0%`);
const dataCoverage = ({ qualities }) => Math.min(Object.values(qualities).reduce((sum, [share]) => sum + share, 0), 1);
const hasData = ({ qualities }) => Object.values(qualities).some((shares) => shares.some((share) => share > 0));
/** Time that is not covered has no value. It must never pass for a zero. */
const valueOf = ({ values, coverage }, index = 0) => (coverage[index] > 0 ? values[index] : null);
/** The figures that this unit has the signals for, each with its `name`. */
export const figuresOf = (totals) => Object.entries(totals.figures).map(([name, figure]) => ({ ...figure, name })).filter(({ applies }) => applies);

function styleOf(figure, ...values) {
  return { ...figure, decimals: values.some((value) => Math.abs(value) >= 1000) ? 0 : figure.decimals };
}

/** A figure states its coverage only where that differs from its period's. */
function amount(totals, figure, style) {
  const [value, covered] = [valueOf(figure), percent(figure.coverage[0])];
  if (!figure.coverage[0]) return [el("span.unit", "not covered")];
  return [...quantity(value, style), covered !== percent(dataCoverage(totals)) && el("small", `${covered} covered`)];
}

/** The net value's parts, so that a reader sees what has been subtracted. */
function valueParts(totals) {
  const parts = figuresOf(totals).filter((figure) => figure.name.startsWith("value_") && valueOf(figure) != null);
  const line = (figure) => el("div", el("dt", figure.label), el("dd", amount(totals, figure, figure)));
  return parts.length > 1 && disclosure("value", "The parts of the net value", el("dl.lines", parts.map(line)));
}

export function drawWhole(totals) {
  if (!hasData(totals)) throw new NothingToShow(NO_DATA);
  const item = (figure) => el("div", el("dt", figure.label), el("dd", amount(totals, figure, styleOf(figure, valueOf(figure)))));
  const coverage = el("div", el("dt", "Data coverage"), el("dd", percent(dataCoverage(totals))));
  const notes = [totals.value_note, totals.notice].map((text) => text && el("p.callout", text));
  const leading = settings.leading.flatMap((wanted) => figuresOf(totals).filter(({ name }) => name === wanted));
  $("#last-year-report").hidden = !totals.has_last_year;
  fill($("#whole"), el("dl.figures", leading.map(item), coverage), valueParts(totals), notes);
}

/** A month that the period cuts says how many of its days the bar stands for. */
function monthName(start, stop) {
  const [year, month] = wallClock(start).split("-");
  const days = Math.max(Math.round((Date.parse(stop) - Date.parse(start)) / (24 * HOUR)), 1);
  return days < new Date(year, month, 0).getDate() ? `${year}-${month}<br>${days} day${days > 1 ? "s" : ""}` : `${year}-${month}`;
}

export function drawBars(totals, whole, name, isMonthly) {
  if (!hasData(totals)) throw new NothingToShow(NO_DATA);
  const [figure, ofPeriod] = [totals, whole].map(({ figures }) => ({ ...figures[name], name }));
  const y = totals.time.map((_, index) => valueOf(figure, index));
  if (y.every((value) => value == null)) throw new NothingToShow(`“${figure.label}” is not known for this period.`);
  const [{ faint, panel, soft }, unit] = [colours(), shownUnit(figure)];
  const x = totals.time.map((start, index) => (isMonthly ? monthName(start, totals.time[index + 1] ?? totals.to) : wallClock(start).slice(0, 10)));
  const hatching = figure.coverage.map((share) => (share < WELL_COVERED ? "/" : ""));
  const bars = {
    type: "bar",
    x,
    y: y.map(unit.of),
    customdata: figure.coverage.map(percent),
    marker: { color: faint, pattern: { shape: hatching, bgcolor: faint, fgcolor: panel, fgopacity: 1 } },
    hovertemplate: `%{x}<br>%{y:,.${unit.decimals}f} ${asText(unit.symbol)}<br>coverage %{customdata}<extra></extra>`,
  };
  const marker = { symbol: "x-thin", size: 7, line: { color: soft, width: 1.5 } };
  const gaps = { x, y: y.map((value) => (value == null ? 0 : null)), mode: "markers", marker, cliponaxis: false, hovertemplate: "%{x}<br>not covered<extra></extra>" };
  const xaxis = axis("", { type: isMonthly ? "category" : "date", showgrid: false, nticks: 14, fixedrange: true });
  const yaxis = axis(unit.symbol, { fixedrange: true, ...(!y.some(Boolean) && { range: [0, 1] }) });
  const total = plain(valueOf(ofPeriod), styleOf(ofPeriod, valueOf(ofPeriod)));
  fill($("#total"), "Over the whole period: ", el("b", total), el("span.label", ` (${percent(ofPeriod.coverage[0])} covered)`));
  plot($("#totals"), [bars, gaps], { xaxis, yaxis, showlegend: false });
}

export function drawComparison([a, b]) {
  if (!hasData(a) && !hasData(b)) throw new NothingToShow("Nothing is stored for either period.");
  $("#last-year").hidden = !b.has_last_year;
  const names = new Set([...figuresOf(a), ...figuresOf(b)].map(({ name }) => name));
  const rows = [...names].map((name) => {
    const [first, second] = [a.figures[name], b.figures[name]];
    const [before, after] = [valueOf(first), valueOf(second)];
    const style = styleOf({ ...first, name }, before, after);
    const cell = (totals, figure) => (hasData(totals) ? amount(totals, figure, style) : "–");
    return [first.label, cell(a, first), cell(b, second), quantity(before == null || after == null ? null : after - before, style, true)];
  });
  const coverage = ["Data coverage", ...[a, b].map((totals) => (hasData(totals) ? percent(dataCoverage(totals)) : "no data")), ""];
  fill($("#comparison"), table([["Figure"], ["A", "number"], ["B", "number"], ["B − A", "number"]], [coverage, ...rows]));
}

/** The split of the report: hours, load, weather and fouling. */
export function drawCauses({ note, change_mwh, causes }) {
  if (note) throw new NothingToShow(note);
  const change = (mwh) => (mwh == null ? el("span.unit", "cannot be told") : quantity(mwh, { unit: "MWh", decimals: 0 }, true));
  const rows = [...causes, ["In all", change_mwh]].map(([label, mwh]) => [label, change(mwh)]);
  fill($("#causes"), table([["Why the heat differs"], ["B − A", "number"]], rows));
}
