// The table of items, with its search and its filters.

import { button, h, section, theirs } from "../common/dom.js";
import { capitalised, itemNoun, objectiveTitle, savingTitle } from "../common/fields.js";
import { moneyStyle, percent, styleOf, whole } from "../common/numbers.js";
import { faultInWords } from "../common/wording.js";
import { costOf, savingOf } from "./costs.js";
import { dataTable } from "./table.js";

/** @typedef {import("./run.js").Run} Run */

// These tell of a default that holds for many items, so they single none out.
const ROUTINE_WARNINGS = ["default_fill_rate", "no_ordering_cost", "order_at_zero"];

/** @param {Item} item */
export const nameOf = (item) => [item.id ?? `Row ${item.row}`, item.location, item.variant].filter(Boolean).join(" / ");

/** A label with no letters, such as plant 1000, is shown after its heading. @param {string[]} headings @param {string[]} labels */
export const labelsOf = (headings, labels) =>
  labels
    .map((label, place) => (label && !/\p{L}/u.test(label) ? `${headings[place]} ${label}` : label))
    .filter(Boolean)
    .flatMap((label, index) => [index > 0 && " · ", theirs(label)]);

/** Returns an item's labels, without those that its name or its surroundings already show. @param {Run} run @param {Item} item */
export function describe({ headings }, item, isUnderSupplier = false) {
  const known = [item.location, item.variant, isUnderSupplier && item.supplier];
  const own = item.labels.map((label) => (known.includes(label) ? "" : label));
  // The labels are the item master's, and so name the old supplier.
  const isMoved = item.warnings.some(({ code }) => code === "supplier_changed");
  return labelsOf(headings, [...own, isMoved ? `Change to ${item.supplier}` : ""]);
}

/** @param {Item} item */
const noteCount = (item) =>
  item.warnings.filter(({ code }) => !ROUTINE_WARNINGS.includes(code)).length + (item.current?.violations.length ?? 0);

/**
 * Returns a column for each figure of `plan` that at least a third of the rows have.
 * @template {{ plan?: Plan, current?: Today, members?: unknown[] }} Row
 * @param {Method} method @param {Row[]} rows @returns {(import("./table.js").Column<Row> & { name: string })[]}
 */
export function figureColumns(method, rows) {
  const planned = rows.filter((row) => row.plan);
  const isCommon = (/** @type {string} */ name) =>
    3 * planned.filter((row) => row.plan?.[name] !== undefined).length > planned.length;
  // We leave out the orders a year, since the days between orders say the same.
  return method.catalogue.plan
    .filter(({ name }) => name !== "orders_per_year" && isCommon(name))
    .map((figure) => ({ ...figure, format: styleOf(method, figure) }))
    .map(({ name, label, description, format }) => ({
      name,
      title: label,
      help: description,
      value: (row) => row.plan?.[name],
      format,
      show({ current, members }) {
        // An item's total follows from its members' figures, if all of those were given.
        const isKnown = current?.given.includes(name) || (members && current?.assumed.length === 0);
        const today = current?.plan[name];
        return Boolean(isKnown) && today !== undefined && h("small", {}, `today ${format(today)}`);
      },
    }));
}

/** @param {Run} run @param {(item: Item) => unknown} open @returns {import("./table.js").Column<Item>} */
export function nameColumn(run, open, isUnderSupplier = false) {
  const needsCheck = (/** @type {Item} */ item) =>
    noteCount(isUnderSupplier ? { ...item, current: undefined } : item) > 0;
  return {
    title: capitalised(itemNoun(run.method)),
    value: nameOf,
    show: (item) => [
      button(theirs(nameOf(item)), () => open(item), "link"),
      item.error
        ? h("span", { class: "tag bad" }, "Not planned")
        : needsCheck(item) && h("span", { class: "tag warn" }, "Check"),
      h("small", {}, describe(run, item, isUnderSupplier)),
    ],
  };
}

