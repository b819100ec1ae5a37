// The figures that an item was planned from, after every conversion, answer and history.

import { h } from "../common/dom.js";
import { fieldAt, inItsUnit, labelAt } from "../common/fields.js";

/** @param {unknown} node @param {string} path @returns {[string, number][]} */
function numbersIn(node, path) {
  if (typeof node === "number") return [[path, node]];
  if (Array.isArray(node)) {
    const isCrisp = node.length === 1 && typeof node[0] === "number";
    return node.flatMap((child, index) => numbersIn(child, isCrisp ? path : `${path}[${index}]`));
  }
  const fields = node && typeof node === "object" ? Object.entries(node) : [];
  return fields.flatMap(([name, child]) => numbersIn(child, path ? `${path}.${name}` : name));
}

/** We leave out the figures of its buyers, retailers or parts, which are too many. @param {Model} model @param {object} request */
export function inputsOf(model, request) {
  const lines = numbersIn(request, "").flatMap(([path, value]) => {
    const field = fieldAt(model, path);
    if (!field || field.name.startsWith(`${model.members}.`)) return [];
    return [h("div", {}, h("dt", {}, labelAt(model, path)), h("dd", {}, inItsUnit(field, value)))];
  });
  const summary = h("summary", {}, "The figures that it was planned from");
  return lines.length > 0 && h("details", {}, summary, h("dl", { class: "figures small" }, lines));
}
