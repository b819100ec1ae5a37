// A model's decisions beside today's: those of the item, and those for each of its buyers, shops or parts.

import { h, section, theirs } from "../common/dom.js";
import { capitalised, labelAt } from "../common/fields.js";
import { asRead, exact, quantity, whole } from "../common/numbers.js";
import { figureColumns, labelsOf } from "./items.js";
import { dataTable, figureTable } from "./table.js";

const DAYS_A_YEAR = 365;

/** @param {Decision} decision @returns {(value: number) => string} */
function styleOf({ unit }) {
  if (unit === "years") return (years) => `${exact(years * DAYS_A_YEAR)} days`;
  if (unit === "days") return (days) => `${exact(days)} days`;
  if (unit === "units/year") return (rate) => `${quantity(rate)} a year`;
  return unit === "count" ? whole : unit === "fraction" ? asRead : quantity;
}

/** @param {Method} method @param {Result} result */
export function decisionTable({ decisions }, { policy, current }) {
  const rows = decisions
    .filter(({ name }) => typeof policy[name] === "number")
    .map((decision) => {
      const [{ name, label }, format] = [decision, styleOf(decision)];
      const today = current && [
        format(Number(current.policy[name])),
        current.assumed.includes(name) && h("small", {}, "estimated"),
      ];
      return [label, ...(today ? [today] : []), format(Number(policy[name]))];
    });
  return section(
    "Decisions",
    "",
    figureTable("Each decision", ["Decision", ...(current ? ["Today"] : []), "Plan"], rows),
  );
}

/** @param {import("./run.js").Run} run @param {Member[]} members @param {Result} result */
export function memberTable({ method, headings }, members, { policy, current }) {
  /** @typedef {import("./table.js").Column<Member>} Column */
  const places = new Map(members.map((member, place) => [member, place]));
  const own = (/** @type {unknown} */ list, /** @type {Member} */ member) =>
    Array.isArray(list) ? /** @type {number | undefined} */ (list[places.get(member) ?? 0] ?? undefined) : undefined;
  /** @type {(decision: Decision) => Column["show"]} */
  const today = (decision) => (member) => {
    const value = own(current?.policy[decision.name], member);
    const isAssumed = current?.assumed.some((name) =>
      [decision.name, `${decision.name}[${places.get(member)}]`].includes(name),
    );
    return (
      value !== undefined && h("small", {}, `${isAssumed ? "today, estimated" : "today"} ${styleOf(decision)(value)}`)
    );
  };
  const figures = figureColumns(method, members);
  /** @type {Column[]} */
  const decided = [];
  for (const decision of method.decisions.filter(({ name }) => Array.isArray(policy[name]))) {
    const figure = figures.find(({ name }) => name === decision.figure);
    if (figure) figure.show = today(decision);
    else
      decided.push({
        title: decision.label,
        value: (member) => own(policy[decision.name], member),
        format: styleOf(decision),
        show: today(decision),
      });
  }
  /** @type {Column} */
  const name = {
    title: labelAt(method, `${method.members}.id`),
    value: (member) => member.id,
    show: (member) => [theirs(member.id), h("small", {}, labelsOf(headings, member.labels))],
  };
  const title = capitalised(method.members ?? "");
  const note = "Each order lifts the stock on hand and on order to its level, so the order quantity is a mean.";
  const isMean = members.some((member) => member.plan.order_up_to !== undefined);
  return section(
    title,
    "",
    isMean && h("p", { class: "quiet" }, note),
    dataTable(title, [name, ...decided, ...figures], members).element,
  );
}
