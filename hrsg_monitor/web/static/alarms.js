// Alarms as they are shown, and the dialog that acknowledges and shelves them.
import { path, post } from "./api.js";
import { $, el, fill, say } from "./dom.js";
import { inChosenScale, settings, wallClock } from "./format.js";

export const SHAPES = { high: "▲", medium: "◆", low: "●" };
const PRIORITIES = Object.keys(SHAPES);
const STATES = ["unacknowledged", "acknowledged", "returned", "shelved", "suppressed", "normal"];

export const needsAttention = (alarm) => STATES.indexOf(alarm.state) < 3;
export const isLoud = (alarm) => STATES.indexOf(alarm.state) < 2;
export const byUrgency = (a, b) =>
  isLoud(b) - isLoud(a) ||
  needsAttention(b) - needsAttention(a) ||
  PRIORITIES.indexOf(a.priority) - PRIORITIES.indexOf(b.priority) ||
  STATES.indexOf(a.state) - STATES.indexOf(b.state);

/** Filled until it is acknowledged, outlined after that, and grey once it is out of play. */
export function badge(alarm, text = alarm.priority) {
  const colour = needsAttention(alarm) ? alarm.priority : "plain";
  const filled = alarm.state === "unacknowledged" ? "new" : "";
  return el(`span.badge.${colour}.${filled}`, `${SHAPES[alarm.priority]} ${text}`);
}

export function stateText(alarm) {
  if (alarm.state === "shelved") return `${alarm.active ? "active" : "not active"}, shelved until ${wallClock(alarm.shelved_until)}`;
  if (alarm.state === "suppressed") return `suppressed because ${alarm.suppression}`;
  return alarm.state === "returned" ? "back to normal, unacknowledged" : alarm.state;
}

/** A headline states a fault, which a shelved alarm need not have. */
export const title = (alarm) => (alarm.state === "shelved" && !alarm.active ? alarm.name : alarm.headline);

export function actions(alarm) {
  const button = (action, label) =>
    el("button", { type: "button", ariaLabel: `${label} ${alarm.hrsg} ${alarm.name}`, onclick: () => ask(alarm, action, label) }, label);
  if (!settings.operator) return [];
  if (alarm.state === "shelved") return [button("unshelve", "Unshelve")];
  return [!alarm.acknowledged && button("acknowledge", "Acknowledge"), button("shelve", "Shelve")];
}

export function showAlarms(container, alarms, whenNone) {
  const callouts = alarms.map((alarm) =>
    el(
      `div.callout.alarm.${isLoud(alarm) ? alarm.priority : ""}`,
      el("p.row", badge(alarm), el("b", `${alarm.hrsg}: ${title(alarm)}`)),
      el("p.label", [alarm.name, stateText(alarm), alarm.since && `since ${wallClock(alarm.since)}`].filter(Boolean).join(" · ")),
      el("div.row.actions", actions(alarm)),
      isLoud(alarm) && el("p", "When raised: ", inChosenScale(alarm.message.slice(alarm.headline.length + 2))),
    ),
  );
  fill(container, callouts.length ? callouts : whenNone && el("p.callout", whenNone));
}

function ask(alarm, action, label) {
  const [dialog, form, shelving] = [$("#action"), $("#action form"), action === "shelve"];
  form.reset();
  $("#action-title").textContent = `${label} ${alarm.hrsg} ${alarm.name}`;
  $("#action-confirm").textContent = label;
  $("#comment-label").textContent = shelving ? "Reason" : "Comment (optional)";
  $("#shelve-for").hidden = !shelving;
  form.comment.required = shelving;
  say($("#action-error"), "");
  $("#action-cancel").onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    const body = { comment: form.comment.value, ...(shelving && { duration: form.duration.value }) };
    try {
      await post(path("alarms", alarm.hrsg, alarm.name, action), body);
      dialog.close();
      document.dispatchEvent(new Event("alarm-changed"));
    } catch (error) {
      say($("#action-error"), error instanceof TypeError ? "The service does not answer." : error.message);
    }
  };
  dialog.showModal();
}
