// A sensitivity sweep and an agreement, as short tables in plain words.

import { h, theirs } from "../common/dom.js";
import { labelAt, yearly } from "../common/fields.js";
import { money, moneyStyle, quantity } from "../common/numbers.js";
import { dataTable } from "./table.js";

/** @template Row @typedef {import("./table.js").Column<Row>} Column */

/** @param {Model} model @param {Point[]} points */
export function regrets(model, points) {
  const moved = points.filter((point) => point.varied[0]?.change);
  const inputs = [...new Set(moved.map((point) => point.varied[0].parameter))];
  const changes = [...new Set(moved.map((point) => Number(point.varied[0].change?.toFixed(6))))].sort(
    (one, other) => one - other,
  );
  const pointsOf = (/** @type {string} */ input) => moved.filter((point) => point.varied[0].parameter === input);
  const worst = (/** @type {string} */ input) =>
    Math.max(...pointsOf(input).map((point) => point.regret ?? Number.MAX_VALUE));
  const format = moneyStyle(moved.map((point) => point.regret));
  /** @type {Column<string>[]} */
  const columns = changes.map((change) => {
    const at = (/** @type {string} */ input) =>
      pointsOf(input).find((point) => Math.abs((point.varied[0].change ?? 0) - change) < 1e-6);
    return {
      title: `If it is ${quantity(100 * Math.abs(change))}% ${change < 0 ? "lower" : "higher"}`,
      value: (input) => at(input)?.regret,
      format,
      show(input) {
        const point = at(input);
        const why = point?.status === "error" ? "No plan fits" : "Breaks a limit";
        return point && point.regret === undefined && h("span", { class: "warn-text" }, why);
      },
    };
  });
  const lead =
    `${yearly(model, "The loss")} from following this plan, if one input is really off, against the plan that would then be best. ` +
    "“Breaks a limit” means that this plan would then miss one, such as its service target.";
  inputs.sort((one, other) => worst(other) - worst(one));
  const name = { title: "Input", value: (/** @type {string} */ input) => labelAt(model, input) };
  return [
    h("p", { class: "quiet" }, lead),
    model.regret_note !== "" && h("p", { class: "notice warn" }, model.regret_note),
    dataTable("The cost of each wrong input", [name, ...columns], inputs).element,
  ];
}

/** @param {Model} model @param {Agreement} agreement */
export function agreementOf(model, { baseline, saving, parties }) {
  const format = moneyStyle(parties.flatMap((party) => [party.cost_before, party.cost_after]));
  const roles = new Map([[parties[0], "Vendor"]]);
  if (!model.members) roles.set(parties[1], "Buyer");
  /** @type {Column<Party>[]} */
  const columns = [
    {
      title: "Party",
      value: (party) => roles.get(party) ?? party.id,
      show: (party) => roles.get(party) ?? theirs(party.id),
    },
    { title: "Cost before", value: (party) => party.cost_before, format },
    { title: "Cost under the plan", value: (party) => party.cost_after, format },
    { title: "Is paid", value: (party) => party.receives, format },
    { title: "Gains", value: (party) => party.gain, format },
    { title: "As a discount per unit", value: (party) => party.discount, format: quantity },
  ];
  const against = baseline === "current" ? "today's policy" : "each buyer ordering for itself";
  const lead =
    `Planning together saves ${money(saving)} a year against ${against}. With these yearly payments, every party gains. ` +
    "A minus means that a party pays, or for a cost that its sales exceed it.";
  return [h("p", { class: "quiet" }, lead), dataTable("Payments and gains", columns, parties).element];
}
