// The table of items, with its search and its filters.

import { button, h, section, theirs } from "../common/dom.js";
import { capitalised, itemNoun, objectiveTitle, savingTitle } from "../common/fields.js";
import { moneyStyle, styleOf, whole } from "../common/numbers.js";
import { faultInWords } from "../common/wording.js";
import { dataTable } from "./table.js";

/** @typedef {import("./run.js").Run} Run */

/** @param {Item} item */
export const nameOf = (item) => item.id ?? `Row ${item.row}`;

/** A label with no letters, such as plant 1000, is shown after its heading. @param {string[]} headings @param {string[]} labels */
export const labelsOf = (headings, labels) =>
  labels
    .map((label, place) => (label && !/\p{L}/u.test(label) ? `${headings[place]} ${label}` : label))
    .filter(Boolean)
    .flatMap((label, index) => [index > 0 && " · ", theirs(label)]);

/** @param {Item} item */
const noteCount = (item) => item.warnings.length + (item.current?.violations.length ?? 0);

/**
 * Returns a column for each figure of `plan` that at least a third of the rows have.
 * @template {{ plan?: Plan, current?: Today }} Row
 * @param {Figure[]} figures @param {Row[]} rows @returns {import("./table.js").Column<Row>[]}
 */
export function figureColumns(figures, rows) {
  const planned = rows.filter((row) => row.plan);
  const isCommon = (/** @type {string} */ name) =>
    3 * planned.filter((row) => row.plan?.[name] !== undefined).length > planned.length;
  // We leave out the orders a year, since the days between orders say the same.
  return figures
    .filter(({ name }) => name !== "orders_per_year" && isCommon(name))
    .map((figure) => ({ ...figure, format: styleOf(figure) }))
    .map(({ name, label, description, format }) => ({
      title: label,
      help: description,
      value: (row) => row.plan?.[name],
      format,
      show: ({ current }) =>
        current?.given.includes(name) && h("small", {}, `today ${format(current.plan[name] ?? 0)}`),
    }));
}

/** @param {Run} run @param {(item: Item) => unknown} open */
function tableOf({ draft, batch: { model }, headings, items }, open) {
  /** @typedef {import("./table.js").Column<Item>} Column */
  /** @type {(title: string, value: (item: Item) => number | undefined) => Column} */
  const amounts = (title, value) => ({ title, value, format: moneyStyle(items.map(value)) });
  const objective = amounts(objectiveTitle(model), (item) => item.objective);
  const saving = amounts(savingTitle(model), (item) => item.current?.saving);
  const hasSaving = items.some((item) => item.current);
  /** @type {Column} */
  const name = {
    title: capitalised(itemNoun(model)),
    value: nameOf,
    show: (item) => [
      button(theirs(nameOf(item)), () => open(item), "link"),
      item.error
        ? h("span", { class: "tag bad" }, "Not planned")
        : noteCount(item) > 0 && h("span", { class: "tag warn" }, "Check"),
      h("small", {}, labelsOf(headings, item.labels)),
    ],
  };
  /** @type {Column[]} */
  const members = model.members
    ? [{ title: capitalised(model.members), value: (item) => item.members?.length, format: whole }]
    : [];
  const columns = [
    name,
    ...(hasSaving ? [saving] : []),
    ...members,
    ...figureColumns(draft.catalogue.plan, items),
    objective,
  ];
  const instead = (/** @type {Item} */ item) =>
    item.error?.errors.map((fault) => h("p", { class: "reason" }, faultInWords(draft, fault)));
  return dataTable("The plan, item by item", columns, items, { sortBy: hasSaving ? saving : objective, instead, open });
}

/** @param {Run} run @param {(item: Item) => unknown} open */
export function itemList(run, open) {
  const { items } = run;
  const table = tableOf(run, open);
  const texts = items.map((item) =>
    [item, ...(item.members ?? [])]
      .flatMap((own) => [own.id ?? nameOf(item), ...own.labels])
      .join("\n")
      .toLowerCase(),
  );
  /** @type {[string, (item: Item) => boolean][]} */
  const kinds = [
    ["All", () => true],
    ["Not planned", (item) => Boolean(item.error)],
    ["To check", (item) => !item.error && noteCount(item) > 0],
  ];
  let kind = 0;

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
    chip.hidden = count === 0 || items.every((item) => !item.error && !noteCount(item));
    return chip;
  });
  apply();
  const tools = h(
    "div",
    { class: "row centred" },
    h("div", { class: "row", role: "group", "aria-label": "Show" }, chips),
    search,
  );
  const lead = h("p", { class: "quiet" }, "Open a row for its charts, and for what a wrong input would cost.");
  return {
    element: section("Item by item", "card", h("div", { class: "spread" }, lead, tools), table.element),
    showFailed() {
      search.value = "";
      choose(1);
      chips[1].focus();
    },
  };
}
