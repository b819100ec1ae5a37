// The table of a file's columns: what each is read as, in which unit, and the value that this gives.

import { button, fill, h, keyed, option, refill, theirs } from "../common/dom.js";
import { inItsUnit, lowered } from "../common/fields.js";
import { asRead } from "../common/numbers.js";

/** @typedef {import("./draft.js").Draft} Draft */
/** @typedef {import("./draft.js").Side} Side */

const GROUPS = { id: "Names", parameters: "Figures", constraints: "Limits", current: "Today", options: "Options" };
const AS_TERM = "(term)";
const YEAR_OR_DAY = /year|annual|j[aä]hr|day|tag/i; // the units that need no factor

/** @param {(Labelled & Partial<Field>)[]} fields @returns {HTMLElement[]} */
export function fieldOptions(fields) {
  if (!fields[0]?.group) return fields.map((field) => option(field.name, field.label));
  // The many breaks and corners go last, where they hide nothing else.
  const groupOf = (/** @type {Partial<Field>} */ field) =>
    field.name?.includes("[") ? "Figures that come in sets" : GROUPS[field.group ?? "options"];
  return [...Object.values(GROUPS), "Figures that come in sets"].flatMap((label) => {
    const own = fields.filter((field) => groupOf(field) === label).map((field) => option(field.name, field.label));
    return own.length ? [h("optgroup", { label }, own)] : [];
  });
}

/** @param {Draft} draft @param {Partial<Field>} field */
const isReplaced = (draft, field) => Boolean(field.from_history && draft.uploadOf("history"));

/**
 * A chosen unit replaces all that a heading says, so those on offer repeat its "thousands".
 * @param {(Labelled & Partial<Field>) | undefined} field @param {number} [scale]
 */
function scaled(field, scale) {
  if (!field?.units || !scale || !/^(units|money)/.test(field.unit ?? "")) return field;
  const units = field.units.map(({ name, label, factor }) => ({
    name: `x${scale} ${name}`,
    label: `× ${asRead(scale)} ${label}`,
    factor: factor * scale,
  }));
  return { ...field, units };
}

/** @param {Draft} draft @param {Side} side @param {string} source */
function stateOf(draft, side, source) {
  const readings = draft.readingsOf(side).filter((reading) => reading.heading === source);
  const mapping = draft.mappingsOf(side).get(source);
  const fields = draft.fieldsOf(side);
  const unfit = draft.preview?.errors.find((fault) => side === "file" && !fault.row && fault.column === source);
  const name = mapping?.field ?? readings[0]?.field ?? unfit?.field;
  const scale = draft.uploadOf(side)?.match.columns.find((one) => one.heading === source)?.scale;
  const field = scaled(
    fields.find((one) => one.name === name),
    scale,
  );
  // A field of all parts is read as each part's own.
  const reading = readings.find((one) => field && [name, `${draft.model.members}.${name}`].includes(one.field));
  // "2W" and "22%" say all there is to say, but "400 pcs" names no period.
  const isRate = /.{2}\/.*year/.test(field?.unit ?? "");
  const cellSays =
    (isRate ? /\/|per /i : /[\p{L}%]/u).test(reading?.first_cell ?? "") && reading?.first_value !== undefined;
  const headingSays =
    reading?.factor !== (scale ?? 1) || (reading.unit !== field?.unit && YEAR_OR_DAY.test(reading.unit ?? ""));
  // 400 may be a year's or a month's, and nothing shows a wrong guess. So the page makes none.
  const isOpen = !mapping?.unit && /year|days|fraction/.test(field?.unit ?? "") && (field?.units?.length ?? 0) > 1;
  const isUnsaid = !reading || (mapping !== undefined && !headingSays && !cellSays);
  // As a price is with its price unit, or any term of a product. It then has no unit of its own to change.
  const isTerm =
    !mapping &&
    Boolean(reading) &&
    (draft.readingsOf(side).some((one) => one.field === reading?.field && one.heading !== source) ||
      [...draft.mappingsOf(side).values()].some((one) => one.field === name));
  return { readings, mapping, field, reading, cellSays, isTerm, needsUnit: isOpen && isUnsaid };
}

