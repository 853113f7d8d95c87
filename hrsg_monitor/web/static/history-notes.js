// A unit's notes. An operator may add one, or withdraw one.
import { path, post } from "./api.js";
import { $, el, fill, keyed, say, table } from "./dom.js";
import { settings, timeCell } from "./format.js";
import { NothingToShow } from "./panel.js";

export const NOTES = path("hrsg", settings.chosen, "notes");
const form = $("#new-note");

/** What was typed stays in the form until the service has taken it. */
async function change(request) {
  try {
    await request();
    say($("#note-error"), "");
    document.dispatchEvent(new Event("notes-changed"));
  } catch (error) {
    say($("#note-error"), `✕ ${error.message}`);
  }
}

function withdrawButton({ id, kind }) {
  const onclick = () => confirm(`Withdraw this note (${kind})?`) && change(() => post(`${NOTES}/${id}`, {}, "DELETE"));
  return keyed(`withdraw ${id}`, el("button", { type: "button", onclick }, "Withdraw"));
}

export function drawNotes(notes) {
  if (!notes.length) throw new NothingToShow("This unit has no notes yet.");
  const kindOf = ({ kind, signal }) => (signal ? `${kind}: ${settings.quantities[signal]?.label ?? signal}` : kind);
  const rows = notes.toReversed().map((note) => [timeCell(note.time), kindOf(note), note.text, note.user, settings.operator && withdrawButton(note)]);
  fill($("#notes"), table([["Time", "whole"], ["Kind"], ["Note"], ["By"], ["", "whole"]], rows));
}

if (form) {
  const [time, kind, signal, text] = ["day", "kind", "signal", "text"].map((name) => $(`#note-${name}`));
  kind.onchange = () => (signal.hidden = kind.value !== "instrument");
  form.onsubmit = (event) => {
    event.preventDefault();
    change(async () => {
      await post(NOTES, { time: time.value, kind: kind.value, signal: signal.hidden ? null : signal.value, text: text.value });
      text.value = "";
    });
  };
}
