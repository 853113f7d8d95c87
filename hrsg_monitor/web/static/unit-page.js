// A unit as it is now: its alarms, its cold end, the drawing and the results.
import { isLoud, needsAttention, SHAPES, showAlarms } from "./alarms.js";
import { $, $$, el, fill, say, tone } from "./dom.js";
import { interval, plain, quantity, settings } from "./format.js";
import { restNote, showCycle, showNearest } from "./readings.js";
import { onUpdate } from "./shell.js";
import "./unit-expected.js";
import "./unit-trend.js";
import "./unit-what-if.js";

const side = (margin, name) => `${plain(Math.abs(margin), name)} ${margin < 0 ? "below" : "above"}`;

function showMargins(cycle, alarms) {
  for (const reading of $$("[data-margin]")) {
    const name = reading.dataset.margin;
    const [margin, words] = [cycle[name], $("[data-part=side]", reading)];
    const alarm = alarms.find((a) => a.watch === name && isLoud(a));
    tone(reading, alarm?.priority);
    if (!words) continue;
    const text = margin == null ? "unknown against" : side(margin, name);
    fill(words, alarm ? `${SHAPES[alarm.priority]} ${text}` : text);
  }
}

function showSafeFeedwater({ feedwater_temperature: now, safe_feedwater_c: safe }) {
  const comparison = now != null && safe != null && ` The feedwater is ${side(now - safe, "tube_margin_k")} it.`;
  for (const part of $$("[data-part=feedwater]")) fill(part, "The lowest that keeps water off the tubes.", comparison);
}

/** The margin says little without the amount: the odorant of pipeline gas has an acid dew point too. */
function showAcid(cycle, alarms) {
  $("#acid").hidden = cycle.acid_dew_point_c == null;
  const name = settings.fields.includes("tube_acid_margin_k") ? "tube_acid_margin_k" : "acid_margin_k";
  const [margin, isTrace] = [cycle[name], cycle.flue_so2_ppm < settings.trace_so2_ppm];
  const amount = cycle.acid_kg_h == null ? `${plain(cycle.flue_so2_ppm, "flue_so2_ppm")} of SO₂` : `${plain(cycle.acid_kg_h, "acid_kg_h")} of sulphuric acid`;
  const verdict = isTrace ? "That is a trace, as from the odorant in pipeline gas, and needs no action." : margin < 0 && "It condenses there.";
  fill($("[data-part=acid-place]"), settings.quantities[name].label);
  fill($("[data-part=acid-margin]"), quantity(margin, name), isTrace && el("span.state", "Only a trace"));
  fill($("[data-part=acid-amount]"), `The gas carries ${amount}, with a dew point of ${plain(cycle.acid_dew_point_c, "acid_dew_point_c")}. `, verdict);
  tone($("#acid"), alarms.find((alarm) => alarm.watch === name && isLoud(alarm))?.priority);
}

/** Where the share of the gas is not known, the damper's signal still says whether there is one. */
function showBypass({ gas_bypass_pct: share, bypass_open: isOpen }) {
  const text = share == null ? ({ 0: "shut", 1: "open" }[isOpen] ?? "–") : plain(share, "gas_bypass_pct");
  for (const part of $$("[data-part=bypass]")) fill(part, text);
}

onUpdate(({ units: [cycle], alarms }) => {
  const own = alarms.filter((alarm) => alarm.hrsg === settings.hrsg);
  showAlarms($("#unit-alarms"), own.filter((alarm) => needsAttention(alarm) || alarm.state === "shelved"));
  if (!cycle) return;
  say($("#at-rest"), restNote(cycle) || "");
  showCycle($("main"), cycle);
  showNearest($("#nearest"), cycle, settings.surfaces);
  tone($("#nearest"), own.find((alarm) => alarm.watch === cycle.nearest && isLoud(alarm))?.priority);
  showSafeFeedwater(cycle);
  showAcid(cycle, own);
  showMargins(cycle, own);
  showBypass(cycle);
  $("#missing").hidden = !cycle.missing.length;
  fill($("#missing ul"), cycle.missing.map((text) => el("li", text)));
  $("#drops")?.classList.toggle("on", Boolean(cycle.condensing));
  for (const small of $$("[data-interval]")) fill(small, interval(cycle, small.dataset.interval));
  for (const bar of $$("[data-bar]")) bar.style.width = `${cycle[bar.dataset.bar] ?? 0}%`;
  for (const line of $$("[data-needs]")) line.hidden = line.dataset.needs !== "" && !cycle[line.dataset.needs];
  if ($("#burning")) fill($("#burning"), ["the first fuel", "the second fuel"][cycle.on_second_fuel] ?? "–");
  if ($("#analysis")) $("#analysis").hidden = cycle.on_second_fuel === 1;
  say($("#basis"), cycle.basis?.replaceAll(" %", "\u00a0%"));
  fill($("#suspicions"), (cycle.suspicions ?? []).map((text) => el("p.callout.medium", `◆ ${text}`)));
});
