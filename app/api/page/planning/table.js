// A table that sorts, and draws one page at a time, so that a long table is as quick as a short one.

import { button, fill, h, scroller } from "../common/dom.js";
import { whole } from "../common/numbers.js";

/**
 * @template Row
 * @typedef {object} Column
 * @property {string} title
 * @property {(row: Row) => string | number | undefined} value What it sorts by. Rows without one go last.
 * @property {(value: number) => string} [format] Makes it a column of numbers.
 * @property {(row: Row) => Child | Child[]} [show] What stands in a cell of text, or below a number.
 * @property {string} [help]
 */

const ROWS_A_PAGE = 25;
const collator = new Intl.Collator("en", { numeric: true });

/** @param {string} text */
const fractionOf = (text) => /\.\d+$/.exec(text)?.[0] ?? "";

/** @template Row @param {Row[]} rows @param {Column<Row>} column @param {number} direction */
function sorted(rows, column, direction) {
  const keyed = rows.map((row) => ({ row, key: column.value(row) }));
  keyed.sort(({ key: one }, { key: other }) => {
    if (one === undefined || other === undefined) return Number(one === undefined) - Number(other === undefined);
    return direction * (typeof one === "number" ? one - Number(other) : collator.compare(one, String(other)));
  });
  return keyed.map(({ row }) => row);
}

/** Returns the cells of one column, with their decimal points in line. @template Row @param {Row[]} rows @param {Column<Row>} column */
function cellsOf(rows, { title, value, format, show }, isFirst = false) {
  if (!format)
    return rows.map((row) =>
      h(isFirst ? "th" : "td", { scope: isFirst && "row" }, show ? show(row) : String(value(row) ?? "")),
    );
  const texts = rows.map(value).map((number) => (typeof number === "number" ? format(number) : ""));
  const longest = Math.min(Math.max(...texts.map((text) => fractionOf(text).length)), 3);
  return rows.map((row, index) => {
    const padding = ".00".slice(fractionOf(texts[index]).length, longest);
    return h(
      "td",
      { class: "number", "data-title": title },
      h("span", { "data-padding": padding }, texts[index]),
      show?.(row),
    );
  });
}

/**
 * @template Row
 * @param {string} name
 * @param {Column<Row>[]} columns
 * @param {Row[]} all
 * @param {{ sortBy?: Column<Row>, instead?: (row: Row) => Child | Child[], open?: (row: Row) => unknown }} [options]
 *   `instead` gives what a row shows in place of all but its first cell.
 */
export function dataTable(name, columns, all, { sortBy, instead, open } = {}) {
  let [direction, first] = [-1, 0];
  let inOrder = sortBy ? sorted(all, sortBy, direction) : all;
  let passes = (/** @type {Row} */ _) => true;
  let rows = inOrder;

  const heads = columns.map((column) => {
    const sort = () => {
      direction = column === sortBy ? -direction : column.format ? -1 : 1;
      sortBy = column;
      inOrder = sorted(all, column, direction);
      filter(passes);
    };
    return h(
      "th",
      { scope: "col", class: column.format && "number", title: column.help },
      button(column.title, sort, "sort"),
    );
  });
  const [body, place] = [h("tbody"), h("p", { class: "quiet", role: "status" })];
  const turner = (/** @type {string} */ label, /** @type {number} */ step) =>
    button(label, () => first + step >= 0 && first + step < rows.length && draw(first + step));
  const [previous, next] = [turner("Previous", -ROWS_A_PAGE), turner("Next", ROWS_A_PAGE)];
  const turners = h("div", { class: "row" }, previous, next);

  /** @param {number} from */
  function draw(from) {
    first = from;
    const page = rows.slice(first, first + ROWS_A_PAGE);
    const cells = columns.map((column, index) => cellsOf(page, column, index === 0));
    const lines = page.map((row, index) => {
      const [head, ...rest] = cells.map((own) => own[index]);
      const other = instead?.(row);
      const click = (/** @type {{ target: Element }} */ { target }) =>
        !target.closest("button") && !String(getSelection()) && open?.(row);
      return h("tr", { click, class: open && "opens" }, head, other ? h("td", { colspan: rest.length }, other) : rest);
    });
    fill(body, lines);
    heads.forEach((head, index) => {
      if (columns[index] === sortBy) head.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      else head.removeAttribute("aria-sort");
    });
    // We use aria-disabled, since a disabled button would lose the keyboard's focus.
    previous.setAttribute("aria-disabled", String(first === 0));
    next.setAttribute("aria-disabled", String(first + ROWS_A_PAGE >= rows.length));
    turners.hidden = rows.length <= ROWS_A_PAGE;
    const span = `${whole(first + 1)} to ${whole(first + page.length)} of ${whole(rows.length)}`;
    fill(place, !rows.length ? "Nothing matches." : !turners.hidden && span);
  }

  /** @param {(row: Row) => boolean} test */
  function filter(test) {
    passes = test;
    rows = inOrder.filter(test);
    draw(0);
  }

  draw(0);
  const table = h("table", { class: "data", "aria-label": name }, h("thead", {}, h("tr", {}, heads)), body);
  return { element: h("div", {}, scroller(name, table), h("div", { class: "spread pager" }, place, turners)), filter };
}

/** A short table of figures, which needs no sorting. @param {string} name @param {string[]} titles @param {(Child | Child[])[][]} rows @param {(place: number) => string} [lookOf] */
export function figureTable(name, [first, ...titles], rows, lookOf) {
  const head = h(
    "tr",
    {},
    h("th", { scope: "col" }, first),
    titles.map((title) => h("th", { scope: "col", class: "number" }, title)),
  );
  const lines = rows.map(([label, ...cells], place) =>
    h(
      "tr",
      { class: lookOf?.(place) },
      h("th", { scope: "row" }, label),
      cells.map((cell) => h("td", { class: "number" }, cell)),
    ),
  );
  return h("table", { class: "brief", "aria-label": name }, h("thead", {}, head), h("tbody", {}, lines));
}