/** The headings whose unit the user has yet to choose. @param {Draft} draft */
export const withoutUnit = (draft) =>
  draft.file.readings.map((one) => one.heading).filter((heading) => stateOf(draft, "file", heading).needsUnit);

/** @param {ReturnType<typeof stateOf>} state @returns {[string, string][]} The first is the one that holds. */
function unitChoices({ mapping, field, reading, cellSays, needsUnit }) {
  const units = field?.units ?? [];
  const byFactor = units.find((unit) => Math.abs(unit.factor / (reading?.factor ?? 1) - 1) < 1e-9);
  if (needsUnit) return [["", "Choose the unit"]];
  if (mapping?.unit) return [[mapping.unit, units.find((unit) => unit.name === mapping.unit)?.label ?? mapping.unit]];
  if (cellSays) return [["", "as the cells say"]];
  return [byFactor ? [byFactor.name, byFactor.label] : ["", reading?.unit ?? ""]];
}

/** @param {Draft} draft @param {Side} side @param {string} source @returns {Child | Child[]} */
function valueAsRead(draft, side, source) {
  const { readings, mapping, field, reading, cellSays, needsUnit } = stateOf(draft, side, source);
  const fields = draft.fieldsOf(side);
  if (!field) {
    const hint = draft.preview?.suggestions.find((one) => side === "file" && one.heading === source && !mapping);
    const likely = fields.find((one) => one.name === hint?.field);
    return (
      likely &&
      button(`Read as ${lowered(likely.label)}`, () => draft.map(side, source, { field: likely.name }), "remedy")
    );
  }
  if (isReplaced(draft, field)) return h("span", { class: "warn-text" }, "Replaced by the history, for items in it");
  if (needsUnit) return h("span", { class: "warn-text" }, "Needs its unit");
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

/** @param {Draft} draft @param {Side} side @param {string} source @returns {Part} */
function columnRow(draft, side, source) {
  /** What the list shows while the user has made no choice. To choose that again is to take a choice back. */
  let unchosen = "";
  const chooseField = () => {
    const isBack = meaning.value === unchosen && draft.mappingsOf(side).has(source);
    draft.map(side, source, isBack ? undefined : { field: meaning.value });
  };
  // Not the plain meaning, since a price unit is no price.
  const asTerm = h("option", { value: AS_TERM, hidden: true, disabled: true });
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
  const meaning = h("select", { "aria-label": `Meaning of ${source}`, change: chooseField });
  /** @type {HTMLSelectElement} */
  const units = h("select", { "aria-label": `Unit of ${source}`, change: chooseUnit });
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
    refill(meaning, draft.model.name, () => [
      asTerm,
      option("ignore", "Not used"),
      ...fieldOptions(draft.fieldsOf(side)),
    ]);
    if (state.isTerm)
      Object.assign(asTerm, { hidden: false, disabled: false, text: `Goes into ${lowered(field?.label ?? "")}` });
    // Until a choice that was taken back has its preview, the readings are still that choice's.
    const isStale = draft.isChecking && !state.mapping && unchosen !== "";
    meaning.value = isStale ? unchosen : state.isTerm ? AS_TERM : (field?.name ?? "ignore");
    if (!state.mapping && !draft.isChecking) unchosen = meaning.value;
    undoer.hidden = !state.mapping;
    meaning.title = field?.description?.replaceAll("`", "") ?? "";
    element.classList.toggle("unused", !field);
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

/** @param {Draft} draft @param {Side} side @returns {Part} */
export function columnTable(draft, side) {
  const body = h("tbody");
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
    ),
    update() {
      const named = draft.readingsOf(side).filter((reading) => reading.reason !== "No heading");
      show([...new Set(named.map((reading) => reading.heading))]);
    },
  };
}
