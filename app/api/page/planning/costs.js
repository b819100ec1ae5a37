// What an item costs, and where a saving comes from.

import { h } from "../common/dom.js";
import { capitalised, yearly } from "../common/fields.js";
import { moneyStyle } from "../common/numbers.js";

/** @typedef {{ label: string, before?: number, after?: number, saving?: number }} CostLine */

/** With a vendor, an item's objective leaves out its purchases. The page always shows what the buyer pays. @param {Item | Today} priced */
export const costOf = (priced) => priced.buyer_cost ?? priced.objective;

/** @param {Item} item */
export const savingOf = ({ current, buyer_cost }) =>
  current?.buyer_cost === undefined || buyer_cost === undefined ? current?.saving : current.buyer_cost - buyer_cost;

/** Draws a bar to the right for a saving, and to the left for an extra cost. @param {number} value @param {number[]} all */
function savingBar(value, all) {
  const [low, high] = [Math.min(0, ...all), Math.max(0, ...all)];
  const bar = h("span", { class: value < 0 ? "bar loss" : "bar plan" });
  bar.style.marginLeft = `${(100 * (Math.min(value, 0) - low)) / (high - low || 1)}%`;
  bar.style.width = `${(100 * Math.abs(value)) / (high - low || 1)}%`;
  return bar;
}

/** @param {string} name @param {CostLine[]} lines The last is their total. @param {string} [savingTitle] */
export function costTable(name, lines, savingTitle = "Saving") {
  const keys = /** @type {const} */ (["before", "after", "saving"]).filter((key) => lines[0][key] !== undefined);
  const titles = { before: "Today", after: "Plan", saving: savingTitle };
  const format = moneyStyle(lines.flatMap((line) => keys.map((key) => line[key])));
  const savings = lines.map(({ saving = 0 }) => saving);
  const hasBars = keys.includes("saving");
  const rows = lines.map((line) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, line.label),
      keys.map((key) => h("td", { class: "number" }, format(line[key] ?? 0))),
      hasBars && h("td", { class: "drawn", "aria-hidden": "true" }, savingBar(line.saving ?? 0, savings)),
    ),
  );
  const heads = keys.map((key) => h("th", { scope: "col", class: "number" }, titles[key]));
  return h(
    "table",
    { class: "brief", "aria-label": name },
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        h("th", { scope: "col" }, "Kind of cost"),
        heads,
        hasBars && h("td", { class: "drawn", "aria-hidden": "true" }),
      ),
    ),
    h("tbody", {}, rows.slice(0, -1)),
    h("tfoot", {}, rows.slice(-1)),
  );
}

/** Returns a table of each party's costs, today and under the plan. @param {Method} method @param {Result} result @returns {Child[]} */
export function costsByPart(method, { breakdown, current }) {
  const [sign, parties] = [method.sense === "cost" ? 1 : -1, Object.keys(breakdown).sort()];
  return parties.flatMap((party) => {
    const [after, before] = [breakdown[party], current?.breakdown[party]];
    const names = Object.keys(after).filter((name) => name !== "total" && (after[name] || before?.[name]));
    const lines = [...names, "total"].map((name) => ({
      label: method.catalogue.cost_parts.find((part) => part.name === name)?.label ?? yearly(method, "In all"),
      before: before?.[name],
      after: after[name],
      saving: before && sign * (before[name] - after[name]),
    }));
    const title = parties.length > 1 ? `${capitalised(party)}'s costs` : "Costs by part";
    return [parties.length > 1 && h("h3", {}, title), costTable(title, lines, sign > 0 ? "Saving" : "Gain")];
  });
}
