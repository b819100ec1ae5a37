// Figures that are worked out from columns and numbers, as in "Price * 22%".

import { button, fill, h, labelled, option, refill, theirs } from "../common/dom.js";
import { lowered } from "../common/fields.js";
import { typed } from "../common/numbers.js";
import { fieldOptions } from "./columns.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** The service only warns about a mapping of unknown headings, so we catch typos here. @param {string} formula @param {string[]} headings */
function faultIn(formula, headings) {
  const terms = formula.split(/\*|×| \/ /).map((term) => term.trim());
  const known = headings.map((heading) => heading.toLowerCase());
  const others = terms.filter((term) => !known.includes(term.toLowerCase()));
  const unknown = others.find((term) => !/^-?[\d.,]+%?$/.test(term));
  if (unknown !== undefined)
    return `“${unknown}” is not a heading or a number. Join terms with * or /. They cannot be added.`;
  if (terms.length < 2 || others.length === terms.length) return "Give a heading, and what to multiply it by.";
  return others.map((term) => typed(term, "%").fault).find(Boolean) ?? "";
}

/** @param {Draft} draft @param {string} side @returns {Part & { count: () => number }} */
export function formulas(draft, side) {
  const fields = draft.fieldsOf(side).filter((field) => field.units || field.name === "demand");
  const headings = () => draft.readingsOf(side).map((reading) => reading.heading);
  const input = () => formula.setCustomValidity(faultIn(formula.value, headings()));
  const placeholder = side === "file" ? "Price * 22%" : "Quantity * -1";
  /** @type {HTMLInputElement} */
  const formula = h("input", {
    type: "text",
    required: true,
    maxlength: 300,
    placeholder,
    input,
    "data-control": "formula",
  });
  const target = h("select", { change: offerUnits }, fieldOptions(fields));
  const unit = h("select", { required: true });
  const unitField = labelled("The result is in", unit);

  // In "Monthly Cases * 12" the 12 may be a case's size or a year's months. So the result's unit is always asked for.
  function offerUnits() {
    const units = fields.find((field) => field.name === target.value)?.units ?? [];
    unit.disabled = unitField.hidden = units.length < 2;
    fill(
      unit,
      option("", "Choose the unit"),
      units.map((one) => option(one.name, one.label)),
    );
  }
  offerUnits();

  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    draft.mapInstead(side, formula.value.trim(), { field: target.value, unit: unit.value || undefined });
    formula.value = "";
  };
  const own = () => [...draft.mappingsOf(side)].filter(([source]) => !headings().includes(source));
  const line = (/** @type {[string, Mapping]} */ [source, mapping]) => {
    const field = fields.find((one) => one.name === mapping.field);
    const words = [lowered(field?.label ?? "nothing"), field?.units?.find((one) => one.name === mapping.unit)?.label];
    const remove = button("Remove", () => draft.map(side, source), "remedy");
    return h("li", {}, theirs(source), ` gives ${words.filter(Boolean).join(", ")}. `, remove);
  };
  const list = h("ul", { class: "plain" });
  const form = h(
    "form",
    { class: "row", submit },
    labelled("Columns and numbers to multiply", formula),
    labelled("They give", target),
    unitField,
    h("button", {}, "Work it out"),
  );
  return {
    element: h("div", {}, form, list),
    update: () => refill(list, own(), () => own().map(line)),
    count: () => own().length,
  };
}
