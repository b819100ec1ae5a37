// The card “Your files”: what each file or sheet is taken for, and how its lines and columns were read.

import { button, fill, h, keyed, option, refill, section, theirs } from "../common/dom.js";
import { fieldAt, inItsUnit, itemNoun, lowered } from "../common/fields.js";
import { sideOf } from "../common/methods.js";
import { counted, day } from "../common/numbers.js";
import { withoutUnit } from "./column-state.js";
import { columnTable } from "./columns.js";
import { fileOptions } from "./file-options.js";
import { lineControls } from "./lines.js";
import { isRecognised } from "./readiness.js";
import { filePicker } from "./start.js";
import { NOT_USED, titleOf } from "./uploads.js";

/** @typedef {import("./draft.js").Draft} Draft */
/** @typedef {import("./uploads.js").Upload} Upload */

const UNKNOWN_KIND =
  "It seems to be of no kind that a plan reads. A supplier's freight or minimum belongs in a column of the item master or the price list.";

/** Names one item's demand, so that the user can compare it with what they know. @param {Draft} draft @returns {Child[]} */
function firstDemand(draft) {
  for (const { id, values } of draft.preview?.rows ?? []) {
    for (const { field: path, value } of values) {
      const field = fieldAt(draft.method, path);
      if (!field?.from_history || !value) continue;
      const member = values.find((one) => one.field === path.replace(/\.\w+$/, ".id"))?.text;
      const name = member ?? id ?? "";
      // The names in that list may include a plant, so we look for the id within them.
      if (draft.reportOf("history")?.only_in_items.some((one) => one.includes(name))) continue;
      return [
        " For instance, ",
        theirs(name),
        ` has a mean of ${inItsUnit(field, value >= 100 ? Math.round(value) : Number(value.toPrecision(3)))}.`,
      ];
    }
  }
  return [];
}

/** Says what the service found in an upload. @param {Draft} draft @param {string} side @returns {Child[]} */
function found(draft, side) {
  const { preview, method } = draft;
  if (side === "file") return preview && isRecognised(draft) ? [`${counted(preview.items, itemNoun(method))}.`] : [];
  const report = draft.reportOf(side);
  if (!report) return [];
  if (side !== "history") return [`For ${counted(report.matched, "item")}.`];
  const span = `${day(report.first_period)} to ${day(report.last_period)}${report.period ? `, by ${report.period}` : ""}`;
  return [`${span}. It gives the demand of ${counted(report.matched, "item")}.`, ...firstDemand(draft)];
}

/** @param {Draft} draft @param {Upload} upload @returns {Child[]} */
function about(draft, upload) {
  const [plan] = draft.methods;
  const guess = plan.uploads.find(({ name }) => name === upload.guess);
  const swap = () => draft.use(upload, upload.guess);
  const looks = guess &&
    upload.guess !== upload.side && [
      ` This looks like: ${lowered(guess.label)}. `,
      button("Use it as that", swap, "remedy"),
    ];
  if (!upload.side)
    return [guess ? "Another file is of the same kind. Choose what this one holds." : "Choose what it holds."];
  if (upload.side === NOT_USED) return upload.hasNoKind && upload.columns.length > 1 ? [UNKNOWN_KIND] : looks || [];
  if (!draft.guideOf(upload.side)) {
    return [
      "This method does not use it. ",
      button(`Choose “${plan.title}”`, () => draft.chooseMethod(plan.name), "remedy"),
    ];
  }
  const [first] = draft.uploadsOf(upload.side);
  return [
    ...(upload === first ? found(draft, upload.side) : ["Read together with ", theirs(titleOf(first)), "."]),
    ...(looks || []),
  ];
}

/** @param {Draft} draft @param {string} side */
function needsAttention(draft, side) {
  const faults = draft.isChecking ? [] : draft.faults.filter((fault) => fault.row === undefined);
  const isUnknown = side === "file" && Boolean(draft.preview) && !isRecognised(draft);
  return (
    isUnknown ||
    withoutUnit(draft, side).length > 0 ||
    faults.some((fault) => sideOf(draft.method, fault.field) === side)
  );
}

