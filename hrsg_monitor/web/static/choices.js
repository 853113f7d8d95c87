// A page's choices: the address that holds them, and the fields of a period.
import { url } from "./api.js";
import { $, $$, el, say } from "./dom.js";
import { daysLater } from "./format.js";
import { NothingToShow } from "./panel.js";

export const TYPING = 800; // ms without a key, after which a date counts as typed
export const FIRST_YEAR = 1971;
export const LAST_YEAR = 2199;
const WORDS = {
  date: { ends: ["The first day", "The last day"], whole: "date", reversed: "The last day is before the first day." },
  "datetime-local": { ends: ["“From”", "“To”"], whole: "date and time", reversed: "“To” must be later than “From”." },
};

/** The choices in the address with which the page was opened. */
export const linked = new URLSearchParams(location.search);
export const setAddress = (choices) => history.replaceState(null, "", url(location.pathname, choices));

export function reportUnknown(what, names) {
  const listed = names.map((name) => `“${name}”`).join(", ");
  if (names.length) $("#content").prepend(el("p.callout.medium", { role: "status" }, `The link names ${what} that this page does not have: ${listed}.`));
}

const valueOf = (control) => (control.type === "checkbox" ? (control.checked ? "yes" : "") : (control.dataset.refused ?? control.value));

/** Sets the named controls of the page from its address. Returns a function that writes them back. */
export function keepInAddress() {
  const controls = $$("main :is(input, select)[name]");
  for (const control of controls.filter(({ name }) => linked.has(name))) {
    const value = linked.get(control.name);
    if (control.type === "checkbox") control.checked = value === "yes";
    else if (control.type === "date") setDate(control, value);
    else if ([...control.options].some((option) => option.value === value)) control.value = value;
    else reportUnknown("a choice", [value]);
  }
  return (more = {}) => {
    // A date that was emptied stays in the address, so that its default does not come back.
    const kept = controls.filter((control) => valueOf(control) || (control.type === "date" && control.defaultValue));
    const query = new URLSearchParams([...kept.map((control) => [control.name, valueOf(control)]), ...Object.entries(more)]);
    history.replaceState(null, "", `${location.pathname}${query.size ? "?" : ""}${query}`);
  };
}

function setDate(field, value) {
  field.value = value;
  if (field.value !== value) field.dataset.refused = value;
}

/** The two fields inside `group`. What is wrong with them is said beside them, until it is mended. */
export class Period {
  #fields;
  #words;
  #message = el("p.problem", { role: "alert", hidden: true });
  #timer;

  constructor(group, onEdit) {
    this.#fields = $$("input", group);
    this.#words = WORDS[this.#fields[0].type];
    group.append(this.#message);
    for (const field of this.#fields) {
      const [start, end] = field.type === "date" ? ["", ""] : ["T00:00", "T23:59"];
      Object.assign(field, { min: `${FIRST_YEAR}-01-01${start}`, max: `${LAST_YEAR}-12-31${end}` });
      let wasWhole = true;
      const edited = () => {
        delete field.dataset.refused;
        wasWhole = !field.validity.badInput;
        clearTimeout(this.#timer);
        this.#timer = setTimeout(() => this.showProblem(), this.#problem() ? TYPING : 0);
        onEdit();
      };
      field.addEventListener("input", edited);
      // An empty field that gets half a date still has no value, and so reports no input.
      for (const type of ["keyup", "blur"]) field.addEventListener(type, () => wasWhole === field.validity.badInput && edited());
    }
    if (this.#fields.some((field) => field.value || field.dataset.refused)) this.showProblem();
  }

  /** `from` and `to` as the service takes them. A last day is included, and an empty field leaves its end open. */
  read() {
    if (this.#problem()) throw new NothingToShow("Correct the dates to see this.");
    const [first, last] = this.#fields;
    return { from: first.value, to: last.value && last.type === "date" ? daysLater(last.value, 1) : last.value };
  }

  write(values) {
    for (const [index, field] of this.#fields.entries()) {
      // Setting a field again would disturb someone who types in it.
      if (Date.parse(field.value) !== Date.parse(values[index])) field.value = values[index];
    }
    this.showProblem();
  }

  showProblem() {
    const [wrong, text] = this.#problem() ?? [];
    for (const field of this.#fields) field.setAttribute("aria-invalid", field === wrong);
    say(this.#message, text && `✕ ${text}`);
  }

  #problem() {
    const { ends, whole, reversed } = this.#words;
    for (const [index, field] of this.#fields.entries()) {
      const { badInput, valueMissing, rangeUnderflow, rangeOverflow } = field.validity;
      if (field.dataset.refused) return [field, `${ends[index]} in the link, “${field.dataset.refused}”, is not a ${whole}.`];
      if (badInput || valueMissing) return [field, `${ends[index]} is not a whole ${whole}, or there is no such day.`];
      if (rangeUnderflow || rangeOverflow) return [field, `${ends[index]} must be in the years ${FIRST_YEAR} to ${LAST_YEAR}.`];
    }
    const [first, last] = this.#fields;
    const length = last.valueAsNumber - first.valueAsNumber;
    return length < 0 || (length === 0 && last.type !== "date") ? [last, reversed] : null;
  }
}
