// The table of a file's columns: what each is read as, in which unit, and the value that this gives.

import { button, fill, h, keyed, option, refill, theirs } from "../common/dom.js";
import { inItsUnit, lowered, meaningOf } from "../common/fields.js";
import { ownColumns, periodColumns, stateOf } from "./column-state.js";

/** @typedef {import("./draft.js").Draft} Draft */

const GROUPS = { id: "Names", parameters: "Figures", constraints: "Limits", current: "Today", options: "Options" };
const AS_TERM = "(term)";

/** @param {(Labelled & Partial<Field>)[]} fields @returns {HTMLElement[]} */
export function fieldOptions(fields) {
  if (!fields[0]?.group) return fields.map((field) => option(field.name, field.label));
  // Price breaks and the corners of fuzzy numbers go last, since there are many of them.
  const groupOf = (/** @type {Partial<Field>} */ field) =>
    field.name?.includes("[") ? "Figures that come in sets" : GROUPS[field.group ?? "options"];
  return [...Object.values(GROUPS), "Figures that come in sets"].flatMap((label) => {
    const own = fields.filter((field) => groupOf(field) === label).map((field) => option(field.name, field.label));
    return own.length ? [h("optgroup", { label }, own)] : [];
  });
}

/** @param {Draft} draft @param {Partial<Field>} field */
const isReplaced = (draft, field) => Boolean(field.from_history && draft.reportOf("history"));

/** @param {ReturnType<typeof stateOf>} state @returns {[string, string][]} The first is the unit that applies now. */
function unitChoices({ mapping, field, reading, cellSays, needsUnit }) {
  const units = field?.units ?? [];
  const byFactor = units.find((unit) => Math.abs(unit.factor / (reading?.factor ?? 1) - 1) < 1e-9);
  if (needsUnit) return [["", "Choose the unit"]];
  if (mapping?.unit) return [[mapping.unit, units.find((unit) => unit.name === mapping.unit)?.label ?? mapping.unit]];
  if (cellSays) return [["", "as the cells say"]];
  return [byFactor ? [byFactor.name, byFactor.label] : ["", reading?.unit ?? ""]];
}

/** @param {Draft} draft @param {string} side @param {string} source @returns {Child | Child[]} */
function valueAsRead(draft, side, source) {
  const { readings, mapping, field, reading, cellSays, needsUnit } = stateOf(draft, side, source);
  const fields = draft.fieldsOf(side);
  if (!field) {
    const hint = draft.preview?.suggestions.find((one) => side === "file" && one.heading === source && !mapping);
    const likely = fields.find((one) => one.name === hint?.field);
    const apply = () => likely && draft.mapInstead(side, source, { field: likely.name });
    return likely && button(`Read as ${lowered(likely.label)}`, apply, "remedy");
  }
  if (needsUnit) return h("span", { class: "warn-text" }, "Needs its unit");
  if (isReplaced(draft, field)) return h("span", { class: "quiet" }, "Replaced by the history, for items in it");
  if (!reading) return h("span", { class: "quiet" }, draft.isChecking || !readings[0]?.reason ? "" : "Not read");
  const others = readings
    .filter((one) => one !== reading)
    .flatMap((one) => fields.filter((own) => own.name === one.field));
  return [
    reading.first_value === undefined
      ? theirs(field.units ? "" : (reading.first_cell ?? ""))
      : inItsUnit(fields.find((one) => one.name === field.name) ?? field, reading.first_value),
    cellSays && mapping?.unit !== undefined && h("small", {}, "A unit in a cell comes first"),
    others.length > 0 && h("small", {}, `Also in ${others.map((one) => lowered(one.label)).join(", ")}`),
  ];
}

