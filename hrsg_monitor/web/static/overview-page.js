// A card for each of a few units, and a small tile for each of many.
import { badge, byUrgency, isLoud, needsAttention, showAlarms, stateText, title } from "./alarms.js";
import { $, $$, el, fill, say, tone } from "./dom.js";
import { settings } from "./format.js";
import { isStarting, restNote, showCycle, showNearest } from "./readings.js";
import { onUpdate } from "./shell.js";

const FIT_A_SCREEN = 40; // tiles. Of more, those with an alarm come first
const MOST_ALARMS = 3;
const MOST_FAULTS = 3; // named on a card

const places = new Map($$("[data-hrsg]").map((place) => [place.dataset.hrsg, place]));
const hasTiles = Boolean($(".tiles"));
let withAlarm = new Set();

function atFault({ faults }) {
  const labels = [...new Set(faults.map((name) => settings.quantities[name.split(":")[0]]?.label ?? name))];
  const more = labels.length > MOST_FAULTS ? `, and ${labels.length - MOST_FAULTS} more` : "";
  return labels.length > 0 && `At fault: ${labels.slice(0, MOST_FAULTS).join("; ")}${more}`;
}

function showCard(card, cycle, own) {
  const items = own.map((a) => el("li", badge(a), ` ${title(a)} `, el("small", `(${stateText(a)})`)));
  if (restNote(cycle)) items.push(el("li", el("b", restNote(cycle))));
  fill($("[data-part=alarms]", card), items.length ? items : el("li.label", "No alarms"), atFault(cycle) && el("li.label", atFault(cycle)));
}

function showTile(tile, cycle, [worst, ...others]) {
  const text = worst && `${worst.name}${worst.state === "shelved" ? ", shelved" : ""}${others.length ? ` +${others.length}` : ""}`;
  const unusual = isStarting(cycle) ? "Starting up" : { bad: "✕ Bad data", estimated: "≈ Estimated", offline: "Offline" }[cycle.quality];
  fill($("[data-part=state]", tile), worst ? badge(worst, text) : (unusual ?? settings.cards[cycle.hrsg].surfaces[cycle.nearest]?.place));
}

/** The tiles themselves are moved, so that the Tab key follows the order on the screen. */
function putAlarmedFirst(alarmsByUnit) {
  const rank = (name) => ({ high: 0, medium: 1, low: 2 })[alarmsByUnit.get(name).find(isLoud)?.priority] ?? 3;
  const tiles = [...places.keys()].sort((a, b) => rank(a) - rank(b)).map((name) => places.get(name));
  const [parent, focused] = [tiles[0].parentElement, document.activeElement];
  if (tiles.every((tile, index) => tile === parent.children[index])) return;
  parent.append(...tiles);
  focused.focus({ preventScroll: true });
}

function filterTiles() {
  const [text, only] = [$("#find").value.toLowerCase(), $("#only-alarms").checked];
  for (const [name, tile] of places) tile.hidden = !name.toLowerCase().includes(text) || (only && !withAlarm.has(name));
  const shown = [...places.values()].filter((tile) => !tile.hidden).length;
  say($("#count"), `${shown < places.size ? `${shown} of ` : ""}${places.size} units, ${withAlarm.size} with an alarm`);
}

onUpdate(({ units, alarms }) => {
  const standing = alarms.filter((alarm) => needsAttention(alarm) || alarm.state === "shelved").sort(byUrgency);
  const byUnit = new Map([...places.keys()].map((name) => [name, []]));
  for (const alarm of standing) byUnit.get(alarm.hrsg)?.push(alarm);
  for (const cycle of units.filter(({ hrsg }) => places.has(hrsg))) {
    const [place, own] = [places.get(cycle.hrsg), byUnit.get(cycle.hrsg)];
    showCycle(place, cycle);
    showNearest(place, cycle, settings.cards[cycle.hrsg].surfaces);
    tone(place, own.find(isLoud)?.priority);
    (hasTiles ? showTile : showCard)(place, cycle, own);
  }
  // A unit that a reload has added has no cycle yet, while the others have.
  const cycling = new Set(units.map(({ hrsg }) => hrsg));
  for (const [name, place] of places) place.classList.toggle("stale", !cycling.has(name));
  if (places.size > FIT_A_SCREEN) putAlarmedFirst(byUnit);
  // A card shows its own alarms, so beside cards only those of the service are listed.
  const listed = standing.filter((alarm) => needsAttention(alarm) && (hasTiles || !places.has(alarm.hrsg)));
  showAlarms($("#standing"), listed, { most: MOST_ALARMS });
  withAlarm = new Set(standing.filter((alarm) => needsAttention(alarm) && places.has(alarm.hrsg)).map((alarm) => alarm.hrsg));
  if (hasTiles) filterTiles();
});
if (hasTiles) $("#find").oninput = $("#only-alarms").onchange = filterTiles;
