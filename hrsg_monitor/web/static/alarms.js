// Alarms as they are shown. Those of one cause stand together.
import { ask } from "./alarm-dialog.js";
import { url } from "./api.js";
import { disclosure, el, fill, keyed } from "./dom.js";
import { settings, shortClock } from "./format.js";

export const SHAPES = { high: "▲", medium: "◆", low: "●" };
const PRIORITIES = Object.keys(SHAPES);
const STATES = ["unacknowledged", "acknowledged", "returned", "shelved", "suppressed", "normal"];
const LEAST_ALIKE = 3; // alarms of one name, to be shown as a group although no cause is known
const MINUTE = 60_000;
const AROUND = 30 * MINUTE; // what a trend shows on each side of an alarm

export const needsAttention = (alarm) => STATES.indexOf(alarm.state) < 3;
export const isLoud = (alarm) => STATES.indexOf(alarm.state) < 2;
export const isShelvedAndActive = (alarm) => alarm.state === "shelved" && alarm.active;
export const byUrgency = (a, b) =>
  isLoud(b) - isLoud(a) ||
  needsAttention(b) - needsAttention(a) ||
  PRIORITIES.indexOf(a.priority) - PRIORITIES.indexOf(b.priority) ||
  STATES.indexOf(a.state) - STATES.indexOf(b.state);

/** Filled until it is acknowledged, outlined after that, and grey once it is out of play. */
export function badge(alarm, text = alarm.priority) {
  const colour = needsAttention(alarm) ? alarm.priority : "plain";
  const filled = alarm.state === "unacknowledged" ? "new" : "";
  return el(`span.badge.${colour}.${filled}`, `${SHAPES[alarm.priority]} ${text}`);
}

export function stateText(alarm) {
  if (alarm.state === "shelved") {
    const reason = alarm.shelved_by ? ` by ${alarm.shelved_by}: “${alarm.shelving_reason}”` : "";
    return `${alarm.active ? "active" : "not active"}, shelved until ${shortClock(alarm.shelved_until)}${reason}`;
  }
  if (alarm.state === "suppressed") return `suppressed because ${alarm.suppression}`;
  return alarm.state === "returned" ? "back to normal, unacknowledged" : alarm.state;
}

/** A headline states a fault, which an alarm that is not active no longer has. */
export const title = (alarm) => (alarm.active ? alarm.headline : alarm.state === "returned" ? `${alarm.name} has ended` : alarm.name);

/** The trend of what an alarm watches, around this time. The service's own alarms have none. */
export function trendLink({ hrsg, name, watch }, time, text = "Trend") {
  if (!time || !settings.units.includes(hrsg)) return null;
  const minute = Math.floor(Date.parse(time) / MINUTE) * MINUTE;
  const [from, to] = [minute - AROUND, minute + AROUND].map((end) => new Date(end).toISOString());
  const href = url("/trend", { hrsg, watch: watch ?? settings.alarms[name]?.watch, from, to, mark: time });
  return keyed(`trend ${hrsg} ${name}`, el("a", { href, ariaLabel: `${text}: trend of ${hrsg} ${name}` }, text));
}

function button(action, label, alarms, subject) {
  const seen = alarms.map(({ hrsg, name, occurrence }) => ({ hrsg, name, occurrence }));
  const element = el("button", { type: "button", ariaLabel: `${label} ${subject}`, onclick: () => ask(element, seen, action, label, subject) }, label);
  // `fill` compares the HTML, and must replace a button that is now for other occurrences.
  element.dataset.alarms = JSON.stringify(seen);
  return keyed(`${action} ${subject}`, element);
}

export function actions(alarm) {
  const subject = `${alarm.hrsg} ${alarm.name}`;
  if (!settings.operator) return [];
  if (alarm.state === "shelved") return [button("unshelve", "Unshelve", [alarm], subject)];
  return [!alarm.acknowledged && button("acknowledge", "Acknowledge", [alarm], subject), button("shelve", "Shelve", [alarm], subject)];
}

