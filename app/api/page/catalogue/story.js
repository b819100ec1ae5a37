// What a whole catalogue's plan adds to one item's story: its order, its forecast and its replay.

import { h, section, theirs } from "../common/dom.js";
import { day, days, exact, money, percent, quantity, whole } from "../common/numbers.js";

/** @param {ItemOrder} order */
function orderInWords({ quantity: ordered, value, arrival, next_order, stockout, short, ...stock }) {
  const cover = stock.days_of_cover === undefined ? "" : `, which lasts ${days(stock.days_of_cover)} days`;
  const held = stock.reserved
    ? `${quantity(stock.on_hand + stock.reserved)} on hand and ${quantity(stock.reserved)} reserved, so ${quantity(stock.on_hand)} available`
    : `${quantity(stock.on_hand)} on hand`;
  return [
    ordered
      ? `Order ${exact(ordered)} today, for ${money(value)}${arrival ? `, to arrive on ${day(arrival)}` : ""}.`
      : "Order nothing today.",
    `You have ${held}${cover}, and ${stock.on_order ? quantity(stock.on_order) : "none"} on order.`,
    stockout &&
      `It runs out on ${day(stockout)}, and will be about ${whole(Math.ceil(short ?? 0))} short before an order can arrive.`,
    stock.excess > 0 &&
      `${quantity(stock.excess)} of that, worth ${money(stock.excess_value)}, is ${stock.is_dead ? "dead" : "excess"} stock.`,
    next_order && `The next order is expected on ${day(next_order)}.`,
  ];
}

/** @param {Result} result */
function replayInWords({ demand, replay }) {
  const served = (/** @type {Outcome} */ { fill_rate = 0, stock }) =>
    `${percent(fill_rate)} with a mean stock of ${quantity(stock)}`;
  return [
    demand &&
      `The forecast for the weeks ahead comes to ${quantity(demand.demand_rate / 52.14)} a week, or ${quantity(demand.demand_rate)} a year.`,
    replay?.fill_rate !== undefined && `On its past demand, such plans served ${served(replay)}.`,
    replay?.current?.fill_rate !== undefined && `Today's policy served ${served(replay.current)}.`,
  ];
}

/** @param {Result} result @param {Child} chart @returns {Child[]} */
export function itemStory(result, chart) {
  const paragraph = (/** @type {(string | false | undefined)[]} */ sentences) =>
    h("p", {}, sentences.filter(Boolean).join(" "));
  const { order, next_best, advice } = result;
  return [
    advice &&
      h(
        "p",
        { class: "notice" },
        `Consider ${advice.action === "delist" ? "delisting" : "renegotiating"} it. ${advice.reason}.`,
      ),
    order && section("Today", "", paragraph(orderInWords(order))),
    next_best &&
      h(
        "p",
        {},
        "The next best supplier, ",
        theirs(next_best.supplier),
        `, would cost ${money(next_best.extra_cost)} a year more.`,
      ),
    chart && section("Demand, forecast and replay", "", paragraph(replayInWords(result)), chart),
  ];
}
