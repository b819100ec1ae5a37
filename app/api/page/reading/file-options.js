// The choices that few files need: the decimal mark, the sheet, the encoding, and figures worked out from columns.

import { h, labelled, option } from "../common/dom.js";
import { capitalised } from "../common/fields.js";
import { OPTION_WORDS } from "../common/wording.js";
import { formulas } from "./formulas.js";

/** @typedef {import("./draft.js").Draft} Draft */
/** @typedef {import("./draft.js").Side} Side */

/** @type {{ name: string, label: string, values?: string[], side?: Side }[]} */
const OPTIONS = [
  { name: "decimal", label: "Numbers have", values: ["point", "comma"] },
  { name: "sheet", label: "Sheet, by name or number" },
  { name: "encoding", label: "Encoding, such as cp850" },
  { name: "dates", label: "Order in dates", values: ["dmy", "mdy", "ymd"], side: "history" },
  { name: "period", label: "Add sales up by", values: ["day", "week", "month", "quarter", "year"], side: "history" },
];

/** @param {Draft} draft @param {Side} side @param {(typeof OPTIONS)[number]} own @returns {Part} */
function optionField(draft, side, { name, label, values }) {
  const change = () => draft.set(side, name, control.value.trim());
  const choices = values?.map((value) => option(value, capitalised(OPTION_WORDS[value] ?? value)));
  /** @type {HTMLSelectElement | HTMLInputElement} */
  const control = choices
    ? h("select", { change }, option("", "As the file shows"), choices)
    : h("input", { type: "text", change, maxlength: 100, placeholder: "As the file shows" });
  return {
    element: labelled(label, control),
    update() {
      if (control !== document.activeElement) control.value = draft.uploadOf(side)?.options.get(name) ?? "";
    },
  };
}

/** @param {Draft} draft @param {Side} side @returns {Part} */
export function fileOptions(draft, side) {
  const fields = OPTIONS.filter((own) => (own.side ?? side) === side).map((own) => optionField(draft, side, own));
  const worked = formulas(draft, side);
  const element = h(
    "details",
    { class: "more" },
    h("summary", {}, side === "file" ? "More about this file" : "More about this history"),
    h(
      "div",
      { class: "row" },
      fields.map((field) => field.element),
    ),
    worked.element,
  );
  function update() {
    for (const part of [...fields, worked]) part.update();
    // The section opens once it holds a choice, so that no choice is hidden.
    element.open ||= Boolean(draft.uploadOf(side)?.options.size || worked.count());
  }
  return { element, update };
}
