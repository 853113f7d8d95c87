import { actions, badge, SHAPES, showAlarms, stateText } from "./alarms.js";
import { get, newestOnly, path, url } from "./api.js";
import { $, el, fill, table } from "./dom.js";
import { inChosenScale, plain, settings, wallClock } from "./format.js";
import { onRestyle, onUpdate, reporting } from "./shell.js";

const SHOWN = 100;
const filter = () => ($("#unit").value ? { hrsg: $("#unit").value } : {});
let signature = null;
let loadedAt = 0;

function eventRow(event) {
  const remarks = [event.comment && `“${event.comment}”`, event.historical && "From a file: this would have happened."];
  const message = inChosenScale(event.message).split(/(?<=\.) /).slice(0, 2).join(" ");
  return [
    wallClock(event.time),
    event.hrsg,
    [el("span.label", { title: event.priority }, `${SHAPES[event.priority]} `), event.name],
    event.event,
    [message, ...remarks.map((remark) => remark && el("small", remark))],
  ];
}

const loadEvents = reporting(
  newestOnly(
    () => get(url(path("alarms", "history"), { ...filter(), limit: 5 * SHOWN })),
    (events) => {
      const wanted = events.filter((event) => $("#routine").checked || !event.event.endsWith("suppressed"));
      const columns = [["Time", "whole"], ["Unit"], ["Alarm", "whole"], ["Event"], ["Details", "wide"]];
      const rows = wanted.reverse().slice(0, SHOWN).map(eventRow);
      fill($("#events"), rows.length ? table(columns, rows) : el("p.label", "Nothing has happened yet."));
      $("#download").href = url(path("alarms", "history"), { ...filter(), limit: 100_000, format: "csv" });
    },
  ),
);

const loadConfigured = reporting(async () => {
  if (!$("#all").open) return;
  const limit = ({ limit, watch }) => (settings.quantities[watch] ? plain(limit, watch) : "");
  const rows = (await get(path("alarms"))).map((a) => [`${a.hrsg} ${a.name}`, badge(a), limit(a), stateText(a), el("div.row.end", actions(a))]);
  fill($("#configured"), table([["Alarm"], ["Priority"], ["Limit", "number"], ["State"], [""]], rows));
});

function load() {
  loadedAt = performance.now();
  loadEvents();
  loadConfigured();
}

$("#unit").onchange = $("#routine").onchange = $("#all").ontoggle = load;
onRestyle(load);
onUpdate(({ alarms }) => {
  showAlarms($("#standing"), alarms, "No alarm is active, unacknowledged or shelved.");
  const current = JSON.stringify(alarms.map((alarm) => [alarm.hrsg, alarm.name, alarm.state, alarm.since]));
  if (current !== signature || performance.now() - loadedAt > 15_000) load();
  signature = current;
});
