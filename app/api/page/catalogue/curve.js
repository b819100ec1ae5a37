// The tab of stock against service: the curve, a target to plan again with, and who pays for that target.

import { h, section, theirs } from "../common/dom.js";
import { money, moneyStyle, percent, whole } from "../common/numbers.js";
import { figureTable } from "../planning/table.js";
import { curveChart } from "./curve-chart.js";
import { settingsForm } from "./settings-form.js";

/** @typedef {import("../planning/run.js").Run} Run */

// The curve starts this far below the lowest marked fill rate, so that the marks can be told apart.
const SHOWN_BELOW = 0.12;

/** @param {Curve} curve @param {CurvePoint[]} points @param {((point: CurvePoint) => unknown) | undefined} choose */
function pointTable({ plan, current }, points, choose) {
  const format = moneyStyle([plan.stock_value, plan.cost]);
  const others = points.filter((one) => percent(one.fill_rate) !== percent(plan.fill_rate));
  const all = [plan, ...(current ? [current] : []), ...others].sort((one, other) => one.fill_rate - other.fill_rate);
  const rows = all.map((one) => {
    const rate = percent(one.fill_rate);
    const chooser =
      choose &&
      h(
        "button",
        { type: "button", class: "remedy", "aria-label": `Plan for ${rate}`, click: () => choose(one) },
        rate,
      );
    const label = one === plan ? `${rate}, this plan` : one === current ? `${rate}, today` : chooser || rate;
    return [label, format(one.stock_value), format(one.cost)];
  });
  return figureTable(
    "Stock and cost at each fill rate",
    ["Fill rate", "Mean stock value", "Cost a year"],
    rows,
    (place) => (all[place] === plan ? "ours" : ""),
  );
}

/** @param {Target} target */
function whoPays({ asked, is_met, by_units, by_value, classes, worst_served }) {
  const wishes = [
    asked.fill_rate && `a fill rate of ${percent(asked.fill_rate)}`,
    asked.stock_budget && `stock worth at most ${money(asked.stock_budget)}`,
  ];
  const outcome = is_met ? "The plan meets it." : "It cannot be met, so this plan has the best service there is.";
  const served = `It serves ${percent(by_units.fill_rate)} of the units${by_value ? `, and ${percent(by_value.fill_rate)} of their value` : ""}.`;
  const byClass = classes.map((one) => [
    one.value_class,
    whole(one.items),
    percent(one.fill_rate),
    money(one.stock_value),
  ]);
  const worst = worst_served
    .slice(0, 5)
    .map((one) => [theirs(one.name), percent(one.fill_rate), money(one.short_value)]);
  return section(
    "Who pays for the target",
    "card",
    h(
      "p",
      { class: is_met ? "" : "notice warn" },
      `The target is ${wishes.filter(Boolean).join(", with ")}. ${outcome} ${served}`,
    ),
    h(
      "div",
      { class: "halves" },
      h(
        "div",
        {},
        figureTable("Service by value class", ["Class", "Items", "Fill rate", "Stock value"], byClass),
        h("p", { class: "hint" }, "Class A has the first 80% of the demand's value, and B the next 15%."),
      ),
      figureTable("The items served worst", ["Served worst", "Fill rate", "Value short a year"], worst),
    ),
  );
}

/** @param {Run} run @param {(settings: [string, string][]) => unknown} planAgain @returns {Child[]} */
export function curveTab(run, planAgain) {
  const { curve, target } = /** @type {Required<Summary>} */ (run.summary);
  const lowest = Math.min(curve.plan.fill_rate, curve.current?.fill_rate ?? 1) - SHOWN_BELOW;
  const points = curve.points.filter((one) => one.fill_rate >= lowest);
  const planFor = (/** @type {CurvePoint} */ { fill_rate }) =>
    planAgain([
      ["fill_rate", percent(fill_rate).slice(0, -1)],
      ["stock_budget", ""],
    ]);
  const choose = run.order && planFor;
  const lead = `Each point is the cheapest plan for that share of the demand's ${curve.weight}. Any target that an item has of its own still holds.`;
  return [
    section(
      "What service costs",
      "card",
      h(
        "p",
        { class: "quiet" },
        lead,
        choose &&
          " Choose a point to plan for it. The new plan sets its safety margin afresh, so its stock can differ from the point's by a few percent.",
      ),
      h("div", { class: "halves wide-first" }, curveChart(curve, points, choose), pointTable(curve, points, choose)),
    ),
    section(
      "Plan for your own target",
      "card",
      settingsForm(run, ["fill_rate", "stock_budget", "weight"], "Plan again", planAgain),
    ),
    target && whoPays(target),
  ];
}
