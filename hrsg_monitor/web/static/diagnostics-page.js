// The sources, the outlets, and each instrument of one unit.
import { path } from "./api.js";
import { keepInAddress } from "./choices.js";
import { $, el, fill, table } from "./dom.js";
import { digits, duration, settings, shownUnit, timeCell } from "./format.js";
import { Panel } from "./panel.js";

const EVERY = Math.min(Math.max(settings.interval, 1000), 2500); // ms
const WEEK_EVERY = 60_000; // ms. The last week's health needs the journal, and so is asked for seldom

const health = (fine, word, otherwise) =>
  fine ? el("span.badge.plain", word) : el("span.badge.medium", `✕ ${otherwise}`);
const note = (text) => text && el("small", text);
const significant = (value) => (value == null ? "–" : String(Number(value.toPrecision(6))));

function used({ name, value, unit }) {
  if (value == null) return "–";
  if (unit === "true/false") return String(Boolean(value));
  const shown = shownUnit({ unit, name: name.split(":")[0] });
  return [significant(shown.of(value)), el("span.unit", `\u00a0${shown.symbol}`)];
}

let week = { unit: null, instruments: new Map() };

function state({ status, ignored, is_fault }) {
  if (status === "good" || ignored || is_fault) return health(status === "good" || ignored, status, status);
  return el("span.badge.low", `≈ ${status}`);
}

function pastColumns(tag, found) {
  if (!tag.source) return ["–", "–"];
  const since = found?.state === tag.status && found.since < tag.since ? found.since : tag.since;
  const share = found?.good_pct == null ? "–" : `${digits(Math.floor(10 * found.good_pct) / 10, 1)}\u00a0%`;
  return [timeCell(since), share];
}

function drawService(service) {
  const { sources, outlets, journal } = service;
  fill($("#stalls"), service.stalls.map((text) => el("p.callout.low", `● ${text}`)));
  const sourceRows = sources.map((s) => [s.name, [s.url, note(s.error || (s.standby_error && `No standby: ${s.standby_error}`))], String(s.tags), health(s.up, "connected", "down")]);
  fill($("#sources"), table([["Source"], ["Address", "wide"], ["Tags", "number"], ["State"]], sourceRows));
  const outletRows = outlets.map((o) => [o.name, [o.kind, note(o.error)], digits(o.backlog, 0), health(!o.error, "delivering", "failing")]);
  const columns = [["Outlet"], ["Kind", "wide"], ["Waiting", "number"], ["State"]];
  fill($("#outlets"), outlets.length ? table(columns, outletRows) : el("p", "None is configured. The journal holds everything."));
  fill($("#service"), [
    `Journal: ${digits(journal.bytes / 1e6, 0)} of ${digits(journal.max_bytes / 1e6, 0)} MB. `,
    `${digits(service.cycles, 0)} cycles, ${digits(service.missed_cycles, 0)} missed; the last took ${service.cycle_ms} ms. `,
    journal.rejected_lines > 0 && `InfluxDB has refused ${digits(journal.rejected_lines, 0)} lines: ${journal.last_rejection} `,
    journal.dropped_cycles > 0 && `${digits(journal.dropped_cycles, 0)} undelivered cycles were dropped at the size limit.`,
  ]);
}

function drawTags(tags, { unit }) {
  const tagRows = tags.map((tag) => [
    [tag.name, note(tag.problem || tag.suspicion)],
    el("span.label", [tag.source, tag.location].filter(Boolean).join(" · ")),
    significant(tag.raw),
    used(tag),
    tag.age == null ? "–" : duration(tag.age),
    state(tag),
    ...pastColumns(tag, week.unit === unit ? week.instruments.get(tag.name) : null),
  ]);
  const tagColumns = [["Instrument"], ["Read from", "wide"], ["Raw", "number"], ["Value", "number"], ["Age", "number"], ["State"], ["Since"], ["Good, 7 days", "number"]];
  fill($("#tags"), table(tagColumns, tagRows));
}

const remember = keepInAddress();
const question = () => ({ unit: $("#unit").value });
const tags = new Panel($("#tags"), { question, load: ({ unit }, get) => get(path("hrsg", unit, "tags")), draw: drawTags, every: () => EVERY });
const panels = [
  tags,
  new Panel($("#connections"), { load: (_, get) => get(path("diagnostics")), draw: drawService, every: () => EVERY }),
  new Panel($("#week"), {
    question,
    load: ({ unit }, get) => get(path("hrsg", unit, "instruments")),
    every: () => WEEK_EVERY,
    draw(found, { unit }) {
      week = { unit, instruments: new Map(found.map((instrument) => [instrument.name, instrument])) };
      tags.redraw();
    },
  }),
];

const load = () => panels.forEach((panel) => panel.ask());
$("#unit").onchange = () => {
  remember();
  load();
};
load();
