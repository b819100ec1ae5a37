// The first tab of a whole catalogue's plan: the evidence, then the saving, then what there is to do.

import { here, linkTo } from "../common/address.js";
import { h, section, theirs } from "../common/dom.js";
import { counted, day, money, moneyStyle, percent, whole } from "../common/numbers.js";
import { inWords } from "../common/wording.js";
import { costTable } from "../planning/costs.js";
import { figureTable } from "../planning/table.js";

/** @typedef {import("../planning/run.js").Run} Run */

const PARTS = {
  price: "Prices",
  ordering: "Ordering",
  freight: "Freight",
  holding: "Holding stock",
  shortage: "Shortages",
};
const MOST_SUPPLIERS = 3;
/** These warnings qualify the evidence, so they stand beside it. */
const ABOUT_EVIDENCE = [
  "no_replay",
  "short_replay",
  "target_missed",
  "few_orders",
  "not_replayed",
  "new_item_demand",
  "hindsight",
];

/** @param {string} figure @param {string} words @param {string} [look] */
const headline = (figure, words, look = "") => h("div", { class: look }, h("dt", {}, words), h("dd", {}, figure));

/** @param {Replay} replay @param {boolean} hasMoney */
function outcomes(replay, hasMoney) {
  const { current, from_mean } = replay;
  const isPartial = current && current.demand !== replay.demand;
  /** @type {[string, Outcome | false | undefined][]} */
  const rows = [
    ["This plan", replay],
    [isPartial ? `Today's policy, for ${counted(current.items, "item")}` : "Today's policy", current],
    ["This plan, for those items", isPartial && current.plan],
    ["Plans from the mean", from_mean],
  ];
  const format = moneyStyle([replay.stock_value, replay.cost]);
  const titles = ["Served from stock", ...(hasMoney ? ["Mean stock value", "Cost a year"] : [])];
  const lines = rows.flatMap(([name, own]) => {
    const cells = own && [
      own.fill_rate === undefined ? "" : percent(own.fill_rate),
      format(own.stock_value),
      format(own.cost),
    ];
    return cells ? [[name, ...cells.slice(0, titles.length)]] : [];
  });
  return figureTable("What each policy reached", ["Following", ...titles], lines, (place) => (place ? "" : "ours"));
}

/** @param {Run} run @param {Replay | undefined} replay @param {Warning[]} warnings @param {boolean} hasMoney */
function evidence(run, replay, warnings, hasMoney) {
  const notes = warnings.map((one) =>
    h("p", { class: one.code === "hindsight" ? "hint" : "notice warn" }, inWords(run, one)),
  );
  if (!replay) return section("This plan has not been tried on the past", "card", notes);
  const { fill_rate = 0, promised_fill_rate, current } = replay;
  const isAlike = current?.fill_rate !== undefined && current.demand === replay.demand;
  const method = `We went back, planned again every ${Math.round(replay.replan_days)} days from what was known then, and followed the stock through your real demand from ${day(replay.scored_from)} to ${day(replay.last_day)}.`;
  return section(
    "Would it have worked?",
    "card evidence",
    h(
      "div",
      { class: "halves" },
      h(
        "div",
        { class: "stack" },
        h(
          "dl",
          { class: "headlines" },
          headline(percent(fill_rate), "of demand served from stock", "ours"),
          headline(percent(promised_fill_rate), "was promised"),
          isAlike && headline(percent(current.fill_rate ?? 0), "under today's policy"),
        ),
        h("p", { class: "quiet" }, method),
      ),
      outcomes(replay, hasMoney),
    ),
    notes,
  );
}

