// Fills the marked places of a card or page from one cycle.
import { $$, el, fill } from "./dom.js";
import { interval, plain, quantity, shortClock } from "./format.js";

const GAUGE = { from: -20, span: 100 }; // K, as drawn in pages.css
const SOON = 60; // minutes to a crossing, under which it is foretold

/** A unit that is offline has a dew point only while fuel burns. */
const isFiringOffLoad = (cycle) => cycle.quality === "offline" && cycle.dew_point_c != null;
export const isStarting = (cycle) => Boolean(cycle.startup_ends) || isFiringOffLoad(cycle);

export function restNote(cycle) {
  if (cycle.startup_ends) return `Starting up: process alarms are suppressed until ${shortClock(cycle.startup_ends)}.`;
  if (!cycle.stopped) return "";
  return isFiringOffLoad(cycle) ? "Fuel is burning, with no load: the margins are live, but process alarms are suppressed." : "Offline: process alarms are suppressed.";
}

function fillPart(root, part, ...content) {
  for (const place of $$(`[data-part=${part}]`, root)) fill(place, ...content);
}

function setGauge(gauge, margin) {
  const share = Math.min(Math.max((margin - GAUGE.from) / GAUGE.span, 0), 1);
  gauge.firstChild.hidden = margin == null;
  gauge.firstChild.style.left = `${100 * share}%`;
}

export function showCycle(root, cycle) {
  for (const element of $$("[data-show]", root)) fill(element, quantity(cycle[element.dataset.show], element.dataset.show));
  for (const gauge of $$("[data-gauge]", root)) setGauge(gauge, cycle[gauge.dataset.gauge]);
  // "Condensing" is kept for the alarm, where it is bad news.
  fillPart(root, "condensing", cycle.condensing != null && (cycle.condensing ? "Recovering water" : "Recovering no water"));
  fillPart(root, "quality", qualityBadge(cycle));
}

/** Of the surfaces that should stay dry, the one that is nearest to its dew point. */
export function showNearest(root, cycle, surfaces) {
  const [name, surface] = [cycle.nearest, surfaces[cycle.nearest]];
  const margin = cycle[name];
  fillPart(root, "margin", quantity(margin, name), margin < 0 && el("span.state", "Wet"));
  for (const gauge of $$("[data-part=gauge]", root)) setGauge(gauge, margin);
  fillPart(root, "place", surface ? [el("b", surface.place), ": margin to the dew point"] : "Margin to the dew point");
  fillPart(root, "between", surface && between(cycle, surface.temperature, margin));
  fillPart(root, "outlook", surface && outlook(cycle, surfaces));
}

function between(cycle, temperature, margin) {
  const dewPoint = cycle[temperature] - margin;
  // Behind an exchanger the gas is drier, and the interval is not that of its dew point.
  const spread = Math.abs(dewPoint - cycle.dew_point_c) < 0.01 && interval(cycle, "dew_point_c");
  return `At ${plain(cycle[temperature], temperature)}, with a dew point of ${plain(dewPoint, "dew_point_c")}${spread ? ` (${spread})` : ""}`;
}

/** The other surfaces. One that is unknown is named, since it may well be the nearest. */
function outlook(cycle, surfaces) {
  const others = Object.entries(surfaces).filter(([name]) => name !== cycle.nearest);
  const margins = others.map(([name, { place }]) => (cycle[name] == null ? el("b", `${place}: unknown`) : `${place}: ${plain(cycle[name], name)}`));
  const falling = cycle[cycle.nearest] > 0 && (cycle.minutes_to_crossing ?? Infinity) < SOON && el("b", `↘ Falling: wet in about ${Math.ceil(cycle.minutes_to_crossing)} min`);
  return [falling, ...margins].filter(Boolean).flatMap((part, index) => [index > 0 && " · ", part]);
}

function qualityBadge(cycle) {
  if (cycle.quality === "bad") return el("span.badge.medium", "✕ Bad data");
  if (cycle.quality === "estimated") return el("span.badge.low", "≈ Estimated");
  if (cycle.quality === "offline") return el("span.badge.plain", isFiringOffLoad(cycle) ? "Firing, no load" : "Offline");
  return el("span.badge.plain", "Data good");
}
