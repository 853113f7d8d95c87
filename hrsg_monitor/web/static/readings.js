// Fills the marked places of a card or page from one cycle.
import { $, $$, el, fill } from "./dom.js";
import { quantity } from "./format.js";

export const restNote = ({ starting_up, stopped }) =>
  (starting_up || stopped) && `${starting_up ? "Starting up" : "Offline"}: process alarms are suppressed.`;

const GAUGE = { from: -20, span: 100 }; // K, as drawn in pages.css

export function showCycle(root, cycle) {
  for (const element of $$("[data-show]", root)) {
    fill(element, quantity(cycle[element.dataset.show], element.dataset.show));
  }
  for (const gauge of $$("[data-gauge]", root)) {
    const margin = cycle[gauge.dataset.gauge];
    const share = Math.min(Math.max((margin - GAUGE.from) / GAUGE.span, 0), 1);
    gauge.firstChild.hidden = margin == null;
    gauge.firstChild.style.left = `${100 * share}%`;
  }
  fill($("[data-part=condensing]", root), cycle.condensing != null && (cycle.condensing ? "Condensing" : "Not condensing"));
  fill($("[data-part=quality]", root), qualityBadge(cycle));
}

function qualityBadge({ quality, faults }) {
  const title = faults.join(", ");
  if (quality === "bad") return el("span.badge.medium", { title }, "✕ Bad data");
  if (quality === "estimated") return el("span.badge.low", { title }, "≈ Estimated");
  return el("span.badge.plain", quality === "offline" ? "Offline" : "Data good");
}
