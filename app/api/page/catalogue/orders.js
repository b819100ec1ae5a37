// The tab of orders: what to order today, by supplier, with the urgent lines first, and then the excess stock.

import { button, fill, h, section, theirs } from "../common/dom.js";
import { counted, day, days, exact, money, moneyStyle, quantity } from "../common/numbers.js";
import { download } from "../planning/download.js";
import { nameColumn } from "../planning/items.js";
import { dataTable } from "../planning/table.js";

/** @typedef {import("../planning/run.js").Run} Run */
/** @typedef {Item & { order: ItemOrder }} Line */
/** @typedef {import("../planning/table.js").Column<Line>} Column */

const SUPPLIERS_AT_A_TIME = 10;
/** @type {Column} */
const AVAILABLE = {
  title: "Available",
  value: ({ order }) => order.on_hand,
  format: quantity,
  show: ({ order }) => order.reserved !== undefined && h("small", {}, `after ${quantity(order.reserved)} reserved`),
};

/** This is the order of the downloaded list. @param {Line} one @param {Line} other */
function byUrgency({ order: one }, { order: other }) {
  const [first, second] = [one.stockout ?? "none", other.stockout ?? "none"];
  if (first !== second) return first < second ? -1 : 1;
  return (one.days_of_cover ?? Number.MAX_VALUE) - (other.days_of_cover ?? Number.MAX_VALUE);
}

/** @param {Line} line @returns {Child[]} */
function urgency({ order }) {
  const fitted =
    order.fitted &&
    `${order.fitted === "trimmed" ? "Trimmed to the truck" : "Tops up the order"}, from ${exact(order.due ?? 0)}`;
  const hurry = order.on_order > 0 ? "Hurry the open order" : "The next order day comes too late";
  return [
    order.stockout && h("span", { class: "tag bad" }, `Runs out ${day(order.stockout)}`),
    h("small", {}, fitted ?? (order.quantity ? order.arrival && `Arrives ${day(order.arrival)}` : hurry)),
  ];
}

/** @param {Run} run @param {(item: Item) => unknown} open @param {(value: number) => string} format @returns {Column[]} */
const lineColumns = (run, open, format) => [
  nameColumn(run, open, true),
  // Rounding down could miss a price break.
  {
    title: "Order",
    value: ({ order }) => order.quantity,
    format: (value) => exact(Math.ceil(value * 1000 * (1 - 1e-12)) / 1000),
  },
  { title: "Value", value: ({ order }) => order.value, format },
  AVAILABLE,
  { title: "On order", value: ({ order }) => order.on_order, format: quantity },
  { title: "Days of cover", value: ({ order }) => order.days_of_cover, format: days },
  { title: "When", value: ({ order }) => order.stockout, show: urgency },
];

/** @param {SupplierPlan} plan */
const termsOf = ({ location, review_days, next_review, min_order_value, order }) =>
  [
    `${location ? `For ${location}, order` : "Order"} every ${review_days === 1 ? "day" : `${exact(review_days)} days`}, next on ${day(next_review)}.`,
    min_order_value && `The minimum is ${money(min_order_value)}.`,
    order?.load && `This order fills ${quantity(order.load)} trucks.`,
  ]
    .filter(Boolean)
    .join(" ");

/** @param {Run} run @param {string} supplier @param {Line[]} lines @param {Column[]} columns @param {(item: Item) => unknown} open */
function supplierCard(run, supplier, lines, columns, open) {
  const ordered = lines.filter(({ order }) => order.quantity > 0);
  const value = ordered.reduce((sum, { order }) => sum + order.value, 0);
  const wanted = () => ({
    output: /** @type {Query} */ ([
      ["view", "orders"],
      ["format", "xlsx"],
      ["supplier", supplier],
    ]),
    name: `order-${supplier.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60)}-${run.summary?.as_of}.xlsx`,
  });
  const saver = supplier && ordered.length > 0 ? download(run, "Download this order", "", wanted) : undefined;
  saver?.button.setAttribute("aria-label", `Download this order from ${supplier}`);
  const terms = (run.summary?.suppliers ?? []).filter((plan) => plan.supplier === supplier).map(termsOf);
  const total = ordered.length
    ? `${counted(ordered.length, "line")} to order, worth ${money(value)}.`
    : "Nothing to order today.";
  const title = h("h2", {}, supplier ? theirs(supplier) : "No supplier named");
  return h(
    "div",
    { class: "card stack supplier" },
    h(
      "div",
      { class: "spread" },
      h("div", {}, title, h("p", { class: "quiet" }, [total, ...terms].join(" "))),
      saver?.button,
    ),
    saver?.outcome,
    dataTable(`Orders: ${supplier || "no supplier named"}`, columns, lines, { open }).element,
  );
}