/** @param {Overview} overview @param {Replay | undefined} replay @param {Child[]} caveats */
function saving({ plan, current, on_target, off_target }, replay, caveats) {
  if (!current) {
    const figures = [
      headline(money(plan.cost), "a year, purchases included", "ours"),
      headline(money(plan.stock_value), "mean stock value"),
    ];
    const why =
      "There is no saving to show, since the files do not give today's order quantity and reorder point for each item.";
    return section("What it costs", "card", h("dl", { class: "headlines" }, figures), h("p", { class: "quiet" }, why));
  }
  const total = current.cost - plan.cost;
  const lines = Object.entries(PARTS)
    .map(([name, label]) => ({ label, saving: (on_target?.saving[name] ?? 0) + (off_target?.saving[name] ?? 0) }))
    .filter((line) => Math.abs(line.saving) >= 0.005);
  const freed = current.stock_value - plan.stock_value;
  const past = replay?.current && replay.current.cost - replay.current.plan.cost;
  const notes = [
    `Cost goes from ${money(current.cost)} to ${money(plan.cost)} a year, purchases included, at the demand of the weeks ahead.`,
    past !== undefined &&
      `On the past demand, the plan cost ${money(Math.abs(past))} a year ${past < 0 ? "more" : "less"}.`,
    off_target &&
      `For ${counted(off_target.items, "item")}, today's policy misses the target or breaks a limit, such as the pack size. There, service goes from ${percent(off_target.current.fill_rate)} to ${percent(off_target.plan.fill_rate)}.`,
  ];
  return section(
    total < 0 ? "What better service costs" : "What it saves",
    "card",
    h(
      "dl",
      { class: "headlines" },
      headline(money(Math.abs(total)), total < 0 ? "a year more" : "a year", "ours"),
      headline(money(Math.abs(freed)), `${freed < 0 ? "more" : "less"} stock, on average`),
    ),
    costTable("Where the saving comes from", [...lines, { label: "In all", saving: total }], "Saving a year"),
    caveats,
    h("p", { class: "hint" }, notes.filter(Boolean).join(" ")),
  );
}

/** @param {Item[]} items */
function largestOrders(items) {
  const lines = items.filter(({ order, supplier }) => order?.quantity && supplier);
  const sums = [...Map.groupBy(lines, ({ supplier = "" }) => supplier)]
    .map(([supplier, own]) => ({
      supplier,
      count: own.length,
      value: own.reduce((sum, { order }) => sum + (order?.value ?? 0), 0),
    }))
    .sort((one, other) => other.value - one.value);
  const rows = sums
    .slice(0, MOST_SUPPLIERS)
    .map(({ supplier, count, value }) => [theirs(supplier), whole(count), money(value)]);
  return (
    rows.length > 0 &&
    figureTable(
      "The largest orders",
      [sums.length > MOST_SUPPLIERS ? "Largest orders" : "Supplier", "Lines", "Value"],
      rows,
    )
  );
}

/** @param {Run} run @param {Overview} overview */
function toDo({ summary, items }, { to_review, to_review_count }) {
  const orders = summary?.orders;
  const advised = to_review.map(({ name, action, reason }) =>
    h("li", {}, `${action === "delist" ? "Delist" : "Renegotiate"} `, theirs(name), `? ${reason}.`),
  );
  const review =
    to_review_count > 0 &&
    h(
      "details",
      {},
      h("summary", {}, `${counted(to_review_count, "item")} to renegotiate or delist`),
      h("ul", { class: "plain" }, advised),
    );
  if (!orders)
    return section(
      "What to do today",
      "card",
      h("p", { class: "quiet" }, "Add the stock on hand to your files, and you get today's orders."),
      review,
    );
  const facts = [
    orders.stockouts > 0 &&
      h(
        "li",
        {},
        h("span", { class: "tag bad" }, "Urgent"),
        ` ${counted(orders.stockouts, "item")} will run out before an order can arrive.`,
      ),
    orders.excess_value > 0 &&
      h(
        "li",
        {},
        `Excess stock is worth ${money(orders.excess_value)}. Of that, ${money(orders.dead_value)} is dead stock.`,
      ),
  ];
  return section(
    "What to do today",
    "card",
    h(
      "dl",
      { class: "headlines" },
      headline(counted(orders.lines, "line"), "to order", "ours"),
      headline(money(orders.value), "in value"),
    ),
    largestOrders(items),
    h("ul", { class: "plain" }, facts),
    review,
    h("a", { class: "onward", href: linkTo({ plan: here().plan, tab: "orders" }) }, "See the orders by supplier"),
  );
}

/** @param {Run} run @param {boolean} mixesCurrencies @param {(warnings: Warning[]) => Child} listed */
export function overviewTab(run, mixesCurrencies, listed) {
  const summary = /** @type {Required<Summary>} */ (run.summary);
  const own = run.warnings.filter(({ code }) => ABOUT_EVIDENCE.includes(code));
  const ofSaving = run.warnings.filter(({ code }) => code === "cycle_assumed" && !mixesCurrencies);
  const caveats = ofSaving.map((one) => h("p", { class: "notice warn" }, inWords(run, one)));
  const why =
    "There are no totals of money, since the files have several currencies. Each item's figures are in its own.";
  return [
    evidence(run, summary.replay, own, !mixesCurrencies),
    mixesCurrencies
      ? h("p", { class: "notice warn" }, why)
      : h("div", { class: "halves" }, saving(summary.overview, summary.replay, caveats), toDo(run, summary.overview)),
    listed(run.warnings.filter((warning) => ![...own, ...ofSaving].includes(warning))),
  ];
}
