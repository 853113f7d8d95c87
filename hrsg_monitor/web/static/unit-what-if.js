// The latest cycle with other coolant, or with another t₂ where the exchanger cannot be rated.
import { path, url } from "./api.js";
import { $, $$, fill } from "./dom.js";
import { plain, quantity, settings } from "./format.js";
import { NothingToShow, Panel } from "./panel.js";
import { onRestyle, onUpdate } from "./shell.js";

// For each slider, from the present figures: its lowest, first and highest value.
const SPANS = {
  coolant_inlet_temperature: (now) => [2, Math.round(now.coolant_inlet_temperature - 5), Math.max(60, now.coolant_inlet_temperature)],
  coolant_flow: (now) => [0.5, 1, 1.5].map((share) => share * now.coolant_flow),
  che_outlet_temperature: (now) => [Math.ceil(now.coolant_inlet_temperature ?? 5), Math.round(now.che_outlet_temperature - 5), 80],
};
const EVERY = 5000; // ms between updates while no slider moves
const SLIDING = 250; // ms without a move, after which a slider counts as set

const sliders = $$("[data-what-if]");
let arePlaced = false;

function showSliders() {
  for (const slider of sliders) {
    slider.disabled = !arePlaced;
    slider.ariaValueText = $(`output[for=${slider.id}]`).textContent = plain(arePlaced ? Number(slider.value) : null, slider.id);
  }
}

/** The sliders start from the present state. */
function placeSliders(now, panel) {
  if (arePlaced || sliders.some((slider) => now[slider.id] == null)) return;
  for (const slider of sliders) {
    const [low, first, high] = SPANS[slider.id](now);
    Object.assign(slider, { min: low, max: high, value: first });
  }
  arePlaced = true;
  showSliders();
  panel.ask();
}

function question() {
  if (arePlaced) return Object.fromEntries(sliders.map((slider) => [slider.id, slider.value]));
  if (settings.rated) return {}; // its answer has the coolant's flow, even where that is not metered
  throw new NothingToShow("This needs a present reading of t₂.");
}

function draw(then) {
  if (then.note) throw new NothingToShow(then.note);
  for (const row of $$("[data-then]")) {
    const name = row.dataset.then;
    const change = then[name] == null || then.now[name] == null ? null : then[name] - then.now[name];
    fill(row.cells[1], quantity(then[name], name));
    fill(row.cells[2], quantity(change, name, true));
  }
}

function start() {
  const panel = new Panel($("#what-if"), {
    question,
    load: (asked, get) => get(url(path("hrsg", settings.hrsg, "what-if"), asked)),
    every: () => EVERY,
    draw(then) {
      draw(then);
      placeSliders(then, panel);
    },
  });
  for (const slider of sliders) {
    slider.oninput = () => {
      showSliders();
      panel.ask(SLIDING);
    };
  }
  if (!settings.rated) onUpdate(({ units: [cycle] }) => cycle && placeSliders(cycle, panel));
  onRestyle(showSliders);
  showSliders();
  panel.ask();
}

if (sliders.length) start();
