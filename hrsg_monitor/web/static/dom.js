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

/** Replaces the children only if they differ, so that focus and selection survive an update. */
export function fill(element, ...children) {
  const fresh = el("div", ...children);
  if (fresh.innerHTML !== element.innerHTML) element.replaceChildren(...fresh.childNodes);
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
  element.textContent = text ?? "";
  element.hidden = !text;
}

export function tone(element, priority) {
  for (const name of ["high", "medium", "low"]) element.classList.toggle(name, name === priority);
}
