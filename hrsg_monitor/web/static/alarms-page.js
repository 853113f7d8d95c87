// The alarms that stand now, their history, and every configured one.
import { acknowledgeAll, actions, badge, grouped, needsAttention, SHAPES, showAlarms, stateText, trendLink } from "./alarms.js";
import { path, url } from "./api.js";
import { keepInAddress, Period, TYPING } from "./choices.js";
import { $, $$, disclosure, earlierButton, el, fill, offerDownload, table } from "./dom.js";
import { plain, settings, timeCell, wallClock } from "./format.js";
import { NothingToShow, Panel } from "./panel.js";
import { onUpdate } from "./shell.js";

const FIRST_ROWS = 200;
const EVENTS_PER_ROW = 15; // are loaded, since many events can share a row
const MOST_EVENTS = 100_000; // the service's limit
const MOST_LINKS = 30; // to units, that a row shows unfolded
const MOST_VERSIONS = 4; // of a message, that a row shows unfolded
const AT_ONCE = 10_000; // ms within which the same event of several units is one row
const EVERY = 15_000; // ms

const remember = keepInAddress();
const days = new Period($("#days"), () => choose(TYPING));
const filter = () => ({ hrsg: $("#unit").value, name: $("#name").value, ...days.read() });
let rowsWanted = FIRST_ROWS;
let standing = null; // the alarms' states as text, to tell when one changes

/** What an event says, without the advice that each raising repeats. */
const sentences = ({ name, message }) => message.replace(settings.alarms[name]?.advice ?? "", "").trim().split(/(?<=\.) /);

/** Lists of events, the newest first. Those in one list are the same event of different units. */
function together(events) {
  const [rows, open] = [[], new Map()];
  for (const event of events.toReversed()) {
    const kind = JSON.stringify([event.name, event.event, event.priority, event.user, event.comment, sentences(event)[0]]);
    const row = open.get(kind);
    const fits = row && Date.parse(row[0].time) - Date.parse(event.time) < AT_ONCE && row.every(({ hrsg }) => hrsg !== event.hrsg);
    if (fits) row.push(event);
    else rows.push(open.set(kind, [event]).get(kind));
  }
  return rows;
}

/** What all of these units say, and then the units, with what only some of them say. */
function sharedMessage(events) {
  const shared = events.map(sentences).reduce((common, own) => common.filter((sentence) => own.includes(sentence)));
  const versions = new Map();
  for (const event of events.toReversed()) {
    const rest = sentences(event).filter((sentence) => !shared.includes(sentence)).join(" ");
    versions.set(rest, [...(versions.get(rest) ?? []), event]);
  }
  const links = (alike) => alike.flatMap((one, index) => [index > 0 && ", ", trendLink(one, one.time, one.hrsg) ?? one.hrsg]);
  const lines = [...versions].map(([rest, alike]) => el("small", links(alike), rest && `: ${rest}`));
  const isLong = versions.size > MOST_VERSIONS || (versions.size === 1 && events.length > MOST_LINKS);
  return [shared.join(" "), ...(isLong ? [disclosure(events.at(-1).id, "Each unit", lines)] : lines)];
}

function eventRow(events) {
  const [[event], isGroup] = [events, events.length > 1];
  const remarks = [event.comment && `“${event.comment}”`, event.historical && "From a file: this would have happened."];
  return [
    timeCell(event.time, !isGroup && trendLink(event, event.time, wallClock(event.time))),
    isGroup ? `${events.length} units` : event.hrsg,
    [el("span.label", { title: event.priority }, `${SHAPES[event.priority]} `), event.name],
    [event.event, event.user && el("small", `by ${event.user}`)],
    [...(isGroup ? sharedMessage(events) : [sentences(event).join(" ")]), ...remarks.map((remark) => remark && el("small", remark))],
  ];
}

function drawEvents(found, { chosen, limit, withSuppressions }) {
  const rows = together(found.filter(({ event }) => withSuppressions || !event.endsWith("suppressed")));
  const isCut = found.length === limit;
  if (!rows.length && !isCut) throw new NothingToShow(Object.values(chosen).some(Boolean) ? "No event fits these choices." : "Nothing has happened yet.");
  const canShowMore = rows.length > rowsWanted || (isCut && limit < MOST_EVENTS);
  const end = canShowMore ? earlierButton(showEarlier) : isCut && el("p.label", "For earlier events, choose a shorter period.");
  const columns = [["Time", "whole"], ["Unit"], ["Alarm", "whole"], ["Event"], ["Details", "wide"]];
  fill($("#events"), table(columns, rows.slice(0, rowsWanted).map(eventRow)), end);
}

const events = new Panel($("#events"), {
  question: () => ({ chosen: filter(), rowsWanted, limit: Math.min(EVENTS_PER_ROW * rowsWanted, MOST_EVENTS), withSuppressions: $("#routine").checked }),
  load: ({ chosen, limit }, get) => get(url(path("alarms", "history"), { ...chosen, limit })),
  draw: drawEvents,
  every: () => EVERY,
});

const configured = new Panel($("#configured"), {
  question: () => ({ isOpen: $("#all").open }),
  load: ({ isOpen }, get) => (isOpen ? get(path("alarms")) : []),
  every: () => EVERY,
  draw(alarms) {
    const limit = ({ limit, watch }) => (settings.quantities[watch] ? plain(limit, watch) : "");
    const rows = alarms.map((alarm) => [`${alarm.hrsg} ${alarm.name}`, badge(alarm), limit(alarm), stateText(alarm), el("div.row.end", actions(alarm))]);
    fill($("#configured"), table([["Alarm"], ["Priority"], ["Limit", "number"], ["State"], ["Actions", "number"]], rows));
  },
});

function showEarlier() {
  rowsWanted *= 2;
  events.ask();
}

function load(pause) {
  offerDownload($("#download"), () => url(path("alarms", "history"), { ...filter(), limit: MOST_EVENTS, format: "csv" }));
  events.ask(pause);
}

function choose(pause) {
  rowsWanted = FIRST_ROWS;
  remember();
  load(pause);
}

for (const control of $$("#filters :is(select, [type=checkbox])")) control.onchange = () => choose();
$("#all").ontoggle = () => configured.ask();
document.addEventListener("alarm-changed", () => events.refresh()); // a second comment changes no state
onUpdate(({ alarms, units }) => {
  showAlarms($("#standing"), alarms, { whenNone: units.length > 0 && "No alarm is active, unacknowledged or shelved." });
  const waiting = alarms.filter((alarm) => needsAttention(alarm) && !alarm.acknowledged);
  fill($("#all-at-once"), grouped(waiting).length > 1 && acknowledgeAll(alarms, "alarms"));
  const current = JSON.stringify(alarms.map((alarm) => [alarm.hrsg, alarm.name, alarm.state, alarm.since, alarm.occurrence]));
  if (standing !== null && current !== standing) for (const panel of [events, configured]) panel.refresh();
  standing = current;
});
load();
