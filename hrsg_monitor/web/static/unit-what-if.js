// The latest cycle with other coolant, or with another t₂ where the exchanger cannot be rated.
import { get, newestOnly, path, url } from "./api.js";
import { $, $$, el, fill, say } from "./dom.js";
import { plain, quantity, settings } from "./format.js";
import { onUpdate, reporting } from "./shell.js";

const ROWS = { recovered_heat_kw: "Heat", condensate_kg_s: "Condensate", delta_d_g_kg: "Δd", efficiency_gain_pp: "Gain Δη" };
const OUTLETS = { che_outlet_temperature: "Gas out, t₂", coolant_outlet_temperature: "Coolant out" };
// For each slider, from the present figures: its lowest, first and highest value.
const SPANS = {
  coolant_inlet_temperature: (now) => [2, Math.round(now.coolant_inlet_temperature - 5), Math.max(60, now.coolant_inlet_temperature)],
  coolant_flow: (now) => [0.5, 1, 1.5].map((share) => share * now.coolant_flow),
  che_outlet_temperature: (now) => [Math.ceil(now.coolant_inlet_temperature ?? 5), Math.round(now.che_outlet_temperature - 5), 80],
};
const EVERY = 5000; // ms between updates while no slider moves

const sliders = $$("[data-what-if]");
const ask = (query) => get(url(path("hrsg", settings.hrsg, "what-if"), query));
let [latest, placed, askedAt] = [null, false, -Infinity];

/** The sliders start from the present state. A coolant flow that is not metered is the service's estimate. */
async function placeSliders() {
  const now = settings.rated ? await ask({}) : latest;
  placed = sliders.every((slider) => now[slider.id] != null);
  for (const slider of placed ? sliders : []) {
    const [low, first, high] = SPANS[slider.id](now);
    Object.assign(slider, { min: low, max: high, value: first });
  }
  return now;
}

async function fetchThen() {
  const [now, query] = [latest, () => Object.fromEntries(sliders.map((slider) => [slider.id, slider.value]))];
  const present = placed ? null : await placeSliders();
  return [now, placed ? await ask(query()) : { note: present.note }];
}

function draw([now, then]) {
  for (const slider of sliders) slider.disabled = !placed;
  showSliders();
  const rows = Object.entries({ ...ROWS, ...(settings.rated && OUTLETS) }).filter(([name]) => settings.fields.includes(name));
  const change = (name) => (then[name] == null || now[name] == null ? null : then[name] - now[name]);
  const row = ([name, label]) => el("tr", el("th", label), el("td.number", quantity(then[name], name)), el("td.number", quantity(change(name), name, true)));
  fill($("#what-if-rows"), rows.map(row));
  say($("#what-if-note"), then.note);
}

function showSliders() {
  for (const slider of sliders) {
    slider.ariaValueText = $(`output[for=${slider.id}]`).textContent = plain(placed ? Number(slider.value) : null, slider.id);
  }
}

const update = reporting(newestOnly(fetchThen, draw));

for (const slider of sliders) {
  slider.addEventListener("input", showSliders);
  slider.addEventListener("change", update);
}

onUpdate(({ units: [cycle] }) => {
  latest = cycle ?? latest;
  if (!sliders.length || !latest || performance.now() - askedAt < EVERY) return;
  askedAt = performance.now();
  update();
});
