import { badge, isLoud, needsAttention, stateText, title } from "./alarms.js";
import { $, $$, el, fill, tone } from "./dom.js";
import { interval } from "./format.js";
import { restNote, showCycle } from "./readings.js";
import { onUpdate } from "./shell.js";

const cards = new Map($$(".card").map((card) => [card.dataset.hrsg, card]));

function outlook(cycle) {
  if (cycle.faults.length) return `At fault: ${cycle.faults.join(", ")}`;
  if ((cycle.minutes_to_crossing ?? Infinity) < 60) return `↘ Falling: zero in about ${Math.ceil(cycle.minutes_to_crossing)} min`;
  return interval(cycle, "dew_point_margin_k");
}

onUpdate(({ units, alarms }) => {
  for (const cycle of units) {
    const card = cards.get(cycle.hrsg);
    if (!card) return location.reload(); // the service has restarted with other units
    const own = alarms.filter((a) => a.hrsg === cycle.hrsg && (needsAttention(a) || a.state === "shelved"));
    showCycle(card, cycle);
    tone(card, own.find(isLoud)?.priority);
    fill($("[data-part=outlook]", card), outlook(cycle));
    const items = own.map((a) => el("li", badge(a), ` ${title(a)} `, el("small", `(${stateText(a)})`)));
    if (restNote(cycle)) items.push(el("li", el("b", restNote(cycle))));
    fill($("[data-part=alarms]", card), items.length ? items : el("li.label", "No alarms"));
  }
});
