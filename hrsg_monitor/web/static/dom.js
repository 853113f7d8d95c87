// Building the page. Strings only ever become text nodes, so users' text stays text.

export const $ = (selector, root = document) => root.querySelector(selector);
export const $$ = (selector, root = document) => [...root.querySelectorAll(selector)];

/** el("p.label", {title: "x"}, "text", child) */
export function el(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  if (children[0]?.constructor === Object) Object.assign(element, children.shift());
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

/** Returns a function that puts the focus on this control again, or near it, once `container` has been filled anew. */
export function focusKeeper(container, focused) {
  const keys = $$("[data-key]", container).map((control) => control.dataset.key);
  const { key } = focused.dataset;
  return () => {
    const controls = $$("[data-key]", container).filter((control) => control.checkVisibility());
    const same = controls.find((control) => control.dataset.key === key);
    const following = controls.filter((control) => keys.indexOf(control.dataset.key) > keys.indexOf(key));
    // After one alarm is acknowledged, the next that waits is wanted most.
    const isAlike = (control) => control.dataset.key.split(" ")[0] === key.split(" ")[0];
    const nearest = following.find(isAlike) ?? controls.find(isAlike) ?? following[0] ?? controls.at(-1) ?? container;
    (same ?? nearest).focus({ preventScroll: Boolean(same) });
  };
}

/** Replaces the children only if they differ. The keyboard's focus keeps its place. */
export function fill(element, ...children) {
  const [fresh, focused] = [el("div", ...children), document.activeElement];
  if (fresh.innerHTML === element.innerHTML) return;
  const restoreFocus = focused?.dataset.key && element.contains(focused) && focusKeeper(element, focused);
  element.replaceChildren(...fresh.childNodes);
  if (restoreFocus) restoreFocus();
}

/** Marks a control, so that the focus can find it again. The key's first word is its kind. */
export function keyed(key, control) {
  control.dataset.key = key;
  return control;
}

const unfolded = new Set();

/** A folded part that stays open when it is made anew under the same key. */
export function disclosure(key, title, content) {
  const ontoggle = ({ target }) => (target.open ? unfolded.add(key) : unfolded.delete(key));
  return el("details", { open: unfolded.has(key), ontoggle }, keyed(`unfold ${key}`, el("summary", title)), content);
}

export const earlierButton = (onclick) => keyed("earlier", el("button.earlier", { type: "button", onclick }, "Show earlier ones"));

/** Points a link at the file for the present choices. While `address` throws, the link leads nowhere. */
export function offerDownload(link, address) {
  try {
    link.href = address();
  } catch {
    link.removeAttribute("href");
  }
}

/** Columns are [title, classes]. On a phone a `listing` turns into a list. */
export function table(columns, rows, kind = "listing") {
  const cell = (content, [title, classes = ""]) => {
    const td = el(`td.${classes}`, content);
    td.dataset.title = title;
    return td;
  };
  return el(
    `table.${kind}`,
    el("thead", el("tr", columns.map(([title, classes = ""]) => el(`th.${classes}`, title)))),
    el("tbody", rows.map((row) => el("tr", row.map((content, i) => cell(content, columns[i]))))),
  );
}

export function say(element, text) {
  // The same words are not set again, since a screen reader would repeat them.
  if (element.textContent !== (text || "")) element.textContent = text || "";
  element.hidden = !text;
}

export function tone(element, priority) {
  for (const name of ["high", "medium", "low"]) element.classList.toggle(name, name === priority);
}
