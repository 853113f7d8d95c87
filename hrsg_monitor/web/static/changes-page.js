// The record of changes and logins.
import { path, url } from "./api.js";
import { keepInAddress } from "./choices.js";
import { $, earlierButton, el, fill, table } from "./dom.js";
import { timeCell } from "./format.js";
import { NothingToShow, Panel } from "./panel.js";

const FIRST_SHOWN = 300;
const MOST_SHOWN = 10_000; // the service's limit
const MOST_CHANGES = 200; // of one entry
const EVERY = 10_000; // ms

const remember = keepInAddress();
let limit = FIRST_SHOWN;

function row({ time, kind, user, text, changes }) {
  const change = ({ key, before, after }) => el("li", el("code", key), `: ${before ?? "not set"} → ${after ?? "not set"}`);
  const more = changes.length > MOST_CHANGES && el("li", `… and ${changes.length - MOST_CHANGES} more.`);
  const isTrouble = ["failed login", "refused configuration"].includes(kind);
  const details = [text, changes.length > 0 && el("ul.changes", changes.slice(0, MOST_CHANGES).map(change), more)];
  return [timeCell(time), isTrouble ? el("b", `✕ ${kind}`) : kind, user || "–", details];
}

function showEarlier() {
  limit = Math.min(2 * limit, MOST_SHOWN);
  entries.ask();
}

const entries = new Panel($("#entries"), {
  question: () => ({ limit, kind: $("#kind").value }),
  load: (asked, get) => get(url(path("audit"), asked)),
  every: () => EVERY,
  draw(found, { kind }) {
    if (!found.length) throw new NothingToShow(kind ? "Nothing of this kind is recorded." : "Nothing is recorded yet.");
    const columns = [["Time", "whole"], ["What", "whole"], ["Who"], ["Details", "wide"]];
    const more = limit < MOST_SHOWN ? earlierButton(showEarlier) : el("p.label", "These are the newest entries.");
    fill($("#entries"), table(columns, found.toReversed().map(row)), found.length === limit && more);
  },
});

$("#kind").onchange = () => {
  limit = FIRST_SHOWN;
  remember();
  entries.ask();
};
entries.ask();
