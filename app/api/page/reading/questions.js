// Asks for what the file lacks. An answer applies to every row that has no figure of its own.

import { button, fill, h, keyed, labelled, newId, option, section } from "../common/dom.js";
import { fieldAt } from "../common/fields.js";
import { counted } from "../common/numbers.js";
import { fieldOptions } from "./columns.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** @param {{ otherwise: string, rows?: number }} omitted */
export const consequence = ({ otherwise, rows }) =>
  rows ? `Empty in ${counted(rows, "row")}. ${otherwise}` : otherwise;

/** @param {Draft} draft @param {Field} field */
function hintFor(draft, field) {
  const isNeeded = draft.preview?.missing.some((one) => one.field === field.name);
  const omitted = draft.preview?.omitted?.find((one) => one.field === field.name);
  const answer = draft.answers.get(field.name);
  const isFraction = answer?.unit.startsWith("%") && /^\s*0?[.,]\d/.test(answer.text);
  if (isFraction) return "This is less than one percent. For 22%, write 22.";
  if (answer) return "Used for every row that has no figure of its own.";
  if (omitted) return consequence(omitted);
  const meaning = field.description.replaceAll("`", "").split(/(?<=\.) /)[0];
  return isNeeded ? `Needed. ${meaning}` : meaning;
}

/** @param {Draft} draft @param {Field} field @returns {Part} */
function question(draft, field) {
  const [id, unitId, hintId] = [newId(), newId(), newId()];
  const units = field.units ?? [];
  const give = () => draft.answer(field.name, { text: input.value, unit: unit.value });
  const attributes = { id, input: give, "data-field": field.name, "aria-describedby": `${unitId} ${hintId}` };
  /** @type {HTMLSelectElement | HTMLInputElement} */
  const input = field.choices
    ? h(
        "select",
        attributes,
        option("", "Not given"),
        field.choices.map((name) => option(name, name.replaceAll("_", " "))),
      )
    : h("input", { ...attributes, type: "text", inputmode: "decimal", autocomplete: "off", maxlength: 30 });
  /** @type {HTMLSelectElement} */
  const unit = h(
    "select",
    { "aria-label": `Unit of your answer for ${field.label}`, change: give },
    units.map((one) => option(one.name, one.label)),
  );
  const hint = h("p", { id: hintId });
  const element = h(
    "div",
    { class: "question" },
    h("label", { for: id }, field.question),
    h("div", { class: "answer" }, input, h("span", { id: unitId }, units.length > 1 ? unit : units[0]?.label)),
    hint,
  );
  function update() {
    const [answer, fault] = [draft.answers.get(field.name), draft.faultIn(field.name)];
    if (input.value.trim() !== (answer?.text.trim() ?? "")) input.value = answer?.text ?? "";
    if (answer) unit.value = answer.unit;
    input.setAttribute("aria-invalid", String(Boolean(fault)));
    element.classList.toggle("needed", Boolean(draft.preview?.missing.some((one) => one.field === field.name)));
    hint.className = fault ? "hint bad-text" : "hint";
    fill(hint, fault ?? hintFor(draft, field));
  }
  return { element, update };
}

/** @param {Draft} draft @returns {Part & { ask: (field: string) => void }} */
export function questions(draft) {
  /** @type {string[]} The fields stay in the order first asked, so that none moves while it is answered. */
  let asked = [];
  /** @type {Set<string>} */
  const added = new Set();
  const list = h("div");
  const show = keyed(list, (name) => question(draft, /** @type {Field} */ (fieldAt(draft.model, name))));
  const lead = h("p", { class: "quiet" });
  const more = h("select", {}, fieldOptions(draft.model.columns.filter((field) => field.units || field.choices)));

  function update() {
    const { missing = [], omitted = [] } = draft.preview ?? {};
    const focused = list.querySelector(".question:focus-within [data-field]")?.getAttribute("data-field");
    const wanted = [...[...missing, ...omitted].map((one) => one.field), ...draft.answers.keys(), ...added];
    const isKept = (/** @type {string} */ name) => wanted.includes(name) || name === focused || draft.isChecking;
    asked = [...new Set([...asked.filter(isKept), ...wanted])].filter((name) => fieldAt(draft.model, name));
    show(asked);
    const none = draft.preview ? "Nothing. The file has all that a plan needs." : "";
    fill(
      lead,
      asked.length ? "If a column has it, choose that column's meaning. Otherwise give one figure for all." : none,
    );
  }

  /** @param {string} field */
  function ask(field) {
    added.add(field);
    update();
    const inputs = /** @type {HTMLElement[]} */ ([...list.querySelectorAll("[data-field]")]);
    inputs.find((input) => input.dataset.field === field)?.focus();
  }

  const other = h(
    "details",
    {},
    h("summary", {}, "Give another figure"),
    h(
      "div",
      { class: "row" },
      labelled("Figure", more),
      button("Add", () => ask(more.value)),
    ),
  );
  return { element: section("What the file does not say", "card", lead, list, other), update, ask };
}
