// The dialog that acknowledges, shelves and unshelves alarms.
import { path, post, Refusal } from "./api.js";
import { $, focusKeeper, say } from "./dom.js";

const AT_A_TIME = 200; // alarms in one request, to keep it under the limit of its size
const RAISED_AGAIN = 409; // the service's status for an action on an earlier occurrence
const TIME_TO_NOTICE = 1000; // ms, so that the second half of a double click confirms nothing

const [dialog, form, confirm] = [$("#action"), $("#action form"), $("#action-confirm")];

async function carryOut(alarms, action, body) {
  const [{ hrsg, name, occurrence }] = alarms;
  if (action !== "acknowledge") return post(path("alarms", hrsg, name, action), { ...body, ...(action === "shelve" && { occurrence }) });
  for (let first = 0; first < alarms.length; first += AT_A_TIME) {
    await post(path("alarms", "acknowledge"), { ...body, alarms: alarms.slice(first, first + AT_A_TIME) });
  }
}

/** The same alarms, each with the occurrence that the service has just reported. */
function updated(alarms, changed) {
  const now = (alarm) => changed.find(({ hrsg, name }) => hrsg === alarm.hrsg && name === alarm.name) ?? alarm;
  return alarms.map((alarm) => ({ ...alarm, occurrence: now(alarm).occurrence }));
}

/** `alarms` has the `hrsg`, the `name` and the `occurrence` of each, as the operator saw it. */
export function ask(opener, alarms, action, label, subject) {
  const [isShelving, restoreFocus] = [action === "shelve", focusKeeper(opener.closest("[tabindex='-1']"), opener)];
  // What was typed outlasts the Escape key, a reload and a new login. Only Cancel discards it.
  const draft = `comment ${action} ${subject}`;
  let isSending = false;
  form.reset();
  form.comment.value = sessionStorage.getItem(draft) ?? "";
  form.comment.required = isShelving;
  form.comment.oninput = () => sessionStorage.setItem(draft, form.comment.value);
  $("#action-title").textContent = `${label} ${subject}`;
  $("#comment-label").textContent = isShelving ? "Reason" : "Comment (optional)";
  $("#shelve-for").hidden = !isShelving;
  confirm.textContent = label;
  confirm.ariaDisabled = false;
  say($("#action-error"), "");

  function finish() {
    sessionStorage.removeItem(draft);
    if (form.onsubmit === submit) dialog.close(); // it may since have been opened for another alarm
  }

  async function refused(error) {
    if (!(error instanceof Refusal && error.status === RAISED_AGAIN)) return say($("#action-error"), error.message);
    alarms = updated(alarms, error.body.alarms);
    const news = error.body.alarms.length === 1 ? ` It now says: ${error.body.alarms[0].message}` : "";
    say($("#action-error"), `${error.message}${news} Confirm again if you still mean it.`);
    await new Promise((resume) => setTimeout(resume, TIME_TO_NOTICE));
  }

  async function submit(event) {
    event.preventDefault();
    if (isSending) return;
    confirm.ariaDisabled = isSending = true;
    const body = { comment: form.comment.value, ...(isShelving && { duration: form.duration.value }) };
    await carryOut(alarms, action, body).then(finish, refused);
    confirm.ariaDisabled = isSending = false;
    document.dispatchEvent(new Event("alarm-changed"));
  }

  form.onsubmit = submit;
  $("#action-cancel").onclick = finish;
  dialog.onclose = () => opener.isConnected || restoreFocus();
  dialog.showModal();
}
