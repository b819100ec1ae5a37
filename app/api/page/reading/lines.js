// What was done with a file's kinds of line, such as cancelled ones, other units and warehouses, with a control for each.

import { button, fill, h, keyed, labelled, option, refill, theirs } from "../common/dom.js";
import { counted, percent, typed } from "../common/numbers.js";

/** @typedef {import("./draft.js").Draft} Draft */

const [COUNT, TIMES] = ["1", "times"];
/** The service applies the last three by itself, so they cannot be chosen. @type {Record<string, string>} */
const ACTIONS = {
  [COUNT]: "Count",
  drop: "Leave out",
  keep: "Keep only",
  negate: "Turn the sign of",
  [TIMES]: "Multiply",
  return: "Take off as returns",
  undone: "Leave out as returned",
  discontinue: "Treat as discontinued",
};
const MOST_SHOWN_OPEN = 8;

/** @param {string} action */
export const actionWords = (action) => (Object.hasOwn(ACTIONS, action) ? ACTIONS[action] : `Multiply by ${action}`);

/** An item master's rows are items, which can only be kept or left out. @param {string} side */
const actionsFor = (side) => [COUNT, "drop", "keep", ...(side === "file" ? [] : ["negate", TIMES])];

/** @param {Draft} draft @param {string} side @param {string} heading */
function valuesOf(draft, side, heading) {
  /** @type {Map<string, SplitValue>} */
  const values = new Map();
  const lists = draft.readingsOf(side).flatMap((one) => (one.heading === heading && one.values ? [one.values] : []));
  for (const one of lists.flat()) {
    const lines = one.lines + (values.get(one.value)?.lines ?? 0);
    // Each history has shares of its own, which cannot be added up.
    values.set(one.value, { ...one, lines, share: lists.length > 1 ? Number.NaN : one.share });
  }
  return values;
}

/** Returns the action that a typed number or heading stands for, or "". @param {Draft} draft @param {string} side @param {string} text */
function factorIn(draft, side, text) {
  const read = typed(text, "");
  if ("number" in read) return Number(read.number) > 0 ? read.number : "";
  return draft.headingsOf(side).find((heading) => heading.toLowerCase() === text.trim().toLowerCase()) ?? "";
}

/** @param {Draft} draft @param {string} side @param {string} heading @param {string} value @returns {Part} */
function valueRow(draft, side, heading, value) {
  const [condition, name] = [`${heading}=${value}`, `${heading} is ${value || "empty"}`];
  const choose = () => {
    factor.hidden = select.value !== TIMES;
    fill(advice);
    if (factor.hidden) draft.rule(side, condition, select.value);
    else multiply();
  };
  const multiply = () => {
    const action = factorIn(draft, side, factor.value);
    factor.setAttribute("aria-invalid", String(!action));
    fill(advice, action ? [] : "Give a number above 0, or the heading of a column of this file.");
    if (action) draft.rule(side, condition, action);
  };
  /** @type {HTMLSelectElement} */
  const select = h("select", {
    "aria-label": `Lines where ${name}`,
    "data-control": `lines ${heading}`,
    change: choose,
  });
  /** @type {HTMLInputElement} */
  const factor = h("input", {
    type: "text",
    "aria-label": `Factor where ${name}`,
    placeholder: "12, or a heading",
    input: multiply,
  });
  const [size, advice] = [h("small"), h("small", { class: "warn-text", role: "status" })];
  function update() {
    const own = valuesOf(draft, side, heading).get(value);
    const action = draft.scopeOf(side).lines.get(condition) ?? own?.action ?? COUNT;
    const isTyping = select.value === TIMES && factor.getAttribute("aria-invalid") === "true";
    const shown = isTyping || !Object.hasOwn(ACTIONS, action) ? TIMES : action;
    const offered = [...new Set([...actionsFor(side), shown])];
    refill(select, offered, () => offered.map((one) => option(one, ACTIONS[one].replace(/ (the|of)\b/g, ""))));
    select.value = shown;
    factor.hidden = shown !== TIMES;
    if (shown === TIMES && !isTyping && factor !== document.activeElement) factor.value = action;
    fill(
      size,
      own && counted(own.lines, side === "file" ? "row" : "line"),
      own && own.share >= 0 && side !== "file" && `, ${percent(own.share)} of the quantity`,
    );
  }
  const label = h("span", {}, value ? theirs(value) : h("i", {}, "Empty"), size, advice);
  return { element: h("li", {}, label, h("span", { class: "row" }, select, factor)), update };
}