/** @param {Draft} draft @param {string} side @param {string} source @returns {Part} */
function columnRow(draft, side, source) {
  /** The list shows this until the user makes a choice. Choosing it again undoes their choice. */
  let unchosen = "";
  const chooseField = () => {
    const isBack = meaning.value === unchosen && draft.mappingsOf(side).has(source);
    draft.map(side, source, isBack ? undefined : { field: meaning.value });
  };
  // A term gets its own entry, such as “Goes into price”, since a price unit is not itself a price.
  const asTerm = h("option", { value: AS_TERM, hidden: true, disabled: true });
  const unread = option("ignore", "");
  const undo = () => {
    draft.map(side, source);
    meaning.focus();
  };
  const undoer = h(
    "button",
    { type: "button", class: "remedy", "aria-label": `Undo your choice for ${source}`, click: undo },
    "Undo",
  );
  const chooseUnit = () => draft.map(side, source, { field: meaning.value, unit: units.value || undefined });
  /** @type {HTMLSelectElement} */
  const meaning = h("select", {
    "aria-label": `Meaning of ${source}`,
    "data-control": `column ${source}`,
    change: chooseField,
  });
  /** @type {HTMLSelectElement} */
  const units = h("select", {
    "aria-label": `Unit of ${source}`,
    "data-control": `unit ${source}`,
    change: chooseUnit,
  });
  const [cell, onlyUnit, value] = [h("small"), h("span", { class: "quiet" }), h("td", { class: "value" })];
  const element = h(
    "tr",
    {},
    h("th", { scope: "row" }, theirs(source), " ", undoer, cell),
    h("td", {}, meaning),
    h("td", {}, units, onlyUnit),
    value,
  );
  function update() {
    const state = stateOf(draft, side, source);
    const { field } = state;
    const first = state.readings[0]?.first_cell;
    refill(meaning, draft.method.name, () => [asTerm, unread, ...fieldOptions(draft.fieldsOf(side))]);
    const isCarried = side === "file" && draft.preview?.carried.includes(source) && !field;
    const splits = !field && state.readings[0]?.values?.some((one) => one.action);
    unread.text = isCarried ? "Shown beside the plan" : splits ? "Sorts the lines" : "Not used";
    // After a fault, the service says nothing of the file's columns. That does not mean that they go unused.
    const isUnread = !draft.wasRead(side) && !state.mapping;
    const standIn = isUnread ? "Not read yet" : state.isTerm ? `Goes into ${lowered(field?.label ?? "")}` : "";
    if (standIn) Object.assign(asTerm, { hidden: isUnread, disabled: isUnread, text: standIn });
    // After an undo, the readings still show the undone choice until the next preview arrives.
    const isStale = draft.isChecking && !state.mapping && unchosen !== "";
    meaning.value = isStale ? unchosen : standIn ? AS_TERM : (field?.name ?? "ignore");
    if (!state.mapping && !draft.isChecking) unchosen = meaning.value;
    undoer.hidden = !state.mapping;
    meaning.title = field ? meaningOf(draft.method, field) : "";
    element.classList.toggle("unused", !field && !isCarried && !splits);
    if (first !== undefined) fill(cell, theirs(first));

    const [held] = unitChoices(state);
    const all = (field?.units ?? []).map((unit) => [unit.name, unit.label]);
    const listed = all.some(([name]) => name === held[0]) ? all : [held, ...all];
    refill(units, listed, () => listed.map(([name, label]) => option(name, label)));
    units.value = held[0];
    units.hidden = all.length < 2 || state.isTerm;
    units.setAttribute("aria-invalid", String(state.needsUnit));
    fill(onlyUnit, !state.isTerm && all.length === 1 && all[0][1]);
    refill(value, [state, draft.preview?.suggestions, draft.isChecking && !state.reading], () =>
      valueAsRead(draft, side, source),
    );
  }
  return { element, update };
}

/** @param {Draft} draft @param {string} side @returns {Part} */
export function columnTable(draft, side) {
  const [body, periods] = [h("tbody"), h("td", { colspan: 4 })];
  const foot = h("tfoot", {}, h("tr", {}, periods));
  const show = keyed(body, (source) => columnRow(draft, side, source));
  const titles = ["Column, and its first cell", "Means", "Unit", "Read as"];
  return {
    element: h(
      "table",
      { class: "columns" },
      h(
        "thead",
        {},
        h(
          "tr",
          {},
          titles.map((title) => h("th", { scope: "col" }, title)),
        ),
      ),
      body,
      foot,
    ),
    update() {
      show(ownColumns(draft, side));
      const [first, ...others] = periodColumns(draft, side);
      foot.hidden = !first;
      const use = first?.field ? "Each is read as one period." : draft.wasRead(side) ? "They are not read." : "";
      fill(
        periods,
        first &&
          [
            "Columns for periods, starting with ",
            theirs(first.heading),
            others.length > 0 && [", ", theirs(others[0].heading)],
            `. ${use}`,
          ].flat(),
      );
    },
  };
}
