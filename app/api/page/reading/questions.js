// Asks for what the file lacks. An answer applies to every row that has no figure of its own.

import { button, fill, h, keyed, labelled, newId, option, refill, section } from "../common/dom.js";
import { fieldAt, meaningOf } from "../common/fields.js";
import { counted } from "../common/numbers.js";
import { fieldOptions } from "./columns.js";
import { neededFields } from "./readiness.js";

/** @typedef {import("./draft.js").Draft} Draft */

/** @param {{ otherwise: string, rows?: number }} omitted */
export const consequence = ({ otherwise, rows }) =>
  rows ? `Empty in ${counted(rows, "row")}. ${otherwise}` : otherwise;

/** @param {Draft} draft @param {Field} field */
function hintFor(draft, field) {
  const isNeeded = neededFields(draft).includes(field.name);
  const omitted = draft.preview?.omitted?.find((one) => one.field === field.name);
  const answer = draft.answers.get(field.name);
  const isFraction = answer?.unit.startsWith("%") && /^\s*0?[.,]\d/.test(answer.text);
  if (isFraction) return "This is less than one percent. For 22%, write 22.";
  if (answer) return "Used for every row that has no figure of its own.";
  if (omitted) return `${isNeeded ? "Needed. " : ""}${consequence(omitted)}`;
  const meaning = meaningOf(draft.method, field).split(/(?<=\.) /)[0];
  return isNeeded ? `Needed. ${meaning}` : meaning;
}

/** @param {Draft} draft @param {Field} field @returns {Part} */
function question(draft, field) {
  const [id, unitId, hintId] = [newId(), newId(), newId()];
  const units = field.units ?? [];
  const give = () => draft.answer(field.name, { text: input.value, unit: unit.value });
  const attributes = {
    id,
    input: give,
    "data-control": `answer ${field.name}`,
    "aria-describedby": `${unitId} ${hintId}`,
  };
  /** @type {HTMLSelectElement | HTMLInputElement} */
  const input = field.choices
    ? h(
        "select",
        attributes,
        option("", "Not given"),
        field.choices.map((name) => option(name, name.replaceAll("_", " "))),
      )
    : h("input", {
        ...attributes,
        type: "text",
        inputmode: field.units && "decimal",
        autocomplete: "off",
        maxlength: 60,
      });
  /** @type {HTMLSelectElement} */
  const unit = h(
    "select",
    { "aria-label": `Unit of your answer for ${field.label}`, change: give },
    units.map((one) => option(one.name, one.label)),
  );
  // An answer for a column's empty cells starts in that column's own unit.
  const { factor } = draft.readingsOf("file").find((one) => one.field === field.name) ?? {};
  const ownUnit =
    factor && !units[0]?.name.startsWith("%") && units.find((one) => Math.abs(one.factor / factor - 1) < 1e-9);
  if (ownUnit) unit.value = ownUnit.name;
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
    element.classList.toggle("needed", neededFields(draft).includes(field.name));
    hint.className = fault ? "hint bad-text" : "hint";
    fill(hint, fault ?? hintFor(draft, field));
  }
  return { element, update };
}

/** @param {Draft} draft @returns {Part & { add: (field: string) => void }} */
export function questions(draft) {
  /** @type {string[]} The fields stay in the order first asked, so that none moves while it is answered. */
  let asked = [];
  /** @type {Set<string>} */
  const added = new Set();
  const [list, lead, more] = [h("div"), h("p", { class: "quiet" }), h("select")];
  const show = keyed(list, (key) => question(draft, /** @type {Field} */ (fieldAt(draft.method, key.split(" ")[0]))));

  function update() {
    const { method, preview } = draft;
    const focused = list.querySelector(".question:focus-within [data-control]")?.getAttribute("data-control");
    const wanted = [
      ...neededFields(draft),
      ...(preview?.omitted ?? []).map(({ field }) => field),
      ...draft.answers.keys(),
      ...added,
    ];
    const isKept = (/** @type {string} */ name) =>
      wanted.includes(name) || `answer ${name}` === focused || draft.isChecking;
    asked = [...new Set([...asked.filter(isKept), ...wanted])].filter((name) => fieldAt(method, name));
    show(asked.map((name) => `${name} ${method.name}`));
    refill(more, method.name, () => fieldOptions(method.columns.filter((field) => field.units || field.choices)));
    const how = draft.sides.includes("file")
      ? "If a column has it, choose that column's meaning. Otherwise give"
      : "Add an item master that has it, or give";
    fill(
      lead,
      asked.length ? `${how} one figure for all.` : preview && "Nothing. The files have all that a plan needs.",
    );
  }

  /** @param {string} field */
  function add(field) {
    added.add(field);
    update();
  }

  const other = h(
    "details",
    {},
    h("summary", {}, "Give another figure"),
    h(
      "div",
      { class: "row" },
      labelled("Figure", more),
      button("Add", () => draft.pointAt({ name: `answer ${more.value}` })),
    ),
  );
  return { element: section("What the files do not say", "card", lead, list, other), update, add };
}
