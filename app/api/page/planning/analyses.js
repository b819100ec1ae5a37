// A sensitivity sweep and an agreement, as short tables in plain words.

import { h, theirs } from "../common/dom.js";
import { labelAt, yearly } from "../common/fields.js";
import { money, moneyStyle, percent, quantity } from "../common/numbers.js";
import { dataTable } from "./table.js";

/** @template Row @typedef {import("./table.js").Column<Row>} Column */

/** Says what goes wrong if the plan is kept at a point, or nothing if it only loses money. @param {Point} point */
function troubleAt({ status, kept }) {
  const fields = kept?.violations.map((violation) => violation.field) ?? [];
  const { fill_rate, service_level, service_level_later } = kept?.metrics ?? {};
  // Rounding up could show a missed target as met.
  const floored = (/** @type {number} */ share) => `${Math.floor(1000 * share) / 10}%`;
  if (fill_rate !== undefined && fields.some((field) => field.includes("fill_rate"))) {
    return `Fill rate falls to ${floored(fill_rate)}`;
  }
  if (service_level !== undefined && fields.some((field) => field.includes("service_level"))) {
    return `Service level falls to ${floored(Math.min(service_level, service_level_later ?? 1))}`;
  }
  if (status === "error") return "No plan fits";
  return fields.length ? "Breaks a limit" : "";
}

/** @param {Model} model @param {Point[]} points */
export function regrets(model, points) {
  const moved = points.filter((point) => point.varied[0]?.change);
  const inputs = [...new Set(moved.map((point) => point.varied[0].parameter))];
  const changes = [...new Set(moved.map((point) => Number(point.varied[0].change?.toFixed(6))))].sort(
    (one, other) => one - other,
  );
  const pointsOf = (/** @type {string} */ input) => moved.filter((point) => point.varied[0].parameter === input);
  const sign = model.sense === "cost" ? 1 : -1;
  const loss = (/** @type {Point | undefined} */ point) =>
    point && !troubleAt(point)
      ? Math.max(sign * ((point.kept?.objective ?? 0) - (point.objective ?? 0)), 0)
      : undefined;
  const worst = (/** @type {string} */ input) =>
    Math.max(...pointsOf(input).map((point) => loss(point) ?? Number.MAX_VALUE));
  const format = moneyStyle(moved.map(loss));
  /** @type {Column<string>[]} */
  const columns = changes.map((change) => {
    const at = (/** @type {string} */ input) =>
      pointsOf(input).find((point) => Math.abs((point.varied[0].change ?? 0) - change) < 1e-6);
    return {
      title: `If it is ${quantity(100 * Math.abs(change))}% ${change < 0 ? "lower" : "higher"}`,
      value: (input) => loss(at(input)),
      format,
      show(input) {
        const point = at(input);
        const served = point?.kept?.metrics?.fill_rate;
        if (point && loss(point) === undefined) return h("span", { class: "warn-text" }, troubleAt(point));
        return served !== undefined && h("small", {}, `serves ${percent(served)}`);
      },
    };
  });
  const lead =
    `${yearly(model, "The loss")} from following this plan unchanged, if one input is really off, against the plan that would then be best. ` +
    "Where this plan would miss its service target or another limit, that is shown instead.";
  inputs.sort((one, other) => worst(other) - worst(one));
  const name = { title: "Input", value: (/** @type {string} */ input) => labelAt(model, input) };
  return [
    h("p", { class: "quiet" }, lead),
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