/** @param {Draft} draft @param {string} side @param {string} heading @returns {Part} */
function splitColumn(draft, side, heading) {
  const [list, summary] = [h("ul", { class: "values" }), h("summary")];
  const show = keyed(list, (value) => valueRow(draft, side, heading, value));
  const values = [...valuesOf(draft, side, heading).values()];
  const element = h(
    "details",
    { open: values.length <= MOST_SHOWN_OPEN && values.some((one) => one.action) },
    summary,
    list,
  );
  function update() {
    const own = [...valuesOf(draft, side, heading).values()];
    const changed = own.filter(({ action = COUNT }) => action !== COUNT).length;
    const done = changed ? `${changed} treated apart` : side === "file" ? "all planned" : "all counted";
    fill(summary, "“", theirs(heading), `”: ${counted(own.length, "value")}, ${done}`);
    show(own.map(({ value }) => value));
  }
  return { element, update };
}

/** @param {Draft} draft @param {string} side @param {string} heading @returns {Part} */
function placeChoice(draft, side, heading) {
  const change = () => draft.map(side, heading, { field: select.value, isOfPlaces: true });
  /** @type {HTMLSelectElement} */
  const select = h("select", { change }, option("location", "Plan each apart"), option("ignore", "Add them up"));
  const field = labelled(`Places under “${heading}”`, select);
  // The service lists the values of any column that has a rule, even a rule that changes nothing.
  const listValues = async () => {
    const first = draft.readingsOf(side).find((one) => one.heading === heading)?.first_cell;
    draft.rule(side, `${heading}=${first ?? ""}`, COUNT);
    await draft.settled();
    draft.pointAt({ side, name: `lines ${heading}` });
  };
  const lister = button(["Leave out some of “", theirs(heading), "”"], listValues, "remedy");
  function update() {
    // The history decides whether places are planned apart, unless the items name their own.
    field.hidden = side !== "history" || draft.readingsOf("file").some((one) => one.field === "location");
    select.value = draft.mappingsOf(side).get(heading)?.field ?? "location";
    lister.hidden = valuesOf(draft, side, heading).size > 0;
  }
  return { element: h("div", { class: "row" }, field, lister), update };
}

/** Lists the rules that no value shows, such as one for every number that starts with CN, and takes a new one. @param {Draft} draft @param {string} side @returns {Part} */
export function otherRules(draft, side) {
  const [list, column] = [h("ul", { class: "plain" }), h("select", { "data-control": "lines" })];
  const value = h("input", { type: "text", maxlength: 100, placeholder: "CN*" });
  const action = h(
    "select",
    {},
    actionsFor(side)
      .filter((one) => one !== TIMES)
      .map((one) => option(one, ACTIONS[one])),
  );
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    draft.rule(side, `${column.value}=${value.value.trim()}`, action.value);
    value.value = "";
  };
  const line = (/** @type {[string, string]} */ [condition, own]) =>
    h(
      "li",
      {},
      `${actionWords(own)} the lines with `,
      theirs(condition.replace("=", " = ")),
      ". ",
      button("Remove", () => draft.rule(side, condition), "remedy"),
    );
  const fields = [
    labelled("Action", action),
    labelled("The lines where", column),
    labelled("Is, or starts with (end in *)", value),
  ];
  return {
    element: h("div", {}, h("form", { class: "row", submit }, fields, h("button", {}, "Add the rule")), list),
    update() {
      const [headings, rules] = [draft.headingsOf(side), [...draft.scopeOf(side).lines]];
      refill(column, headings, () => headings.map((heading) => option(heading, heading)));
      refill(list, rules, () => rules.map(line));
    },
  };
}

/** @param {Draft} draft @param {string} side @returns {Part} */
export function lineControls(draft, side) {
  const [places, splits] = [h("div"), h("div", { class: "splits" })];
  const showPlaces = keyed(places, (heading) => placeChoice(draft, side, heading));
  const showSplits = keyed(splits, (heading) => splitColumn(draft, side, heading));
  function update() {
    const [readings, mappings] = [draft.readingsOf(side), draft.mappingsOf(side)];
    const ofPlaces = readings.filter(({ heading, field }) => field === "location" || mappings.get(heading)?.isOfPlaces);
    showPlaces(draft.method.isPlan && side !== "in_stock" ? [...new Set(ofPlaces.map(({ heading }) => heading))] : []);
    showSplits([...new Set(readings.filter(({ values }) => values).map(({ heading }) => heading))]);
  }
  return { element: h("div", { class: "lines" }, places, splits), update };
}
