// Builds elements. Text only ever becomes text nodes, so nothing in a user's file is read as markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | undefined | ((event: any) => void)>} [attributes]
 *   A function listens for the event that its key names.
 * @param {...(Child | Child[])} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : String(value));
  }
  return fill(element, ...children);
}

/**
 * @template {HTMLElement} Parent
 * @param {Parent} parent
 * @param {...(Child | Child[])} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(
    ...children.flat().filter((child) => child !== false && child !== null && child !== undefined),
  );
  return parent;
}

/** @param {Child | Child[]} label @param {() => void} click @param {string} [look] */
export const button = (label, click, look) => h("button", { type: "button", class: look, click }, label);

/** @param {string} value @param {string} label */
export const option = (value, label) => h("option", { value }, label);

/** Wraps a user's text, so that right-to-left script cannot reorder the words around it. @param {string} text */
export const theirs = (text) => h("bdi", {}, text);

let lastId = 0;
export const newId = () => `part-${++lastId}`;

/** @param {string} label @param {HTMLElement} control */
export function labelled(label, control) {
  control.id ||= newId();
  return h("div", { class: "field" }, h("label", { for: control.id }, label), control);
}

/** @param {string} title @param {string} look @param {...(Child | Child[])} children */
export function section(title, look, ...children) {
  const id = newId();
  return h("section", { class: look, "aria-labelledby": id }, h("h2", { id }, title), ...children);
}

/** Wraps wide content in a box that also scrolls by keyboard. @param {string} name @param {Child} content */
export const scroller = (name, content) =>
  h("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": name }, content);

/**
 * Keeps one part for each key in a container, and leaves those in place that were there before.
 * @param {HTMLElement} container
 * @param {(key: string) => Part} make
 */
export function keyed(container, make) {
  /** @type {Map<string, Part>} */
  const parts = new Map();
  return (/** @type {string[]} */ keys) => {
    for (const [key, part] of parts) {
      if (keys.includes(key)) continue;
      part.element.remove();
      parts.delete(key);
    }
    keys.forEach((key, place) => {
      const part = parts.get(key) ?? make(key);
      parts.set(key, part);
      if (container.children[place] !== part.element) container.insertBefore(part.element, container.children[place]);
      part.update();
    });
  };
}

/**
 * Refills a container only when what it shows has changed, since refilling loses the keyboard's focus.
 * @param {HTMLElement} container @param {unknown} shown @param {() => Child | Child[]} make
 */
export function refill(container, shown, make) {
  const signature = JSON.stringify(shown) ?? "";
  if (signatures.get(container) !== signature) fill(container, make());
  signatures.set(container, signature);
}
/** @type {WeakMap<HTMLElement, string>} */
const signatures = new WeakMap();