/** @param {Draft} draft @param {string} side @returns {Part} */
function reading(draft, side) {
  const [lines, table, options] = [lineControls(draft, side), columnTable(draft, side), fileOptions(draft, side)];
  const summary = h("summary");
  // A lone file is all there is to check, unless the user has checked one like it before.
  const open = draft.sides.length === 1 && !draft.choicesOf(side).accepted;
  const columns = h("details", { open }, summary, table.element, options.element);
  function update() {
    for (const part of [lines, table, options]) part.update();
    const readings = draft.readingsOf(side);
    const read = new Set(readings.filter(({ field }) => field).map(({ heading }) => heading)).size;
    const all = draft.headingsOf(side).length;
    fill(summary, draft.wasRead(side) && all < 200 ? `Columns: ${read} of ${all} read` : "Columns");
    columns.open ||= needsAttention(draft, side);
  }
  return { element: h("div", { class: "reading", "data-side": side }, lines.element, columns), update };
}

/** @param {Draft} draft @param {Upload} upload @returns {Part} */
function fileRow(draft, upload) {
  /** @type {HTMLSelectElement} */
  const side = h(
    "select",
    { "aria-label": `What ${titleOf(upload)} holds`, change: () => draft.use(upload, side.value) },
    h("option", { value: "", hidden: true, disabled: true }, "Choose"),
    draft.methods[0].uploads.map(({ name, label }) => option(name, label)),
    option(NOT_USED, "Not used"),
  );
  const remove = h(
    "button",
    {
      type: "button",
      class: "remedy",
      "aria-label": `Remove ${upload.file.name}`,
      click: () => draft.remove(upload.file),
    },
    "Remove",
  );
  const [words, body] = [h("p", { class: "quiet" }), h("div")];
  const showReading = keyed(body, (key) => reading(draft, key.split(" ")[0]));
  const name = h(
    "h3",
    {},
    theirs(upload.file.name),
    upload.sheet && h("span", { class: "quiet" }, ", sheet ", theirs(upload.sheet)),
  );
  const element = h(
    "li",
    { class: "file" },
    h("div", { class: "file-head" }, h("div", {}, name, words), side, !upload.sheet && remove),
    body,
  );
  function update() {
    side.value = upload.side;
    side.setAttribute("aria-invalid", String(!upload.side));
    element.classList.toggle("unused", !draft.guideOf(upload.side));
    const said = about(draft, upload);
    refill(
      words,
      said.map((part) => (part instanceof Node ? part.textContent : part)),
      () => said,
    );
    showReading(draft.uploadsOf(upload.side)[0] === upload ? [`${upload.side} ${draft.method.name}`] : []);
  }
  return { element, update };
}

/** Says what a further file would add. @param {Draft} draft */
function whatMore({ sides, uploads, proposed }) {
  const has = (/** @type {string} */ side) =>
    sides.includes(side) || uploads.some((one) => one.side === "file" && one.holdsMore);
  if (proposed.paper) return "";
  if (!has("history")) return "Add a sales history for a forecast, and the stock on hand for today's orders.";
  return has("stock") ? "" : "Add the stock on hand for today's orders.";
}

/** @param {Draft} draft @param {(files: File[]) => unknown} take @returns {Part} */
export function filesCard(draft, take) {
  const [list, arriving, hint] = [
    h("ul", { class: "files" }),
    h("p", { class: "working", role: "status" }),
    h("p", { class: "quiet" }),
  ];
  const show = keyed(list, (id) =>
    fileRow(draft, /** @type {Upload} */ (draft.uploads.find((upload) => upload.id === id))),
  );
  function update() {
    show(draft.uploads.map(({ id }) => id));
    const names = [...draft.arriving.keys()].map(({ name }) => name).join(", ");
    fill(arriving, names ? ["Reading ", theirs(names), "…"] : []);
    fill(hint, whatMore(draft));
  }
  return {
    element: section(
      "Your files",
      "card",
      list,
      arriving,
      h("div", { class: "spread" }, hint, filePicker("Add files", take)),
    ),
    update,
  };
}
