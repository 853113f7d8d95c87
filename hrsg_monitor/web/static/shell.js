// What every page has: the header with the worst alarm, and the choices of scale and theme.
import { badge, grouped, groupTitle, isShelvedAndActive, needsAttention } from "./alarms.js";
import { post } from "./api.js";
import { $, el, fill, say } from "./dom.js";
import { fahrenheit, zonedClock } from "./format.js";
import { onUpdate, redraw, refresh } from "./live.js";

export { onResume, onUpdate, serviceTime } from "./live.js";

const restyleListeners = [];
/** Calls back when the temperature scale or the theme changes. */
export const onRestyle = (listener) => restyleListeners.push(listener);

function alarmSummary(alarms) {
  const [standing, shelved] = [alarms.filter(needsAttention), alarms.filter(isShelvedAndActive)];
  const [worst] = grouped(standing.length ? standing : shelved);
  if (!worst) return null;
  const shelvedCount = shelved.length > 0 && el("span.whole", `${shelved.length} shelved and active`);
  if (!standing.length) return [shelvedCount, el("b", groupTitle(worst))];
  const others = standing.length - worst.length;
  return [badge(worst[0]), el("b", groupTitle(worst)), others > 0 && el("span.whole", `and ${others} more`), shelvedCount];
}

onUpdate(({ alarms, units: [cycle] }) => {
  fill($("#alarm-summary"), alarmSummary(alarms) ?? (cycle ? "No alarms" : "Waiting for the first cycle…"));
  const unanswered = alarms.filter((alarm) => needsAttention(alarm) && !alarm.acknowledged).length;
  document.title = (unanswered ? `(${unanswered}) ` : "") + document.title.replace(/^\(\d+\) /, "");
  if (cycle) fill($("#clock"), zonedClock(cycle.time).slice(11));
});

function labelButtons() {
  $("#scale").textContent = fahrenheit() ? "°F" : "°C";
  $("#scale").ariaLabel = `Show temperatures in ${fahrenheit() ? "°C" : "°F"}`;
  $("#theme").textContent = document.documentElement.dataset.theme === "dark" ? "Light" : "Dark";
}

function restyle() {
  labelButtons();
  redraw();
  for (const listener of restyleListeners) listener();
}

async function signOut() {
  try {
    await post("/api/logout");
    location.assign("/login");
  } catch (error) {
    say($("#failure"), `You are still signed in. ${error.message} Try again when it is back.`);
  }
}

$("#scale").onclick = () => {
  localStorage.scale = fahrenheit() ? "C" : "F";
  restyle();
  refresh();
};
$("#theme").onclick = () => {
  const root = document.documentElement.dataset;
  localStorage.theme = root.theme = root.theme === "dark" ? "light" : "dark";
  restyle();
};
$("#sign-out")?.addEventListener("click", signOut);
labelButtons();
