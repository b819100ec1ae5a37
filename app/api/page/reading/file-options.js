// The choices that few files need: the decimal mark, the encoding, the periods, products of columns and rules for lines.

import { h, labelled, option } from "../common/dom.js";
import { capitalised, lowered } from "../common/fields.js";
import { formulas } from "./formulas.js";
import { otherRules } from "./lines.js";

/** @typedef {import("./draft.js").Draft} Draft */
/** @typedef {{ name: string, label: string, values?: Record<string, string>, type?: string }} FileOption */

/** @type {FileOption[]} */
export const FILE_OPTIONS = [
  {
    name: "decimal",
    label: "Numbers have",
    values: { point: "a decimal point (1,234.5)", comma: "a decimal comma (1.234,5)" },
  },
  { name: "encoding", label: "The encoding" },
  {
    name: "dates",
    label: "Order in dates",
    values: { dmy: "day, month, year", mdy: "month, day, year", ymd: "year, month, day" },
  },
  {
    name: "period",
    label: "The period",
    values: {
      day: "periods of a day",
      week: "periods of a week",
      month: "periods of a month",
      quarter: "periods of a quarter",
      year: "periods of a year",
    },
  },
  {
    name: "dated_by",
    label: "Periods are",
    values: { start: "dated by their first day", end: "dated by their last day" },
  },
  { name: "dt", label: "A period's length in years" },
  { name: "for", label: "The first selling day", type: "date" },
];

/** @param {string} name @param {string} value */
export function optionWords(name, value) {
  const own = FILE_OPTIONS.find((one) => one.name === name);
  return own?.values?.[value] ?? `${lowered(own?.label ?? name)} “${value}”`;
}

/** @param {Draft} draft @param {string} side @param {FileOption} own @returns {Part} */
function optionField(draft, side, { name, label, values, type = "text" }) {
  const attributes = { "data-control": name, change: () => draft.set(side, name, control.value.trim()) };
  const choices = Object.entries(values ?? {}).map(([value, words]) => option(value, capitalised(words)));
  /** @type {HTMLSelectElement | HTMLInputElement} */
  const control = values
    ? h("select", attributes, option("", "As the file shows"), choices)
    : h("input", { ...attributes, type, maxlength: 100, placeholder: "As the file shows" });
  const element = labelled(label, control);
  return {
    element,
    update() {
      const { options } = draft.choicesOf(side);
      element.hidden = !draft.optionsOf(side).has(name);
      if (control !== document.activeElement) control.value = options.get(name) ?? "";
    },
  };
}

/** @param {Draft} draft @param {string} side @returns {Part} */
export function fileOptions(draft, side) {
  const fields = FILE_OPTIONS.map((own) => optionField(draft, side, own));
  const [worked, rules] = [formulas(draft, side), otherRules(draft, side)];
  const element = h(
    "details",
    { class: "more" },
    h("summary", {}, "More about this file"),
    h(
      "div",
      { class: "row" },
      fields.map((field) => field.element),
    ),
    worked.element,
    rules.element,
  );
  function update() {
    for (const part of [...fields, worked, rules]) part.update();
    // The section opens once it holds a choice, so that no choice is hidden.
    const hasWildcard = [...draft.scopeOf(side).lines.keys()].some((condition) => condition.endsWith("*"));
    element.open ||= Boolean(draft.choicesOf(side).options.size || worked.count() || hasWildcard);
  }
  return { element, update };
}
