// The updates from the service, and whether they are fresh.
import { byUrgency } from "./alarms.js";
import { get, url } from "./api.js";
import { $, say } from "./dom.js";
import { settings, zonedClock } from "./format.js";
import { updateHorn } from "./horn.js";

// All in ms. Two intervals, less the time it takes to notice. The floor keeps very fast intervals calm.
const STALE_AFTER = Math.max(2 * settings.interval - 150, 800);
const SILENT_AFTER = 5000; // with no answer at all, there is no need to wait for two long intervals
const HORN_AFTER = 10_000; // a quick restart of the service makes no sound
const LONGEST_PAUSE = 2000;
const WATCH_EVERY = 100;

const listeners = { update: [], resume: [] };
let state = null; // the newest answer
let lastCycle = null; // the time of the values on the page
// These three are moments on this browser's steady clock. The service's clock need not agree with it.
let cycleEndedAt = performance.now();
let answeredAt = performance.now();
let unansweredSince = null;
let scriptFault = null;
let hornIsForLoss = false;
let request = null;
let timer;

export const onUpdate = (listener) => listeners.update.push(listener);
/** Calls back when fresh updates come again. */
export const onResume = (listener) => listeners.resume.push(listener);
export const serviceTime = () => (state?.now ?? settings.now) + Math.round(performance.now() - answeredAt);
export const isStale = () => document.body.classList.contains("stale");

export async function refresh() {
  if (!settings.live) return;
  clearTimeout(timer);
  request?.abort();
  const { signal } = (request = new AbortController());
  const askedAt = performance.now();
  unansweredSince ??= askedAt;
  const answer = await get(url("/api/console", { hrsg: settings.hrsg }), signal, HORN_AFTER).catch(() => null);
  if (signal.aborted) return;
  if (answer && answer.edition !== settings.edition && !$("dialog[open]")) return location.reload();
  // The next cycle is asked for just after it is due.
  const pause = answer ? Math.max(1.15 * settings.interval - answer.age, settings.interval / 8, 50) : Math.min(settings.interval, 1000);
  timer = setTimeout(refresh, Math.min(pause, LONGEST_PAUSE));
  if (!answer) return;
  answer.alarms.sort(byUrgency);
  [state, cycleEndedAt, answeredAt, unansweredSince] = [answer, askedAt - answer.age, performance.now(), null];
  lastCycle = answer.units[0]?.time ?? lastCycle;
  redraw();
  soundHorn();
}

export function redraw() {
  scriptFault = null;
  for (const listener of state ? listeners.update : []) {
    try {
      listener(state);
    } catch (error) {
      scriptFault = error;
      reportError(error);
    }
  }
  watch();
}

const silence = () => (unansweredSince == null ? 0 : performance.now() - unansweredSince);

/** Why the page must not be taken as current, or "". */
function warning() {
  if (scriptFault) return `This page has a fault, and its values may be out of date: ${scriptFault.message}`;
  const missing = `No updates${lastCycle ? ` since ${zonedClock(lastCycle)}` : ""}.`;
  if (state?.units.length === 0 && silence() < SILENT_AFTER) return `${missing} The service has started, and its first cycle is still to come.`;
  const isLate = silence() >= SILENT_AFTER || performance.now() - cycleEndedAt > STALE_AFTER;
  return isLate ? `${missing} The values and alarms shown are out of date.` : "";
}

function soundHorn() {
  const loss = { hrsg: "service", name: "no updates", priority: "medium", state: "unacknowledged", announced_at: lastCycle };
  updateHorn([...(state?.alarms ?? []), ...(hornIsForLoss ? [loss] : [])].sort(byUrgency));
}

/** It runs by its own timer, so that a request which hangs delays neither the banner nor the horn. */
function watch() {
  if (!settings.live) return;
  const [text, wasStale] = [warning(), isStale()];
  document.body.classList.toggle("stale", Boolean(text));
  say($("#lost"), text && `⚠ ${text}`);
  if (wasStale && !text) for (const listener of listeners.resume) listener();
  const cyclesHaveStopped = Boolean(state) && state.age > settings.interval + HORN_AFTER;
  if (hornIsForLoss === (silence() > HORN_AFTER || cyclesHaveStopped)) return;
  hornIsForLoss = !hornIsForLoss;
  soundHorn();
}

document.addEventListener("visibilitychange", refresh);
document.addEventListener("alarm-changed", refresh);
setInterval(watch, WATCH_EVERY);
refresh();
