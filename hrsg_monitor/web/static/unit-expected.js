// The exchanger now, against the clean one that was learnt from its baseline.
import { path } from "./api.js";
import { $, el, fill } from "./dom.js";
import { quantity, settings, shortClock } from "./format.js";
import { NothingToShow, Panel } from "./panel.js";

const EVERY = 10_000; // ms; a deposit does not change faster

function draw(found) {
  if (found.note) throw new NothingToShow(found.note);
  const line = (label, value, what) => value != null && el("div", el("dt", label), el("dd", quantity(value, what)));
  fill($("#expected dl"), [
    line("Expected heat", found.expected_heat_kw, "recovered_heat_kw"),
    line(`Heat at ${shortClock(found.time)}`, found.recovered_heat_kw, "recovered_heat_kw"),
    line("Shortfall", found.shortfall_kw, "recovered_heat_kw"),
    line("Its cost", found.shortfall_per_day, { unit: `${found.currency} a day`, decimals: 0 }),
    line("Added resistance", found.fouling_resistance_k_per_mw, { unit: "K/MW", decimals: 3 }),
  ]);
}

if ($("#expected")) new Panel($("#expected"), { load: (_, get) => get(path("hrsg", settings.hrsg, "expected")), draw, every: () => EVERY }).ask();