/** @param {Run} run @param {(item: Item) => unknown} open */
function tableOf(run, open) {
  const { method: model, items } = run;
  /** @typedef {import("./table.js").Column<Item>} Column */
  /** @type {(title: string, value: (item: Item) => number | undefined) => Column} */
  const amounts = (title, value) => ({ title, value, format: moneyStyle(items.map(value)) });
  const objective = amounts(objectiveTitle(model), costOf);
  const saving = amounts(savingTitle(model), savingOf);
  const hasSaving = items.some((item) => item.current);
  /** @type {Column[]} */
  const members = model.members
    ? [{ title: capitalised(model.members), value: (item) => item.members?.length, format: whole }]
    : [];
  const columns = [
    nameColumn(run, open),
    ...(hasSaving ? [saving] : []),
    ...members,
    ...figureColumns(model, items),
    ...(model.isPlan
      ? [{ title: "Fill rate", value: (/** @type {Item} */ item) => item.fill_rate, format: percent }]
      : []),
    objective,
  ];
  const instead = (/** @type {Item} */ item) =>
    item.error?.errors.map((fault) => h("p", { class: "reason" }, faultInWords(run, fault)));
  return dataTable("The plan, item by item", columns, items, { sortBy: hasSaving ? saving : objective, instead, open });
}

/** @param {Run} run @param {(item: Item) => unknown} open */
export function itemList(run, open) {
  const { items } = run;
  const table = tableOf(run, open);
  const texts = items.map((item) =>
    [item, ...(item.members ?? [])]
      .flatMap((own) => [own.id ?? "", nameOf(item), item.supplier ?? "", ...own.labels])
      .join("\n")
      .toLowerCase(),
  );
  /** @type {[string, (item: Item) => boolean][]} */
  const kinds = [
    ["All", () => true],
    ["Changes", (item) => Boolean(run.summary?.changes?.unchanged && item.change?.is_loaded)],
    ["Not planned", (item) => Boolean(item.error)],
    ["To check", (item) => !item.error && noteCount(item) > 0],
  ];
  // A later run starts with only the changes, and one with no plan at all with its faults.
  let kind = items.every((item) => item.error) ? 2 : items.some(kinds[1][1]) ? 1 : 0;

  function apply() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    table.filter((item) => kinds[kind][1](item) && words.every((word) => texts[item.number - 1].includes(word)));
    for (const [index, chip] of chips.entries()) chip.setAttribute("aria-pressed", String(index === kind));
  }
  const choose = (/** @type {number} */ index) => {
    kind = index;
    apply();
  };
  const search = h("input", {
    type: "search",
    "aria-label": "Search the plan",
    placeholder: "Search by number or name",
    input: apply,
  });
  const chips = kinds.map(([label, test], index) => {
    const count = items.filter(test).length;
    const chip = button([`${label} `, h("span", { class: "count" }, whole(count))], () => choose(index), "chip");
    chip.hidden = count === 0 || !kinds.slice(1).some(([, own]) => items.some(own));
    return chip;
  });
  apply();
  const tools = h(
    "div",
    { class: "row centred" },
    h("div", { class: "row", role: "group", "aria-label": "Show" }, chips),
    search,
  );
  const inside = run.method.members ? `its ${run.method.members}, its costs` : "its costs, its charts";
  const lead = h("p", { class: "quiet" }, `Open a row for ${inside}, and what a wrong input would do.`);
  const note =
    items.some(({ plan }) => (plan?.safety_stock ?? 0) < 0) &&
    h(
      "p",
      { class: "hint" },
      "A safety stock below 0 is no mistake. A large order serves most of its cycle from stock, so the target is met even if the shelf is briefly empty before the next one.",
    );
  return {
    element: section("Item by item", "card", h("div", { class: "spread" }, lead, tools), table.element, note),
    showFailed() {
      search.value = "";
      choose(2);
      chips[2].focus();
    },
  };
}
