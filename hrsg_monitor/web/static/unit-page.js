import { isLoud, needsAttention, SHAPES, showAlarms } from "./alarms.js";
import { get, newestOnly, path, url } from "./api.js";
import { $, $$, el, fill, say, tone } from "./dom.js";
import { interval, plain, quantity, settings } from "./format.js";
import { isCondensing, restNote, showCycle } from "./readings.js";
import { onUpdate, reporting } from "./shell.js";
import "./unit-trend.js";

const WHAT_IF = { delta_d_g_kg: "Δd", efficiency_gain_pp: "Gain Δη", recovered_heat_kw: "Heat", condensate_kg_s: "Condensate" };
const slider = $("#what-if");
let latest = null;

function showMargins(cycle, alarms) {
  for (const reading of $$("[data-margin]")) {
    const name = reading.dataset.margin;
    const [margin, side] = [cycle[name], $("[data-part=side]", reading)];
    const alarm = alarms.find((a) => a.watch === name && isLoud(a));
    tone(reading, alarm?.priority);
    if (!side) continue;
    const text = margin == null ? "unknown against" : `${plain(Math.abs(margin), name)} ${margin < 0 ? "below" : "above"}`;
    fill(side, alarm ? `${SHAPES[alarm.priority]} ${text}` : text);
  }
}

const updateWhatIf = reporting(
  newestOnly(
    () => get(url(path("hrsg", settings.hrsg, "what-if"), { che_outlet_temperature: slider.value })),
    (then) => {
      const rows = Object.entries(WHAT_IF).filter(([name]) => settings.fields.includes(name));
      const change = (name) => (then[name] == null || latest[name] == null ? null : then[name] - latest[name]);
      const row = ([name, label]) =>
        el("tr", el("th", label), el("td.number", quantity(then[name], name)), el("td.number", quantity(change(name), name, true)));
      fill($("#what-if-rows"), rows.map(row));
    },
  ),
);

function askWhatIf() {
  slider.ariaValueText = $("#what-if-value").textContent = plain(Number(slider.value), "che_outlet_temperature");
  if (latest) updateWhatIf();
}

slider?.addEventListener("input", askWhatIf);

onUpdate(({ units: [cycle], alarms }) => {
  const own = alarms.filter((alarm) => alarm.hrsg === settings.hrsg);
  showAlarms($("#unit-alarms"), own.filter((alarm) => needsAttention(alarm) || alarm.state === "shelved"));
  if (!cycle) return;
  say($("#at-rest"), restNote(cycle) || "");
  showCycle($("main"), cycle);
  showMargins(cycle, own);
  $("#drops").classList.toggle("on", isCondensing(cycle));
  for (const small of $$("[data-interval]")) fill(small, interval(cycle, small.dataset.interval));
  for (const bar of $$("[data-bar]")) bar.style.width = `${cycle[bar.dataset.bar] ?? 0}%`;
  for (const line of $$("[data-needs]")) line.hidden = line.dataset.needs !== "" && !cycle[line.dataset.needs];
  if (slider) slider.min = Math.ceil(cycle.coolant_inlet_temperature ?? 5); // it can get no colder
  if (slider && !latest) slider.value = Math.round((cycle.che_outlet_temperature ?? 40) - 5);
  latest = cycle;
  if (slider) askWhatIf();
});
