// Draws stock against service. The page draws this chart itself, so that it fits any width and its points can be chosen.

import { fill, h } from "../common/dom.js";
import { money, percent, quantity } from "../common/numbers.js";

const MARGIN = { top: 30, right: 20, bottom: 46, left: 62 };

/** @param {string} tag @param {Record<string, string | number>} attributes @param {...(Node | string)} children */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** Returns round values that span a range, and where a value falls between two positions. @param {number[]} values @param {number} count @param {number} from @param {number} to */
function axis(values, count, from, to) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const rough = (high - low || high / 20 || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((size) => size * power >= rough) ?? 10);
  const last = Math.ceil(high / step - 1e-9);
  const first = Math.min(Math.floor(low / step + 1e-9), last - 1);
  const ticks = Array.from({ length: last - first + 1 }, (_, place) => (first + place) * step);
  return { ticks, at: (/** @type {number} */ value) => from + ((to - from) * (value / step - first)) / (last - first) };
}

/** @param {Curve} curve @param {CurvePoint[]} points @param {number} width @param {((point: CurvePoint) => unknown) | undefined} choose */
function drawing({ plan, current }, points, width, choose) {
  const height = Math.min(400, Math.max(280, width * 0.6));
  const all = [...points, plan, ...(current ? [current] : [])];
  const [bottom, right] = [height - MARGIN.bottom, width - MARGIN.right];
  const x = axis(
    all.map((one) => 100 * one.fill_rate),
    width / 110,
    MARGIN.left,
    right,
  );
  const y = axis([0, ...all.map((one) => one.stock_value)], 5, bottom, MARGIN.top);
  const placed = (/** @type {CurvePoint} */ one) => ({ cx: x.at(100 * one.fill_rate), cy: y.at(one.stock_value) });
  const described = (/** @type {CurvePoint} */ one) =>
    shape("title", {}, `${percent(one.fill_rate)} with stock worth ${money(one.stock_value)}`);
  const marked = (
    /** @type {CurvePoint} */ one,
    /** @type {string} */ name,
    /** @type {string} */ look,
    /** @type {number} */ side,
  ) => {
    const { cx, cy } = placed(one);
    const anchor = cx < MARGIN.left + 50 ? "start" : cx > right - 50 ? "end" : "middle";
    const isAbove = side < 0 || cy > bottom - 30;
    return [
      shape("circle", { cx, cy, r: 7, class: look }, described(one)),
      shape("text", { x: cx, y: cy + (isAbove ? -13 : 23), class: "mark", "text-anchor": anchor }, name),
    ];
  };
  const dots = points.map((one) => {
    const dot = shape(
      "circle",
      { ...placed(one), r: 4.5, class: choose ? "point choosable" : "point" },
      described(one),
    );
    dot.addEventListener("click", () => choose?.(one));
    return dot;
  });
  const side = current && current.stock_value < plan.stock_value ? -1 : 1;
  return shape(
    "svg",
    {
      viewBox: `0 0 ${width} ${height}`,
      role: "img",
      "aria-label": "Mean stock value against fill rate. The table has the same figures.",
    },
    ...y.ticks.flatMap((tick) => [
      shape("line", { x1: MARGIN.left, x2: right, y1: y.at(tick), y2: y.at(tick) }),
      shape(
        "text",
        { x: MARGIN.left - 8, y: y.at(tick) + 4, "text-anchor": "end" },
        tick >= 1e6 ? `${quantity(tick / 1e6)} m` : quantity(tick),
      ),
    ]),
    ...x.ticks.map((tick) =>
      shape("text", { x: x.at(tick), y: bottom + 18, "text-anchor": "middle" }, `${Number(tick.toFixed(2))}%`),
    ),
    shape("text", { x: (MARGIN.left + right) / 2, y: height - 6, "text-anchor": "middle" }, "Demand served from stock"),
    shape("text", { x: 0, y: 12 }, "Mean stock value"),
    shape("polyline", { points: points.map((one) => Object.values(placed(one))).join(" ") }),
    ...dots,
    ...(current ? marked(current, "Today", "today", -side) : []),
    ...marked(plan, "This plan", "ours", side),
  );
}

/** @param {Curve} curve @param {CurvePoint[]} points @param {(point: CurvePoint) => unknown} [choose] */
export function curveChart(curve, points, choose) {
  const element = h("div", { class: "curve" });
  let drawn = 0;
  new ResizeObserver(() => {
    const width = element.clientWidth;
    if (width && width !== drawn) requestAnimationFrame(() => fill(element, drawing(curve, points, width, choose)));
    drawn = width || drawn;
  }).observe(element);
  return element;
}