/** @param {Run} run @param {Line[]} lines @param {(item: Item) => unknown} open */
function bySupplier(run, lines, open) {
  const groups = [...Map.groupBy(lines.sort(byUrgency), ({ supplier = "" }) => supplier)];
  const columns = lineColumns(run, open, moneyStyle(lines.map(({ order }) => order.value)));
  const [list, more] = [h("div", { class: "stack" }), button("Show more suppliers", () => showMore(true))];
  let matching = groups;
  function showMore(isAsked = false) {
    const next = matching.slice(list.children.length, list.children.length + SUPPLIERS_AT_A_TIME);
    const cards = next.map(([supplier, own]) => supplierCard(run, supplier, own, columns, open));
    list.append(...cards);
    more.hidden = list.children.length >= matching.length;
    if (isAsked) cards[0]?.querySelector("button")?.focus();
  }
  const input = () => {
    matching = groups.filter(([supplier]) => supplier.toLowerCase().includes(search.value.trim().toLowerCase()));
    fill(list);
    showMore();
  };
  /** @type {HTMLInputElement} */
  const search = h("input", {
    type: "search",
    "aria-label": "Find a supplier",
    placeholder: "Find a supplier",
    hidden: groups.length <= SUPPLIERS_AT_A_TIME,
    input,
  });
  showMore();
  return [search, list, more];
}

/** @param {Run} run @param {Line[]} lines @param {(item: Item) => unknown} open */
function excess(run, lines, open) {
  /** @type {Column} */
  const value = {
    title: "Its value",
    value: ({ order }) => order.excess_value,
    format: moneyStyle(lines.map(({ order }) => order.excess_value)),
  };
  /** @type {Column[]} */
  const columns = [
    nameColumn(run, open),
    {
      title: "Excess",
      value: ({ order }) => order.excess,
      format: quantity,
      show: ({ order }) => order.is_dead && h("small", {}, "dead stock"),
    },
    value,
    AVAILABLE,
    { title: "On order", value: ({ order }) => order.on_order, format: quantity },
    { title: "Days of cover", value: ({ order }) => order.days_of_cover, format: days },
  ];
  const lead = `Stock on hand and on order above the most that the plan would hold. It is worth ${money(run.summary?.orders?.excess_value ?? 0)}.`;
  return section(
    "Excess stock",
    "card",
    h("p", { class: "quiet" }, lead),
    dataTable("Excess stock, item by item", columns, lines, { sortBy: value, open }).element,
  );
}

/** @param {Run} run @param {(item: Item) => unknown} open @returns {Child | Child[]} */
export function ordersTab(run, open) {
  if (!run.summary?.orders) {
    const why =
      "What to order today depends on the stock on hand, and your files have none. Add that export, and plan again.";
    return section("No orders yet", "card", h("p", {}, why));
  }
  const stocked = /** @type {Line[]} */ (run.items.filter((item) => item.order));
  const [listed, over] = [
    stocked.filter((item) => item.is_on_order_list),
    stocked.filter(({ order }) => order.excess > 0),
  ];
  return [
    ...(listed.length
      ? bySupplier(run, listed, open)
      : [section("Nothing to order today", "card", h("p", {}, "Every item is above its reorder point."))]),
    over.length > 0 && excess(run, over, open),
  ];
}