/** One button for all of these that still wait for it. */
export function acknowledgeAll(alarms, subject) {
  const waiting = alarms.filter((alarm) => needsAttention(alarm) && !alarm.acknowledged);
  return settings.operator && waiting.length > 0 && button("acknowledge", `Acknowledge all ${waiting.length}`, waiting, subject);
}

/** Lists of alarms, in the order given. A list of several has one cause, or one name, headline and state. */
export function grouped(alarms) {
  const alike = new Map();
  for (const alarm of alarms) {
    const key = JSON.stringify([alarm.name, alarm.cause || title(alarm), alarm.priority, isLoud(alarm) || stateText(alarm)]);
    alike.has(key) ? alike.get(key).push(alarm) : alike.set(key, [alarm]);
  }
  const isGroup = (list) => list.length >= (list[0].cause ? 2 : LEAST_ALIKE);
  return [...alike.values()].flatMap((list) => (isGroup(list) ? [list] : list.map((alarm) => [alarm]))).sort(([a], [b]) => byUrgency(a, b));
}

export function groupTitle(group) {
  const [first] = group;
  if (group.length === 1) return `${first.hrsg}: ${title(first)}`;
  return first.cause ? `${first.cause}: ${group.length} units have unusable readings` : `${group.length} units: ${title(first)}`;
}

/** The figures of a limit are those of the moment when it was passed. A list of faults is kept up to date. */
const facts = (alarm) => alarm.facts && (alarm.watch ? `When raised: ${alarm.facts}` : alarm.facts);
const isTold = (alarm) => isLoud(alarm) || isShelvedAndActive(alarm);
const status = (alarm, state) => [alarm.name, state, alarm.since && `since ${shortClock(alarm.since)}`].filter(Boolean).join(" · ");

function single([alarm], brief) {
  return el(
    `div.callout.alarm.${isLoud(alarm) ? alarm.priority : ""}`,
    el("p.row", badge(alarm), el("b", groupTitle([alarm]))),
    el("p.label", status(alarm, stateText(alarm))),
    el("div.row.actions", trendLink(alarm, alarm.since), actions(alarm)),
    !brief && isTold(alarm) && [facts(alarm), alarm.advice].map((text) => text && el("p", text)),
  );
}

function several(group, brief) {
  const [first] = group;
  const key = `${first.name} ${first.cause || title(first)} ${isLoud(first) || first.state}`;
  const waiting = group.filter((alarm) => !alarm.acknowledged).length;
  const member = (alarm) =>
    el(
      "li.row.spread",
      el("span", el("b", alarm.hrsg), el("small", ` ${stateText(alarm)}. ${isTold(alarm) ? facts(alarm) : ""}`)),
      el("span.row", trendLink(alarm, alarm.since), actions(alarm)),
    );
  const advice = new Set(group.filter(isTold).map((alarm) => alarm.advice));
  return el(
    `div.callout.alarm.${isLoud(first) ? first.priority : ""}`,
    el("p.row", badge(first), el("b", groupTitle(group))),
    el("p.label", status(first, isLoud(first) ? (waiting ? `${waiting} unacknowledged` : "acknowledged") : stateText(first))),
    el("div.row.actions", acknowledgeAll(group, first.name)),
    !brief && [...advice].map((text) => text && el("p", text)),
    !brief && disclosure(key, "Each unit", el("ul.members", group.map(member))),
  );
}

/** With `most`, only that many are shown, and briefly. */
export function showAlarms(container, alarms, { whenNone, most } = {}) {
  const groups = grouped(alarms);
  const callouts = groups.slice(0, most).map((group) => (group.length > 1 ? several : single)(group, Boolean(most)));
  const left = groups.slice(callouts.length).flat().length;
  const more = left > 0 && el("a", { href: "/alarms" }, `${left} more on the Alarms page`);
  fill(container, callouts.length ? [...callouts, more] : whenNone && el("p.callout", whenNone));
}
