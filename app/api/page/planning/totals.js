// The headline figures, with notes on what they cover.

import { h } from "../common/dom.js";
import { capitalised, isJoint, itemNoun, labelAt, lowered, objectiveTitle, savingTitle } from "../common/fields.js";
import { counted, money, moneyStyle, quantity, whole } from "../common/numbers.js";
import { costOf, savingOf } from "./costs.js";

/** @param {Item[]} items @param {(item: Item) => number | undefined} term */
const sum = (items, term) => items.reduce((total, item) => total + (term(item) ?? 0), 0);

/** @param {string} title @param {string} figure @param {...Child} rest */
const tile = (title, figure, ...rest) =>
  h("div", { class: "tile card" }, h("h2", {}, title), h("p", { class: "figure" }, figure), ...rest);

/** @param {string} text */
const aside = (text) => h("p", { class: "quiet" }, text);

/** @param {string} title @param {number} before @param {number} after @param {(value: number) => string} format */
function comparison(title, before, after, format) {
  const line = (/** @type {string} */ name, /** @type {number} */ value) => {
    const bar = h("span", { class: `bar ${name.toLowerCase()}` });
    bar.style.width = `${(100 * Math.max(value, 0)) / (Math.max(before, after) || 1)}%`;
    return h("div", {}, h("dt", {}, name), h("dd", {}, h("span", { class: "track" }, bar), format(value)));
  };
  const share = Math.abs(after - before) / Math.abs(before);
  const words = `${quantity(Math.round(1000 * share) / 10)}% ${after < before ? "less" : "more"}`;
  const figure = !Number.isFinite(share) ? format(after) : share < 5e-4 ? "About the same" : words;
  return tile(title, figure, h("dl", { class: "bars" }, line("Today", before), line("Plan", after)));
}

/** Returns the labels of today's decisions that the file did not give. @param {Model} model @param {string[]} assumed */
export const assumedWords = (model, assumed) =>
  [...new Set(assumed.map((name) => name.split("[")[0]))].map((name) => lowered(labelAt(model, `current.${name}`)));

/** Returns notes on what the totals cover and assume. @param {Model} model @param {Item[]} planned @param {Item[]} compared */
function provisos(model, planned, compared) {
  const some = (/** @type {Item[]} */ items) =>
    (items.length === planned.length && items.length > 2 ? "all " : "") + counted(items.length, itemNoun(model));
  const joint = (compared.length ? compared : planned).filter((item) => item.is_joint);
  const assuming = compared.filter((item) => item.current?.assumed.length);
  const breaking = compared.filter((item) => item.current?.violations.length);
  const lacking = assumedWords(
    model,
    assuming.flatMap((item) => item.current?.assumed ?? []),
  );
  const ofVendors = sum(joint, (item) => item.current?.vendor_saving);
  const ofLimits = sum(breaking, (item) => Math.max(-(savingOf(item) ?? 0), 0));
  const notes = [];
  if (!compared.length) notes.push("There is no saving to show, since the file does not say what you do today.");
  else if (compared.length < planned.length) {
    notes.push(`These totals cover the ${some(compared)} with figures for today, of ${whole(planned.length)} planned.`);
  }
  if (joint.length) {
    const share = `Before any payment, the vendor's side ${ofVendors < 0 ? "loses" : "gains"} ${money(Math.abs(ofVendors))}`;
    const whose = isJoint(model)
      ? "Costs are the buyers' and the vendor's together, without the goods."
      : `The plan for ${some(joint)} is the best for you and the vendor together. Costs and savings are yours alone.`;
    notes.push(compared.length ? `${whose} ${share}.` : whose);
  }
  if (assuming.length) {
    notes.push(
      `For ${some(assuming)}, the file does not give ${lacking.join(" or ")}. That is taken at its best, so the ` +
        "saving is not overstated, and today's stock is an estimate.",
    );
  }
  if (breaking.length) {
    const cost = `Where it costs more to keep the limits, that is taken off the saving: ${money(ofLimits)} in all.`;
    notes.push(
      `For ${some(breaking)}, today's policy breaks a limit, such as a minimum order or a service target. ${ofLimits ? cost : ""}`,
    );
  }
  return notes;
}

/**
 * Today and the plan are compared over the same items.
 * @param {Model} model @param {Item[]} items @param {boolean} mixesCurrencies
 */
export function totals(model, items, mixesCurrencies) {
  if (mixesCurrencies) {
    const why = "There are no totals, since the file has several currencies. Each item's figures are in its own.";
    return h("p", { class: "notice warn" }, why);
  }
  const planned = items.filter((item) => !item.error);
  const compared = planned.filter((item) => item.current);
  const shown = compared.length ? compared : planned;
  if (!shown.length) return null;
  // An item with no price has stock but no value, and then only units can be added up.
  const isValued = shown.every((item) => item.stock_value || (item.stock_value === 0 && !item.stock));
  const measure = isValued ? "stock_value" : "stock";
  const [objective, stock] = [sum(shown, costOf), sum(shown, (item) => item[measure])];
  const hasStock = shown.every((item) => item[measure] !== undefined);
  const whose = shown.some((item) => item.is_joint) ? "the buyers' stock" : "stock";
  const stockTitle = isValued ? `Value of ${whose}` : `${capitalised(whose)} in units`;
  const stockStyle = isValued ? moneyStyle([stock]) : quantity;
  const saving = sum(compared, savingOf);
  const tiles = compared.length
    ? [
        tile(savingTitle(model), money(saving), aside("Against today, in your file's currency")),
        hasStock &&
          comparison(
            stockTitle,
            sum(shown, (item) => item.current?.[measure]),
            stock,
            stockStyle,
          ),
        comparison(
          objectiveTitle(model),
          sum(shown, (item) => item.current && costOf(item.current)),
          objective,
          moneyStyle([objective]),
        ),
      ]
    : [
        tile(objectiveTitle(model), money(objective), aside("Under the plan, in your file's currency")),
        hasStock && tile(stockTitle, stockStyle(stock), aside("Under the plan")),
      ];
  const notes = provisos(model, planned, compared);
  return h(
    "div",
    { class: "totals" },
    h("div", { class: "tiles" }, tiles),
    notes.length > 0 &&
      h(
        "ul",
        { class: "provisos" },
        notes.map((note) => h("li", {}, note)),
      ),
  );
}
