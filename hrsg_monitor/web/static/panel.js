// The one way to load a panel. What it shows in full colour is the answer to the present question.
import { getInTurn, isOfService, NoAnswer } from "./api.js";
import { el, say, tone } from "./dom.js";
import { fahrenheit } from "./format.js";
import { onRestyle, onResume } from "./shell.js";

const RETRY_AFTER = 2000; // ms
const SLOW_AFTER = 3000; // ms, after which a refresh dims the panel too

/** Thrown by `question` or `draw`. The panel shows this text in place of an answer. */
export class NothingToShow extends Error {}

const mayPass = (error) => error instanceof NoAnswer || error.status >= 500;

/**
 * `question()` gives the page's present choices as plain data.
 * `load(asked, get)` fetches their answer, and `draw(answer, asked)` shows it inside `body`.
 * `every(asked)` gives the ms after which the answer is loaded again, if it ages.
 */
export class Panel {
  #body;
  #note = el("p.callout.note", { role: "status", hidden: true });
  #steps;
  #key = null; // the present question, as text
  #shown = null; // its answer, once that has come
  #request = null;
  #timer;
  #isOutdated = false; // something changed while the request was under way

  constructor(body, steps) {
    this.#body = body;
    this.#steps = { question: () => ({}), every: () => null, ...steps };
    body.before(this.#note);
    onRestyle(() => {
      this.ask();
      this.redraw();
    });
    onResume(() => {
      if (!this.#shown || !this.#steps.every(this.#shown.asked)) return;
      this.#dim(true);
      this.refresh();
    });
  }

  /** Call this when a choice may have changed. With a pause in ms, it waits for the user to finish. */
  ask(pause = 0) {
    const key = this.#presentKey();
    if (key === this.#key) return;
    this.#request?.abort();
    [this.#key, this.#shown, this.#request] = [key, null, null];
    this.#dim(true);
    this.#say(this.#body.hidden && "Loading…");
    this.#loadAfter(pause);
  }

  /** Loads the same question again, since its answer has changed. */
  refresh() {
    if (this.#request) this.#isOutdated = true;
    else if (this.#shown) this.#loadAfter(0);
  }

  redraw() {
    if (!this.#shown) return;
    this.#body.hidden = false; // a chart needs its size
    try {
      this.#steps.draw(this.#shown.answer, this.#shown.asked);
    } catch (error) {
      this.#fail(error);
    }
  }

  #presentKey() {
    try {
      return JSON.stringify([this.#steps.question(), fahrenheit()]);
    } catch (error) {
      return error.message; // #load meets the same error, and shows it
    }
  }

  #loadAfter(pause) {
    clearTimeout(this.#timer);
    if (pause != null) this.#timer = setTimeout(() => this.#load(), pause);
  }

  async #load() {
    const { signal } = (this.#request = new AbortController());
    this.#isOutdated = false;
    this.#timer = setTimeout(() => this.#dim(true), SLOW_AFTER);
    let nextAfter = null;
    try {
      const asked = this.#steps.question();
      nextAfter = this.#steps.every(asked);
      const answer = await this.#steps.load(asked, (address) => getInTurn(address, signal));
      if (signal.aborted) return;
      this.#shown = { asked, answer };
      this.#dim(false);
      this.#say("");
      this.redraw();
    } catch (error) {
      if (signal.aborted) return;
      this.#request.abort(); // its other requests are of no use now
      this.#fail(error);
      if (mayPass(error)) nextAfter = RETRY_AFTER;
    }
    if (this.#request?.signal !== signal) return; // `draw` has asked a new question
    this.#request = null;
    this.#loadAfter(this.#isOutdated ? 0 : nextAfter);
  }

  /** An earlier answer to the same question stays, dimmed. An answer to another one never does. */
  #fail(error) {
    const keepsAnswer = isOfService(error) && Boolean(this.#shown) && !this.#body.hidden;
    this.#body.hidden = !keepsAnswer;
    this.#dim(keepsAnswer);
    if (error instanceof NothingToShow) return this.#say(error.message);
    if (isOfService(error)) return this.#say(`✕ ${error.message}${mayPass(error) ? " Trying again…" : ""}`, "medium");
    this.#say(`✕ This part of the page has a fault: ${error.message}`, "medium");
    reportError(error);
  }

  #dim(isDimmed) {
    this.#body.setAttribute("aria-busy", isDimmed);
  }

  #say(text, priority) {
    say(this.#note, text);
    tone(this.#note, priority);
  }
}
